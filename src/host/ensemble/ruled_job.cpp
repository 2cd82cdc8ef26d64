#include "host/ensemble/ruled_job.hpp"

#include "host/ensemble/stepper.hpp"
#include "host/network/draws.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

// A firm at rest makes no profit, so its sales are the cost of its inputs.
double hired_at_rest(const Member& member, int firm) {
  const Economy& economy = *member.economy;
  const double level = economy.equilibrium().level[firm];
  const double inputs = portable_pow(level, 1 / economy.b);
  const double unit_cost = economy.equilibrium().price[firm] * economy.z[firm] * level / inputs;
  const double q = member.technique().q;
  return member.technique().labour_coefficient[firm] * inputs *
         (q == 0          ? 1
          : std::isinf(q) ? unit_cost
                          : portable_pow(unit_cost, q / (1 + q)));
}

void seed_slopes(MemberJob& job, const kernels::Program::Variable& variable, int stream) {
  const Values values = job.of_rule(variable.row);
  std::vector<double> slopes(length_of(job, variable.row));
  for (int firm = 0; firm < int(slopes.size()); ++firm)
    slopes[firm] =
        (2 * uniform_draw(job.member.key, Purpose::Tangent, firm, stream) - 1) * (std::abs(values[firm]) + 1);
  job.set_rule(variable.row, job.member.commons->shared(std::move(slopes)), 1);
}

}  // namespace

Values at_equilibrium(const Member& member, Name name) {
  const Economy& economy = *member.economy;
  const Equilibrium& rest = economy.equilibrium();
  if (!rest.found)
    refuse_member("the rules", "the rules use {}, and {}. Raise model.productivity", info(name).name, rest.verdict());
  if (name == Name::EquilibriumPrice || name == Name::EquilibriumLevel)
    return {member.economy, name == Name::EquilibriumPrice ? rest.price : rest.level};
  const double spending = economy.labour / sum(economy.theta);
  std::vector<double> values(member.firms());
  for (int firm = 0; firm < member.firms(); ++firm)
    values[firm] = name == Name::EquilibriumHired ? hired_at_rest(member, firm)
                                                  : spending * economy.theta[firm] / rest.price[firm];
  return member.commons->shared(std::move(values));
}

std::vector<double> rule_in(const Job& job, const std::vector<double>& rows, kernels::Row row) {
  const auto first = rows.begin() + start_of_rule(job, row);
  return {first, first + length_of(job, row)};
}

Values input_of(const Member& member, const Symbol& symbol) {
  if (symbol.kind == Symbol::Kind::Parameter) return member.parameters[symbol.index];
  if (symbol.kind == Symbol::Kind::Usual) return 1;
  if (symbol.kind == Symbol::Kind::Model)
    return symbol.is(Name::Firms) ? Values(member.firms()) : at_equilibrium(member, Name(symbol.index));
  const Values values = member.by_firm(Key(symbol.index));
  if (std::isnan(values[0]))
    refuse_member("the rules", "the rules use {}, which has no value here. Set model.{}", symbol.name, symbol.name);
  return member.commons->shared(values);
}

void set_rule_inputs(MemberJob& job) {
  const CompiledRules& program = program_of(job);
  std::vector<double> macros(program.macros - program.kept_macros);
  const auto set = [&](kernels::Row row, const Values& values) {
    if (row.is_of_firms()) job.values.parts[job.part(row)] = values;
    if (!row.is_of_firms()) macros[row.index - program.kept_macros] = values[0];
  };
  for (const auto& [row, number] : program.constants) set(row, number);
  for (const CompiledRules::Input& input : program.inputs) {
    const Values values = input_of(job.member, job.member.rules->book.symbols[input.symbol]);
    set(input.row, values);
    if (input.shocked) set(*input.shocked, values);
  }
  job.values.parts[Job::other_rules_part] = job.member.commons->shared(std::move(macros));
}

void start_rules(MemberJob& job) {
  Stepper stepper(job, job.rows());
  stepper.start();
  int stream = kernels::Layout::kept_fields;
  for (const kernels::Program::Variable& variable : job.program->variables) {
    const Values values = rule_in(job, stepper.values, variable.row);
    job.set_rule(variable.row, job.member.commons->shared(values));
    if (job.has_slopes && variable.feeds) seed_slopes(job, variable, stream++);
  }
}

}  // namespace firmnet
