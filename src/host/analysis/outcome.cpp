#include "host/analysis/outcome.hpp"

#include "host/ensemble/ruled_job.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

using kernels::RuleMacro;
using kernels::StopReason;

constexpr std::string_view blame = "the rule ";

// Reads a key of kernels::fault_key.
struct FailedCheck {
  FailedCheck(const MemberJob& job, RuleMacro key_row) {
    const auto key = std::int64_t(job[key_row]);
    const int keys = kernels::keys_of_a_check(job.layout.firms);
    // f32 rounds the key where rules times firms pass eight million, which may move it to a neighbour.
    const int urgency = std::clamp(int((key / 2 + keys - 1) / keys), 1, job.member.rules->book.checks);
    const std::vector<Symbol>& symbols = job.member.rules->book.symbols;
    symbol = &symbols.at(std::ranges::find(symbols, urgency, &Symbol::urgency) - symbols.begin());
    firm = std::clamp(int(std::int64_t(urgency) * keys - key / 2), 0, job.layout.firms - 1);
    is_nan = key % 2 == 1;
  }

  [[nodiscard]] std::string describe(const Member& member, double step) const {
    return printable(fmt::format("{}{} gave {}{} in step {}", blame, symbol->name,
                                 is_nan                 ? "NaN"
                                 : symbol->least() == 0 ? "a negative or infinite number"
                                                        : "an infinite number",
                                 symbol->of_firms ? " for the firm " + member.technique().network->names.at(firm) : "",
                                 step));
  }

  const Symbol* symbol;
  int firm;
  bool is_nan;
};

// A rule is not to blame for what an economy that was leaving the number format handed to it.
std::string fault_of(const MemberJob& job) {
  if (!job.has_blown_up() || job[RuleMacro::FaultKey] == 0) return "";
  const FailedCheck check(job, RuleMacro::FaultKey);
  const double overflow = job.width == kernels::Width::F32 ? 20 : 150;
  const bool follows_the_end = job[RuleMacro::FaultAlone] == 0 && check.symbol->known_with >= Name::NextPrice;
  return follows_the_end || job[Macro::Distance] > overflow ? ""
                                                            : check.describe(job.member, job[RuleMacro::FaultStep]);
}

// A settled member would have kept its last values all through its window.
std::vector<double> measures_of(const MemberJob& job) {
  std::vector<double> numbers;
  const double steps = job[Macro::WindowSteps];
  for (int index = 0; index < int(job.member.rules->book.measures.size()); ++index) {
    const auto kept = [&](Statistic statistic) { return job.of_rule(program_of(job).row_of(index, statistic))[0]; };
    const double last = kept(Statistic::Last);
    if (job[Macro::Stop] == int(StopReason::Settled)) {
      numbers.insert(numbers.end(), {last, last - last, last, last, last});
    } else if (steps == 0) {
      numbers.insert(numbers.end(), {not_a_number, not_a_number, not_a_number, not_a_number, last});
    } else {
      numbers.insert(numbers.end(), {kept(Statistic::Mean), std::sqrt(kept(Statistic::Squares) / steps),
                                     kept(Statistic::Least), kept(Statistic::Most), last});
    }
  }
  std::ranges::replace_if(
      numbers, [](double value) { return std::isnan(value); }, not_a_number);
  return numbers;
}

}  // namespace

Outcome outcome_of(const MemberJob& job, double first_step, Detail detail) {
  Outcome outcome{job.member.id, extract_features(job, first_step, detail)};
  if (!job.program) return outcome;
  if (!(outcome.reason = fault_of(job)).empty()) {
    const Features ran = std::exchange(outcome.features, Features::of_invalid());
    for (const Feature feature : {Feature::StepsRun, Feature::Precision, Feature::FirstStep, Feature::Work})
      outcome.features[feature] = ran[feature];
  }
  if (job.has_blown_up()) return outcome;
  outcome.measures = measures_of(job);
  const bool has_gaps = std::ranges::any_of(outcome.measures, [](double value) { return std::isnan(value); });
  if (has_gaps && job[RuleMacro::FlawKey] > 0)
    outcome.reason = FailedCheck(job, RuleMacro::FlawKey).describe(job.member, job[RuleMacro::FlawStep]);
  return outcome;
}

std::vector<std::string> measure_columns(const Experiment& experiment) {
  std::vector<std::string> columns;
  for (const std::string& name : experiment.list(Key::Measures)) {
    for (const char* statistic : {"_mean", "_sd", "_min", "_max", "_last"}) columns.push_back(name + statistic);
  }
  return columns;
}

bool blames_a_rule(std::string_view reason) { return reason.starts_with(blame); }

}  // namespace firmnet
