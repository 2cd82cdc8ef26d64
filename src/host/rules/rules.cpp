#include "host/rules/rules.hpp"

#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

// Calls visit(shock, whether some member's names firms).
template <class Visit>
void each_shock(const Experiment& experiment, const Visit& visit) {
  const auto is_swept_by_firm = [&](int shock) {
    return experiment.shocks_firms_in_turn || std::ranges::any_of(experiment.axes, [&](const Axis& axis) {
             return std::ranges::any_of(axis.columns, [&](const Column& column) {
               return column.role == Column::Role::ShockFirm && (column.shock < 0 || column.shock == shock);
             });
           });
  };
  int index = 0;
  for (const Shock& shock : experiment.settings.shocks) visit(shock, is_swept_by_firm(index++) || !shock.is_everyone());
  if (!experiment.scenario) return;
  for (const Shock& shock : experiment.scenario->shocks) visit(shock, !shock.is_everyone());
}

std::vector<bool> parameters_of_firms(const Experiment& experiment, const std::set<std::string>& columns) {
  std::vector<bool> of_firms;
  for (const Parameter& parameter : experiment.parameters)
    of_firms.push_back(experiment.settings.parameters[of_firms.size()].is_drawn() || columns.contains(parameter.key()));
  each_shock(experiment, [&](const Shock& shock, bool names_firms) {
    if (names_firms && parameter_of(shock.target) >= 0) of_firms[parameter_of(shock.target)] = true;
  });
  return of_firms;
}

}  // namespace

Rules::Rules(const Experiment& experiment, const std::set<std::string>& columns)
    : book(experiment, parameters_of_firms(experiment, columns)) {
  each_shock(experiment, [&](const Shock& shock, bool /*names_firms*/) {
    shocked_.insert(shock.target);
    for (const kernels::ShockTarget implied : targets_implied_by(shock.target)) shocked_.insert(implied);
  });
  // Some mistakes show only when constants are folded.
  std::ignore = program(Edition::Plain);
  std::ignore = program(Edition::Recorded);
}

std::shared_ptr<const CompiledRules> Rules::program(Edition edition) const {
  if (edition == Edition::Recorded && book.series.empty()) edition = Edition::Plain;
  const auto index = std::size_t(edition);
  std::call_once(is_compiled_[index], [&] {
    const bool has_work = edition == Edition::Recorded ||
                          has(book.symbols, true, edition == Edition::Calm ? &Symbol::feeds : &Symbol::is_judged);
    if (has_work) programs_[index] = std::make_shared<CompiledRules>(compile(book, shocked_, edition));
  });
  return programs_[index];
}

std::vector<std::string> Rules::economy_series(const Experiment& experiment) const {
  return those(experiment.list(Key::Series), [&](const std::string& name) {
    const bool is_computed = has(book.series, book.find(name));
    const bool of_firms = is_computed ? book.symbols[book.find(name)].of_firms : has(series_names(), name);
    if (name == "member" || name == "firm" || (of_firms && has(aggregate_names(), name))) {
      refuse("{}: the results have a column \"{}\" of their own. Give yours another name",
             experiment.place(Key::Series), name);
    }
    return !of_firms;
  });
}

}  // namespace firmnet
