#include "host/tables/sums.hpp"

#include <algorithm>
#include <cmath>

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

  // The best two or three lines, where subtotals in no order mislead a descent.
  [[nodiscard]] std::vector<int> best_few() const {
    const std::size_t count = lines_.size();
    double least = 0.02 * double(gap_.size());
    std::vector<int> signs(count);
    Vector gap;
    for (std::size_t a = 0; a < count; ++a) {
      for (std::size_t b = a + 1; b < count; ++b) {
        gap = gap_;
        add_to(gap, lines_[a], -1);
        add_to(gap, lines_[b], -1);
        for (std::size_t c = b; c < count; ++c) {
          const double miss = left(gap, lines_[c], c == b ? 0 : 1, least);
          if (miss >= least) continue;
          least = miss;
          signs.assign(count, 0);
          signs[a] = signs[b] = signs[c] = 1;
        }
      }
    }
    return signs;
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

bool is_sum_of(const Table& table, int sector, const std::vector<int>& parts) {
  for (const bool selling : {true, false}) {
    const auto at = [&](int own, int other) { return selling ? table.at(own, other) : table.at(other, own); };
    double size = 0;
    double miss = 0;
    for (int other = 0; other < table.sectors(); ++other) {
      double total = 0;
      for (const int part : parts) total += at(part, other);
      size += std::abs(at(sector, other));
      miss += std::abs(at(sector, other) - total);
    }
    // A use table's total may include a few products that are no sector.
    if (!(miss < 0.02 * size)) return false;
  }
  return true;
}

Vector row_and_column(const Table& table, int sector) {
  Vector flows;
  for (int other = 0; other < table.sectors(); ++other)
    flows.insert(flows.end(), {table.at(sector, other), table.at(other, sector)});
  return flows;
}

// In alphabetical order a total's parts may be anywhere, but none of their flows exceeds its own.
bool is_scattered_sum(const Table& table, int sector, const std::vector<bool>& is_total, const Vector& sales) {
  std::vector<int> parts;
  double sold = 0;
  for (int part = 0; part < table.sectors(); ++part) {
    int excesses = 0;
    for (int other = 0; other < table.sectors() && excesses * 20 <= table.sectors(); ++other)
      excesses += int(table.at(part, other) > 1.01 * table.at(sector, other)) +
                  int(table.at(other, part) > 1.01 * table.at(other, sector));
    if (part == sector || is_total[part] || sales[part] <= 0 || excesses * 20 > table.sectors()) continue;
    parts.push_back(part);
    sold += sales[part];
  }
  if (parts.size() < 2 || sold < 0.98 * sales[sector]) return false;
  // Among few cells, some would add up by chance.
  const Vector own = row_and_column(table, sector);
  const auto cells = std::size_t(std::ssize(own) - std::ranges::count(own, 0.0));
  if (cells < 7) return false;
  if (is_sum_of(table, sector, parts)) return true;
  if (sold > 1.6 * sales[sector] || cells < parts.size() + 4) return false;
  std::vector<Vector> lines;
  std::vector<const Vector*> offered;
  lines.reserve(parts.size());
  for (const int part : parts) offered.push_back(&lines.emplace_back(row_and_column(table, part)));
  const Terms terms = find_terms(own, Vector(lines[0].size()), offered, std::vector(parts.size(), 1));
  return terms.agreement.is_exact() && std::ranges::count(terms.signs, 1) > 1;
}

// A parent with one child repeats it exactly.
bool repeats_next(const Table& table, int sector) {
  bool has_flows = false;
  for (int other = 0; other < table.sectors(); ++other) {
    if (table.at(sector, other) != table.at(sector + 1, other) ||
        table.at(other, sector) != table.at(other, sector + 1))
      return false;
    has_flows = has_flows || table.at(sector, other) != 0;
  }
  return has_flows;
}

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
  std::vector<Vector> values;
  values.reserve(which.size());
  for (const int line : which) values.push_back(lines.values(line, positions));
  return find_sums(values);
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
    Terms found = tried(search.descend(start == 0 ? likely : start == 1 ? none : search.best_few()));
    if (found.agreement.holds() && (target.size() > 6 || found.agreement.is_exact()) &&
        found.agreement.agreeing() > best.agreement.agreeing())
      best = std::move(found);
  }
  return best;
}

std::vector<int> totals_among(const Table& table) {
  const int sectors = table.sectors();
  std::vector<double> sales(sectors);
  std::vector<double> purchases(sectors);
  for (int seller = 0; seller < sectors; ++seller) {
    for (int buyer = 0; buyer < sectors; ++buyer) {
      sales[seller] += table.at(seller, buyer);
      purchases[buyer] += table.at(seller, buyer);
    }
  }
  // Smallest first, so that a grand total is compared with sectors alone.
  std::vector<int> order(sectors);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](int sector) { return sales[sector]; });
  std::vector<bool> is_total(sectors);
  for (const int sector : order) {
    for (const int direction : {-1, 1}) {
      std::vector<int> parts;
      double sold = 0;
      double bought = 0;
      int selling_parts = 0;
      int trials = 0;
      for (int part = sector + direction;
           part >= 0 && part < sectors && sold < 1.02 * sales[sector] && !is_total[sector]; part += direction) {
        if (is_total[part]) continue;
        parts.push_back(part);
        sold += sales[part];
        bought += purchases[part];
        selling_parts += sales[part] != 0 ? 1 : 0;
        const bool sums_agree = std::abs(sold - sales[sector]) < 0.02 * sales[sector] &&
                                std::abs(bought - purchases[sector]) < 0.02 * purchases[sector];
        is_total[sector] = selling_parts >= 2 && sums_agree && ++trials <= 30 && is_sum_of(table, sector, parts);
      }
    }
  }
  const bool has_subtotals = std::count(is_total.begin(), is_total.end(), true) > 1;
  for (int sector = 0; has_subtotals && sector + 1 < sectors; ++sector)
    is_total[sector] = is_total[sector] || (!is_total[sector + 1] && repeats_next(table, sector));
  for (const int sector : order) {
    if (!is_total[sector] && sectors <= 1000) is_total[sector] = is_scattered_sum(table, sector, is_total, sales);
  }
  std::vector<int> totals;
  for (int sector = 0; sector < sectors; ++sector) {
    if (is_total[sector]) totals.push_back(sector);
  }
  return totals;
}

}  // namespace firmnet
