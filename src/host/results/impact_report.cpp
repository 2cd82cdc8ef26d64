#include "host/results/impact_report.hpp"

#include <algorithm>

#include "host/report/terminal.hpp"
#include "host/results/bands.hpp"
#include "host/support/messages.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

// Pictures have room for about this many steps.
std::size_t stride_for(const Impact& impact, std::size_t most) { return (impact.steps.size() + most - 1) / most; }

Chart path_chart(const Impact& impact, Impact::Path path, const std::string& name) {
  Chart chart = empty_band_chart(name + " over equilibrium", name);
  for (std::size_t row = 0; row < impact.steps.size(); row += stride_for(impact, 600)) {
    if (!impact.paths[path][row].empty()) add_to_bands(chart, impact.steps[row], impact.paths[path][row]);
  }
  if (impact.members == 1) chart.curves = {{"", chart.curves.back().x, chart.curves.back().y}};
  return chart;
}

Chart split_chart(const Impact& impact) {
  using enum Curve::Style;
  Curve direct{"direct", {}, {}, Band, series_colour(1)};
  Curve indirect{"indirect", {}, {}, Band, series_colour(0)};
  Curve total{"total", {}, {}, Line, "#2B2B2B"};
  for (std::size_t row = 0; row < impact.steps.size(); row += stride_for(impact, 600)) {
    for (Curve* curve : {&direct, &indirect, &total}) curve->x.push_back(impact.steps[row]);
    direct.y.push_back(0);
    direct.upper.push_back(indirect.y.emplace_back(100 * impact.direct_loss[row]));
    indirect.upper.push_back(total.y.emplace_back(100 * impact.loss[row]));
  }
  return {"Direct and indirect loss", {"step"}, {"% of equilibrium output"}, {direct, indirect, total}};
}

Map sector_map(const Impact& impact) {
  constexpr std::size_t most_sectors = 60;
  constexpr std::array borders{-0.02, 0.02, 0.1, 0.25, 0.5, 0.9};
  Map map{"Output by sector",
          {"step", "linear", {}, {}},
          {},
          {},
          {{"above +2%", "#56B4E9"},
           {"within 2%", "#F2F2F2"},
           {"-2 to -10%", "#FDD9A0"},
           {"-10 to -25%", "#F5A04A"},
           {"-25 to -50%", "#D55E00"},
           {"-50 to -90%", "#8C2D04"},
           {"below -90%", "#2B2B2B"}}};
  std::vector<std::pair<double, const Impact::Sector*>> worst;
  worst.reserve(impact.sectors.size());
  for (const Impact::Sector& sector : impact.sectors) worst.emplace_back(sum(sector.loss) / sector.size, &sector);
  std::ranges::stable_sort(worst, {}, &decltype(worst)::value_type::first);
  if (worst.size() > most_sectors) {
    map.title = fmt::format("Output of the {} worst-hit sectors of {}", most_sectors, worst.size());
    worst.erase(worst.begin(), worst.end() - most_sectors);
  }
  const std::size_t stride = stride_for(impact, 250);
  for (std::size_t row = 0; row < impact.steps.size(); row += stride)
    map.x.texts.push_back(format_number(map.x.values.emplace_back(impact.steps[row])));
  for (const auto& [total, sector] : worst) {
    map.y.texts.push_back(sector->name);
    for (std::size_t row = 0; row < impact.steps.size(); row += stride) {
      const double lost = sector->loss[row] / sector->size;
      map.cells.push_back(
          {int(std::ranges::lower_bound(borders, lost) - borders.begin()), -1, fmt::format("{:+.1f}%", -100 * lost)});
    }
  }
  map.y.longest_text = 44;
  map.height = std::max(160.0, 16.0 * double(worst.size()));
  return map;
}

BarChart bottleneck_chart(const Impact& impact) {
  const std::map<std::string, std::string> labels{{"shock", "the shocks themselves"},
                                                  {"plan", "firms' own plans"},
                                                  {"capacity", "capacity, beyond the direct loss"},
                                                  {"labour", "short of labour"},
                                                  {"collapse", "after a collapse"}};
  BarChart chart{"What cost the output", "steps of equilibrium output", {}};
  const double largest = impact.causes.empty() ? 0 : std::max(impact.causes.front().loss, -impact.causes.back().loss);
  for (const Impact::Cause& cause : impact.causes) {
    if (std::abs(cause.loss) < 1e-3 * largest || (chart.bars.size() >= 20 && cause.limit == "input")) continue;
    chart.bars.push_back({cause.limit == "input" ? "short of " + cause.input : labels.at(cause.limit), cause.loss,
                          fmt::format("{:.3g}", cause.loss), series_colour(cause.limit == "shock" ? 1 : 0)});
  }
  return chart;
}

std::string summary_of(const Impact& impact) {
  double total = 0;
  double direct = 0;
  for (const Impact::Cause& cause : impact.causes) {
    total += cause.loss;
    if (cause.limit == "shock") direct = cause.loss;
  }
  const auto peak = std::ranges::max_element(impact.loss);
  return fmt::format(
      "{} falls by {:.3g}% at most, in step {}. By step {} the loss is {:.3g} steps of output: {:.3g} direct and "
      "{:.3g} indirect.",
      impact.members == 1 ? "Output" : "Mean output", 100 * std::max(0.0, *peak),
      impact.steps[peak - impact.loss.begin()], impact.steps.back(), total, direct, total - direct);
}

}  // namespace

void add_impact(Page& page, const Impact& impact, std::uint64_t members) {
  if (impact.members == 0) return;
  page.heading("The scenario");
  page.paragraph(summary_of(impact) +
                 (impact.members < members
                      ? fmt::format(" These pictures are of {} of the {} members.", impact.members, members)
                      : ""));
  page.figures({to_svg(path_chart(impact, Impact::Output, "Output")),
                to_svg(path_chart(impact, Impact::Consumption, "Consumption")),
                to_svg(path_chart(impact, Impact::Prices, "Prices")), to_svg(split_chart(impact))});
  page.paragraph(
      "The direct loss is what the shocks take before anyone reacts. The rest of a firm's loss in a step is put down "
      "to what "
      "limited it then: an input, labour, or its own plan, as when its customers order less. A negative bar is output "
      "made up.");
  std::vector<std::string> figures{to_svg(sector_map(impact))};
  if (!impact.causes.empty()) figures.push_back(to_svg(bottleneck_chart(impact)));
  page.figures(figures);
  page.heading("The members");
}

std::string describe_impact(const Impact& impact) {
  if (impact.members == 0) return "";
  return summary_of(impact) + "\n" + (impact.causes.empty() ? "" : to_terminal(bottleneck_chart(impact), 6));
}

std::string bottlenecks_csv(const Impact& impact) {
  std::string text = "limit,input,loss\n";
  for (const Impact::Cause& cause : impact.causes)
    text += fmt::format("{},{},{}\n", cause.limit, csv_text(cause.input), format_number(cause.loss));
  return text;
}

}  // namespace firmnet
