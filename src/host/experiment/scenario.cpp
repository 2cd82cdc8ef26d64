#include "host/experiment/scenario.hpp"

#include <algorithm>

#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/records.hpp"

namespace firmnet {
namespace {

void read_numbers(const Records& records, int row, Shock& shock) {
  for (const ShockNumber& number : shock_numbers()) {
    const int column = records.column(number.name);
    const double value = records.number(row, column);
    if (std::isnan(value) && number.member == &Shock::size)
      refuse("{}: the shock has no size. Fill it in, such as -0.2 for a fall of 20%", records.grid.place(row));
    if (std::isnan(value)) continue;
    if (value < -1 && number.member == &Shock::size) {
      refuse("{}: a size of {} would take away more than all. Give a fraction, such as -0.2 for a fall of 20%",
             records.grid.place(row, column), value);
    }
    check_value(records.grid.place(row, column), number.name, number.range, number.whole,
                shock.*(number.member) = value);
  }
}

}  // namespace

Scenario read_scenario(const Grid& grid, const Experiment& experiment) {
  const int header = find_header(grid, [](const auto& names) { return std::ranges::count(names, "size") > 0; });
  if (header < 0)
    refuse("{}: has no column \"size\". Add a header with firm, size, and any of key, start, duration and recovery",
           grid.place(0));
  const Records records(grid, header);
  const int firm = records.column(records.column("firm") < 0 ? "sector" : "firm");
  records.check_unused({"firm", "key", "size", "start", "duration", "recovery"}, {firm});
  if (firm < 0)
    refuse("{}: has no column \"firm\". Add it, and leave it empty where a shock hits all", grid.place(header));

  Scenario scenario;
  for (const int row : records.rows) {
    Shock& shock = scenario.shocks.emplace_back();
    const std::string& place = scenario.places.emplace_back(grid.place(row));
    if (const std::string key(grid.cell(row, records.column("key"))); !key.empty())
      shock.target = experiment.shock_target(place, key);
    if (const std::string name(grid.cell(row, firm)); !name.empty()) shock.firms = {name};
    if (!hits_firms(shock.target) && !shock.firms.empty())
      refuse("{}: {} is the household's, not a firm's. Leave the firm empty", place, experiment.name_of(shock.target));
    read_numbers(records, row, shock);
  }
  const auto hits_all = [](const Shock& shock) {
    return shock.firms.empty() && hits_firms(shock.target) && parameter_of(shock.target) < 0;
  };
  if (const auto first = std::ranges::find_if(scenario.shocks, hits_all); first != scenario.shocks.end()) {
    warn("{}: this row names no firm, and hits them all. {} rows do", scenario.places[first - scenario.shocks.begin()],
         std::ranges::count_if(scenario.shocks, hits_all));
  }
  return scenario;
}

}  // namespace firmnet
