#include "host/naive/model.hpp"

#include "host/support/messages.hpp"

namespace firmnet {

NaiveModel::NaiveModel(const Experiment& experiment, const Member& member)
    : member_(member), spending_(member.economy->labour / sum(member.economy->theta)) {
  if (member.economy->equilibrium().found) return;
  refuse_member(experiment.place(Key::Epsilon),
                "the naive model has no equilibrium to work from at epsilon = {:.6g}, since {}. Raise it above 0, or "
                "use model.kind = \"full\"",
                member.technique().epsilon(member.economy->z), member.economy->equilibrium().verdict());
}

kernels::NaiveFirm NaiveModel::firm(int index) const {
  return {member_.economy->z[index],         spending_ * member_.economy->theta[index],
          member_.technique().labour[index], member_.alpha[index],
          member_.alpha_prime[index],        member_.beta[index],
          member_.beta_prime[index]};
}

NaiveModel::Point NaiveModel::point_at(const double* deviation) const {
  const int firms = member_.firms();
  const Graph& graph = member_.technique().graph();
  Point point{member_.reference_price(), member_.reference_level(), Vector(firms), Vector(firms)};
  for (int k = 0; deviation != nullptr && k < firms; ++k) {
    point.price[k] *= portable_exp(deviation[k]);
    point.level[k] *= portable_exp(deviation[firms + k]);
  }
  for (int buyer = 0; buyer < firms; ++buyer) {
    for (int link = graph.row_start[buyer]; link < graph.row_start[buyer + 1]; ++link) {
      point.input_cost[buyer] += member_.technique().weight[link] * point.price[graph.supplier[link]];
      point.input_demand[graph.supplier[link]] += member_.technique().weight[link] * point.level[buyer];
    }
  }
  return point;
}

void NaiveModel::rates(const double* deviation, double* result) const {
  const Point point = point_at(deviation);
  for (int k = 0; k < member_.firms(); ++k) {
    const kernels::NaiveRates own =
        kernels::naive_rates(firm(k), point.price[k], point.level[k], point.input_cost[k], point.input_demand[k], 0);
    result[k] = own.price;
    result[member_.firms() + k] = own.level;
  }
}

SparseMatrix NaiveModel::jacobian(const double* deviation) const {
  const int firms = member_.firms();
  const Graph& graph = member_.technique().graph();
  const Vector& z = member_.economy->z;
  const Point point = point_at(deviation);
  SparseMatrix matrix{size(), {}};
  // Each takes the derivative of firm k's surplus or profit with respect to one variable.
  const auto surplus = [&](int k, int variable, double slope) {
    matrix.add(k, variable, -member_.alpha[k] * slope);
    matrix.add(firms + k, variable, -member_.beta_prime[k] * slope);
  };
  const auto profit = [&](int k, int variable, double slope) {
    matrix.add(k, variable, -member_.alpha_prime[k] * slope);
    matrix.add(firms + k, variable, member_.beta[k] * slope);
  };
  for (int k = 0; k < firms; ++k) {
    const double consumed = firm(k).spending / point.price[k];
    surplus(k, k, consumed / (z[k] * point.level[k]));
    surplus(k, firms + k, (point.input_demand[k] + consumed) / (z[k] * point.level[k]));
    profit(k, k, (point.input_cost[k] + firm(k).labour) / (z[k] * point.price[k]));
    for (int link = graph.row_start[k]; link < graph.row_start[k + 1]; ++link) {
      const int supplier = graph.supplier[link];
      const double weight = member_.technique().weight[link];
      profit(k, supplier, -weight * point.price[supplier] / (z[k] * point.price[k]));
      surplus(supplier, firms + k, -weight * point.level[k] / (z[supplier] * point.level[supplier]));
    }
  }
  return matrix;
}

kernels::NaiveRates NaiveModel::shock_response(int index) const {
  return {-member_.alpha[index] - member_.alpha_prime[index], member_.beta[index] - member_.beta_prime[index]};
}

}  // namespace firmnet
