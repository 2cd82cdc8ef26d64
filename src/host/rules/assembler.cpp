#include "host/rules/assembler.hpp"

#include <bit>

#include "host/rules/placement.hpp"
#include "host/support/limits.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

using kernels::Program;
using kernels::Routine;
using When = Program::When;
namespace stage = kernels::stage;

// Which row holds each value. A row serves again once its value has been read for the last time.
class Rows {
 public:
  Rows(const Dataflow& flow, const std::vector<Task>& tasks, CompiledRules& program)
      : flow_(flow),
        program_(program),
        rows_(flow.values.size()),
        last_reads_(flow.values.size(), -1),
        is_stored_(flow.stores.size()),
        is_passing_(flow.values.size()) {
    std::vector<int> made_at(flow.values.size());
    std::vector<Time> read_until(flow.values.size());
    for (int at = 0; at < int(tasks.size()); ++at) {
      const Task& task = tasks[at];
      const bool is_formula = task.kind != Task::Kind::Value || flow.values[task.index].kind == Value::Kind::Formula;
      if (task.kind == Task::Kind::Value) {
        made_at[task.index] = at;
        is_passing_[task.index] = is_formula && flow.values[task.index].of_firms;
      }
      for (const int operand : operands_of(flow, tasks[at])) {
        if (operand < 0) continue;
        const bool is_kept = flow.values[operand].first == fixed_time && tasks[at].time != fixed_time;
        last_reads_[operand] = is_kept ? int(tasks.size()) : at;
        read_until[operand] = tasks[at].time;
        const Task& maker = tasks[made_at[operand]];
        if (!is_formula || maker.time != task.time || maker.turn != task.turn) is_passing_[operand] = false;
      }
    }
    // A value goes straight to the row that stores it, if nothing reads the old number there any more.
    std::map<std::pair<Row::Table, int>, int> row_read_at;
    for (int at = 0; at < int(tasks.size()); ++at) {
      for (const int operand : operands_of(flow, tasks[at])) {
        if (operand >= 0 && flow.values[operand].kind == Value::Kind::Held)
          row_read_at[{flow.values[operand].row.table, flow.values[operand].row.index}] = at;
      }
      if (tasks[at].kind != Task::Kind::Store) continue;
      const auto [value, row, time] = flow.stores[tasks[at].index];
      const bool is_in_its_gap = tasks[made_at[value]].time == time && read_until[value] == time;
      if (rows_[value] || row_read_at[{row.table, row.index}] > made_at[value] || (is_models(row) && !is_in_its_gap))
        continue;
      rows_[value] = row;
      last_reads_[value] = int(tasks.size());
      is_stored_[tasks[at].index] = true;
      is_passing_[value] = false;
    }
  }

  static std::array<int, 3> operands_of(const Dataflow& flow, const Task& task) {
    if (task.kind == Task::Kind::Value) return flow.values[task.index].operands;
    if (task.kind == Task::Kind::Store) return {flow.stores[task.index].value, -1, -1};
    return {flow.checks[task.index].value, -1, -1};
  }

  [[nodiscard]] bool is_stored(int store) const { return is_stored_[store]; }

  // Whether all that reads it is in the move that makes it. Such values have rows of their own.
  [[nodiscard]] bool is_passing(int index) const { return index >= 0 && is_passing_[index]; }

  Row of(int index) {
    const Value& value = flow_.values[index];
    if (value.kind == Value::Kind::Held) return value.row;
    if (rows_[index]) return *rows_[index];
    if (value.kind == Value::Kind::Constant) return *(rows_[index] = constant(value.number));
    rows_[index] = spare(value.of_firms, is_passing(index));
    idle(value.of_firms, is_passing(index)).pop_back();
    return *rows_[index];
  }

  // One that holds nothing.
  Row spare(bool of_firms, bool passing) {
    std::vector<Row>& rows = idle(of_firms, passing);
    if (rows.empty()) rows.push_back(declare_row(program_, of_firms));
    return rows.back();
  }

  Row constant(double number) {
    const auto [found, is_new] = constants_.try_emplace(std::bit_cast<std::uint64_t>(number));
    if (is_new) found->second = program_.constants.emplace_back(declare_row(program_, false), number).first;
    return found->second;
  }

  void release(int index, int at) {
    if (index < 0 || !flow_.values[index].is_computed() || last_reads_[index] != at) return;
    idle(flow_.values[index].of_firms, is_passing(index)).push_back(of(index));
    last_reads_[index] = -1;
  }

 private:
  std::vector<Row>& idle(bool of_firms, bool passing) { return idle_[passing ? 2 : of_firms ? 1 : 0]; }

  // Its phases use it too.
  static bool is_models(Row row) {
    return row.table == Row::Table::Macro || row.table == Row::Table::Field || row == kernels::RuleField::Cost ||
           row == kernels::RuleField::Given;
  }

  const Dataflow& flow_;
  CompiledRules& program_;
  std::vector<std::optional<Row>> rows_;
  std::vector<int> last_reads_;
  std::vector<bool> is_stored_, is_passing_;
  std::array<std::vector<Row>, 3> idle_;
  std::map<std::uint64_t, Row> constants_;
};

class Assembler {
 public:
  Assembler(Dataflow& flow, const Rulebook& book, const std::vector<ShockedRow>& shocked, CompiledRules& program)
      : flow_(flow),
        book_(book),
        shocked_(shocked),
        program_(program),
        tasks_(place(flow)),
        rows_(flow, tasks_, program) {
    for (const Task& task : tasks_) {
      for (const int operand : Rows::operands_of(flow, task)) {
        if (operand >= 0 && flow.values[operand].kind == Value::Kind::Held)
          first_reads_.try_emplace({part_of(task.time), flow.values[operand].literal}, gap_of(task.time));
      }
    }
  }

  void write() {
    write_tasks(fixed_time);
    const std::vector<Program::Line> fixed = std::exchange(lines_, {});
    for (const auto& [part, lines] :
         {std::pair(Part::Start, &program_.start), {Part::Prepare, &program_.prepare}, {Part::Step, &program_.step}}) {
      part_ = part;
      if (part != Part::Step) lines_ = fixed;
      for (int gap = 0; gap < int(Gap::Count); ++gap) {
        if (part == Part::Step) step_up_to(Gap(gap));
        plan_up_to(Gap(gap));
        write_tasks(time_of(part, Gap(gap)));
      }
      finish_part();
      *lines = std::exchange(lines_, {});
    }
  }

 private:
  [[nodiscard]] bool decides(Name name) const { return book_[name].is_decided(); }
  // Whether a formula reads what a stage leaves, in that gap or before.
  [[nodiscard]] bool reads(unsigned stage, Gap by = Gap::Target) const {
    return first_reads_.contains({part_, stage}) && first_reads_.at({part_, stage}) <= by;
  }

  void add(Routine routine, unsigned stages = 0, When when = When::Always) {
    lines_.push_back({{routine, 0, stages, int(program_.code.size()), 0}, when});
  }
  // Stages with no formula between them share a pass.
  void add_stage(Routine routine, unsigned stages) {
    if (lines_.empty() || lines_.back().move.routine != routine) add(routine);
    lines_.back().move.stages |= stages;
  }
  void add_usual(Name decision, Routine routine, unsigned stage) {
    if (!decides(decision) || reads(stage)) add_stage(routine, stage);
  }
  void add_statement(const Program::Statement& statement) {
    program_.code.push_back(statement);
    ++lines_.back().move.count;
  }
  // See Operation. Adding -0 changes no number.
  Program::Statement in_linear_form(Program::Statement statement) {
    auto& [operation, literal, result, a, b, c, check, passing] = statement;
    if (operation == Operation::Multiply) {
      std::tie(operation, a, b, c) = std::tuple(Operation::MultiplyAdd, rows_.constant(-0.0), a, b);
      passing = (passing & 1) | (passing & 6) << 1;
    } else if (operation > Operation::MultiplyAdd && operation <= Operation::Copy) {
      if (operation == Operation::Copy) b = rows_.constant(-0.0);
      c = rows_.constant(operation == Operation::Subtract ? -1 : 1);
    }
    return statement;
  }
  void add_formula(const Program::Statement& statement, When when = When::Always) {
    const Routine routine = statement.result.is_of_firms() ? Routine::Formulas : Routine::EconomyFormulas;
    const bool follows = !lines_.empty() && lines_.back().move.routine == routine && lines_.back().when == when &&
                         lines_.back().move.first + lines_.back().move.count == int(program_.code.size());
    if (!follows) add(routine, 0, when);
    add_statement(in_linear_form(statement));
  }

  // The model's own work before a gap, from hiring to the end of a step.
  void step_up_to(Gap gap) {
    const bool counts_early = reads(stage::Count, Gap::Budget);
    switch (gap) {
      case Gap::LabourSupply:
        if (counts_early) add_stage(Routine::Market, stage::Count);
        add(Routine::SumLabour);
        return add_usual(Name::LabourSupply, Routine::Household, stage::Work);
      case Gap::Budget:
        return add_stage(Routine::Household, stage::Hire);
      case Gap::HouseholdDemand:
        add_stage(Routine::Household, stage::Await);
        if (!counts_early) add_stage(Routine::Market, stage::Count);
        return add_usual(Name::HouseholdDemand, Routine::Market, stage::Shop);
      case Gap::WageMove:
        add_stage(Routine::Market, stage::Ration | (decides(Name::OutsideDemand) ? stage::AddOutside : 0U));
        add(Routine::SumBill, decides(Name::HouseholdDemand) ? stage::GivenOrders : 0U);
        if (reads(stage::ShowTrade, Gap::Saved)) add_stage(Routine::Produce, stage::ShowTrade);
        return add_usual(Name::WageMove, Routine::Household, stage::MoveWage);
      case Gap::Saved:
        return add_usual(Name::Saved, Routine::Household, stage::Save);
      case Gap::Cost:
        add_stage(Routine::Household, stage::Deflate);
        add_stage(Routine::Produce, stage::Deliver);
        if (reads(stage::ShowTrade) && !reads(stage::ShowTrade, Gap::Saved))
          add_stage(Routine::Produce, stage::ShowTrade);
        return;
      case Gap::PriceMove:
        return add_usual(Name::PriceMove, Routine::Produce, stage::Haggle);
      case Gap::End:
        add_stage(Routine::Produce, stage::Close);
        add(Routine::Observe);
        return add(Routine::Accounts, 0, When::Recording);
      case Gap::Z:
        return add(Routine::Review);
      default:
        return;
    }
  }

  void plan_up_to(Gap gap) {
    const bool is_step = part_ == Part::Step;
    if (gap == Gap::Z) {
      add_shocks(Routine::Schedule, 0);
      add_shocks(Routine::Shock, is_step ? stage::Draw : 0U);
      add(Routine::SumPreferences, 0, is_step ? When::Shocked : When::Always);
    }
    if (gap == Gap::ExpectedDemand && part_ != Part::Start && decides(Name::Capacity)) add(Routine::Cap);
    if (gap == Gap::ExpectedCost && is_step) add_stage(Routine::Plan, stage::Forecast);
    if (gap != Gap::Target) return;
    if (is_step && (!decides(Name::Target) || reads(stage::ShowTarget))) add_stage(Routine::Plan, stage::Aim);
    if (reads(stage::ShowTarget)) add_stage(Routine::Plan, stage::ShowTarget);
  }

  void add_shocks(Routine routine, unsigned stages) {
    add(routine, stages, When::Shocked);
    for (const auto& [before, after, target] : shocked_) {
      if (before.is_of_firms() == is_for_firms(routine))
        add_statement({Operation::Copy, unsigned(target), after, before, before, before});
    }
  }

  void finish_part() {
    if (part_ == Part::Prepare) {
      add(Routine::Open);
      add(Routine::Order);
    }
    if (part_ != Part::Step) return;
    // One pass cannot convert a target both ways.
    if (decides(Name::Target) && (lines_.back().move.stages & stage::ShowTarget) != 0) add(Routine::Plan);
    add_stage(Routine::Plan, stage::Order | (decides(Name::Target) ? stage::TakeTarget : 0U));
    rescale_tangent();
    add(Routine::Household, stage::Pause);
  }

  void rescale_tangent() {
    std::vector<Row> sloped;
    Row squares = rows_.constant(0);
    for (const Program::Variable& variable : program_.variables) {
      if (!variable.feeds) continue;
      add_formula({Operation::AddSlopeSquared, 0, kernels::RuleField::Given, variable.row, squares, squares},
                  When::WithTangent);
      squares = kernels::RuleField::Given;
      sloped.push_back(variable.row);
    }
    add(Routine::MeasureTangent, 0, When::WithTangent);
    add_statement({Operation::Copy, 0, squares, squares, squares, squares});
    add(Routine::Rescale, 0, When::WithTangent);
    if (decides(Name::Z)) sloped.emplace_back(kernels::Field::Productivity);
    std::ranges::stable_partition(sloped, &Row::is_of_firms);
    for (const Row row : sloped)
      add_formula({Operation::ScaleSlope, 0, row, row, kernels::Macro::TangentScale, row}, When::WithTangent);
  }

  void write_tasks(Time time) {
    for (; next_ < int(tasks_.size()) && tasks_[next_].time == time; ++next_) {
      const Task& task = tasks_[next_];
      const std::array operands = Rows::operands_of(flow_, task);
      const auto operand = [&](int k) { return operands[k] < 0 ? rows_.constant(1) : rows_.of(operands[k]); };
      Program::Statement statement{Operation::Copy, 0, {}, operand(0), operand(1), operand(2)};
      for (int k = 0; k < 3; ++k) statement.passing |= rows_.is_passing(operands[k]) ? 2U << k : 0;
      for (const int read : operands) rows_.release(read, next_);
      if (task.kind == Task::Kind::Value) {
        write_value(statement);
      } else if (task.kind == Task::Kind::Check) {
        write_check(flow_.checks[task.index], statement);
      } else if (!rows_.is_stored(task.index)) {
        statement.result = flow_.stores[task.index].row;
        add_formula(statement);
      }
    }
  }

  // It goes with the statement that made the value, or else with a copy.
  void write_check(const Dataflow::Check& check, Program::Statement copy) {
    if (const auto maker = statements_.extract(check.value)) {
      program_.code[maker.mapped()].check = check.demands;
      return;
    }
    const bool of_firms = flow_.values[check.value].of_firms;
    copy.result = rows_.spare(of_firms, of_firms);
    copy.passing |= of_firms ? 1 : 0;
    copy.check = check.demands;
    add_formula(copy);
  }

  void write_value(Program::Statement statement) {
    const Task& task = tasks_[next_];
    const Value& value = flow_.values[task.index];
    statement.operation = value.operation;
    statement.literal = value.literal;
    statement.result = rows_.of(task.index);
    if (value.kind == Value::Kind::Formula) {
      statement.passing |= rows_.is_passing(task.index) ? 1 : 0;
      statements_[task.index] = program_.code.size();
      return add_formula(statement);
    }
    if (value.kind == Value::Kind::Sum) return add_sum(statement);
    if (value.kind == Value::Kind::Highest) {
      add(Routine::Highest);
      return add_statement(statement);
    }
    // Between rationing and delivery, buyers need the row that is idle otherwise.
    const bool is_trading =
        part_ == Part::Step && (gap_of(task.time) == Gap::WageMove || gap_of(task.time) == Gap::Saved);
    for (const Routine routine : {Routine::Post, Routine::SumLinks}) {
      add(routine,
          (is_trading ? stage::ThroughMove : 0U) | (value.kind == Value::Kind::Customers ? stage::OfCustomers : 0U));
      add_statement(statement);
    }
  }

  // A move always has its full count of sums, so the last is repeated until others of its turn take those places.
  void add_sum(const Program::Statement& statement) {
    const bool joins = next_ > 0 && tasks_[next_ - 1].time == tasks_[next_].time &&
                       tasks_[next_ - 1].turn == tasks_[next_].turn && spare_sums_ > 0;
    if (!joins) {
      add(Routine::Sum);
      for (spare_sums_ = 0; spare_sums_ < kernels::sums_at_once; ++spare_sums_) add_statement(statement);
    }
    std::fill(program_.code.end() - spare_sums_, program_.code.end(), statement);
    --spare_sums_;
  }

  const Dataflow& flow_;
  const Rulebook& book_;
  const std::vector<ShockedRow>& shocked_;
  CompiledRules& program_;
  std::vector<Task> tasks_;
  Rows rows_;
  std::map<int, std::size_t> statements_;                 // that make each formula
  std::map<std::pair<Part, unsigned>, Gap> first_reads_;  // by stage
  Part part_ = Part::Fixed;
  std::vector<Program::Line> lines_;
  int next_ = 0, spare_sums_ = 0;
};

}  // namespace

void assemble(Dataflow flow, const Rulebook& book, const std::vector<ShockedRow>& shocked, CompiledRules& program) {
  Assembler(flow, book, shocked, program).write();
  if (std::max(program.macros, program.fields) > limits::rule_rows)
    refuse("the rules need more than the limit of {} numbers at once. Use fewer", limits::rule_rows);
}

}  // namespace firmnet
