#include "host/surveys/tipping_report.hpp"

#include "host/support/messages.hpp"
#include "host/surveys/kicks.hpp"
#include "host/surveys/network_picture.hpp"

namespace firmnet {
namespace {

std::vector<const Json*> by_critical_kick(const Json& point) {
  std::vector<const Json*> firms;
  for (const Json& firm : point["firms"]) {
    if (!firm["critical"].is_null()) firms.push_back(&firm);
  }
  std::ranges::stable_sort(firms, {}, [](const Json* firm) { return number_of((*firm)["critical"]); });
  return firms;
}

std::string percent_of(double log_change) { return fmt::format("{:+.3g}%", 100 * std::expm1(log_change)); }

std::string describe_own_kick(const Json& firm) {
  const std::string way = firm["way"];
  return fmt::format("{} {}", way.substr(0, way.find('_')), percent_of(firm[way]));
}

std::string describe_kick(const Json& point) {
  if (point.contains("note")) return point["note"].get<std::string>() + "\n";
  std::string text = fmt::format(
      "The smallest kick found has a norm of {:.4g} in log prices and levels, and ends as {}. That is an upper bound: "
      "a "
      "smaller one may exist.\n",
      number_of(point["norm"]), point["regime"].get<std::string>());
  if (point["was_gaining"] == true) text += "The search was still gaining when it ended. Raise --budget.\n";
  std::vector<const Json*> firms;
  for (const Json& firm : point["firms"]) firms.push_back(&firm);
  const auto square = [](const Json* firm) {
    return std::pow(std::hypot(number_of((*firm)["price"]), number_of((*firm)["level"])), 2);
  };
  std::ranges::stable_sort(firms, std::greater(), square);
  std::vector<std::vector<std::string>> rows{{"  it hits", "price", "level", "share of the squared norm"}};
  for (const Json* firm : std::span(firms).first(std::min<std::size_t>(firms.size(), 5))) {
    if (square(firm) == 0) break;
    rows.push_back({"  " + (*firm)["firm"].get<std::string>(), percent_of((*firm)["price"]),
                    percent_of((*firm)["level"]),
                    fmt::format("{:.1f}%", 100 * square(firm) / std::pow(number_of(point["norm"]), 2))});
  }
  text += as_columns(rows);
  const std::vector<const Json*> fragile = by_critical_kick(point);
  text += fragile.empty()
              ? fmt::format("No kick of up to {} to one price or level was found to tip it.\n", Kicker::largest_norm)
              : fmt::format("Alone, {} needs the least: {}, a norm of {:.4g}.\n",
                            printable((*fragile[0])["firm"].get<std::string>()), describe_own_kick(*fragile[0]),
                            number_of((*fragile[0])["critical"]));
  const Json& border = point["border"];
  if (border.is_null()) return text + "The border could not be followed.\n";
  return text + (border["at_rest"] == true
                     ? fmt::format("The border leads to a fixed point with output {}.\n", brief(border["output"]))
                     : fmt::format("The border, followed for {} steps, was not found to rest. Its mean output is {}.\n",
                                   border["steps"].dump(), brief(border["output"])));
}

BarChart critical_chart(const Json& point, const std::string& place) {
  constexpr std::size_t most = 20;
  const std::vector<const Json*> firms = by_critical_kick(point);
  BarChart chart{(firms.size() > most ? fmt::format("The {} most fragile firms", most) : "Each firm alone") +
                     (place.empty() ? "" : ", " + place),
                 "smallest log change with no return",
                 {{"several firms", number_of(point["norm"]), brief(point["norm"]), "#2B2B2B"}}};
  for (const Json* firm : std::span(firms).first(std::min(firms.size(), most)))
    chart.bars.push_back({(*firm)["firm"], (*firm)["critical"], describe_own_kick(*firm)});
  return chart;
}

Chart paths_chart(const Json& paths, const std::string& place) {
  Chart chart{place.empty() ? "Either side of the border" : place, {"step"}, {"output"}, {}};
  for (const auto& [key, name, colour] : {std::tuple("smaller", "a kick 1% smaller", "#009E73"),
                                          {"border", "along the border", "#2B2B2B"},
                                          {"larger", "1% larger", "#D55E00"}}) {
    const std::vector<double> outputs = each(paths[key], number_of);
    Curve& curve = chart.curves.emplace_back(
        path_curve(each(range_of(1, int(outputs.size()) + 1), [](int step) { return double(step); }), outputs));
    std::tie(curve.name, curve.colour) = std::pair(name, colour);
  }
  return chart;
}

}  // namespace

std::string describe_tipping(const Json& report) {
  const Json& points = report["points"];
  if (points.size() == 1) {
    return describe_kick(points[0]) +
           (points[0].contains("replay") ? fmt::format("In the result folder, which -o makes, this replays it:\n  {}\n",
                                                       points[0]["replay"].get<std::string>())
                                         : "");
  }
  std::vector<std::vector<std::string>> rows{
      {"point", "norm", "regime", "best single firm", "output on the border", ""}};
  for (const Json& point : points) {
    const std::vector<const Json*> fragile = by_critical_kick(point);
    rows.push_back({place_of(point, points.back()["replica"] > 0), brief(point["norm"]),
                    point["regime"].is_null() ? "-" : point["regime"],
                    fragile.empty() ? "-" : brief((*fragile[0])["critical"]),
                    point["border"].is_null() ? "-" : brief(point["border"]["output"]), point.value("note", "")});
  }
  return as_columns(rows) + "Each norm is an upper bound: a smaller kick may exist.\n";
}

std::vector<Picture> tipping_pictures(const Ensemble& ensemble, const Json& points,
                                      const std::function<Json(std::size_t)>& paths, Page& page) {
  std::vector<Picture> pictures;
  const Strands strands = strands_of(ensemble.experiment(), points);
  if (!strands.key.empty()) {
    Chart chart{"The smallest fatal kick found", {strands.key, strands.is_log}, {"norm of log changes"}, {}};
    Curve several{"several firms", {}, {}, Curve::Style::Line, "#2B2B2B"};
    Curve single{"the best single firm", {}, {}, Curve::Style::Dashed};
    for (const Strand& strand : strands.all) {
      for (std::size_t k = 0; k < strand.x.size(); ++k) {
        const std::vector<const Json*> fragile = by_critical_kick(*strand.points[k]);
        several.add(strand.x[k], number_of((*strand.points[k])["norm"]));
        single.add(strand.x[k], fragile.empty() ? not_a_number : number_of((*fragile[0])["critical"]));
      }
      for (Curve* curve : {&several, &single}) curve->add(not_a_number, not_a_number);
    }
    chart.curves = {single, several, {"", several.x, several.y, Curve::Style::Points, several.colour}};
    pictures.push_back({"norm", chart});
  }
  std::vector<std::string> places;
  for (const Json& point : points) {
    if (!(point["norm"] > 0)) continue;
    const std::string& place = places.emplace_back(place_of(point, ensemble.experiment().settings[Key::Replicas] > 1));
    if (places.size() > most_panels_of_a_survey) continue;
    const Kick kick{each(point["price"], number_of), each(point["level"], number_of)};
    pictures.push_back({"kick", kick_chart(*ensemble.network(point["member"].get<std::uint64_t>()), kick,
                                           place.empty() ? "The kick" : place)});
    pictures.push_back({"firms", critical_chart(point, place)});
    pictures.push_back({"paths", paths_chart(paths(point["member"]), place)});
  }
  name_the_undrawn(page, places);
  return pictures;
}

}  // namespace firmnet
