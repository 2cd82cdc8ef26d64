#include "host/tables/blocks.hpp"

#include <map>
#include <set>

#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"
#include "host/tables/filters.hpp"
#include "host/tables/sums.hpp"

namespace firmnet {
namespace {

using LineRun = std::vector<Labelled>;

constexpr std::size_t most_stacked = 100;

// Splits lines where their labels start over. One label twice is no new table.
std::vector<LineRun> runs_of(const LineRun& lines) {
  std::vector<LineRun> runs(1);
  std::set<int> seen;
  for (std::size_t k = 0; k < lines.size() && runs.size() <= most_stacked; ++k) {
    if (seen.size() > 1 && seen.contains(lines[k].key)) {
      std::set<int> again;
      for (std::size_t next = k; next < std::min(lines.size(), k + seen.size()) && seen.contains(lines[next].key) &&
                                 again.insert(lines[next].key).second;)
        ++next;
      if (again.size() * 10 >= seen.size() * 8) {
        runs.emplace_back();
        seen.clear();
      }
    }
    seen.insert(lines[k].key);
    runs.back().push_back(lines[k]);
  }
  return runs;
}

// By key. A label that an account shares with a sector is the sector's where it lies nearest the others.
std::map<int, LineRun> occurrences(const LineRun& run) {
  std::map<int, LineRun> found;
  for (const Labelled& line : run) found[line.key].push_back(line);
  int first = std::numeric_limits<int>::max();
  int last = -1;
  for (const auto& [key, lines] : found) {
    if (lines.size() > 1) continue;
    first = std::min(first, lines[0].line);
    last = std::max(last, lines[0].line);
  }
  for (auto& [key, lines] : found) {
    if (last < 0) break;
    std::ranges::stable_sort(lines, {}, [&](const Labelled& own) {
      return std::max({0, first - own.line, own.line - last});
    });
  }
  return found;
}

void add_sector(Side& side, int line, std::string label) {
  side.sectors.push_back(line);
  side.labels.push_back(std::move(label));
}

void pair_by_label(const LineRun& rows, const LineRun& columns, Block& block) {
  std::map<int, LineRun> partners = occurrences(columns);
  std::map<int, std::pair<Labelled, Labelled>> pairs;
  for (auto& [key, own] : occurrences(rows)) {
    LineRun& other = partners[key];
    for (LineRun* lines : {&own, &other}) {
      lines->resize(std::min(own.size(), other.size()));
      std::ranges::sort(*lines, {}, &Labelled::line);
    }
    for (std::size_t k = 0; k < own.size(); ++k) pairs.try_emplace(own[k].line, own[k], other[k]);
  }
  for (const auto& [row, pair] : pairs) {
    add_sector(block.rows, row, pair.first.label);
    add_sector(block.columns, pair.second.line, pair.second.label);
  }
}

std::vector<int> lines_within(const std::vector<int>& lines, int first, int end) {
  return {std::ranges::lower_bound(lines, first), std::ranges::lower_bound(lines, std::max(first, end))};
}

void note_sums(const Sheet& sheet, bool of_rows, const std::vector<int>& lines, const std::vector<int>& across,
               Side& side) {
  const std::vector<Sum> sums = find_sums({sheet, of_rows}, lines, across);
  for (std::size_t k = 0; k < lines.size(); ++k) {
    if (sums[k] != Sum::None) side.sums.push_back(lines[k]);
    if (sums[k] == Sum::OfAll) side.closing.push_back(lines[k]);
  }
}

struct Proposer {
  const Sheet& sheet;
  const Experiment& hints;
  const Panel& panel;
  const std::optional<Area>& given;

  void propose(std::vector<Block>& blocks) {
    const std::string how = hints.text(Key::Match);
    const bool is_filtered = !hints.list(Key::Filter).empty();
    bool is_stacked = false;
    for (const Labelling& labelling : propose_labellings(sheet, panel, given.value_or(panel.body), hints)) {
      if (given && how != "code" && 2 * labelling.distinct <= given->end_column - given->first_column) continue;
      const std::size_t before = blocks.size();
      add_labelled(labelling, blocks);
      is_stacked = is_stacked || (blocks.size() > before + 1 && 3 * labelling.distinct > int(panel.columns.size()));
    }
    if (how != "code" && !is_filtered && !is_stacked) add_positional(blocks);
  }

  [[nodiscard]] Block blank() const {
    Block block;
    block.is_given = given.has_value();
    block.rows.first_number =
        given ? std::min(given->first_column, panel.body.first_column + 2) : panel.body.first_column;
    block.columns.first_number = panel.body.first_row;
    block.columns.first_label = panel.top;
    block.rows.lines = panel.rows;
    block.columns.lines = panel.columns;
    return block;
  }

  void add_labelled(const Labelling& labelling, std::vector<Block>& blocks) const {
    const int header = labelling.header_rows.back();
    const std::vector<int> rows = each(labelling.rows, &Labelled::line);
    const std::vector<bool> kept = apply_filters(sheet.grid, header, rows, hints, true);
    std::vector<Hints> choices;
    if (std::ranges::count_if(rows, [&](int row) { return kept[row]; }) > 1.6 * labelling.distinct) {
      const auto is_free = [&](int column) { return !has(labelling.label_columns, column); };
      const LineRun own = those(labelling.rows, [&](const Labelled& row) { return kept[row.line]; });
      choices = filter_choices(sheet.grid, header, each(own, &Labelled::line),
                               each(own, [](const Labelled& row) { return std::int64_t(row.key); }),
                               those(panel.label_columns(), is_free));
      choices.resize(std::min(choices.size(), most_stacked));
    }
    if (choices.empty()) add_runs(labelling, kept, {}, blocks);
    for (const Hints& filters : choices)
      add_runs(labelling, apply_filters(sheet.grid, header, rows, with_hints(hints, filters), true), filters, blocks);
  }

  void add_runs(const Labelling& labelling, const std::vector<bool>& kept, const Hints& filters,
                std::vector<Block>& blocks) const {
    const std::vector<LineRun> row_runs =
        runs_of(those(labelling.rows, [&](const Labelled& row) { return kept[row.line]; }));
    const std::vector<LineRun> column_runs = runs_of(labelling.columns);
    for (std::size_t down = 0; down < row_runs.size(); ++down) {
      for (std::size_t across = 0; across < column_runs.size() && down * across < most_stacked; ++across) {
        Block block = blank();
        pair_by_label(row_runs[down], column_runs[across], block);
        if (block.size() < 2) continue;
        block.pairing = labelling.is_index ? Block::Pairing::Index : Block::Pairing::Labels;
        block.paired_by = describe(labelling);
        if (labelling.label_columns.size() == 1) block.label_column = labelling.label_columns[0];
        block.merit = labelling.merit;
        block.filters = filters;
        block.rows.first_number = std::min(block.rows.first_number, labelling.columns[0].line);
        block.columns.first_number = std::min(block.columns.first_number, labelling.rows[0].line);
        block.rows.first_number = std::max(block.rows.first_number, std::ranges::max(labelling.label_columns) + 1);
        block.columns.first_number = std::max(block.columns.first_number, std::ranges::max(labelling.header_rows) + 1);
        keep_own_lines(row_runs, down, block.columns.first_number, block.rows);
        keep_own_lines(column_runs, across, block.rows.first_number, block.columns);
        std::erase_if(block.rows.lines, [&](int row) { return !kept[row]; });
        find_sisters(row_runs, down, kept, block);
        finish(std::move(block), blocks);
      }
    }
  }

  [[nodiscard]] std::string describe(const Labelling& labelling) const {
    const auto lines = each(labelling.header_rows, [&](int row) { return std::to_string(sheet.grid.line(row)); });
    return fmt::format("the labels in line{0} {1} and column{0} {2}", lines.size() > 1 ? "s" : "", list_of(lines),
                       list_of(each(labelling.label_columns, column_letters)));
  }

  // A table's accounts lie between it and the next.
  static void keep_own_lines(const std::vector<LineRun>& runs, std::size_t own, int first, Side& side) {
    side.lines = lines_within(side.lines, own == 0 ? first : runs[own][0].line,
                              own + 1 < runs.size() ? runs[own + 1][0].line : std::numeric_limits<int>::max());
  }

  void find_sisters(const std::vector<LineRun>& runs, std::size_t own, const std::vector<bool>& kept,
                    Block& block) const {
    const int last = block.rows.sectors.back();
    for (const int row : lines_within(panel.rows, last, block.rows.lines.empty() ? 0 : block.rows.lines.back())) {
      if (!kept[row] && int(block.sister_rows.size()) < 2 * block.size()) block.sister_rows.push_back(row);
    }
    if (own + 1 == runs.size()) return;
    const LineRun& next = runs[own + 1];
    block.sister_rows = lines_within(panel.rows, next[0].line, next.back().line + 1);
    block.shared_rows = lines_within(panel.rows, next.back().line + 1,
                                     own + 2 < runs.size() ? runs[own + 2][0].line : panel.body.end_row);
  }

  // In a stack under one header, the user's block has its accounts before its first label comes again.
  void keep_given_table(Block& block) const {
    const Lines rows = block.lines(sheet, true);
    const std::vector<int>& all = panel.rows;
    const std::string first = rows.label(block.rows.sectors[0]);
    const std::string second = rows.label(block.rows.sectors[1]);
    std::vector<int> starts;
    for (std::size_t k = 0; k + 1 < all.size() && !first.empty(); ++k) {
      const auto is_like = [&](int row, const std::string& label) {
        return rows.label(row) == label || (label.size() > 4 && rows.label(row).ends_with(label.substr(3)));
      };
      if (is_like(all[k], first) && is_like(all[k + 1], second)) starts.push_back(all[k]);
    }
    const auto next = std::ranges::upper_bound(starts, block.rows.sectors.back());
    const bool is_first = starts.empty() || starts[0] >= block.rows.sectors[0];
    block.rows.lines = lines_within(block.rows.lines, is_first ? 0 : given->first_row,
                                    next != starts.end() ? *next : panel.body.end_row);
    if (next == starts.end()) return;
    const std::vector<int> rest = lines_within(all, *next, next + 1 != starts.end() ? next[1] : panel.body.end_row);
    const auto count = std::min(std::ssize(rest), std::ptrdiff_t(block.size()));
    block.sister_rows.assign(rest.begin(), rest.begin() + count);
    block.shared_rows.assign(rest.begin() + count, rest.end());
  }

  void finish(Block block, std::vector<Block>& blocks) const {
    if (std::int64_t(block.size()) > limits::sectors)
      refuse(
          "{}: has more than the limit of {} sectors. List its flows a row each, with network.kind = \"flows\", which "
          "calibrates them in the same way",
          sheet.grid.place(), limits::sectors);
    if (given) keep_given_table(block);
    for (const bool of_rows : {true, false}) {
      Side& side = of_rows ? block.rows : block.columns;
      std::set<int> lines(side.lines.begin(), side.lines.end());
      lines.insert(side.sectors.begin(), side.sectors.end());
      side.lines.assign(lines.begin(), lines.end());
      if (block.pairing == Block::Pairing::Position && !given) continue;
      // Accounts above the block are no terms of the totals below it.
      std::vector<int> summed = lines_within(side.lines, std::ranges::min(side.sectors), side.lines.back() + 1);
      summed.resize(std::min<std::size_t>(summed.size(), 2 * side.sectors.size() + 100));
      note_sums(sheet, of_rows, summed, block.side(!of_rows).sectors, side);
    }
    find_totals(sheet, block);
    blocks.push_back(std::move(block));
  }

  [[nodiscard]] std::vector<int> found_lines(bool of_rows, Side& side) const {
    const std::size_t most = std::min(panel.rows.size(), panel.columns.size());
    std::vector<int> lines = side.lines;
    lines.resize(std::min(lines.size(), 2 * most + 100));
    std::vector<int> across = of_rows ? panel.columns : panel.rows;
    across.resize(most);
    note_sums(sheet, of_rows, lines, across, side);
    const int output = hints.mentions(Key::OutputFile) ? -1 : given_output_line(sheet.grid, hints, of_rows);
    return those(lines, [&](int line) { return line != output && !has(side.sums, line); });
  }

  void add_positional(std::vector<Block>& blocks) const {
    Block block = blank();
    const std::vector<int> rows = given ? given->filled_lines(sheet.grid, true) : found_lines(true, block.rows);
    const std::vector<int> columns = given ? given->filled_lines(sheet.grid, false) : found_lines(false, block.columns);
    if (given && rows.size() != columns.size()) return;
    for (std::size_t k = 0; k < std::min(rows.size(), columns.size()); ++k) {
      add_sector(block.rows, rows[k], block.lines(sheet, true).label(rows[k]));
      add_sector(block.columns, columns[k], block.lines(sheet, false).label(columns[k]));
    }
    if (block.size() >= 2) finish(std::move(block), blocks);
  }
};

}  // namespace

std::optional<Area> given_area(const Grid& grid, const Experiment& hints, Key key) {
  if (!hints.mentions(key)) return std::nullopt;
  const std::string text = hints.text(key);
  const auto corner = [&](const std::string& address) {
    const std::size_t digits = std::min(address.find_first_of("0123456789"), address.size());
    const auto column = parse_column(address.substr(0, digits));
    const auto line = parse_column(address.substr(digits));
    if (!column || !line)
      refuse("{}: \"{}\" is not a range of cells. Write it as a spreadsheet does, such as B2:BT72", hints.place(key),
             text);
    return std::pair(*line + 1, *column);
  };
  const auto [first_line, first_column] = corner(text.substr(0, text.find(':')));
  const auto [last_line, last_column] = corner(text.substr(text.find(':') + 1));
  if (grid.rows() == 0) refuse("{}: is empty. Choose another sheet", grid.place());
  const Area area{grid.row_at_line(first_line), grid.row_at_line(last_line + 1), first_column, last_column + 1};
  if (area.first_row >= area.end_row || area.first_column >= area.end_column || area.end_column > grid.columns() ||
      last_line > grid.line(grid.rows() - 1)) {
    refuse("{}: the block {} does not lie within {}, which ends at {}. Correct it", hints.place(key), text,
           grid.place(), grid.address(grid.rows() - 1, grid.columns() - 1));
  }
  return area;
}

std::vector<Block> propose_blocks(const Sheet& sheet, const Experiment& hints) {
  const std::optional<Area> given = given_area(sheet.grid, hints, Key::Block);
  std::vector<Block> blocks;
  for (const Panel& panel : given ? std::vector{panel_around(sheet, *given)} : find_panels(sheet)) {
    if (blocks.size() < 10 * most_stacked) Proposer{sheet, hints, panel, given}.propose(blocks);
  }
  return blocks;
}

}  // namespace firmnet
