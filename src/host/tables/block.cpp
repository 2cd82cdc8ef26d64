// What can be done to one block.
#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"
#include "host/tables/blocks.hpp"
#include "host/tables/sums.hpp"

namespace firmnet {

Block Block::only(const std::vector<int>& sectors) const {
  Block rest = *this;
  for (Side* side : {&rest.rows, &rest.columns}) {
    side->sectors = each(sectors, [&](int sector) { return side->sectors[sector]; });
    side->labels = each(sectors, [&](int sector) { return side->labels[sector]; });
  }
  return rest;
}

Block Block::without(const std::vector<int>& sectors) const {
  return only(those(range_of(0, size()), [&](int sector) { return !has(sectors, sector); }));
}

Table Block::flows(const Sheet& sheet) const {
  Table table{rows.labels};
  table.values.reserve(rows.sectors.size() * rows.sectors.size());
  for (const int row : rows.sectors) {
    for (const int column : columns.sectors) table.values.push_back(sheet.value(row, column));
  }
  return table;
}

std::vector<int> Block::totals() const {
  return those(range_of(0, size()), [&](int sector) { return has(rows.totals, rows.sectors[sector]); });
}

std::string Block::describe(const Sheet& sheet, int sector) const {
  return fmt::format("{}: {} and {}", sheet.grid.place(), lines(sheet, true).describe(rows.sectors[sector]),
                     lines(sheet, false).describe(columns.sectors[sector]));
}

int Block::insert(const Sheet& sheet, int row, int column) {
  const auto at = std::ranges::lower_bound(rows.sectors, row) - rows.sectors.begin();
  for (auto [side, line] : {std::pair(&rows, row), {&columns, column}}) {
    side->sectors.insert(side->sectors.begin() + at, line);
    side->labels.insert(side->labels.begin() + at, lines(sheet, side == &rows).label(line));
  }
  if (label_column >= 0) rows.labels[at] = sheet.grid.cell(row, label_column);
  return int(at);
}

// A pair is a total if both of its lines are sums, of any lines of the table. One is enough if it is the sum of most.
void find_totals(const Sheet& sheet, Block& block) {
  std::vector<int> signs(block.size());
  for (const bool of_rows : {true, false}) {
    Side& side = of_rows ? block.rows : block.columns;
    for (const int line : side.sectors) std::erase(side.totals, line);
    std::vector<int> across = block.side(!of_rows).sectors;
    across.resize(std::min<std::size_t>(across.size(), 600));
    std::vector<Vector> values;
    for (std::size_t k = 0; k < side.lines.size() && side.lines.size() < 1200; ++k)
      values.push_back(Lines{sheet, of_rows}.values(side.lines[k], across));
    const bool is_labelled = block.pairing == Block::Pairing::Labels;
    for (int sector = 0; sector < block.size(); ++sector) {
      const int line = side.sectors[sector];
      const Sum scattered =
          values.empty() ? Sum::None
                         : find_scattered_sum(values, std::ranges::lower_bound(side.lines, line) - side.lines.begin());
      const bool closes = has(side.closing, line) && block.size() > 3 && (sector > 2 || !is_labelled);
      if (scattered != Sum::None && is_labelled) side.sums.push_back(line);
      signs[sector] +=
          closes || (is_labelled && scattered == Sum::OfAll) ? 2 : int(scattered != Sum::None || has(side.sums, line));
    }
  }
  const bool has_subtotals = std::ranges::count_if(signs, [](int count) { return count >= 2; }) > 1;
  for (int sector = 0; sector < block.size(); ++sector) {
    // A parent with one child repeats it exactly.
    const auto repeats_next = [&](bool of_rows) {
      const auto line = [&](int own) {
        return Lines{sheet, of_rows}.values(block.side(of_rows).sectors[own], block.side(!of_rows).sectors);
      };
      return sum(line(sector)) != 0 && line(sector) == line(sector + 1);
    };
    if (signs[sector] >= 2 || (has_subtotals && sector + 1 < block.size() && signs[sector + 1] < 2 &&
                               repeats_next(true) && repeats_next(false))) {
      block.rows.totals.push_back(block.rows.sectors[sector]);
      block.columns.totals.push_back(block.columns.sectors[sector]);
    }
  }
}

}  // namespace firmnet
