// Tries the ways out of a Question, so that no hint is offered that does not work.
#include "host/sources/read.hpp"
#include "host/support/messages.hpp"
#include "host/tables/table.hpp"

namespace firmnet {
namespace {

constexpr int most_nested_questions = 3;

struct Answer {
  Hints hints;
  Grade grade;
  std::string summary;
};

std::string summary_of(const NetworkFile& read) {
  if (const Table* table = std::get_if<Table>(&read.content)) {
    return fmt::format("{} sectors, spectral radius {:.2f}{}", table->sectors(), rough_radius(*table),
                       table->coefficients ? ", coefficients"
                       : read.is_balanced  ? ", balanced"
                                           : "");
  }
  const auto& network = std::get<Network>(read.content);
  return fmt::format("{} firms, {} links", network.firms(), network.graph->links());
}

}  // namespace

NetworkFile read_or_ask(const std::function<NetworkFile(const Experiment&)>& read, const Experiment& hints,
                        std::size_t cells) {
  std::optional<Question> question;
  std::vector<std::string> warnings;
  std::optional<NetworkFile> unaided;
  try {
    // A reading that is given up must not warn.
    const WarningCollector held;
    unaided = read(hints);
    warnings = held.messages;
  } catch (const Question& asked) {
    question = asked;
  }
  for (const std::string& warning : warnings) emit_warning(warning);
  if (unaided) return std::move(*unaided);

  std::vector<Answer> answers;
  std::string first_fault;
  int trials_left = int(std::clamp<std::size_t>(60'000'000 / (cells + 1), 4, 60));
  const auto try_ways = [&](const auto& again, const Question& asked, const Hints& earlier, int depth) -> void {
    for (Hints way : asked.ways) {
      way.insert(way.begin(), earlier.begin(), earlier.end());
      if (--trials_left < 0) continue;
      try {
        const WarningCollector quiet;
        const NetworkFile tried = read(with_hints(hints, way));
        if (tried.grade >= Grade::Unproven && !has(answers, way, &Answer::hints))
          answers.push_back({way, tried.grade, summary_of(tried)});
      } catch (const InputError& error) {
        const auto* next = dynamic_cast<const Question*>(&error);
        const bool is_choice = next != nullptr && next->kind != Question::Kind::Guess && depth < most_nested_questions;
        if (is_choice) again(again, *next, way, depth + 1);
        if (!is_choice && first_fault.empty()) first_fault = error.what();
      }
    }
  };
  try_ways(try_ways, *question, {}, 1);
  const bool is_guess = question->kind == Question::Kind::Guess;
  if (answers.empty() && is_guess) refuse("{}", question->what());
  if (answers.empty())
    refuse("{}. No choice that was tried passes{}", question->what(), first_fault.empty() ? "" : ":\n" + first_fault);
  const Grade best = std::ranges::max(answers, {}, &Answer::grade).grade;
  std::erase_if(answers, [&](const Answer& answer) { return answer.grade < best; });
  if (answers.size() == 1 && trials_left >= 0 && question->kind == Question::Kind::Choice) {
    const Experiment chosen = with_hints(hints, answers[0].hints);
    warn("{}. Only one choice passes: {}", question->what(), inspect_command(chosen));
    return read(chosen);
  }
  std::string commands;
  for (const Answer& answer : answers)
    commands +=
        fmt::format("\n  {}  # {}", printable(inspect_command(with_hints(hints, answer.hints))), answer.summary);
  refuse("{}. {}:{}{}\nIn an experiment, each flag is a key of [network]", question->what(),
         !is_guess             ? "Choose one"
         : answers.size() == 1 ? "This reading passes, if it is what the file means"
                               : "These readings pass, if one is what the file means",
         commands, trials_left < 0 ? fmt::format("\n{} more were not tried.", -trials_left) : "");
}

}  // namespace firmnet
