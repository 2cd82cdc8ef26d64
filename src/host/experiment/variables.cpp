#include "host/experiment/variables.hpp"

namespace firmnet {
namespace {

template <class Table>
void declare_table(std::vector<Declared>& declared) {
  for (int row = 0; row < int(Table::Count); ++row) {
    const kernels::Variable& variable = about(Table(row));
    declared.push_back({variable, Table(row), variable.key != nullptr ? find_key(variable.key)->key : Key::Count});
  }
}

template <class Table>
std::vector<std::string> names_of_series() {
  std::vector<std::string> names(kernels::count_of<Table>(kernels::is_series));
  for (int index = 0; index < int(names.size()); ++index) names[index] = about(kernels::series_at<Table>(index)).name;
  return names;
}

std::vector<const Declared*> variables_where(bool (*passes)(const Declared&)) {
  std::vector<const Declared*> found;
  for (const Declared& variable : all_variables()) {
    if (passes(variable)) found.push_back(&variable);
  }
  return found;
}

const std::vector<const Declared*>& shocked_variables() {
  static const std::vector<const Declared*> by_number = [] {
    std::vector<const Declared*> found = variables_where([](const Declared& variable) { return variable.shock >= 0; });
    std::ranges::sort(found, {}, &Declared::shock);
    return found;
  }();
  return by_number;
}

}  // namespace

const std::vector<Declared>& all_variables() {
  static const std::vector<Declared> all = [] {
    std::vector<Declared> declared;
    declare_table<kernels::Macro>(declared);
    declare_table<kernels::Field>(declared);
    declare_table<kernels::ExtraField>(declared);
    return declared;
  }();
  return all;
}

const std::vector<const Declared*>& keyed_variables() {
  static const std::vector<const Declared*> keyed =
      variables_where([](const Declared& variable) { return variable.key != nullptr; });
  return keyed;
}

const std::vector<std::string>& aggregate_names() {
  static const std::vector<std::string> names = names_of_series<kernels::Macro>();
  return names;
}

const std::vector<std::string>& series_names() {
  static const std::vector<std::string> names = names_of_series<kernels::Field>();
  return names;
}

const std::vector<std::string>& shock_target_names() {
  static const std::vector<std::string> names = [] {
    std::vector<std::string> made;
    for (const Declared* variable : shocked_variables())
      made.push_back(variable->name != nullptr ? variable->name : info(variable->source).leaf());
    made.emplace_back("speed");
    return made;
  }();
  return names;
}

std::vector<kernels::ShockTarget> targets_implied_by(kernels::ShockTarget target) {
  using enum kernels::Field;
  const auto of = [](auto row) { return kernels::ShockTarget(about(row).shock); };
  if (target == of(kernels::Macro::WageReaction)) return {of(kernels::Macro::Confidence)};
  if (target == all_speeds) return {of(Alpha), of(AlphaPrime), of(Beta), of(BetaPrime)};
  return {};
}

const Declared& shocked_variable(kernels::ShockTarget target) { return *shocked_variables().at(std::size_t(target)); }

}  // namespace firmnet
