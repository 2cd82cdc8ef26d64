// Step 5: one block put to the test of its accounts, which settle its output, its orientation and its grade.
#pragma once

#include "host/support/messages.hpp"
#include "host/tables/outputs.hpp"

namespace firmnet {

// From worst to best.
enum class Grade : std::uint8_t {
  NoTable,
  Faulty,
  Absurd,        // in its spectral radius
  Unproven,      // nothing in the file bears out its output
  Coefficients,  // which do not give the sectors' sizes
  Unbalanced,    // its output is named or given, but the lines do not add up to it
  Sound,
};

struct Trial {
  Trial(const Sheet& sheet, const Block& proposed, const Experiment& hints);

  Block totals;  // the pairs that proved to be sums
  Block block;   // and the rest
  Table table;   // oriented so that the row sells
  Margins margins;
  OutputChoice outputs;
  std::optional<Output> balance;  // a total of both costs and sales, which proves the pairs: output, or else supply
  Grade grade = Grade::Faulty;
  std::string fault;
  std::vector<std::string> warnings;
  bool is_transposed = false;
  int leaning = 0;  // above 0 if it looks as though the row sells in the file, and below if the column does

  template <class... Arguments>
  void caution(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    warnings.push_back(margins.rows.lines.sheet.grid.place() + ": " +
                       fmt::format(format, std::forward<Arguments>(arguments)...));
  }

  // Null unless there is exactly one.
  [[nodiscard]] const Output* output() const { return outputs.best.size() == 1 ? outputs.best.data() : nullptr; }
  [[nodiscard]] bool is_balanced() const { return balance.has_value(); }
  [[nodiscard]] bool is_proven() const { return output() != nullptr && output()->is_proven(); }
  [[nodiscard]] bool passes() const { return grade >= Grade::Unproven; }
};

}  // namespace firmnet
