#include "host/tables/extent.hpp"

#include <set>

#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

// How many lines of accounts a block by position is taken to have run on into.
constexpr int most_accounts = 40;

bool lacks_output(const Trial& trial, int sector) {
  return trial.output() != nullptr && trial.output()->values[sector] <= 0 &&
         trial.margins.side(!trial.is_transposed).inner[sector] != 0;
}

bool is_unbalanced(const Trial& trial, int sector) {
  const auto misses = [&](const Reckoning& own) { return own.agreement.holds() && has(own.agreement.missed, sector); };
  return trial.is_balanced() && (misses(trial.balance->by_rows) || misses(trial.balance->by_columns));
}

bool is_all_flows(const Trial& trial, const Margin& margin, int sector) {
  const double output = trial.output() != nullptr ? trial.output()->values[sector] : 0;
  return std::abs(margin.inner[sector] - output) < 0.012 * output;
}

// It has no final use either, as Japan's spending outside households, which therefore balances.
bool only_passes_money_on(const Trial& trial, int sector) {
  return is_all_flows(trial, trial.margins.rows, sector) && is_all_flows(trial, trial.margins.columns, sector);
}

// Whether a line that is no sector and no subtotal lies between this sector and the middle one.
bool is_detached(const Block& block, int sector) {
  return std::ranges::any_of(std::array{&block.rows, &block.columns}, [&](const Side* side) {
    const auto [low, high] = std::minmax(side->sectors[sector], side->sectors[(block.size() - 1) / 2]);
    return std::ranges::any_of(side->lines, [&, low = low, high = high](int line) {
      return line > low && line < high && !has(side->sectors, line) &&
             (!has(side->sums, line) || has(side->closing, line));
    });
  });
}

// After the total of all the sectors, among lines that mostly have no partner.
bool is_among_accounts(const Block& block, int sector) {
  return std::ranges::any_of(std::array{&block.rows, &block.columns}, [&](const Side* side) {
    const auto closing = std::ranges::lower_bound(side->closing, side->sectors[sector]);
    const auto is_after = [&](int line) { return line > closing[-1]; };
    if (closing == side->closing.begin()) return false;
    const auto paired = std::ranges::count_if(side->sectors, is_after);
    return paired <= 3 && 2 * paired < std::ranges::count_if(side->lines, is_after);
  });
}

bool is_suspect(const Block& block, int sector) {
  return label_key(block.rows.labels[sector]) != label_key(block.columns.labels[sector]) ||
         is_detached(block, sector) || names_an_account(label_key(block.rows.labels[sector]));
}

// Wherever it stands: a buyer with no figure for its output, or a sum on one axis that does not balance.
bool is_no_sector(const Sheet& sheet, const Trial& trial, int sector) {
  const Output* output = trial.output();
  const auto is_sum = [&](const Side& side) { return has(side.sums, side.sectors[sector]); };
  if (is_unbalanced(trial, sector) && (is_sum(trial.block.rows) || is_sum(trial.block.columns))) return true;
  return lacks_output(trial, sector) && output->line >= 0 &&
         Lines{sheet, output->in_rows}.kind(output->line, trial.block.side(!output->in_rows).sectors[sector]) !=
             CellKind::Number;
}

bool is_stray(const Trial& trial, int sector) {
  const Block& block = trial.block;
  if (lacks_output(trial, sector) || only_passes_money_on(trial, sector)) return is_suspect(block, sector);
  // One that has an output and fails to balance may only hold a misprint.
  if (is_unbalanced(trial, sector))
    return is_detached(block, sector) || names_an_account(label_key(block.rows.labels[sector]));
  const bool balances = trial.is_balanced() && trial.balance->values[sector] > 0;
  return !balances && is_among_accounts(trial.block, sector);
}

std::vector<int> strays_of(const Sheet& sheet, const Trial& trial) {
  const int count = trial.block.size();
  auto strays = those(range_of(0, count), [&](int sector) { return is_no_sector(sheet, trial, sector); });
  for (const int direction : {-1, 1}) {
    int sector = direction > 0 ? 0 : count - 1;
    for (int step = 0; step < std::min(count, most_accounts); ++step, sector += direction) {
      if (has(strays, sector)) continue;
      if (!is_stray(trial, sector)) break;
      strays.push_back(sector);
    }
  }
  return int(strays.size()) + 2 <= count ? strays : std::vector<int>();
}

// How many lines follow the sectors on one axis before a sign that they have ended.
struct End {
  End(const Sheet& sheet, const Block& block, bool of_rows) {
    const Side& side = block.side(of_rows);
    const Lines lines = block.lines(sheet, of_rows);
    is_past_a_total = !side.closing.empty() && side.closing[0] < side.sectors.back();
    const std::vector<int> beyond = block.side(!of_rows).beyond();
    const auto is_blank_beyond = [&](int line) {
      return std::ranges::all_of(beyond, [&](int position) { return lines.value(line, position) == 0; });
    };
    for (auto line = std::ranges::upper_bound(side.lines, side.sectors.back());
         line != side.lines.end() && extra <= most_accounts; ++line) {
      // Primary inputs have no final use, and final uses no primary input.
      const bool turns_the_corner = !beyond.empty() && is_blank_beyond(*line) && !is_blank_beyond(line[-1]);
      // A sparse list has blank corners too, so little may follow one.
      const auto next_total = std::ranges::lower_bound(side.closing, *line);
      const auto rest =
          (next_total != side.closing.end() ? std::ranges::lower_bound(side.lines, *next_total) : side.lines.end()) -
          line;
      const bool little_follows = rest <= std::min(most_accounts, 6 * block.size());
      is_shown = rest == 0 || (little_follows && turns_the_corner &&
                               (next_total == side.closing.end() || std::all_of(line, line + rest, is_blank_beyond)));
      is_marked = is_shown || (little_follows && lines.is_named(*line, names_an_account));
      if (is_marked) return;
      extra += has(side.sums, *line) ? 0 : 1;
    }
  }

  int extra = 0;
  bool is_shown = false;   // by the numbers
  bool is_marked = false;  // or by a name
  bool is_past_a_total;

  // A use table lists a few products that no industry makes.
  [[nodiscard]] bool is_near(int sectors) const { return extra <= (is_marked ? std::max(3, sectors / 20) : 8); }
};

// A label on both axes is a sector, unless it fails as one.
Extent by_labels(const Sheet& sheet, const Block& proposed, const Experiment& hints) {
  Trial whole(sheet, proposed, hints);
  const Block block = whole.block;
  const Block totals = whole.totals;
  // A few labels that recur in a large list do not make it a table.
  const auto [fewer, more] = std::minmax({block.rows.lines.size(), block.columns.lines.size()});
  if (!whole.is_balanced() && (int(fewer) > 12 + 2 * block.size() || (block.size() <= 3 && more > 24)))
    whole.grade = Grade::NoTable;
  const auto without_strays = [&](Trial first) {
    std::optional<Trial> trial(std::move(first));
    for (int round = 0; round < 4 && trial->passes(); ++round) {
      const std::vector<int> strays = strays_of(sheet, *trial);
      if (strays.empty()) break;
      Trial rest(sheet, trial->block.without(strays), hints);
      if (!rest.passes()) break;
      trial.emplace(std::move(rest));
    }
    trial->totals = totals;
    const auto is_gone = [&](int sector) { return !has(trial->block.rows.sectors, block.rows.sectors[sector]); };
    const Block strays = block.only(those(range_of(0, block.size()), is_gone));
    return Extent{std::move(*trial), strays};
  };
  Extent kept = without_strays(std::move(whole));
  // Accounts taken for sectors may leave no output, or none that adds up.
  const Grade grade = kept.trial.grade;
  for (int count = block.size() - 1; !kept.trial.is_proven() && grade != Grade::Sound && grade != Grade::NoTable &&
                                     count >= std::max(2, block.size() - most_accounts);
       --count) {
    const Block cut = block.cut_to(count);
    const End rows(sheet, cut, true);
    const End columns(sheet, cut, false);
    const bool is_framed = rows.is_shown && columns.is_shown && rows.extra + columns.extra == 0;
    if (!is_framed && (count + 4 < block.size() || !is_suspect(block, count))) continue;
    Extent rest = without_strays(Trial(sheet, cut, hints));
    if (rest.trial.is_proven()
            ? rest.trial.passes()
            : grade < Grade::Unproven && rest.trial.grade >= Grade::Coefficients && count + 4 >= block.size())
      return rest;
  }
  return kept;
}

// A block by position or index, cut to some number of sectors.
class Cut {
 public:
  Cut(const Sheet& sheet, const Block& proposed, int count)
      : block_(proposed.cut_to(count)),
        rows_(sheet, block_, true),
        columns_(sheet, block_, false),
        both_end_((proposed.pairing == Block::Pairing::Index && count == proposed.size()) ||
                  rows_.extra + columns_.extra == 0),
        one_ends_((rows_.extra == 0 && columns_.is_near(count)) || (columns_.extra == 0 && rows_.is_near(count))) {}

  [[nodiscard]] bool is_worth_trying() const {
    return both_end_ ||
           ((!is_past_a_total() || block_.size() < 60) && std::max(rows_.extra, columns_.extra) <= most_accounts);
  }

  [[nodiscard]] Extent tried(const Sheet& sheet, const Experiment& hints) const {
    Extent extent{Trial(sheet, block_, hints), block_.cut_to(0)};
    Trial& trial = extent.trial;
    const bool balances = trial.is_balanced() && !any_last(trial, is_unbalanced);
    // Any list of numbers may have a total, so that alone does not make it a table.
    const bool is_vouched = balances || gives_output(hints) ||
                            std::ranges::any_of(trial.outputs.best, &Output::is_named) ||
                            (is_framed() && trial.is_proven()) || trial.table.coefficients;
    if (!is_vouched) trial.grade = std::min(trial.grade, Grade::Unproven);
    const bool ends = !is_past_a_total() && (both_end_ || (one_ends_ && trial.passes() && !trial.table.coefficients));
    const bool has_stray = ends_with_an_account(sheet, trial, balances) ||
                           (any_last(trial, lacks_output) && !(both_end_ && gives_output(hints)));
    extent.is_certain = balances || (both_end_ && !is_past_a_total());
    if (trial.grade >= Grade::Absurd && (has_stray || !(balances || (ends && !is_misaligned()))))
      trial.grade = Grade::Faulty;
    if (trial.grade == Grade::Faulty && (trial.fault.empty() || !extent.is_certain)) {
      extent.is_certain = false;
      trial.fault = fmt::format(
          "{}: {} rows cannot be paired with {} columns, since no labels stand on both axes and no sums show where the "
          "sectors end. Give the flows with {}",
          sheet.grid.place(), block_.rows.lines.size(), block_.columns.lines.size(), option_name(Key::Block));
    }
    return extent;
  }

 private:
  // An identity holds despite a few misses, so accounts could hide among the last sectors.
  [[nodiscard]] bool any_last(const Trial& trial, bool (*test)(const Trial&, int)) const {
    const int count = trial.block.size();
    return std::ranges::any_of(range_of(is_past_a_total() ? 0 : std::max(0, count - 8), count),
                               [&](int sector) { return test(trial, sector); });
  }

  // Between totals on both axes, one sign of an account may be a misprint or an odd sector.
  [[nodiscard]] bool ends_with_an_account(const Sheet& sheet, const Trial& trial, bool balances) const {
    const int last = trial.block.size() - 1;
    const int signs = int(trial.is_balanced() && !balances) +
                      int(is_all_flows(trial, trial.margins.side(!trial.is_transposed), last)) +
                      int(!balances && is_among_accounts(trial.block, last));
    return signs > (is_framed() ? 1 : 0) ||
           sheet.kind(trial.block.rows.sectors[last], trial.block.columns.sectors[last]) == CellKind::Missing;
  }

  // An index that starts elsewhere than the other axis's is most likely the wrong one.
  [[nodiscard]] bool is_misaligned() const {
    const auto skipped = [](const Side& side) {
      return std::ranges::lower_bound(side.lines, side.sectors[0]) - side.lines.begin();
    };
    return block_.pairing == Block::Pairing::Index && skipped(block_.rows) != skipped(block_.columns);
  }

  [[nodiscard]] bool is_framed() const { return both_end_ && rows_.is_shown && columns_.is_shown; }
  [[nodiscard]] bool is_past_a_total() const { return rows_.is_past_a_total || columns_.is_past_a_total; }

  Block block_;
  End rows_, columns_;
  bool both_end_, one_ends_;
};

Extent by_position(const Sheet& sheet, const Block& proposed, const Experiment& hints, int fewest) {
  std::set<int, std::greater<>> counts;
  for (int count = std::max(2, proposed.size() - most_accounts); count <= proposed.size(); ++count)
    counts.insert(count);
  for (const Side* side : {&proposed.rows, &proposed.columns}) {
    for (const int line : side->closing)
      counts.insert(int(std::ranges::count_if(side->sectors, [&](int own) { return own < line; })));
  }
  const auto rank = [](const Extent& it) { return std::pair(std::max(it.trial.grade, Grade::Faulty), it.is_certain); };
  std::optional<Extent> best;
  double cells = 0;
  for (const int count : counts) {
    if (count < fewest || cells > limits::cells * 4.0) break;
    const Cut cut(sheet, proposed, count);
    if (!cut.is_worth_trying()) continue;
    cells += double(count) * count;
    Extent extent = cut.tried(sheet, hints);
    if (!best || rank(extent) > rank(*best)) best.emplace(std::move(extent));
    if (best->is_certain && (best->trial.grade >= Grade::Coefficients || best->trial.grade == Grade::NoTable)) break;
  }
  return best ? std::move(*best) : Cut(sheet, proposed, std::min(fewest, proposed.size())).tried(sheet, hints);
}

// A row among the primary inputs and a column among the final uses are one sector, whatever their labels, if it has
// both of its own, of like size, and the accounts still balance with it.
Extent completed(const Sheet& sheet, Extent found, const Experiment& hints) {
  const Trial& trial = found.trial;
  if (!trial.balance) return found;
  const Side &rows = trial.block.rows, &columns = trial.block.columns;
  const Reckoning &inputs = trial.balance->by_rows, &uses = trial.balance->by_columns;
  // The whole of a line, and its part beyond the sectors and `other`.
  const auto total = [&](bool of_rows, int line, int other) {
    const Lines lines{sheet, of_rows};
    double beyond = 0;
    for (const auto& [position, sign] : trial.balance->identity(!of_rows).terms)
      beyond += position != other ? sign * lines.value(line, position) : 0;
    return std::pair(sum(lines.values(line, trial.block.side(!of_rows).sectors)) + lines.value(line, other) + beyond,
                     beyond);
  };
  // Value added and final demand cross each other's lines in the same way, but are larger and have no cell in common.
  std::set<std::tuple<bool, bool, double, int, int>> pairs;
  for (const int column : those(columns.lines, [&](int line) { return !has(columns.sectors, line); })) {
    // Imports can part a sector's sales from its costs, but a final use seldom pays a line that no other pays.
    const bool adds_value = std::ranges::any_of(inputs.terms, [&](const auto& input) {
      return std::ranges::all_of(uses.terms, [&](const auto& use) {
        return (sheet.value(input.first, use.first) != 0) == (use.first == column);
      });
    });
    for (const int row : rows.lines) {
      const int terms = int(inputs.has_term(row)) + int(uses.has_term(column));
      if (terms == 0 || has(rows.sectors, row) || has(found.strays.rows.sectors, row) ||
          (has(rows.totals, row) && has(columns.totals, column)))
        continue;
      const auto [sales, final_use] = total(true, row, column);
      const auto [costs, primary_input] = total(false, column, row);
      const double gap = std::abs(sales - costs) / std::max(sales, costs);
      const double own = sheet.value(row, column);
      const bool has_both = std::min(std::abs(final_use), std::abs(primary_input)) > 1e-3 * sales;
      if ((has_both || (terms == 2 && own > 0 && own < 0.4 * sales)) && sales > 0 &&
          gap < (terms == 2 && adds_value ? 0.7 : 2e-3))
        pairs.emplace(gap >= 2e-3, own == 0, sales, row, column);
    }
  }
  if (pairs.empty()) return found;
  Block more = trial.block;
  const int row = std::get<3>(*pairs.begin());
  const int added = more.insert(sheet, row, std::get<4>(*pairs.begin()));
  find_totals(sheet, more);
  Extent wider{Trial(sheet, more, hints), found.strays};
  if (wider.trial.totals.size() == 0) wider.trial.totals = trial.totals;
  const bool is_better =
      wider.trial.is_balanced() && wider.trial.passes() && !has(more.rows.totals, row) &&
      !is_unbalanced(wider.trial,
                     int(std::ranges::count_if(wider.trial.block.rows.sectors, [&](int k) { return k < row; })));
  Extent best = is_better ? completed(sheet, std::move(wider), hints) : std::move(found);
  best.trial.warnings.push_back(more.describe(sheet, added) +
                                (is_better ? " were taken for one sector" : " were left out, but may be one sector"));
  return best;
}

Extent in_own_rows(const Sheet& sheet, const Block& block, const Experiment& hints, int fewest) {
  if (block.is_given) return {Trial(sheet, block, hints), block.cut_to(0)};
  Extent found = block.pairing == Block::Pairing::Labels ? by_labels(sheet, block, hints)
                                                         : by_position(sheet, block, hints, fewest);
  return hints.mentions(Key::Match) ? std::move(found) : completed(sheet, std::move(found), hints);
}

}  // namespace

Extent find_extent(const Sheet& sheet, const Block& block, const Experiment& hints, int fewest) {
  Extent own = in_own_rows(sheet, block, hints, fewest);
  if (own.trial.grade == Grade::Sound || block.shared_rows.empty()) return own;
  Block wider = block;
  wider.rows.lines.insert(wider.rows.lines.end(), block.shared_rows.begin(), block.shared_rows.end());
  Extent shared = in_own_rows(sheet, wider, hints, fewest);
  return shared.trial.is_proven() || (block.is_given && shared.trial.grade > own.trial.grade) ? std::move(shared)
                                                                                              : std::move(own);
}

}  // namespace firmnet
