// Evaluates a member's formulas as trees, with the C library's functions. It shares no code with the compiler.
#pragma once

#include <optional>

#include "host/ensemble/start.hpp"

namespace firmnet {

// What a shock multiplies its key by in a step.
double factor_of(const TimedShock& shock, int step);

class ReferenceRules {
 public:
  // One for each firm. The economy's is the same for all.
  using Numbers = std::vector<double>;

  explicit ReferenceRules(const Member& member);

  // Step 0 is that of [initial].
  void begin_step(int step);
  void give(int symbol, Numbers values) { known_[symbol] = std::move(values); }
  void give(Name name, Numbers values) { give(int(name), std::move(values)); }
  const Numbers& decide(Name name, Numbers usual);
  const Numbers& value(int symbol);
  void start_variables();
  // Returns what the lags were.
  std::vector<Numbers> end_step();

  const Rulebook& book;
  std::vector<Numbers> lags;  // by symbol
  // The largest keys of the checks that have failed: see kernels::fault_key.
  double fault = 0, flaw = 0;

 private:
  [[nodiscard]] Numbers input(const Symbol& symbol) const;
  Numbers obey(const Symbol& symbol);
  Numbers evaluate(const Expression& expression);
  [[nodiscard]] double over_links(const Numbers& values, int firm, bool of_customers) const;
  double evaluate(const Node& node, const std::vector<Numbers>& earlier, int firm);

  const Member& member_;
  int step_ = 0;
  std::vector<std::optional<Numbers>> known_;
};

}  // namespace firmnet
