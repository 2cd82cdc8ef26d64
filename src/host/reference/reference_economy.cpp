#include "host/reference/reference_economy.hpp"

#include <algorithm>

#include "host/ensemble/noise_path.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

double rel(double a, double b) { return a == 0 && b == 0 ? 0 : (a - b) / (a + b); }

double available(const ReferenceEconomy::Input& input) { return input.delivered + std::min(input.stock, input.wanted); }

}  // namespace

ReferenceEconomy::ReferenceEconomy(const Member& member, std::vector<Firm> state, const std::vector<double>& stocks,
                                   double saved, int steps_taken, const std::optional<Memory>& memory)
    : firms(std::move(state)), steps(steps_taken + 1), savings(saved), member_(member) {
  const Technique& technique = member.technique();
  const double q = technique.q;
  const auto input = [&](int supplier, double weight, double share) {
    return Input{supplier, weight, share, std::pow(share, q / (1 + q)) * std::pow(weight, 1 / (1 + q))};
  };
  for (int i = 0; i < member.firms(); ++i) {
    Firm& firm = firms[i];
    firm.inputs.push_back(input(-1, technique.labour[i], q > 0 ? technique.labour_share[i] : 0));
    for (int link = technique.graph().row_start[i]; link < technique.graph().row_start[i + 1]; ++link) {
      firm.inputs.push_back(
          input(technique.graph().supplier[link], technique.weight[link], q > 0 ? technique.share[link] : 0));
      firm.inputs.back().stock = stocks.empty() || member.groups ? 0 : stocks[link];
    }
    if (member.groups) form_groups(i, stocks);
  }
  if (member.rules) {
    rules.emplace(member);
    open_step(0);
    rules->give(Name::Z, member.economy->z);
    rules->start_variables();
    for (const auto& [symbol, values] : memory.value_or(Memory()).lags) rules->lags[symbol] = values;
  }
  apply_shocks();
  if (rules) recall_plans(memory);
  for (int i = 0; i < member.firms(); ++i) obey_capacity(i);
}

void ReferenceEconomy::show(Name name, double Firm::*value) {
  if (rules) rules->give(name, each(firms, [&](const Firm& firm) { return firm.*value; }));
}

void ReferenceEconomy::show(Name name, double value) {
  if (rules) rules->give(name, std::vector<double>(firms.size(), value));
}

void ReferenceEconomy::decide(Name name, double Firm::*value) {
  if (!rules) return;
  const std::vector<double>& decided = rules->decide(name, each(firms, [&](const Firm& firm) { return firm.*value; }));
  for (std::size_t i = 0; i < firms.size(); ++i) firms[i].*value = decided[i];
}

void ReferenceEconomy::decide(Name name, double& value) {
  if (rules) value = rules->decide(name, std::vector<double>(firms.size(), value))[0];
}

void ReferenceEconomy::open_step(int step) {
  if (rules) rules->begin_step(step);
  show(Name::Savings, savings);
  show(Name::Price, &Firm::price);
  show(Name::Level, &Firm::level);
  show(Name::OwnStock, &Firm::own_stock);
}

// The first step is planned by the start.
void ReferenceEconomy::recall_plans(const std::optional<Memory>& memory) {
  if (memory) {
    for (const auto& [symbol, values] : memory->plans) rules->give(symbol, values);
    return;
  }
  for (Firm& firm : firms)
    std::tie(firm.expected_demand, firm.expected_cost) = std::pair(firm.supply, firm.price * firm.supply);
  decide(Name::ExpectedDemand, &Firm::expected_demand);
  decide(Name::ExpectedCost, &Firm::expected_cost);
  show(Name::Target, &Firm::target);
  rules->give(rules->book.usual_of(Name::Target), rules->value(int(Name::Target)));
}

void ReferenceEconomy::plan() {
  ++steps;
  draw_noise();
  apply_shocks();
  plan_targets();
  for (int i = 0; i < int(firms.size()); ++i) obey_capacity(i);
}

std::vector<double> ReferenceEconomy::stocks() const {
  std::vector<double> all;
  for (const Firm& firm : firms) {
    const std::size_t first = all.size();
    for (const Input& input : std::span(firm.inputs).subspan(1)) all.push_back(input.stock);
    for (const Group& group : firm.groups) all[first + group.inputs.back() - 1] = group.stock;
  }
  return all;
}

void ReferenceEconomy::step() {
  for (Firm& firm : firms) plan_orders(firm);
  for (int i = 0; i < int(firms.size()) && member_.groups; ++i) order_for_buffers(i);
  hire();
  exchange();
  set_prices();
  for (int i = 0; i < int(firms.size()); ++i) {
    if (names_limits) name_limit(i);
    produce(i);
  }
  show(Name::NextPrice, &Firm::price);
  show(Name::NextLevel, &Firm::level);
}

void ReferenceEconomy::draw_noise() {
  const double memory = parameter(Key::NoiseMemory);
  for (int i = 0; i < int(firms.size()) && parameter(Key::NoiseSize) > 0; ++i) {
    const double draw = noise_draw(member_, i, steps);
    firms[i].noise = memory * firms[i].noise + parameter(Key::NoiseSize) * std::sqrt(1 - memory * memory) * draw;
  }
}

void ReferenceEconomy::apply_shocks() {
  for (int i = 0; i < int(firms.size()); ++i) {
    Firm& firm = firms[i];
    firm.z = member_.economy->z[i] * std::exp(firm.noise);
    firm.theta = member_.economy->theta[i];
    firm.capacity = 1;
    firm.alpha = member_.alpha[i];
    firm.alpha_prime = member_.alpha_prime[i];
    firm.beta = member_.beta[i];
    firm.beta_prime = member_.beta_prime[i];
    firm.sigma = member_.sigma[i];
    if (member_.groups) std::tie(firm.cover, firm.refill) = std::pair(member_.cover[i], member_.refill[i]);
  }
  static const std::map<std::string, double Firm::*> of_firms{{"z", &Firm::z},
                                                              {"theta", &Firm::theta},
                                                              {"capacity", &Firm::capacity},
                                                              {"alpha", &Firm::alpha},
                                                              {"alpha_prime", &Firm::alpha_prime},
                                                              {"beta", &Firm::beta},
                                                              {"beta_prime", &Firm::beta_prime},
                                                              {"sigma", &Firm::sigma},
                                                              {"cover", &Firm::cover},
                                                              {"refill", &Firm::refill}};
  std::ranges::fill(shock_factors_, 1);
  for (const TimedShock& shock : member_.shocks) {
    const double factor = factor_of(shock, steps);
    if (factor == 1 || shock.target >= all_speeds) continue;
    if (!hits_firms(shock.target)) {
      shock_factors_[std::size_t(shocked_variable(shock.target).source)] *= factor;
      continue;
    }
    double Firm::*const value = of_firms.at(shock_target_names()[std::size_t(shock.target)]);
    for (const int firm : shock.firms ? *shock.firms : range_of(0, member_.firms())) firms[firm].*value *= factor;
  }
  open_step(steps);
  decide(Name::Z, &Firm::z);
  decide(Name::Capacity, &Firm::capacity);
  for (Firm& firm : firms) firm.supply = firm.z * firm.level + firm.own_stock;
  show(Name::Supply, &Firm::supply);
}

// Step 1.
void ReferenceEconomy::plan_household() {
  double theta_sum = 0;
  for (const Firm& firm : firms) theta_sum += firm.theta;
  const double confident = std::exp(2 * parameter(Key::OmegaPrime) * tension) * theta_sum;
  const double scale = parameter(Key::LabourScale);
  const double phi = parameter(Key::Phi);
  double hours = 1;
  if (std::isfinite(phi)) {
    // Bisection, below the root for no savings.
    double low = 0;
    double high = std::pow(confident / parameter(Key::WorkAversion), 1 / (1 + phi));
    for (hours = high / 2; low < hours && hours < high; hours = (low + high) / 2) {
      (parameter(Key::WorkAversion) * std::pow(hours, phi) * (hours + savings / scale) < confident ? low : high) =
          hours;
    }
  }
  labour_supply = scale * hours;
  decide(Name::LabourSupply, labour_supply);
  for (Firm& firm : firms)
    firm.household_order =
        parameter(Key::SpendFraction) * (labour_supply + savings) * firm.theta / (firm.price * theta_sum);
}

// Steps 2 and 10.
void ReferenceEconomy::plan_targets() {
  const double lambda = parameter(Key::Lambda);
  for (Firm& firm : firms) {
    firm.expected_demand = lambda * firm.demand + (1 - lambda) * firm.sales;
    firm.expected_cost = 0;
    for (const Input& input : firm.inputs)
      firm.expected_cost += price_of(input) * (lambda * input.ordered + (1 - lambda) * input.delivered);
  }
  decide(Name::ExpectedDemand, &Firm::expected_demand);
  decide(Name::ExpectedCost, &Firm::expected_cost);
  for (int index = 0; Firm & firm : firms) {
    const double base =
        member_.groups ? std::max(firm.level, parameter(Key::Restart) * level_at_rest(index++)) : firm.level;
    firm.target = base * std::exp(2 * firm.beta * rel(firm.price * firm.expected_demand, firm.expected_cost) -
                                  2 * firm.beta_prime * rel(firm.supply, firm.expected_demand));
  }
  decide(Name::Target, &Firm::target);
}

void ReferenceEconomy::obey_capacity(int index) {
  Firm& firm = firms[index];
  if (firm.capacity < 0.999) firm.target = std::min(firm.target, firm.capacity * level_at_rest(index));
}

// Step 3.
void ReferenceEconomy::plan_orders(Firm& firm) const {
  const double q = parameter(Key::Q);
  const double u = std::pow(firm.target, 1 / parameter(Key::B));
  if (q == 0) {
    for (Input& input : firm.inputs) input.wanted = input.weight * u;
  } else if (std::isinf(q)) {
    double product = 1;
    for (const Input& input : firm.inputs)
      product *= std::pow(input.weight * price_of(input) / input.share, input.share);
    for (Input& input : firm.inputs) input.wanted = input.share / price_of(input) * product * u;
  } else {
    const double zeta = 1 / (1 + q);
    double index = 0;
    for (const Input& input : firm.inputs) index += input.coefficient * std::pow(price_of(input), zeta);
    for (Input& input : firm.inputs)
      input.wanted = input.coefficient * std::pow(price_of(input), -q * zeta) * std::pow(index, q) * u;
  }
  for (Input& input : firm.inputs) input.ordered = std::max(input.wanted - input.stock, 0.0);
}

// Step 4.
void ReferenceEconomy::hire() {
  labour_demand = 0;
  for (Firm& firm : firms) firm.firm_demand = 0;
  for (const Firm& firm : firms) {
    labour_demand += firm.inputs[0].ordered;
    for (const Input& input : std::span(firm.inputs).subspan(1)) firms[input.supplier].firm_demand += input.ordered;
  }
  show(Name::FirmDemand, &Firm::firm_demand);
  show(Name::LabourDemand, labour_demand);
  plan_household();
  budget = savings;
  for (Firm& firm : firms)
    budget += firm.hired = firm.inputs[0].delivered =
        firm.inputs[0].ordered * std::min(1.0, labour_supply / labour_demand);
  show(Name::Hired, &Firm::hired);
  show(Name::Tension, tension = rel(labour_demand, labour_supply));
  decide(Name::Budget, budget);
  const double nu = parameter(Key::Nu);
  for (Firm& firm : firms) {
    firm.household_order *= nu + (1 - nu) * std::min(1.0, budget / (savings + labour_supply));
    firm.outside_demand = 0;
  }
  decide(Name::HouseholdDemand, &Firm::household_order);
  decide(Name::OutsideDemand, &Firm::outside_demand);
}

// Steps 5 and 6.
void ReferenceEconomy::exchange() {
  double bill = 0;
  for (Firm& firm : firms) {
    firm.demand = firm.household_order + firm.firm_demand + firm.outside_demand;
    firm.fill = firm.demand == 0 ? 1 : std::min(1.0, firm.supply / firm.demand);
    bill += firm.price * firm.household_order * firm.fill;
  }
  double spent = 0;
  for (Firm& firm : firms) {
    firm.consumed = firm.household_order * firm.fill * std::min(1.0, parameter(Key::SpendFraction) * budget / bill);
    firm.sales = firm.consumed + firm.outside_demand * firm.fill;
    spent += firm.price * firm.consumed;
  }
  for (Firm& firm : firms) {
    for (Input& input : std::span(firm.inputs).subspan(1))
      firms[input.supplier].sales += input.delivered = input.ordered * firms[input.supplier].fill;
  }
  show(Name::Demand, &Firm::demand);
  show(Name::Fill, &Firm::fill);
  show(Name::Consumed, &Firm::consumed);
  show(Name::Sales, &Firm::sales);
  show(Name::Spent, spent);

  double wage_move = 2 * parameter(Key::Omega) * tension;
  decide(Name::WageMove, wage_move);
  wage_growth = std::exp(wage_move);
  double saved = (1 + parameter(Key::Interest)) * std::max(0.0, budget - spent);
  decide(Name::Saved, saved);
  savings = saved / wage_growth;
}

// Step 7.
void ReferenceEconomy::set_prices() {
  for (Firm& firm : firms) {
    firm.cost = 0;
    for (const Input& input : firm.inputs) firm.cost += price_of(input) * input.delivered;
  }
  decide(Name::Cost, &Firm::cost);
  for (Firm& firm : firms)
    firm.move = -2 * firm.alpha * rel(firm.supply, firm.demand) -
                2 * firm.alpha_prime * rel(firm.price * firm.sales, firm.cost);
  decide(Name::PriceMove, &Firm::move);
  for (Firm& firm : firms) {
    firm.move = member_.groups && firm.capacity == 0 ? 0 : firm.move - std::log(wage_growth);
    firm.price *= std::exp(firm.move);
  }
}

double ReferenceEconomy::input_level(const Firm& firm) const {
  const double q = parameter(Key::Q);
  double least = infinity;
  for (const Input& input : firm.inputs) least = std::min(available(input) / input.weight, least);
  if (q == 0 || least == 0) return least;
  double total = std::isinf(q) ? 1 : 0;
  for (const Input& input : firm.inputs) {
    if (std::isinf(q)) {
      total *= std::pow(available(input) / input.weight, input.share);
    } else {
      total += input.share * std::pow(available(input) / input.weight / least, -1 / q);
    }
  }
  return std::isinf(q) ? total : least * std::pow(total, -q);
}

void ReferenceEconomy::name_limit(int index) {
  Firm& firm = firms[index];
  const double u = std::pow(firm.target, 1 / parameter(Key::B));
  const bool at_capacity = firm.capacity < 0.999 && firm.target == firm.capacity * level_at_rest(index);
  firm.limit = int(at_capacity ? kernels::Bottleneck::Capacity : kernels::Bottleneck::Plan);
  double least = u * (1 - 1e-12);
  const auto weigh = [&](double allowed, int cause) {
    if (allowed < least) std::tie(least, firm.limit) = std::pair(allowed, cause);
  };
  weigh(u * std::min(1.0, labour_supply / labour_demand), int(kernels::Bottleneck::Labour));
  for (const Group& group : firm.groups)
    weigh(level_allowed(firm, group), firm.inputs[group.inputs.back()].supplier + 1);
  for (const Input& input : std::span(firm.inputs).subspan(member_.groups ? firm.inputs.size() : 1))
    weigh(parameter(Key::Q) == 0 ? available(input) / input.weight : u * firms[input.supplier].fill,
          input.supplier + 1);
}

// Steps 8 and 9.
void ReferenceEconomy::produce(int index) {
  Firm& firm = firms[index];
  firm.own_stock = std::exp(-firm.sigma) * std::max(0.0, firm.supply - firm.sales);
  if (member_.groups) return produce_from_buffers(index);
  const double level = input_level(firm);
  firm.level = std::pow(level, parameter(Key::B));
  for (Input& input : std::span(firm.inputs).subspan(1)) {
    const double unused = parameter(Key::Q) == 0 ? std::max(0.0, available(input) - input.weight * level) : 0;
    const double surplus = parameter(Key::KeepSurplus) != 0 ? std::max(0.0, input.stock - input.wanted) : 0;
    input.stock = std::exp(-firms[input.supplier].sigma) * (unused + surplus);
  }
}

}  // namespace firmnet
