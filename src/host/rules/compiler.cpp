// Says what each name is at each point of a script. assembler.cpp decides when it is computed, and where it is kept.
#include "host/rules/compiler.hpp"

#include <deque>

#include "host/rules/assembler.hpp"
#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

using kernels::Field;
using kernels::Macro;
using kernels::RuleField;
using kernels::RuleMacro;
namespace stage = kernels::stage;

// Where the model leaves a decision's usual value, and reads the rule's.
struct Slot {
  Gap gap;
  Row row;
  Gap last;  // to which the row keeps what was decided
  unsigned stage = 0;
};

Slot slot_of(Name decision) {
  static const std::map<Name, Slot> slots{
      {Name::Z, {Gap::Z, Field::Productivity, Gap::Target}},
      {Name::Capacity, {Gap::Capacity, RuleField::Given, Gap::Capacity}},
      {Name::ExpectedDemand, {Gap::ExpectedDemand, Field::ExpectedDemand, Gap::Target}},
      {Name::ExpectedCost, {Gap::ExpectedCost, RuleField::Cost, Gap::Target}},
      {Name::Target, {Gap::Target, RuleField::Given, Gap::Target, stage::ShowTarget}},
      {Name::LabourSupply, {Gap::LabourSupply, Macro::LabourSupply, Gap::End, stage::Work}},
      {Name::Budget, {Gap::Budget, Macro::Budget, Gap::End}},
      {Name::HouseholdDemand, {Gap::HouseholdDemand, Field::HouseholdDemand, Gap::End, stage::Shop}},
      {Name::OutsideDemand, {Gap::OutsideDemand, RuleField::Given, Gap::OutsideDemand}},
      {Name::WageMove, {Gap::WageMove, Macro::WageRise, Gap::End, stage::MoveWage}},
      {Name::Saved, {Gap::Saved, Macro::Savings, Gap::Saved, stage::Save}},
      {Name::Cost, {Gap::Cost, RuleField::Cost, Gap::End}},
      {Name::PriceMove, {Gap::PriceMove, Field::Move, Gap::PriceMove, stage::Haggle}}};
  return slots.at(decision);
}

// Formulas are read before step 1, while planning a step in each part of the program, and in the step itself.
enum class Scene : std::uint8_t { Initial, FirstPlan, PreparedPlan, Plan, Step, Count };

constexpr Part part_for(Scene scene) {
  return scene <= Scene::FirstPlan ? Part::Start : scene == Scene::PreparedPlan ? Part::Prepare : Part::Step;
}
constexpr Time at(Scene scene, Gap gap) { return time_of(part_for(scene), gap); }
constexpr bool is_planning(Scene scene) { return scene != Scene::Initial && scene != Scene::Step; }

class Compiler {
 public:
  Compiler(const Rulebook& book, const std::set<kernels::ShockTarget>& shocked, Edition edition)
      : book_(book), shocked_(shocked), edition_(edition) {
    for (auto& known : known_) known.assign(book.symbols.size(), -1);
    declare_kept_macros();
    decide();
    keep_variables();
    watch_moves();
    feeds_ = false;
    if (edition != Edition::Calm) observe();
    keep_variables();
    made_.variables.push_back({"@fault", RuleField::Fault, false});
    made_.variables.push_back({"@economy_fault", RuleMacro::Fault, false});
  }

  CompiledRules finish() && {
    std::vector<ShockedRow> shocked;
    for (const CompiledRules::Input& input : made_.inputs) {
      if (input.shocked) shocked.push_back({input.row, *input.shocked, *target_of(book_.symbols[input.symbol])});
    }
    assemble(std::move(flow_), book_, shocked, made_);
    return std::move(made_);
  }

 private:
  Row new_row(bool of_firms) { return declare_row(made_, of_firms); }

  void declare_kept_macros() {
    made_.fields = int(RuleField::Count);
    made_.macros = made_.first_measure = int(RuleMacro::Count);
    made_.macros += int(book_.measures.size()) * int(Statistic::Count);
    for (int symbol = 0; symbol < int(book_.symbols.size()); ++symbol) {
      if (book_.symbols[symbol].is_lagged && !book_.symbols[symbol].of_firms) economy_lags_[symbol] = new_row(false);
    }
    made_.kept_macros = made_.macros;
  }

  void decide() {
    for (const int symbol : book_.order) {
      if (!book_.symbols[symbol].is_decided()) continue;
      const auto name = Name(symbol);
      const Slot slot = slot_of(name);
      const auto take = [&](Scene scene) { flow_.store(ruled(symbol, scene), slot.row, at(scene, slot.gap)); };
      take(name <= Name::Target ? Scene::Plan : Scene::Step);
      if (name <= Name::Capacity) take(Scene::PreparedPlan);
      // The first plan is the start's, but its rules must be in range too.
      if (name == Name::ExpectedDemand || name == Name::ExpectedCost) ruled(symbol, Scene::FirstPlan);
    }
  }

  void observe() {
    const Time end = at(Scene::Step, Gap::End);
    if (book_.until >= 0) flow_.store(value(book_.until, Scene::Step), RuleMacro::Until, end);
    for (int index = 0; index < int(book_.measures.size()); ++index) measure(index);
    for (const int symbol : edition_ == Edition::Recorded ? book_.series : std::vector<int>())
      flow_.store(value(symbol, Scene::Step), made_.series.emplace_back(new_row(book_.symbols[symbol].of_firms)), end);
  }

  // Welford's update, which starts afresh with the window.
  void measure(int index) {
    using enum Operation;
    const Time end = at(Scene::Step, Gap::End);
    const int x = value(book_.measures[index], Scene::Step);
    const int steps = flow_.held(Macro::WindowSteps, end, end);
    const int goes_on = flow_.apply(Less, flow_.constant(1), steps);
    const auto update = [&](Statistic statistic, int first, const auto& from_old) {
      const Row row = made_.row_of(index, statistic);
      const int updated = flow_.apply(If, goes_on, from_old(flow_.held(row, end, end)), first);
      flow_.store(updated, row, end);
      return updated;
    };
    int surprise = 0;
    const int mean = update(Statistic::Mean, x, [&](int old) {
      return flow_.apply(Add, old, flow_.apply(Divide, surprise = flow_.apply(Subtract, x, old), steps));
    });
    update(Statistic::Squares, flow_.constant(0),
           [&](int old) { return flow_.apply(MultiplyAdd, old, surprise, flow_.apply(Subtract, x, mean)); });
    update(Statistic::Least, x, [&](int old) { return flow_.apply(Min, x, old); });
    update(Statistic::Most, x, [&](int old) { return flow_.apply(Max, x, old); });
    flow_.store(x, made_.row_of(index, Statistic::Last), end);
  }

  // A variable is kept only once something reads it, and keeping it may read others.
  struct Kept {
    int symbol;
    bool is_lag;  // or else the plan of the coming step
    Row row;
  };

  Row variable(int symbol, bool is_lag) {
    const auto [found, is_new] = variables_.try_emplace({symbol, is_lag});
    if (!is_new) return found->second;
    const Symbol& own = book_.symbols[symbol];
    found->second = own.of_firms ? new_row(true) : economy_lags_.at(symbol);
    made_.variables.push_back({is_lag ? lag_name(own) : own.name, found->second, feeds_});
    unkept_.push_back({symbol, is_lag, found->second});
    return found->second;
  }

  void keep_variables() {
    for (; !unkept_.empty(); unkept_.pop_front()) {
      const auto [symbol, is_lag, row] = unkept_.front();
      const Symbol& own = book_.symbols[symbol];
      if (!is_lag) {
        for (const Scene scene : {Scene::FirstPlan, Scene::Plan})
          flow_.store(value(symbol, scene), row, at(scene, Gap::Target));
        continue;
      }
      flow_.store(own.initial.exists() ? evaluate(own.initial, Scene::Initial) : flow_.constant(0), row,
                  at(Scene::Initial, Gap::End));
      flow_.store(value(symbol, Scene::Step), row, at(Scene::Step, Gap::End));
    }
  }

  void watch_moves() {
    for (const Row largest : {Row(RuleField::Move), Row(RuleMacro::Move)}) {
      int move = flow_.constant(0);
      for (const auto& [kept, row] : variables_) {
        const auto [symbol, is_lag] = kept;
        if (is_lag && row.is_of_firms() == largest.is_of_firms())
          move = flow_.apply(Operation::Moved, value(symbol, Scene::Step), lag(symbol, Scene::Step), move);
      }
      if (!flow_.is_constant(move)) flow_.store(move, largest, at(Scene::Step, Gap::End));
    }
  }

  // A row that changes only between the step and the next plan.
  int through(Scene scene, Row row) {
    if (is_planning(scene)) return flow_.held(row, at(scene, Gap::Z), at(scene, Gap::Target));
    return flow_.held(row, at(scene, scene == Scene::Step ? Gap::LabourSupply : Gap::End), at(scene, Gap::End));
  }

  int lag(int symbol, Scene scene) { return through(scene, variable(symbol, true)); }

  // State that the step replaces after `last`.
  int state(Scene scene, Row row, Gap last = Gap::PriceMove) {
    if (scene == Scene::Step) return flow_.held(row, at(scene, Gap::LabourSupply), at(scene, last));
    return scene == Scene::PreparedPlan ? through(scene, row)
                                        : flow_.held(row, at(scene, Gap::End), at(scene, Gap::Target));
  }

  int input(int symbol, Scene scene) {
    const Symbol& own = book_.symbols[symbol];
    const std::optional<kernels::ShockTarget> target = target_of(own);
    const bool is_shocked = target && shocked_.contains(*target);
    for (const Declared* row : keyed_variables()) {
      if (own.kind != Symbol::Kind::Key || row->source != Key(own.index) || row->formula != kernels::Formula::Same ||
          std::holds_alternative<kernels::ExtraField>(row->row))
        continue;
      const Row direct = row->is_of_firms() ? Row(std::get<Field>(row->row)) : Row(std::get<Macro>(row->row));
      return is_shocked ? through(scene, direct) : flow_.held(direct);
    }
    if (own.kind == Symbol::Kind::Usual && !is_shocked) return flow_.constant(1);
    auto found = std::ranges::find(made_.inputs, symbol, &CompiledRules::Input::symbol);
    if (found == made_.inputs.end()) {
      found = made_.inputs.insert(found, {symbol, new_row(own.of_firms), {}});
      if (is_shocked) found->shocked = new_row(own.of_firms);
    }
    return is_shocked && scene != Scene::Initial ? through(scene, *found->shocked) : flow_.held(found->row);
  }

  int usual(Name name, Scene scene) {
    const Slot slot = slot_of(name);
    if (name == Name::Capacity) return input(book_.usual_of(name), scene);
    if (name == Name::OutsideDemand) return flow_.constant(0);
    if (scene == Scene::Step && name <= Name::Target) return through(scene, variable(book_.usual_of(name), false));
    if (scene == Scene::FirstPlan && name == Name::ExpectedDemand) return value(int(Name::Supply), scene);
    if (scene == Scene::FirstPlan && name == Name::ExpectedCost)
      return flow_.apply(Operation::Multiply, value(int(Name::Price), scene), value(int(Name::Supply), scene));
    return flow_.held(slot.row, at(scene, slot.gap), at(scene, book_[name].is_decided() ? slot.gap : slot.last),
                      slot.stage);
  }

  int decision(Name name, Scene scene) {
    const Slot slot = slot_of(name);
    if (name == Name::Z && !is_planning(scene)) return through(scene, slot.row);
    if (scene == Scene::Step && name > Name::Capacity && name <= Name::Target)
      return through(scene, variable(int(name), false));
    if (!book_[name].is_decided() || (scene == Scene::FirstPlan && name == Name::Target)) return usual(name, scene);
    const int decided = ruled(int(name), scene);
    if (slot.last == slot.gap || scene == Scene::FirstPlan || flow_.values[decided].first == fixed_time) return decided;
    return flow_.held(slot.row, at(scene, slot.gap) + 1, at(scene, slot.last));
  }

  int of_model(Name name, Scene scene) {
    using enum Operation;
    const auto of = [&](Name other) { return value(int(other), scene); };
    const auto from = [&](Gap first, Row row, unsigned needs = 0) {
      return flow_.held(row, at(scene, first), at(scene, Gap::End), needs);
    };
    switch (name) {
      case Name::Step:
        return flow_.apply(Add, state(scene, Macro::Step), flow_.constant(scene == Scene::Initial ? 0 : 1));
      case Name::Savings:
        return state(scene, Macro::Savings, Gap::WageMove);
      case Name::Price:
        return state(scene, Field::Price);
      case Name::Level:
        return state(scene, Field::Level);
      case Name::OwnStock:
        return state(scene, Field::OwnStock);
      case Name::Supply:
        return flow_.apply(Fma, of(Name::Z), of(Name::Level), of(Name::OwnStock));
      case Name::FirmDemand:
        return flow_.held(Field::FirmDemand, at(scene, Gap::LabourSupply),
                          at(scene, book_[Name::OutsideDemand].is_decided() ? Gap::OutsideDemand : Gap::PriceMove),
                          stage::Count);
      case Name::LabourDemand:
        return from(Gap::LabourSupply, Macro::LabourDemand);
      case Name::Hired:
        return flow_.apply(Multiply, flow_.apply(Multiply, flow_.held(Field::Labour), through(scene, Field::Scale)),
                           from(Gap::Budget, Macro::HireRate));
      case Name::Tension:
        return flow_.apply(Rel, of(Name::LabourDemand), of(Name::LabourSupply));
      case Name::Demand:
        return from(Gap::WageMove, RuleField::Demand, stage::ShowTrade);
      case Name::Consumed:
        return from(Gap::WageMove, RuleField::Consumed, stage::ShowTrade);
      case Name::Sales:
        return from(Gap::WageMove, RuleField::Sales, stage::ShowTrade);
      case Name::Fill:
        return from(Gap::WageMove, Field::Fill);
      case Name::Spent:
        return from(Gap::WageMove, RuleMacro::Spent);
      case Name::NextPrice:
        return state(Scene::Plan, Field::Price);
      case Name::NextLevel:
        return state(Scene::Plan, Field::Level);
      case Name::Output:
        // The monitor's has no slope.
        if (!book_[name].feeds) return from(Gap::End, Macro::Output);
        return flow_.gather(Value::Kind::Sum,
                            flow_.apply(Multiply, flow_.apply(Multiply, flow_.held(Field::OutputWeight), of(Name::Z)),
                                        of(Name::NextLevel)));
      case Name::Distance:
        return from(Gap::End, Macro::Distance);
      default:
        return info(name).is_decision() ? decision(name, scene) : input(int(name), scene);
    }
  }

  int value(int symbol, Scene scene) {
    if (known_[int(scene)][symbol] >= 0) return known_[int(scene)][symbol];
    const Symbol& own = book_.symbols[symbol];
    const int found = own.kind == Symbol::Kind::Own     ? ruled(symbol, scene)
                      : own.kind == Symbol::Kind::Model ? of_model(Name(own.index), scene)
                      : own.kind == Symbol::Kind::Usual ? usual(Name(own.index), scene)
                                                        : input(symbol, scene);
    return known_[int(scene)][symbol] = found;
  }

  // What its rule gives, checked.
  int ruled(int symbol, Scene scene) {
    if (const auto found = ruled_.find({symbol, scene}); found != ruled_.end()) return found->second;
    const Symbol& own = book_.symbols[symbol];
    const int result = ruled_[{symbol, scene}] = evaluate(own.rule, scene);
    const Value made = flow_.values[result];
    const bool is_test =
        made.kind == Value::Kind::Formula && made.operation >= Operation::Less && made.operation <= Operation::Or;
    if (flow_.is_constant(result)) {
      if (own.check == Symbol::Check::None ||
          (made.number >= own.least() && (std::isfinite(made.number) || !own.is_decided())))
        return result;
      own.rule.refuse_at(own.rule.nodes.back().span,
                         fmt::format("{} is always {}, and must be a finite number{}. Change the rule", own.name,
                                     std::isnan(made.number) ? "NaN" : format_number(made.number),
                                     own.least() == 0 ? " of at least 0" : ""));
    }
    if (own.check == Symbol::Check::None || is_test || (!made.is_computed() && !own.is_decided())) return result;
    namespace demand = kernels::demand;
    const unsigned demands = (own.is_decided() ? demand::Finite : 0U) | (own.least() == 0 ? demand::NotNegative : 0U) |
                             (own.check == Symbol::Check::Soft ? demand::OnlyForMeasure : 0U);
    flow_.checks.push_back({result, own.urgency * demand::Urgency | demands, own.is_decided()});
    return result;
  }

  int evaluate(const Expression& expression, Scene scene) {
    std::vector<int> values;
    for (const Node& node : expression.nodes) {
      std::array operands = node.operands;
      for (int& operand : operands) operand = operand < 0 ? -1 : values[operand];
      values.push_back(evaluate(node, operands, scene));
    }
    return values.back();
  }

  int evaluate(const Node& node, const std::array<int, 3>& operands, Scene scene) {
    const auto negated = [&](int operand) { return flow_.apply(Operation::Negate, operand); };
    const int a = operands[0];
    switch (node.kind) {
      case Node::Kind::Number:
        return flow_.constant(node.number);
      case Node::Kind::Name:
        return value(node.symbol, scene);
      case Node::Kind::Lag:
        return lag(node.symbol, scene);
      case Node::Kind::Apply:
        return flow_.apply(node.operation, a, operands[1], operands[2]);
      case Node::Kind::Sum:
        return flow_.gather(Value::Kind::Sum, a);
      case Node::Kind::Mean:
        return flow_.apply(Operation::Divide, flow_.gather(Value::Kind::Sum, a), value(int(Name::Firms), scene));
      case Node::Kind::Highest:
        return flow_.gather(Value::Kind::Highest, a);
      case Node::Kind::Lowest:
        return negated(flow_.gather(Value::Kind::Highest, negated(a)));
      case Node::Kind::Suppliers:
        return flow_.gather(Value::Kind::Suppliers, a);
      case Node::Kind::Customers:
        return flow_.gather(Value::Kind::Customers, a);
      default:
        if (edition_ == Edition::Calm && scene != Scene::Initial)
          return flow_.constant(node.operation == Operation::Normal ? 0 : 0.5);
        return flow_.draw(node.operation, node.stream, value(int(Name::Step), scene), node.kind == Node::Kind::Draw);
    }
  }

  const Rulebook& book_;
  const std::set<kernels::ShockTarget>& shocked_;
  Edition edition_;
  CompiledRules made_;
  Dataflow flow_;
  bool feeds_ = true;  // all that decisions need is made first
  std::array<std::vector<int>, int(Scene::Count)> known_;
  std::map<std::pair<int, Scene>, int> ruled_;
  std::map<int, Row> economy_lags_;
  std::map<std::pair<int, bool>, Row> variables_;
  std::deque<Kept> unkept_;
};

}  // namespace

std::optional<kernels::ShockTarget> target_of(const Symbol& symbol) {
  if (symbol.kind == Symbol::Kind::Parameter) return parameter_target(symbol.index);
  if (symbol.kind == Symbol::Kind::Usual) return kernels::ShockTarget::Capacity;
  if (symbol.kind != Symbol::Kind::Key) return std::nullopt;
  if (Key(symbol.index) == Key::Speed) return all_speeds;
  for (const Declared* variable : keyed_variables()) {
    if (variable->source == Key(symbol.index) && variable->shock >= 0) return kernels::ShockTarget(variable->shock);
  }
  return std::nullopt;
}

CompiledRules compile(const Rulebook& book, const std::set<kernels::ShockTarget>& shocked, Edition edition) {
  return Compiler(book, shocked, edition).finish();
}

}  // namespace firmnet
