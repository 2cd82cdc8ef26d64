// The kernels' tables of variables as the host reads them: by name, and with their keys.
#pragma once

#include <algorithm>
#include <string>
#include <variant>
#include <vector>

#include "host/experiment/keys.hpp"
#include "kernels/layout.hpp"

namespace firmnet {

struct Declared : kernels::Variable {
  std::variant<kernels::Macro, kernels::Field, kernels::ExtraField> row;
  Key source;  // Key::Count if it has none

  [[nodiscard]] bool is_of_firms() const { return !std::holds_alternative<kernels::Macro>(row); }
};

// The economy's, then the firms'.
const std::vector<Declared>& all_variables();
// Those that are made from a key.
const std::vector<const Declared*>& keyed_variables();

const std::vector<std::string>& aggregate_names();
const std::vector<std::string>& series_names();
template <class Table>
Table series_named(const std::string& name) {
  const std::vector<std::string>& names = std::is_same_v<Table, kernels::Macro> ? aggregate_names() : series_names();
  const auto found = std::ranges::find(names, name);
  FIRMNET_EXPECT(found != names.end());
  return kernels::series_at<Table>(int(found - names.begin()));
}

// Only formulas read the targets from here on: the four speeds together, and then the user's parameters.
inline constexpr auto all_speeds = kernels::ShockTarget(kernels::target_count);
constexpr kernels::ShockTarget parameter_target(int index) { return kernels::ShockTarget(int(all_speeds) + 1 + index); }
// Negative for a target of the model's.
constexpr int parameter_of(kernels::ShockTarget target) { return int(target) - int(all_speeds) - 1; }

// Both by the number of a target of the model's.
const std::vector<std::string>& shock_target_names();
const Declared& shocked_variable(kernels::ShockTarget target);
// A key may stand for others: speed for all four, and omega for an omega_prime that is not given.
std::vector<kernels::ShockTarget> targets_implied_by(kernels::ShockTarget target);
inline bool hits_firms(kernels::ShockTarget target) {
  return target >= all_speeds || shocked_variable(target).is_of_firms();
}

}  // namespace firmnet
