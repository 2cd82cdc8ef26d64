// The time step as docs/model.md states it: scalar, in the model's own units, with the C library's exp and
// pow. It shares no physics with the kernels, and exists to check them.
#pragma once

#include "host/reference/reference_rules.hpp"

namespace firmnet {

class ReferenceEconomy {
 public:
  struct Input {
    int supplier;  // -1 for labour
    double weight, share;
    double coefficient;  // Lambda
    double stock = 0, wanted = 0, ordered = 0, delivered = 0;
  };

  // With buffers: the suppliers of one sector.
  struct Group {
    std::vector<int> inputs;
    double need = 0, criticality = 0, stock = 0;
  };

  struct Firm {
    std::vector<Input> inputs;  // labour first
    std::vector<Group> groups;
    double z = 0, theta = 0, noise = 0, capacity = 1;
    double alpha = 0, alpha_prime = 0, beta = 0, beta_prime = 0, sigma = 0, cover = 0, refill = 0;
    double price = 0, level = 0, target = 0, own_stock = 0;
    double supply = 0, demand = 0, fill = 0, household_order = 0, consumed = 0, sales = 0, move = 0;
    double expected_demand = 0, expected_cost = 0, firm_demand = 0, hired = 0, outside_demand = 0, cost = 0;
    double limit = 0;  // as the series of that name
  };

  // What the rules knew in that state, by symbol.
  struct Memory {
    std::map<int, ReferenceRules::Numbers> lags, plans;
  };

  // From the state that follows so many steps. `stocks` is as stocks() gives it, or empty for the usual ones.
  // With no memory, rules start from [initial].
  ReferenceEconomy(const Member& member, std::vector<Firm> state, const std::vector<double>& stocks, double saved,
                   int steps_taken, const std::optional<Memory>& memory);
  // The two alternate. After plan(), the state is that of a start.
  void step();
  void plan();
  // By the network's links. With buffers, a group's is on its last link.
  [[nodiscard]] std::vector<double> stocks() const;

  std::vector<Firm> firms;
  std::optional<ReferenceRules> rules;
  bool names_limits = false;
  int steps = 0;  // with the one that is planned
  double savings, tension = 0;
  double budget = 0, labour_supply = 0, labour_demand = 0, wage_growth = 1;

 private:
  [[nodiscard]] double parameter(Key key) const { return member_.value(key) * shock_factors_[std::size_t(key)]; }
  [[nodiscard]] double price_of(const Input& input) const {
    return input.supplier < 0 ? 1 : firms[input.supplier].price;
  }
  [[nodiscard]] double level_at_rest(int firm) const { return member_.economy->equilibrium().level[firm]; }
  [[nodiscard]] double input_level(const Firm& firm) const;

  // These do nothing without rules.
  void show(Name name, double Firm::*value);
  void show(Name name, double value);
  void decide(Name name, double Firm::*value);
  void decide(Name name, double& value);
  void open_step(int step);
  void recall_plans(const std::optional<Memory>& memory);

  void draw_noise();
  void apply_shocks();
  void plan_household();
  void plan_targets();
  void obey_capacity(int index);
  void plan_orders(Firm& firm) const;
  void hire();
  void exchange();
  void set_prices();
  void produce(int index);
  void name_limit(int index);

  // In reference_buffers.cpp.
  void form_groups(int index, const std::vector<double>& stocks);
  [[nodiscard]] double goal_of(const Group& group, int index, double cover) const;
  void order_for_buffers(int index);
  [[nodiscard]] double level_allowed(const Firm& firm, const Group& group) const;
  void produce_from_buffers(int index);

  const Member& member_;
  std::vector<double> shock_factors_ = std::vector<double>(std::size_t(Key::Count), 1);  // of the household's keys
};

}  // namespace firmnet
