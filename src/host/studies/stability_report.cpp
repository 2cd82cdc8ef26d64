// The report of `firmnet stability`, as text and as a page.
#include "host/report/page.hpp"
#include "host/studies/stability.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

std::string number_or(const Json& value, const char* otherwise) {
  return value.is_number() && !std::isnan(value.get<double>()) ? fmt::format("{:.7g}", value.get<double>()) : otherwise;
}

std::string describe_cone(const Json& cone) {
  return fmt::format("{} goods short, labour {}, budget {}", cone["short_goods"].dump(),
                     cone["labour_short"] == true ? "short" : "ample",
                     cone["budget_short"] == true ? "short" : "ample");
}

std::string describe_point_json(const Json& point) {
  std::string text;
  for (const auto& entry : point.items())
    text += fmt::format("{} = {}  ", entry.key(), printable(entry.value().dump()));
  return text;
}

}  // namespace

std::string describe_stability(const Json& report) {
  std::string text = report["point"].empty() ? "" : describe_point_json(report["point"]) + "\n";
  if (report.contains("cone")) text += fmt::format("{:<28}{}\n", "cone", describe_cone(report["cone"]));
  if (report.contains("stable")) text += fmt::format("{:<28}{}\n", "stable", report["stable"] == true ? "yes" : "no");
  for (const char* name : {"spectral_radius", "relaxation_time", "closed_form_small_epsilon",
                           "closed_form_large_epsilon", "price_volatility", "level_volatility"}) {
    if (report.contains(name)) text += fmt::format("{:<28}{}\n", name, number_or(report[name], "none"));
  }
  const Json eigenvalues = report.value("eigenvalues", Json::array());
  for (std::size_t k = 0; k < eigenvalues.size() && (k < 6 || report["model"] == "full"); ++k) {
    text += fmt::format("{:<28}{:.7g} {:+.7g}i\n", k == 0 ? "leading eigenvalues" : "", eigenvalues[k][0].get<double>(),
                        eigenvalues[k][1].get<double>());
  }
  if (report.contains("visited")) {
    const Json& tour = report["visited"];
    text += fmt::format("\n{} cones and {} changes in {} steps\n", tour["distinct"].dump(), tour["changes"].dump(),
                        tour["steps"].dump());
    for (const Json& cone : tour["cones"]) {
      text +=
          fmt::format("{:>7} steps, first {}: {}; spectral radius {}\n", cone["steps"].dump(),
                      cone["first_step"].dump(), describe_cone(cone), number_or(cone["spectral_radius"], "unknown"));
    }
  }
  for (const Json& point : report.value("sweep", Json::array())) {
    text += fmt::format("{}growth rate {}\n", describe_point_json(point["point"]),
                        number_or(point["growth_rate"], "none: no equilibrium"));
  }
  for (const Json& search : report.value("critical", Json::array())) {
    text += describe_point_json(search["point"]) + "critical " + search["key"].get<std::string>() + ":" +
            (search["crossings"].empty() ? " none in the range" : "");
    for (const Json& crossing : search["crossings"])
      text += fmt::format(" {:.5g} (stable {})", crossing["value"].get<double>(),
                          crossing["stable_above"] == true ? "above" : "below");
    text += '\n';
  }
  return text;
}

void write_stability(const Json& report, ResultFolder& folder) {
  std::vector<Complex> eigenvalues;
  for (const Json& pair : report.value("eigenvalues", Json::array()))
    eigenvalues.emplace_back(pair[0].get<double>(), pair[1].get<double>());
  Chart chart{"Eigenvalues", {"real part"}, {"imaginary part"}, {eigenvalue_points(eigenvalues, "", 0)}};
  chart.is_round = report["model"] == "full";
  if (chart.is_round) chart.curves.push_back(unit_circle());
  Page page("Stability of the equilibrium");
  page.figures({to_svg(chart)});
  page.folded("Summary", describe_stability(report));
  write_file(folder.staged("report.html"), page.html());
  folder.commit();
}

}  // namespace firmnet
