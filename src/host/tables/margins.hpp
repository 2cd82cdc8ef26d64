// The accounts around a block: the rows above and below it, or the columns beside it.
#pragma once

#include "host/tables/blocks.hpp"
#include "host/tables/sums.hpp"

namespace firmnet {

// How a margin bears out a candidate for total output.
struct Reckoning {
  int printed = -1;                        // the margin's line that equals it
  std::vector<std::pair<int, int>> terms;  // the lines that make it with the flows, each with its sign
  Agreement agreement;

  [[nodiscard]] bool has_term(int line) const { return has(terms, line, &std::pair<int, int>::first); }
  [[nodiscard]] bool adds_up() const { return agreement.holds() && !terms.empty(); }
  [[nodiscard]] bool attests() const { return printed >= 0 || adds_up(); }
};

class Margin {
 public:
  struct Line {
    int index;
    Vector values;  // by sector
    bool is_sum = false, is_before = false, is_sisters = false;
  };

  // `flows` are the block's sums along the same direction.
  Margin(const Sheet& sheet, const Block& block, bool of_rows, Vector flows);

  Lines lines;
  Vector inner;
  std::vector<Line> all;  // but those of zeros

  // The flows and each line that is no total. Empty if there is no such line.
  // Where the user asks for them and nothing checks them, lines that are named and sized like totals go too.
  [[nodiscard]] Vector sums(bool on_trust = false, bool with_lines_before = true) const;
  [[nodiscard]] Reckoning identity_of(const Vector& output, int printed) const;
  // The same for an output from elsewhere. With no terms that add up, a line that equals it will do.
  [[nodiscard]] Reckoning reckoning_of(const Vector& output, bool trusts_a_total = true) const;
  // The rows of a sister table are one account, under the labels that they share.
  [[nodiscard]] std::vector<Account> accounts(bool are_final_uses) const;
  // Whether a line has numbers beyond the sectors' and their total, as imports have under final uses.
  [[nodiscard]] bool runs_on(int line) const;

 private:
  std::vector<int> beyond_;
};

}  // namespace firmnet
