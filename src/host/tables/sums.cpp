#include "host/tables/sums.hpp"

#include <cmath>
#include <tuple>
#include <utility>

#include "host/support/numeric.hpp"

namespace firmnet {
namespace {

double mean_size(const Vector& line) {
  double total = 0;
  for (const double value : line) total += std::abs(value);
  return total / double(std::max<std::size_t>(line.size(), 1));
}

// Whether `line` is upper - lower, before `end`. Most calls fail within a few positions.
bool is_difference(const Vector& line, double slack, const Vector& upper, const Vector& lower, std::size_t end) {
  int matches = 0;
  int misses = 0;
  for (std::size_t k = 0; k < end; ++k) {
    const double miss = std::abs(upper[k] - lower[k] - line[k]);
    if (line[k] != 0 && miss <= 0.01 * std::abs(line[k])) {
      ++matches;
    } else if (miss > slack && ++misses > 2 + matches / 4) {
      return false;
    }
  }
  return matches >= (line.size() > 2 || misses > 0 ? 3 : 2) && misses * 4 <= matches;
}

// A sum takes the place of its terms, so that it can be a term of the next.
void mark_sums(const std::vector<Vector>& lines, bool forwards, std::vector<Sum>& sums) {
  std::vector<Vector> running{Vector(lines[0].size())};
  std::vector<int> terms{0};
  for (std::size_t step = 0; step < lines.size(); ++step) {
    const std::size_t k = forwards ? step : lines.size() - 1 - step;
    const double slack = 0.002 * mean_size(lines[k]);
    if (slack == 0 || sums[k] != Sum::None) continue;
    // A total often stops where the sectors do.
    std::size_t end = lines[k].size();
    while (lines[k][end - 1] == 0) --end;
    for (int first = 0; first + 1 < int(running.size()) && sums[k] == Sum::None; ++first) {
      if (terms.back() - terms[first] < 2 || !is_difference(lines[k], slack, running.back(), running[first], end))
        continue;
      sums[k] = first == 0 && forwards ? Sum::OfAll : Sum::OfSome;
    }
    if (sums[k] != Sum::None) continue;
    running.push_back(running.back());
    add_to(running.back(), lines[k]);
    terms.push_back(terms.back() + 1);
  }
}

// Looks for terms on a sample of the sectors, each weighted by its own size.
class TermSearch {
 public:
  TermSearch(const Vector& target, const Vector& base, const std::vector<const Vector*>& lines, double most_subtracted)
      : lines_(lines.size()) {
    const double floor = 0.01 * mean_size(target);
    for (std::size_t k = 0; k < target.size(); k += 1 + target.size() / 48) {
      const double weight = 1 / (std::abs(target[k]) + floor);
      gap_.push_back((target[k] - base[k]) * weight);
      for (std::size_t line = 0; line < lines.size(); ++line) lines_[line].push_back((*lines[line])[k] * weight);
    }
    for (const Vector* line : lines) may_subtract_.push_back(mean_size(*line) < most_subtracted * mean_size(target));
  }

  // Changes one sign at a time while that helps.
  [[nodiscard]] std::vector<int> descend(std::vector<int> signs) const {
    Vector gap = gap_;
    for (std::size_t line = 0; line < signs.size(); ++line) add_to(gap, lines_[line], -signs[line]);
    for (int round = 0; round < 24; ++round) {
      double least = 0.999 * left(gap, gap, 0, infinity);
      std::pair<std::size_t, int> best{signs.size(), 0};
      for (std::size_t line = 0; line < signs.size(); ++line) {
        for (int sign = may_subtract_[line] ? -1 : 0; sign <= 1; ++sign) {
          const double miss = sign == signs[line] ? infinity : left(gap, lines_[line], sign - signs[line], least);
          if (miss < least) std::tie(least, best) = std::pair(miss, std::pair(line, sign));
        }
      }
      if (best.first == signs.size()) break;
      add_to(gap, lines_[best.first], signs[best.first] - best.second);
      signs[best.first] = best.second;
    }
    return signs;
  }

  // The shares of the lines that fit best, rounded, where lines that are much alike mislead a descent.
  [[nodiscard]] std::vector<int> by_least_squares() const {
    Vector gap = gap_;
    Vector shares(lines_.size());
    for (int sweep = 0; sweep < 150; ++sweep) {
      for (std::size_t k = 0; k < lines_.size(); ++k) {
        const auto dot = [&](const Vector& other) {
          return std::inner_product(other.begin(), other.end(), lines_[k].begin(), 0.0);
        };
        const double share = std::clamp(shares[k] + 1.5 * dot(gap) / (dot(lines_[k]) + 1e-300), 0.0, 1.0);
        add_to(gap, lines_[k], std::exchange(shares[k], share) - share);
      }
    }
    return each(shares, [](double share) { return int(share > 0.5); });
  }

 private:
  static double left(const Vector& gap, const Vector& line, int times, double enough) {
    double total = 0;
    for (std::size_t k = 0; k < gap.size() && total < enough; ++k) total += std::abs(gap[k] - times * line[k]);
    return total;
  }

  Vector gap_;
  std::vector<Vector> lines_;
  std::vector<bool> may_subtract_;
};

}  // namespace

Agreement agreement(const Vector& a, const Vector& b) {
  // Few sectors agree by chance more easily.
  const double tolerance = a.size() < 4 ? 0.003 : 0.01;
  const double slack = 0.05 * tolerance * std::min(mean_size(a), mean_size(b));
  Agreement found;
  for (std::size_t k = 0; k < a.size(); ++k) {
    const double size = std::max(std::abs(a[k]), std::abs(b[k]));
    if (size <= 2 * slack) continue;
    ++found.compared;
    found.worst = std::max(found.worst, std::abs(a[k] - b[k]) / size);
    if (std::abs(a[k] - b[k]) > tolerance * size + slack) found.missed.push_back(int(k));
  }
  return found;
}

void add_to(Vector& total, const Vector& line, double sign) {
  for (std::size_t k = 0; k < total.size() && sign != 0; ++k) total[k] += sign * line[k];
}

std::vector<Sum> find_sums(const std::vector<Vector>& lines) {
  std::vector<Sum> sums(lines.size());
  if (lines.empty()) return sums;
  // A total that leads its terms would spoil the running sum, and can be known only from the other end.
  mark_sums(lines, true, sums);
  std::vector<Sum> with_leading = sums;
  mark_sums(lines, false, with_leading);
  if (with_leading == sums) return sums;
  for (std::size_t k = 0; k < sums.size(); ++k) sums[k] = sums[k] == Sum::None ? with_leading[k] : Sum::None;
  mark_sums(lines, true, sums);
  return sums;
}

std::vector<Sum> find_sums(const Lines& lines, const std::vector<int>& which, std::vector<int> positions) {
  positions.resize(std::min<std::size_t>(positions.size(), 600));
  return find_sums(each(which, [&](int line) { return lines.values(line, positions); }));
}

Terms find_terms(const Vector& target, const Vector& base, const std::vector<const Vector*>& lines,
                 const std::vector<int>& likely, double most_subtracted) {
  const auto tried = [&](const std::vector<int>& signs) {
    Vector total = base;
    for (std::size_t line = 0; line < lines.size(); ++line) add_to(total, *lines[line], signs[line]);
    return Terms{signs, agreement(target, total)};
  };
  Terms best = tried(likely);
  // Among many more lines than sectors, some would add up by chance.
  if (best.agreement.is_exact() || lines.size() > 4 * target.size() + 2) return best;
  const TermSearch search(target, base, lines, most_subtracted);
  const std::vector<int> none(lines.size());
  for (int start = 0; start < (lines.size() <= 40 ? 3 : 2) && !best.agreement.is_exact(); ++start) {
    Terms found = tried(search.descend(start == 0 ? likely : start == 1 ? none : search.by_least_squares()));
    if (found.agreement.holds() && (target.size() > 6 || found.agreement.is_exact()) &&
        found.agreement.agreeing() > best.agreement.agreeing())
      best = std::move(found);
  }
  return best;
}

Sum find_scattered_sum(const std::vector<Vector>& lines, std::size_t own) {
  const Vector& total = lines[own];
  // A total may be blank where it crosses others.
  const bool skips_blanks = std::ranges::count(total, 0.0) <= 2;
  std::vector<Vector> parts;
  std::vector<int> likely;
  double size = 0;
  for (const Vector& line : lines) {
    // A term exceeds its sum only where another is negative.
    std::size_t excesses = 0;
    std::size_t filled = 0;
    for (std::size_t k = 0; k < line.size() && excesses <= 4 + filled / 2; ++k) {
      filled += line[k] != 0 ? 1 : 0;
      excesses += line[k] > 1.01 * std::abs(total[k]) && (total[k] != 0 || !skips_blanks) ? 1 : 0;
    }
    if (excesses * 3 > filled || filled == 0 || line == total) continue;
    Vector& part = parts.emplace_back(line);
    for (std::size_t k = 0; k < part.size() && skips_blanks; ++k) part[k] *= total[k] != 0 ? 1 : 0;
    size += likely.emplace_back(excesses * 10 <= line.size() ? 1 : 0) * std::max(0.0, sum(part));
  }
  if (parts.size() < 2 || !(size > 0.5 * sum(total) && sum(total) > 0)) return Sum::None;
  const Terms terms =
      find_terms(total, Vector(total.size()), each(parts, [](const Vector& part) { return &part; }), likely);
  const auto count = std::size_t(std::ranges::count(terms.signs, 1));
  const bool holds = terms.agreement.compared > 10 ? terms.agreement.holds() : terms.agreement.is_exact();
  if (!holds || terms.agreement.compared < 3 || count < 2) return Sum::None;
  // Among few cells some would add up by chance, but not to three digits.
  const bool is_sure = terms.agreement.compared > 4 || terms.agreement.worst < 1e-3;
  return is_sure && count >= std::max<std::size_t>(3, total.size() / 2) ? Sum::OfAll : Sum::OfSome;
}

}  // namespace firmnet
