// The arithmetic that proves a reading: which lines agree, and which are sums of which.
#pragma once

#include "host/tables/sheet.hpp"
#include "host/tables/table.hpp"

namespace firmnet {

// Two lines compared sector by sector, to within a publisher's rounding. Sectors that are as good as empty in both
// are not compared.
struct Agreement {
  int compared = 0;
  std::vector<int> missed;
  double worst = 0;  // of the relative differences

  [[nodiscard]] int agreeing() const { return compared - int(missed.size()); }
  // A misprint or two do not undo an identity.
  [[nodiscard]] bool holds() const {
    return agreeing() >= 2 && (missed.size() * 10 <= std::size_t(compared) || (missed.size() == 1 && compared >= 4));
  }
  [[nodiscard]] bool is_exact() const { return holds() && missed.empty(); }
};
Agreement agreement(const Vector& a, const Vector& b);

void add_to(Vector& total, const Vector& line, double sign = 1);

// `OfAll` is the sum of all the lines before it, and `OfSome` of its neighbours on one side.
enum class Sum : std::uint8_t { None, OfSome, OfAll };
std::vector<Sum> find_sums(const std::vector<Vector>& lines);
std::vector<Sum> find_sums(const Lines& lines, const std::vector<int>& which, std::vector<int> positions);

// A line as `base` plus or minus others.
struct Terms {
  std::vector<int> signs;  // for each line on offer: 1, -1, or 0 if it is no term
  Agreement agreement;
};

// Subtotals, lines "of which" and other units lie among the lines, so the terms are searched for, starting from the
// `likely` signs. A line is subtracted only if it is less than that share of the target. Returns the best found, which
// need not hold.
Terms find_terms(const Vector& target, const Vector& base, const std::vector<const Vector*>& lines,
                 const std::vector<int>& likely, double most_subtracted = 0);

// Whether one line is the sum of others that stand anywhere, as in a sorted table: `OfAll` if of too many to be chance.
Sum find_scattered_sum(const std::vector<Vector>& lines, std::size_t own);

}  // namespace firmnet
