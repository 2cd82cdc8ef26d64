#include "host/tables/readings.hpp"

#include <list>
#include <map>

#include "host/support/messages.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

bool are_close(const std::string& row_label, const std::string& column_label) {
  const std::string row = label_key(row_label);
  const std::string column = label_key(column_label);
  return std::min(row.size(), column.size()) >= 4 && row.find_first_of("0123456789") == std::string::npos &&
         (row.starts_with(column) || column.starts_with(row) || edit_distance(row, column) <= int(row.size()) / 8);
}

// The sectors that a block by position has beyond one by labels, and none if it is a part of that. Nothing if the two
// disagree.
std::optional<std::vector<int>> further_sectors(const Block& placed, const Block& labelled) {
  std::map<int, int> partner;
  for (int sector = 0; sector < labelled.size(); ++sector)
    partner[labelled.rows.sectors[sector]] = labelled.columns.sectors[sector];
  std::vector<int> further;
  for (int sector = 0; sector < placed.size(); ++sector) {
    const auto found = partner.find(placed.rows.sectors[sector]);
    if (has(labelled.rows.totals, placed.rows.sectors[sector])) return std::nullopt;
    if (found == partner.end()) further.push_back(sector);
    if (found != partner.end() && found->second != placed.columns.sectors[sector]) return std::nullopt;
  }
  return further.empty() || placed.size() - int(further.size()) == labelled.size() ? std::optional(further)
                                                                                   : std::nullopt;
}

struct Candidate {
  Extent extent;
  std::string question;  // of whether position adds sectors to those that labels pair
};

// Labels outrank position, which may only add sectors whose row and column are spelt differently.
bool outranks(const Sheet& sheet, Candidate& labelled, Candidate& placed) {
  const Block& known = labelled.extent.trial.block;
  Trial& trial = placed.extent.trial;
  if (known.pairing != Block::Pairing::Labels || trial.block.pairing == Block::Pairing::Labels ||
      !known.area().overlaps(trial.block.area()) || 2 * known.size() < trial.block.size())
    return false;
  const std::optional<std::vector<int>> further = further_sectors(trial.block, known);
  // Labels can agree by chance, as accounts numbered alike do.
  const bool counts_more = trial.block.pairing == Block::Pairing::Index && trial.block.size() > known.size();
  if (!further && trial.passes() && trial.is_balanced() && (counts_more || !labelled.extent.trial.is_balanced()))
    return false;
  if (!further || further->empty() || trial.grade < std::max(labelled.extent.trial.grade, Grade::Unproven) ||
      !placed.extent.is_certain)
    return true;
  for (const int sector : *further) {
    const std::string both = trial.block.describe(sheet, sector);
    if (trial.block.pairing == Block::Pairing::Index) continue;
    if (trial.is_balanced() || are_close(trial.block.rows.labels[sector], trial.block.columns.labels[sector])) {
      trial.warnings.push_back(both + " were taken for one sector");
    } else if (placed.question.empty()) {
      placed.question = both +
                        " are in the same place under different labels. Pair by \"position\" if they are one sector, "
                        "or by \"code\" to leave them out";
    }
  }
  // The sectors keep the names that their labels give them.
  for (int own = 0, other = 0; own < trial.block.size() && other < known.size(); ++own) {
    if (trial.block.rows.sectors[own] != known.rows.sectors[other]) continue;
    trial.table.names[own] = known.rows.labels[other];
    trial.block.columns.labels[own] = known.columns.labels[other++];
  }
  for (const int sector : *further) {
    const std::string_view own = sheet.grid.cell(trial.block.rows.sectors[sector], known.label_column);
    if (known.label_column >= 0 && !own.empty()) trial.table.names[sector] = own;
  }
  return false;
}

// A block by position is of no use unless it has more sectors than labels have found.
int fewest_sectors(const Block& block, const std::list<Candidate>& earlier) {
  int fewest = 2;
  for (const Candidate& candidate : earlier) {
    const Block& known = candidate.extent.trial.block;
    if (block.pairing == Block::Pairing::Labels || known.pairing != Block::Pairing::Labels ||
        (known.size() < 30 && (block.pairing == Block::Pairing::Index || !candidate.extent.trial.is_balanced())) ||
        2 * known.size() < block.size() || !known.area().overlaps(block.area()))
      continue;
    fewest = std::max(fewest, further_sectors(block, known) ? known.size() + 1 : block.size() + 1);
  }
  return fewest;
}

std::vector<Reading> readings_in(const Sheet& sheet, const Experiment& hints) {
  std::list<Candidate> candidates;
  std::vector<Reading> readings;
  std::vector<Block> blocks = propose_blocks(sheet, hints);
  std::ranges::stable_sort(blocks, std::greater(), &Block::pairing);
  for (const Block& block : blocks) {
    const auto is_known = [&](const Reading& other) { return other.area.overlaps(block.area()); };
    if (block.is_given || std::ranges::any_of(readings, is_known)) continue;
    if (std::optional<Reading> social = as_social_accounts(sheet, block)) readings.push_back(std::move(*social));
  }
  for (const Block& block : blocks) {
    const int fewest = fewest_sectors(block, candidates);
    try {
      if (fewest <= block.size()) candidates.push_back({find_extent(sheet, block, hints, fewest), ""});
    } catch (const InputError& error) {
      // A hint that does not fit this block may fit another.
      if (readings.empty()) readings.emplace_back().fault = error.what();
    }
  }
  for (auto placed = candidates.begin(); placed != candidates.end();) {
    const bool is_out =
        std::ranges::any_of(candidates, [&](Candidate& other) { return outranks(sheet, other, *placed); });
    placed = is_out ? candidates.erase(placed) : std::next(placed);
  }
  const auto rank = [](const Candidate& candidate) {
    const Trial& trial = candidate.extent.trial;
    return std::tuple(std::max(trial.grade, Grade::Faulty), trial.passes() && trial.is_balanced(),
                      trial.passes() && candidate.extent.is_certain, trial.block.size(), trial.block.merit);
  };
  candidates.sort([&](const Candidate& a, const Candidate& b) { return rank(a) > rank(b); });
  for (Candidate& candidate : candidates) {
    const Block& block = candidate.extent.trial.block;
    // The corner where a table's accounts cross is no table of its own.
    const auto is_same_table = [&](const Reading& other) {
      const bool is_within = other.is_balanced && 2 * block.size() <= other.table.sectors() + 2 &&
                             other.with_accounts.overlaps(block.area());
      return (is_within || other.area.overlaps(block.area())) &&
             (other.filters == block.filters || other.filters.empty() || block.filters.empty());
    };
    if (std::ranges::any_of(readings, is_same_table)) continue;
    Reading& reading = readings.emplace_back(describe_reading(sheet, std::move(candidate.extent), hints));
    if (candidate.question.empty() || !reading.passes()) continue;
    reading.fault = candidate.question;
    reading.ways = {{{Key::Match, "position"}}, {{Key::Match, "code"}}};
  }
  // Imports stacked under domestic flows have the same output below them, but do not sell it.
  const auto sold = each(readings, [](const Reading& own) { return own.is_balanced ? own.output_row : -1; });
  std::erase_if(readings, [&](const Reading& own) {
    return !own.is_balanced && own.output_row >= 0 && has(sold, own.output_row);
  });
  std::ranges::stable_sort(readings, {}, [](const Reading& reading) { return reading.area.first_row; });
  return readings;
}

auto best_of(const std::vector<Reading>& readings) {
  std::tuple best{Grade::NoTable, false, false, 0};
  for (const Reading& own : readings) {
    // A social accounting matrix fails as a table, but balances only under the right mark.
    const Grade grade = own.is_balanced && own.grade == Grade::Faulty && !own.ways.empty() ? Grade::Sound : own.grade;
    best = std::max(best, {grade, own.is_balanced, own.is_proven, own.passes() ? own.table.sectors() : 0});
  }
  return best;
}

}  // namespace

std::string decimal_marks(const Grid& grid, const Experiment& hints) {
  if (grid.is_text && hints.text(Key::Decimal) != "auto") return hints.text(Key::Decimal);
  return grid.decimal_doubt.empty() ? std::string(1, grid.decimal) : ".,";
}

std::vector<Reading> readings_of(const Grid& grid, const Experiment& hints) {
  std::vector<std::vector<Reading>> by_mark;
  for (const char mark : decimal_marks(grid, hints)) {
    for (Reading& reading : by_mark.emplace_back(readings_in(Sheet(grid, mark), hints)))
      reading.findings.insert(reading.findings.begin(), {"format", describe_format(grid, mark)});
  }
  if (by_mark.size() == 1) return std::move(by_mark[0]);
  const bool is_settled = best_of(by_mark[0]) != best_of(by_mark[1]);
  std::vector<Reading>& chosen = by_mark[best_of(by_mark[0]) < best_of(by_mark[1]) ? 1 : 0];
  for (Reading& reading : chosen) {
    if (is_settled) reading.evidence.identities.emplace_back("decimal mark", "the other mark fails the accounts");
    if (is_settled || !reading.passes()) continue;
    // Where every number has a mark, the two readings differ only in their unit.
    const auto is_alike = [&](const Reading& other) { return std::abs(other.radius - reading.radius) < 1e-9; };
    if (grid.point_is_usual || std::ranges::any_of(by_mark[1], is_alike)) {
      reading.warnings.push_back(grid.decimal_doubt +
                                 ". It was read with a decimal point; if that is wrong, set decimal = \",\"");
    } else {
      reading.fault = grid.decimal_doubt;
      reading.ways = {{{Key::Decimal, "."}}, {{Key::Decimal, ","}}};
    }
  }
  return std::move(chosen);
}

}  // namespace firmnet
