#include "host/tables/calibrate.hpp"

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

class Calibrator {
 public:
  Calibrator(Network network, const std::string& place)
      : network_(std::move(network)),
        graph_(*network_.graph),
        flows_(network_.weight),
        place_(place),
        output_(take(money::output)) {}

  // With no outputs, every sector is given the same final demand: x = A x + 1.
  void turn_into_flows() {
    if (!has_values(output_)) {
      SparseMatrix leontief{network_.firms(), {}};
      each_flow([&](int seller, int buyer, double& flow) { leontief.add(seller, buyer, -std::max(flow, 0.0)); });
      for (int firm = 0; firm < network_.firms(); ++firm) leontief.add(firm, firm, 1);
      const Vector ones(network_.firms(), 1.0);
      const std::optional<Vector> output =
          network_.firms() <= 1000 ? solve_directly(leontief, ones) : solve_sparse(leontief, ones);
      if (!output || std::ranges::min(*output) <= 0) {
        refuse(
            "{}: these coefficients use up more than they produce, so no output meets a final demand. Check that they "
            "are input coefficients",
            place_);
      }
      output_ = *output;
    }
    each_flow([&](int /*seller*/, int buyer, double& flow) { flow *= output_[buyer]; });
  }

  Calibration calibrate() && {
    complete_output();
    double all_flows = 0;
    each_flow([&](int /*seller*/, int /*buyer*/, double& flow) { all_flows += std::abs(flow); });
    std::vector adjustments{take_out_imports(), drop_idle_sectors(), clear_negative_flows(), scale_down(false, 0.99),
                            scale_down(true, 1)};
    std::erase_if(adjustments, [](const Adjustment& change) { return change.sectors.empty(); });
    for (Adjustment& change : adjustments) change.share = all_flows > 0 ? change.size / all_flows : 0;
    return {economy(), std::move(adjustments)};
  }

 private:
  // By seller, as a table is read.
  template <class Visit>
  void each_flow(const Visit& visit) {
    for (int seller = 0; seller < graph_.firms(); ++seller) {
      for (int k = graph_.customer_start[seller]; k < graph_.customer_start[seller + 1]; ++k)
        visit(seller, graph_.customer[k], flows_[graph_.customer_link[k]]);
    }
  }

  // NaN where it is not given.
  Vector take(const char* column) {
    auto found = network_.columns.extract(column);
    return found ? std::move(found.mapped()) : Vector(network_.firms(), not_a_number);
  }

  void complete_output() {
    const Vector final_demand = take(money::final_demand);
    const Vector sales = intermediate(network_, true);
    const Vector costs = intermediate(network_, false);
    int assumed = 0;
    for (int firm = 0; firm < network_.firms(); ++firm) {
      double& output = output_[firm];
      if (std::isnan(output)) output = sales[firm] + final_demand[firm];
      assumed += std::isnan(output) ? 1 : 0;
      if (std::isnan(output)) output = 2 * std::max(sales[firm], costs[firm]);
    }
    if (assumed == 0) return;
    warn(
        "{}: no output is given for {} of {} firms, so it is assumed to be twice the larger of what each sells to "
        "firms and buys from "
        "them. Give it in the column \"output\" or \"final_demand\" of network.firms_file",
        place_, assumed, network_.firms());
  }

  // Every buyer of a good is taken to import the same share of it.
  Adjustment take_out_imports() {
    Adjustment change{"goods that are also imported had their imports taken out of the flows, in proportion", {}};
    Vector share = take(money::competing_imports);
    if (!has_values(share)) return change;
    Vector& bought = network_.columns[money::imports];
    bought.resize(network_.firms());
    const auto household = network_.columns.find(money::household);
    for (int firm = 0; firm < network_.firms(); ++firm) {
      share[firm] = share[firm] > 0 ? share[firm] / (share[firm] + std::max(output_[firm], 0.0)) : 0;
      if (share[firm] > 0) change.sectors.push_back(network_.names[firm]);
      if (household != network_.columns.end()) household->second[firm] *= 1 - share[firm];
    }
    each_flow([&](int seller, int buyer, double& flow) {
      const double imported = flow * share[seller];
      flow -= imported;
      bought[buyer] += imported;
      change.size += imported;
    });
    return change;
  }

  Adjustment drop_idle_sectors() {
    Adjustment change{"sectors with no output were dropped", {}};
    for (int firm = 0; firm < network_.firms(); ++firm) {
      if (output_[firm] <= 0) change.sectors.push_back(network_.names[firm]);
    }
    each_flow([&](int seller, int buyer, double& flow) {
      if (output_[seller] <= 0 || output_[buyer] <= 0) change.size += std::abs(std::exchange(flow, 0));
    });
    return change;
  }

  Adjustment clear_negative_flows() {
    Adjustment change{"negative flows were set to 0", {}};
    each_flow([&](int seller, int buyer, double& flow) {
      if (flow >= 0) return;
      change.sectors.push_back(network_.names[seller] + " to " + network_.names[buyer]);
      change.size -= std::exchange(flow, 0);
    });
    return change;
  }

  Adjustment scale_down(bool sales, double most) {
    Adjustment change{sales ? "rows that sell more than their output were scaled down"
                            : "columns that buy over 99% of their output were scaled down",
                      {}};
    const Vector totals = intermediate(network_, sales);
    Vector factors(totals.size(), 1.0);
    for (int firm = 0; firm < network_.firms(); ++firm) {
      const double allowed = most * output_[firm];
      if (totals[firm] <= std::max(allowed, 0.0)) continue;
      change.sectors.push_back(network_.names[firm]);
      change.size += totals[firm] - allowed;
      factors[firm] = allowed / totals[firm];
    }
    each_flow([&](int seller, int buyer, double& flow) { flow *= factors[sales ? seller : buyer]; });
    return change;
  }

  void fill(const std::string& name, const std::function<double(int)>& value) {
    Vector& column = network_.columns[name];
    column.resize(network_.firms(), not_a_number);
    for (int firm = 0; firm < network_.firms(); ++firm) {
      if (std::isnan(column[firm])) column[firm] = value(firm);
    }
  }

  void fill_share(const char* parameter, const Vector& part, const Vector& whole, const char* what) {
    if (!has_values(part)) return;
    std::vector<std::string> beyond;
    fill(parameter, [&](int firm) {
      const double amount = part[firm];
      if (output_[firm] > 0 && (amount < 0 || amount > whole[firm] + 1e-3 * output_[firm]))
        beyond.push_back(network_.names[firm]);
      return std::isnan(amount) ? amount : amount <= 0 ? 0 : amount >= whole[firm] ? 1 : amount / whole[firm];
    });
    if (!beyond.empty())
      warn("{}: in {} of the sectors, {}, and the share is cut to 1 or 0: {}", place_, beyond.size(), what,
           list_of(beyond, 4));
  }

  Network economy() {
    std::vector<int> kept;
    Vector final_demand = intermediate(network_, true);
    Vector primary_input = intermediate(network_, false);
    for (int firm = 0; firm < network_.firms(); ++firm) {
      if (output_[firm] > 0) kept.push_back(firm);
      final_demand[firm] = std::max(0.0, output_[firm] - final_demand[firm]);
      primary_input[firm] = output_[firm] - primary_input[firm];
    }
    const double unit = network_.money = sum(final_demand);
    if (!(unit > 0 && std::isfinite(unit)))
      refuse("{}: no sector has any output left for final demand. Check {}", place_, option_name(Key::OutputRow));
    fill("labour", [&](int firm) { return primary_input[firm] / unit; });
    fill("labour_share", [&](int firm) { return primary_input[firm] / output_[firm]; });
    fill("z", [&](int firm) { return output_[firm] / unit; });
    fill("theta", [&](int firm) { return final_demand[firm] / unit; });
    fill_share("parameters.household_share", take(money::household), final_demand,
               "the household buys more than all final demand, or less than nothing");
    fill_share("parameters.import_share", take(money::imports), primary_input,
               "imports are more than all primary input, or less than nothing");

    std::vector<Edge> edges = those(network_.edges(), [](const Edge& edge) { return edge.weight > 0; });
    for (Edge& edge : edges) {
      edge.share = edge.weight / output_[edge.buyer];
      edge.weight /= unit;
    }
    return subnetwork(network_, kept, edges);
  }

  Network network_;
  const Graph& graph_;
  Vector& flows_;
  const std::string& place_;
  Vector output_;
};

}  // namespace

std::string Adjustment::describe() const {
  return fmt::format("{} ({}), removing {:.6g}, or {:.3g}% of all flows: {}", what, sectors.size(), size, 100 * share,
                     list_of(sectors, 4));
}

Calibration calibrate(Network in_money, bool holds_coefficients, const std::string& place) {
  Calibrator calibrator(std::move(in_money), place);
  if (holds_coefficients) calibrator.turn_into_flows();
  return std::move(calibrator).calibrate();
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
