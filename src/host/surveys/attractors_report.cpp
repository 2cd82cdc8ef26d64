#include "host/surveys/attractors_report.hpp"

#include "host/analysis/regimes.hpp"
#include "host/results/digest.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

constexpr const char* unresolved_colour = "#DDDDDD";

std::string name_in_words(const Json& attractor) {
  const std::string regime = attractor["regime"];
  if (regime != "oscillating") return regime == "undecided" ? "another rest" : regime;
  const Json& period = attractor["period"];
  return (attractor["pattern"] == "depressed" ? "depressed " : "") +
         (period.is_null() ? "irregular swings" : fmt::format("cycle of {}", period.dump()));
}

// The first of a regime has about its usual colour, but for the yellow that a line cannot have.
class Palette {
 public:
  const Swatch& of(const Json& attractor, const std::string& name) {
    const auto [found, is_new] = swatches_.try_emplace(attractor["branch"].get<int>());
    if (!is_new) return found->second;
    constexpr std::array others{"#E69F00", "#0072B2", "#7B4FA3", "#8C6D31", "#E7298A", "#66A61E", "#A6CEE3", "#B2182B"};
    const std::vector<Swatch> regimes = regime_legend();
    const std::string regime = attractor["regime"];
    const bool is_usual = regime != "oscillating" && regime != "undecided" && uses_[name] == 0;
    const int use = ++uses_[name];
    return found->second = {
               use > 1 ? fmt::format("{} ({})", name, use) : name,
               is_usual ? std::ranges::find(regimes, regime, &Swatch::name)->colour : others[next_++ % others.size()]};
  }

 private:
  std::map<int, Swatch> swatches_;
  std::map<std::string, int> uses_;
  std::size_t next_ = 0;
};

const Json* on_branch(const Json& point, int branch) {
  const auto found =
      std::ranges::find_if(point["attractors"], [&](const Json& own) { return own["branch"] == branch; });
  return found == point["attractors"].end() ? nullptr : &*found;
}

// By branch. One whose period changes is named by its regime.
std::map<int, Swatch> branches_of(const Strand& strand) {
  std::map<int, std::pair<const Json*, std::string>> named;
  for (const Json* point : strand.points) {
    for (const Json& attractor : (*point)["attractors"]) {
      std::string& name =
          named.try_emplace(attractor["branch"], &attractor, name_in_words(attractor)).first->second.second;
      if (name != name_in_words(attractor)) name = attractor["regime"];
    }
  }
  Palette palette;
  std::map<int, Swatch> swatches;
  for (const auto& [branch, first] : named) swatches[branch] = palette.of(*first.first, first.second);
  return swatches;
}

constexpr std::size_t most_named = 10;

Chart branches_chart(const Strands& strands, const Strand& strand) {
  using enum Curve::Style;
  Chart chart{
      strand.place.empty() ? "Branches" : strand.place, {strands.key, strands.is_log}, {"output: mean and range"}, {}};
  Curve jumps{"jump", {}, {}, Arrows, "#666666"};
  std::size_t count = 0;
  for (const auto& [branch, swatch] : branches_of(strand)) {
    Curve range{"", {}, {}, Band, swatch.colour};
    Curve mean{++count <= most_named ? swatch.name : "", {}, {}, Line, swatch.colour};
    for (std::size_t k = 0; k < strand.x.size(); ++k) {
      const Json* own = on_branch(*strand.points[k], branch);
      const auto output_of = [](const Json& attractor) {
        return attractor["regime"] == "collapse" ? 0 : number_of(attractor["output"]);
      };
      mean.add(strand.x[k], own != nullptr ? output_of(*own) : not_a_number);
      if (own == nullptr) continue;
      if (!(*own)["output"].is_null()) range.add(strand.x[k], (*own)["lowest_output"], (*own)["highest_output"]);
      for (const Json& jump : (*own)["jumps"]) {
        const auto to = std::ranges::find_if(strand.points,
                                             [&](const Json* point) { return (*point)["member"] == jump["member"]; });
        if (to == strand.points.end()) continue;
        jumps.add(strand.x[k], mean.y.back());
        jumps.add(strand.x[to - strand.points.begin()],
                  output_of((**to)["attractors"][jump["attractor"].get<std::size_t>()]));
      }
    }
    // A band over one point has no width.
    if (range.x.size() == 1) range = {"", {range.x[0], range.x[0]}, {range.y[0], range.upper[0]}, Faint, swatch.colour};
    Curve dots{"", mean.x, mean.y, Points, swatch.colour};
    chart.curves.insert(chart.curves.end(), {range, mean, dots});
  }
  if (!jumps.x.empty()) chart.curves.insert(chart.curves.begin(), jumps);
  if (count > most_named) chart.title += fmt::format(", with {} more unnamed", count - most_named);
  return chart;
}

Chart shares_chart(const Strands& strands, const Strand& strand) {
  Chart chart{
      strand.place.empty() ? "Basin shares" : strand.place, {strands.key, strands.is_log}, {"share of starts"}, {}};
  std::vector<double> below(strand.x.size());
  const auto stack = [&](const Swatch& swatch, const auto& share_at) {
    Curve area{chart.curves.size() < most_named ? swatch.name : "", {}, {}, Curve::Style::Solid, swatch.colour};
    const std::vector<double> shares = each(strand.points, [&](const Json* point) { return share_at(*point); });
    const auto held = those(range_of(0, int(shares.size())), [&](int k) { return shares[k] > 0; });
    if (held.empty()) return;
    for (int k = std::max(held.front() - 1, 0); k < std::min(held.back() + 2, int(shares.size())); ++k) {
      area.add(strand.x[k], below[k], below[k] + shares[k]);
      below[k] += shares[k];
    }
    chart.curves.push_back(std::move(area));
  };
  for (const auto& entry : branches_of(strand)) {
    stack(entry.second, [&](const Json& point) {
      const Json* own = on_branch(point, entry.first);
      return own != nullptr ? number_of((*own)["share"]) : 0;
    });
  }
  stack({"unresolved", unresolved_colour}, [](const Json& point) { return number_of(point["unresolved"]["share"]); });
  return chart;
}

std::string interval_in_percent(const Json& share) {
  return fmt::format("{:.3g}% ({:.3g} to {:.3g})", 100 * number_of(share["share"]), 100 * number_of(share["low"]),
                     100 * number_of(share["high"]));
}

std::vector<Swatch> swatches_of(const Json& point) {
  Palette palette;
  return each(point["attractors"], [&](const Json& own) { return palette.of(own, name_in_words(own)); });
}

BarChart share_bars(const Json& point, const std::string& place) {
  constexpr std::size_t most = 20;
  BarChart chart{place.empty() ? "Basin shares" : place, "% of starts, with its 95% interval", {}};
  const std::vector<Swatch> swatches = swatches_of(point);
  for (std::size_t k = 0; k < std::min(most, swatches.size()); ++k) {
    const Json& own = point["attractors"][k];
    chart.bars.push_back({swatches[k].name + (own["output"].is_null() ? "" : ", output " + brief(own["output"])),
                          100 * number_of(own["share"]), interval_in_percent(own), swatches[k].colour});
  }
  if (swatches.size() > most) chart.title += fmt::format(": the largest {} of {}", most, swatches.size());
  if (const Json& rest = point["unresolved"]; rest["starts"] > 0)
    chart.bars.push_back({"unresolved", 100 * number_of(rest["share"]), interval_in_percent(rest), unresolved_colour});
  return chart;
}

Map basin_map(const Experiment& experiment, const StartPlan& plan, const Json& point, const std::vector<int>& ends,
              const std::string& place) {
  const auto axis = [&](std::size_t k) {
    return k < plan.start_axes.size() ? &experiment.axes[plan.start_axes[k]] : nullptr;
  };
  Map map{place.empty() ? "Basins" : place, map_axis_of(axis(0)), map_axis_of(axis(1)), {}, swatches_of(point)};
  map.legend.push_back({"unresolved", unresolved_colour});
  for (std::size_t row = 0; row < map.y.texts.size(); ++row) {
    for (std::size_t column = 0; column < map.x.texts.size(); ++column) {
      const int end = ends[column * map.y.texts.size() + row];
      map.cells.push_back({end < 0 ? int(map.legend.size()) - 1 : end});
    }
  }
  return map;
}

}  // namespace

std::string describe_attractors(const Json& report) {
  constexpr std::size_t most_listed = 12;
  const Json& points = report["points"];
  std::vector<std::vector<std::string>> rows{{points.size() > 1 ? "point" : "", "attractor", "share of starts",
                                              "mean output", points.size() > 1 ? "branch" : "", "state"}};
  std::string notes;
  for (const Json& point : points) {
    std::string place = place_of(point, points.back()["replica"] > 0);
    if (!point.value("uncertainty_exponent", Json()).is_null())
      notes += fmt::format("{}{}uncertainty exponent {:.2f}\n", place, place.empty() ? "" : ": ",
                           number_of(point["uncertainty_exponent"]));
    for (const Json& own : point["attractors"]) {
      if (own["attractor"] == most_listed) {
        rows.push_back({"", fmt::format("and {} more", point["attractors"].size() - most_listed), "", "", "", ""});
        break;
      }
      rows.push_back({std::exchange(place, ""), name_in_words(own),
                      own["starts"] > 0 ? interval_in_percent(own) : "not reached by a start", brief(own["output"]),
                      points.size() > 1 ? own["branch"].dump() : "",
                      own["state"].is_null() ? "-" : own["state"].dump()});
    }
    const Json& rest = point["unresolved"];
    std::vector<std::string> reasons;
    for (const char* reason : {"undecided", "passing", "invalid"}) {
      if (rest[reason] > 0) reasons.push_back(fmt::format("{} {}", rest[reason].dump(), reason));
    }
    if (!reasons.empty())
      rows.push_back({place, "unresolved: " + list_of(reasons), interval_in_percent(rest), "", "", ""});
  }
  return fmt::format("{}{}Each point had {} {}. An attractor with a small basin may be missed.\n", as_columns(rows),
                     notes, points[0]["starts"].dump(), report["starts_are"].get<std::string>());
}

std::vector<Picture> attractor_pictures(const Experiment& experiment, const StartPlan& plan, const Json& report,
                                        const std::function<std::vector<int>(std::size_t)>& ends, Page& page) {
  std::vector<Picture> pictures;
  const Json& points = report["points"];
  const Strands strands = strands_of(experiment, points);
  for (const Strand& strand : std::span(strands.all).first(std::min(strands.all.size(), most_panels_of_a_survey))) {
    pictures.push_back({"branches", branches_chart(strands, strand)});
    pictures.push_back({"shares", shares_chart(strands, strand)});
  }
  name_the_undrawn(page, each(strands.all, &Strand::place));
  const bool has_map = !plan.start_axes.empty() && plan.start_axes.size() <= 2;
  if (plan.start_axes.size() > 2)
    page.paragraph("A map has two sweeps of the start at most. starts.csv has every cell.");
  if (!has_map && !strands.all.empty()) return pictures;
  const auto places =
      each(points, [&](const Json& point) { return place_of(point, experiment.settings[Key::Replicas] > 1); });
  for (std::size_t k = 0; k < std::min(points.size(), most_panels_of_a_survey); ++k) {
    if (has_map) pictures.push_back({"map", basin_map(experiment, plan, points[k], ends(k), places[k])});
    if (strands.all.empty()) pictures.push_back({"shares", share_bars(points[k], places[k])});
  }
  name_the_undrawn(page, places);
  return pictures;
}

}  // namespace firmnet
