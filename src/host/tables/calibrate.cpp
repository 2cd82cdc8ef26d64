#include "host/tables/calibrate.hpp"

#include <set>
#include <utility>

#include "host/algebra/eigenvalues.hpp"
#include "host/network/structure.hpp"
#include "host/support/messages.hpp"
#include "host/tables/hints.hpp"

namespace firmnet {
namespace {

SparseMatrix coefficients_of(const Table& table) {
  SparseMatrix matrix{table.sectors(), {}};
  for (int seller = 0; seller < table.sectors(); ++seller) {
    for (int buyer = 0; buyer < table.sectors(); ++buyer) {
      const double output = table.coefficients ? 1 : table.output[buyer];
      if (table.at(seller, buyer) != 0 && output != 0) matrix.add(seller, buyer, table.at(seller, buyer) / output);
    }
  }
  return matrix;
}

// With no outputs, every sector is given the same final demand: x = A x + 1.
void turn_into_flows(Table& table, const std::string& place) {
  if (table.output.empty()) {
    SparseMatrix leontief = coefficients_of(table);
    for (SparseMatrix::Entry& entry : leontief.entries) entry.number = -std::max(entry.number, 0.0);
    for (int sector = 0; sector < table.sectors(); ++sector) leontief.add(sector, sector, 1);
    const Vector ones(table.sectors(), 1.0);
    const std::optional<Vector> output =
        table.sectors() <= 1000 ? solve_directly(leontief, ones) : solve_sparse(leontief, ones);
    if (!output || std::ranges::min(*output) <= 0) {
      refuse(
          "{}: these coefficients use up more than they produce, so no output meets a final demand. Check that they "
          "are input coefficients",
          place);
    }
    table.output = *output;
  }
  for (int seller = 0; seller < table.sectors(); ++seller) {
    for (int buyer = 0; buyer < table.sectors(); ++buyer) table.at(seller, buyer) *= table.output[buyer];
  }
  table.coefficients = false;
}

Adjustment drop_idle_sectors(Table& table) {
  Adjustment change{"sectors with no output were dropped", {}};
  for (int sector = 0; sector < table.sectors(); ++sector) {
    if (table.output[sector] > 0) continue;
    change.sectors.push_back(table.names[sector]);
    for (int other = 0; other < table.sectors(); ++other) {
      change.size += std::abs(std::exchange(table.at(sector, other), 0));
      change.size += std::abs(std::exchange(table.at(other, sector), 0));
    }
  }
  return change;
}

Adjustment clear_negative_flows(Table& table) {
  Adjustment change{"negative flows were set to 0", {}};
  for (int seller = 0; seller < table.sectors(); ++seller) {
    for (int buyer = 0; buyer < table.sectors(); ++buyer) {
      if (table.at(seller, buyer) >= 0) continue;
      change.sectors.push_back(table.names[seller] + " to " + table.names[buyer]);
      change.size -= std::exchange(table.at(seller, buyer), 0);
    }
  }
  return change;
}

Adjustment scale_down(Table& table, bool sales, double most) {
  Adjustment change{sales ? "rows that sell more than their output were scaled down"
                          : "columns that buy over 99% of their output were scaled down",
                    {}};
  const Vector totals = table.intermediate(sales);
  for (int sector = 0; sector < table.sectors(); ++sector) {
    const double total = totals[sector];
    const double allowed = most * table.output[sector];
    if (total <= std::max(allowed, 0.0)) continue;
    change.sectors.push_back(table.names[sector]);
    change.size += total - allowed;
    for (int other = 0; other < table.sectors(); ++other)
      table.at(sales ? sector : other, sales ? other : sector) *= allowed / total;
  }
  return change;
}

// The sectors of labels that join a region and a sector, such as DEU_C10 or DEU/C10; empty if they do not.
// Only a full grid of regions and sectors counts, since many plain codes have a separator too.
std::vector<std::string> sectors_in_labels(const std::vector<std::string>& labels) {
  for (const char separator : std::string_view("/_.:- ")) {
    std::set<std::string> regions;
    std::vector<std::string> sectors;
    for (const std::string& label : labels) {
      const std::size_t at = label.find(separator);
      if (at == std::string::npos || at == 0 || at + 1 == label.size()) break;
      regions.insert(label.substr(0, at));
      sectors.push_back(label.substr(at + 1));
    }
    const std::size_t kinds = std::set(sectors.begin(), sectors.end()).size();
    if (sectors.size() == labels.size() && regions.size() > 1 && kinds > 1 && regions.size() * kinds == labels.size())
      return sectors;
  }
  return {};
}

}  // namespace

std::string Adjustment::describe() const {
  return fmt::format("{} ({}), removing {:.6g}, or {:.3g}% of all flows: {}", what, sectors.size(), size, 100 * share,
                     list_of(sectors, 4));
}

Calibration calibrate(Table table, const std::string& place) {
  if (table.coefficients) turn_into_flows(table, place);
  double all_flows = 0;
  for (const double value : table.values) all_flows += std::abs(value);
  Calibration result;
  result.adjustments = {drop_idle_sectors(table), clear_negative_flows(table), scale_down(table, false, 0.99),
                        scale_down(table, true, 1)};
  std::erase_if(result.adjustments, [](const Adjustment& change) { return change.sectors.empty(); });
  for (Adjustment& change : result.adjustments) change.share = all_flows > 0 ? change.size / all_flows : 0;

  std::vector<int> kept;
  Vector final_demand(table.sectors());
  const Vector sales = table.intermediate(true);
  const Vector costs = table.intermediate(false);
  for (int sector = 0; sector < table.sectors(); ++sector) {
    if (table.output[sector] <= 0) continue;
    kept.push_back(sector);
    final_demand[sector] = std::max(0.0, table.output[sector] - sales[sector]);
  }
  const double unit = result.final_demand = sum(final_demand);
  if (!(unit > 0 && std::isfinite(unit)))
    refuse("{}: no sector has any output left for final demand. Check {}", place, option_name(Key::OutputRow));

  std::vector<Edge> edges;
  std::map<std::string, std::vector<double>> columns;
  for (int buyer = 0; buyer < table.sectors(); ++buyer) {
    const double output = table.output[buyer];
    const double primary_input = output - costs[buyer];
    columns["labour"].push_back(primary_input / unit);
    columns["labour_share"].push_back(primary_input / output);
    columns["z"].push_back(output / unit);
    columns["theta"].push_back(final_demand[buyer] / unit);
    for (int seller = 0; seller < table.sectors(); ++seller) {
      if (table.at(seller, buyer) > 0)
        edges.push_back({seller, buyer, table.at(seller, buyer) / unit, table.at(seller, buyer) / output});
    }
  }
  Network whole = make_network(table.names, std::move(edges));
  whole.descriptions = table.descriptions;
  whole.other_names = table.other_names;
  whole.sectors = sectors_in_labels(table.names);
  whole.columns = std::move(columns);
  result.network = subnetwork(whole, kept);
  return result;
}

double spectral_radius(const Table& table) {
  const SparseMatrix matrix = coefficients_of(table);
  if (std::ranges::any_of(matrix.entries, [](const SparseMatrix::Entry& entry) { return entry.value() < 0; })) {
    const Spectrum leading =
        leading_spectrum([&](const double* x, double* result) { matrix.multiply(x, result); }, matrix.size, 1);
    if (leading.is_ill_conditioned(0))
      warn("the table's spectral radius is ill-conditioned: rounding alone moves it by {:.1g}", leading.errors[0]);
    return std::abs(leading.values[0]);
  }
  const auto as_edge = [](const SparseMatrix::Entry& entry) { return Edge{entry.row(), entry.col(), entry.value()}; };
  const Network network = make_network(table.names, each(matrix.entries, as_edge));
  return perron_root(*network.graph, network.weight, std::vector<double>(table.sectors()));
}

}  // namespace firmnet
