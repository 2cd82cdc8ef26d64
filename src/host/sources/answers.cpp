#include "host/sources/answers.hpp"

#include <algorithm>

#include "host/support/messages.hpp"
#include "host/tables/question.hpp"
#include "host/tables/shape.hpp"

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

class Trier {
 public:
  Trier(const std::function<NetworkFile(const Experiment&)>& read, const Experiment& hints, std::size_t cells)
      : read_(read), hints_(hints), trials_left_(int(std::clamp<std::size_t>(60'000'000 / (cells + 1), 4, 60))) {}

  std::vector<Answer> answers;
  std::size_t untried = 0;
  std::string first_fault;

  void try_ways(const Question& question, const Hints& earlier, int depth) {
    for (const Hints& way : question.ways) {
      Hints hints = earlier;
      hints.insert(hints.end(), way.begin(), way.end());
      if (--trials_left_ < 0) {
        ++untried;
        continue;
      }
      try {
        const WarningCollector quiet;
        const NetworkFile read = read_(with_hints(hints_, hints));
        if (read.grade >= Grade::Unproven && std::ranges::count(answers, hints, &Answer::hints) == 0)
          answers.push_back({hints, read.grade, summary_of(read)});
      } catch (const Question& next) {
        const bool is_choice = next.kind != Question::Kind::Guess && depth < most_nested_questions;
        if (is_choice) try_ways(next, hints, depth + 1);
        if (!is_choice && first_fault.empty()) first_fault = next.what();
      } catch (const InputError& error) {
        if (first_fault.empty()) first_fault = error.what();
      }
    }
  }

 private:
  const std::function<NetworkFile(const Experiment&)>& read_;
  const Experiment& hints_;
  int trials_left_;
};

}  // namespace

NetworkFile read_or_ask(const std::function<NetworkFile(const Experiment&)>& read, const Experiment& hints,
                        std::size_t cells) {
  std::optional<Question> question;
  std::vector<std::string> warnings;
  std::optional<NetworkFile> unaided;
  {
    // A reading that is given up must not warn.
    const WarningCollector held;
    try {
      unaided = read(hints);
      warnings = held.messages;
    } catch (const Question& asked) {
      question = asked;
    }
  }
  for (const std::string& warning : warnings) emit_warning(warning);
  if (unaided) return std::move(*unaided);

  Trier trier(read, hints, cells);
  trier.try_ways(*question, {}, 1);
  std::vector<Answer>& answers = trier.answers;
  const bool is_guess = question->kind == Question::Kind::Guess;
  if (answers.empty() && is_guess) refuse("{}", question->what());
  if (answers.empty())
    refuse("{}. No choice that was tried passes{}", question->what(),
           trier.first_fault.empty() ? "" : ":\n" + trier.first_fault);
  const Grade best = std::ranges::max(answers, {}, &Answer::grade).grade;
  std::erase_if(answers, [&](const Answer& answer) { return answer.grade < best; });
  if (answers.size() == 1 && trier.untried == 0 && question->kind == Question::Kind::Choice) {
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
         commands, trier.untried > 0 ? fmt::format("\n{} more were not tried.", trier.untried) : "");
}

}  // namespace firmnet
