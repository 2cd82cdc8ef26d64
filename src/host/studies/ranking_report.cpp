#include "host/studies/ranking_report.hpp"

#include <algorithm>

#include "host/report/captions.hpp"
#include "host/report/page.hpp"
#include "host/report/terminal.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

constexpr std::array ranking_notes{"shortlist", "too_short", "note"};

BarChart loss_chart(const Json& ranking) {
  const bool is_output = !ranking.contains("loss");
  const std::string loss = ranking.value("loss", "");
  BarChart chart{is_output ? "Output lost when a sector is hit" : "Change in " + loss + " when a sector is hit",
                 is_output ? "steps of equilibrium output" : in_words(loss) + ", summed over steps",
                 {}};
  for (const Json& sector : ranking["sectors"]) {
    const bool fails = sector["regime"] != "competitive" && sector["regime"] != "undecided";
    const double total = number_of(sector[is_output ? "cumulative_loss" : "total_change"]);
    const std::string outcome = fails       ? sector["regime"].get<std::string>()
                                : is_output ? fmt::format("peak {:.2g}%", 100 * number_of(sector["peak_loss"]))
                                            : fmt::format("peak {:.2g}", number_of(sector["peak_change"]));
    const bool is_open = sector["regime"] == "undecided";
    if (chart.bars.size() < 120)
      chart.bars.push_back({sector["description"], total,
                            fmt::format("{:.3g}, {}{}", total, outcome, is_open ? ", undecided" : ""),
                            series_colour(fails ? 1 : 0)});
  }
  return chart;
}

BarChart fragility_chart(const Json& ranking) {
  BarChart chart{"Smallest shock with no return", "% of " + ranking["shock"]["key"].get<std::string>(), {}};
  for (const Json& sector : ranking["sectors"]) {
    const double size = 100 * std::abs(sector["critical_shock"].get<double>());
    if (std::isnan(size)) continue;
    const std::string fate = sector["critical_regime"];
    const std::vector<Swatch> legend = regime_legend();
    chart.bars.push_back({sector["description"], size, fmt::format("{:.3g}%, {}", size, fate),
                          std::ranges::find(legend, fate, &Swatch::name)->colour});
  }
  std::ranges::stable_sort(chart.bars, {}, &Bar::value);
  chart.bars.resize(std::min<std::size_t>(chart.bars.size(), 120));
  return chart;
}

}  // namespace

void write_ranking(const ResultFolder& folder, const Experiment& experiment, const Json& ranking) {
  const bool searched = !std::isnan(number_of(ranking["sectors"][0]["survived_shock"]));
  write_file(folder.staged("ranking.csv"), csv_of(ranking["sectors"]));
  const Shock& shock = experiment.settings.shocks[0];
  Page page = page_of(experiment, "Critical sectors");
  page.paragraph(fmt::format(
      "Each of {} sectors in turn has its {} changed by {:.3g}% for {} steps. ranking.csv has every figure.",
      ranking["sectors"].size(), experiment.name_of(shock.target), 100 * shock.size, shock.duration));
  for (const char* note : ranking_notes) {
    if (ranking.contains(note)) page.paragraph(ranking[note]);
  }
  if (ranking["sectors"].size() > 120) page.paragraph("The charts have the first 120.");
  const BarChart fragility = fragility_chart(ranking);
  std::vector<Picture> pictures{{"losses", loss_chart(ranking)}};
  if (searched)
    page.paragraph(fragility.bars.empty()
                       ? "The economy returns from the largest shock tried, whichever sector it hits."
                       : "The economy returns from the largest shock tried to any sector that the second chart lacks.");
  if (!fragility.bars.empty()) pictures.push_back({"fragility", fragility});
  finish_page(std::move(page), pictures, folder);
}

std::string describe_ranking(const Json& report) {
  std::string text = to_terminal(loss_chart(report), 15);
  for (const char* note : ranking_notes)
    text += report.contains(note) ? printable(report[note].get<std::string>()) + "\n" : "";
  return text;
}

}  // namespace firmnet
