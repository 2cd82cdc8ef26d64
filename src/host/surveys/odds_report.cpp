#include "host/surveys/odds_report.hpp"

#include "host/support/messages.hpp"

namespace firmnet {
namespace {

Chart approach_chart(const Json& report, const Json& point, const std::string& place) {
  constexpr std::size_t most_steps = 400;
  Chart chart{place.empty() ? "Paths to the event" : place, {"steps before the event"}, {report["quantity"]}, {}};
  std::map<double, std::vector<double>> by_step;
  for (const Json& path : point["paths"]) {
    Curve& curve = chart.curves.emplace_back(
        Curve{chart.curves.empty() ? "one from each repeat" : "", {}, {}, Curve::Style::Faint, "#56B4E9"});
    const Json& values = path["quantity"];
    for (std::size_t back = std::min(values.size(), most_steps); back-- > 0;) {
      curve.add(-double(back), number_of(values[values.size() - 1 - back]));
      if (std::isfinite(curve.y.back())) by_step[curve.x.back()].push_back(curve.y.back());
    }
  }
  Curve& middle = chart.curves.emplace_back(Curve{"median", {}, {}, Curve::Style::Line, "#2B2B2B"});
  for (auto& [step, values] : by_step) {
    std::ranges::sort(values);
    if (2 * values.size() >= point["paths"].size())
      middle.add(step, (values[(values.size() - 1) / 2] + values[values.size() / 2]) / 2);
  }
  return chart;
}

}  // namespace

std::string describe_odds(const Json& report) {
  const Json& points = report["points"];
  std::vector<std::vector<std::string>> rows{
      {points.size() > 1 ? "point" : "", "probability", "95% interval", "economy-steps", "plain runs would take", ""}};
  for (const Json& point : points) {
    rows.push_back({place_of(point, points.back()["replica"] > 0), brief(point["probability"]),
                    brief(point["low"]) + " to " + brief(point["high"]), brief(point["economy_steps"]),
                    brief(point["plain_steps"]), point.value("note", "")});
  }
  std::string text = fmt::format("The event is {}, in any step of the run.\n{}",
                                 printable(report["event"].get<std::string>()), as_columns(rows));
  const auto shown = std::ranges::find_if(points, [](const Json& point) { return point.contains("replay"); });
  if (shown != points.end())
    text += "In the result folder, which -o makes, this replays a path to it:\n  " +
            (*shown)["replay"].get<std::string>() + "\n";
  return text;
}

std::vector<Picture> odds_pictures(const Experiment& experiment, const Json& report, Page& page) {
  std::vector<Picture> pictures;
  const Strands strands = strands_of(experiment, report["points"]);
  if (!strands.key.empty()) {
    Chart chart{report["event"], {strands.key, strands.is_log}, {"probability, with its 95% interval", true}, {}};
    for (const Strand& strand : std::span(strands.all).first(std::min(strands.all.size(), most_panels_of_a_survey))) {
      const char* const colour = series_colour(chart.curves.size() / 2);
      Curve band{"", {}, {}, Curve::Style::Band, colour};
      Curve estimates{strand.place, {}, {}, Curve::Style::Points, colour};
      for (std::size_t k = 0; k < strand.x.size(); ++k) {
        const Json& point = *strand.points[k];
        if (!(point["probability"] > 0)) continue;
        band.add(strand.x[k], point["low"], point["high"]);
        estimates.add(strand.x[k], point["probability"]);
      }
      chart.curves.insert(chart.curves.end(), {band, estimates});
    }
    pictures.push_back({"odds", chart});
    name_the_undrawn(page, each(strands.all, &Strand::place));
  }
  std::vector<std::string> places;
  for (const Json& point : report["points"]) {
    if (point["paths"].empty()) continue;
    const std::string& place = places.emplace_back(place_of(point, experiment.settings[Key::Replicas] > 1));
    if (places.size() <= most_panels_of_a_survey) pictures.push_back({"paths", approach_chart(report, point, place)});
  }
  name_the_undrawn(page, places);
  return pictures;
}

}  // namespace firmnet
