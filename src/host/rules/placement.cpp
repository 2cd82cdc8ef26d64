#include "host/rules/placement.hpp"

#include <algorithm>
#include <tuple>

namespace firmnet {
namespace {

// The model has just worked on the whole economy, so a GPU needs no barrier for more of that.
bool suits_economy(Time time) {
  const Gap gap = gap_of(time);
  return gap <= Gap::Budget || gap == Gap::WageMove || gap == Gap::Saved || gap == Gap::End || gap == Gap::Z;
}

// A gap goes round these turns as often as its values need.
enum Turn : std::uint8_t { ForEconomy, ForFirms, OverLinks, Sums, Maxima, Turns };

Turn turn_of(const Value& value) {
  if (value.kind == Value::Kind::Formula) return value.of_firms ? ForFirms : ForEconomy;
  return value.of_firms ? OverLinks : value.kind == Value::Kind::Sum ? Sums : Maxima;
}

class Placement {
 public:
  explicit Placement(Dataflow& flow) : flow_(flow), times_(flow.values.size(), never) {
    for (const Dataflow::Store& store : flow.stores) want(store.value, store.time);
    for (const Dataflow::Check& check : flow.checks) {
      const Value& value = flow.values[check.value];
      // Unless it is stored, which in the first plan it may not be.
      if (check.is_of_decision && times_[check.value] == never)
        want(check.value, part_of(value.first) == Part::Start ? time_of(Part::Start, Gap::Target) : value.first);
    }
    for (int index = int(flow.values.size()) - 1; index >= 0; --index) settle(index);
    keep_what_expires();
    join_products();
  }

  std::vector<Task> tasks() {
    turns_.assign(flow_.values.size(), -1);
    for (int index = 0; index < int(flow_.values.size()); ++index) add_task(index);
    std::map<Time, int> last_turns;
    for (int index = 0; index < int(flow_.checks.size()); ++index) {
      const Dataflow::Check& check = flow_.checks[index];
      const Value& value = flow_.values[check.value];
      if (times_[check.value] == never) continue;
      const Turn own = value.of_firms ? ForFirms : ForEconomy;
      tasks_.push_back({value.is_computed() ? times_[check.value] : value.first, next(own, turns_[check.value]),
                        Task::Kind::Check, index});
    }
    for (const Task& task : tasks_) last_turns[task.time] = std::max(last_turns[task.time], task.turn);
    for (int index = 0; index < int(flow_.stores.size()); ++index) {
      const Dataflow::Store& store = flow_.stores[index];
      tasks_.push_back({store.time, next(store.row.is_of_firms() ? ForFirms : ForEconomy, last_turns[store.time]),
                        Task::Kind::Store, index});
    }
    std::ranges::stable_sort(tasks_, {}, [](const Task& task) { return std::pair(task.time, task.turn); });
    return std::move(tasks_);
  }

 private:
  void want(int value, Time time) { times_[value] = std::min(times_[value], time); }

  // As late as possible, but before an operand is overwritten if that can be done.
  void settle(int index) {
    const Value& value = flow_.values[index];
    Time& time = times_[index];
    if (time == never || !value.is_computed()) return;
    for (const int operand : value.operands) {
      if (operand >= 0 && flow_.values[operand].last >= value.first) time = std::min(time, flow_.values[operand].last);
    }
    Time earlier = time;
    while (earlier >= value.first && !suits_economy(earlier)) --earlier;
    if (!value.of_firms && earlier >= value.first) time = earlier;
    if (value.first == fixed_time) time = fixed_time;
    for (const int operand : value.operands) {
      if (operand >= 0) want(operand, time);
    }
  }

  void keep_what_expires() {
    std::map<int, int> copies;
    for (int index = 0, count = int(flow_.values.size()); index < count; ++index) {
      for (int k = 0; k < 3 && times_[index] != never; ++k) {
        const int operand = flow_.values[index].operands[k];
        if (operand < 0 || flow_.values[operand].last >= times_[index]) continue;
        if (!copies.contains(operand)) {
          const Value held = flow_.values[operand];
          copies[operand] = flow_.copy(operand, held.of_firms, held.first);
          times_.push_back(held.last);
        }
        flow_.values[index].operands[k] = copies[operand];
      }
    }
  }

  // One instruction then does both, with the same two roundings.
  void join_products() {
    std::vector<int> uses(flow_.values.size());
    for (int index = 0; index < int(uses.size()); ++index) {
      for (const int operand : flow_.values[index].operands) {
        if (operand >= 0 && times_[index] != never) ++uses[operand];
      }
    }
    for (const Dataflow::Store& store : flow_.stores) ++uses[store.value];
    for (const Dataflow::Check& check : flow_.checks) ++uses[check.value];
    for (int index = 0; index < int(uses.size()); ++index) {
      Value& sum = flow_.values[index];
      for (int k = 0; k < 2 && times_[index] != never && sum.operation == Operation::Add; ++k) {
        const int term = sum.operands[k];
        const Value& product = flow_.values[term];
        if (product.operation != Operation::Multiply || uses[term] > 1 || times_[term] != times_[index] ||
            product.of_firms != sum.of_firms)
          continue;
        sum.operation = Operation::MultiplyAdd;
        sum.operands = {sum.operands[1 - k], product.operands[0], product.operands[1]};
        times_[term] = never;
      }
    }
  }

  // The first turn of a kind that is not before another.
  static int next(Turn kind, int earliest) {
    earliest = std::max(earliest, 0);
    return earliest + (kind - earliest % Turns + Turns) % Turns;
  }

  // The only operands that come later in the list are copies of rows, which have none that is computed.
  void add_task(int index) {
    const Value& value = flow_.values[index];
    if (times_[index] == never || !value.is_computed() || turns_[index] >= 0) return;
    int earliest = 0;
    for (const int operand : value.operands) {
      if (operand < 0 || times_[operand] != times_[index] || !flow_.values[operand].is_computed()) continue;
      add_task(operand);
      earliest = std::max(earliest, turns_[operand] + (flow_.values[operand].kind == Value::Kind::Formula ? 0 : 1));
    }
    tasks_.push_back({times_[index], turns_[index] = next(turn_of(value), earliest), Task::Kind::Value, index});
  }

  Dataflow& flow_;
  std::vector<Time> times_;  // never, for what nothing uses
  std::vector<int> turns_;
  std::vector<Task> tasks_;
};

}  // namespace

std::vector<Task> place(Dataflow& flow) { return Placement(flow).tasks(); }

}  // namespace firmnet
