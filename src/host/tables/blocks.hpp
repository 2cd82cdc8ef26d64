// Step 3: candidates for the block of flows, with each sector's row paired to its column by label or by position.
#pragma once

#include "host/tables/labels.hpp"
#include "host/tables/table.hpp"

namespace firmnet {

// One axis of a block.
struct Side {
  std::vector<int> sectors;  // the line of each, in the order of the rows
  std::vector<std::string> labels;
  std::vector<int> lines;    // all that belong to the table, sectors and accounts, in order
  std::vector<int> sums;     // those found to be sums of their neighbours
  std::vector<int> closing;  // and of all before them
  std::vector<int> totals;   // and those of the pairs that are totals
  int first_number = 0;      // labels stand before this position
  int first_label = 0;

  // The accounts after the last sector, without their sums.
  [[nodiscard]] std::vector<int> beyond() const {
    return those(lines, [&, last = std::ranges::max(sectors)](int line) { return line > last && !has(sums, line); });
  }
};

struct Block {
  enum class Pairing : std::uint8_t { Position, Index, Labels };

  Side rows, columns;
  Pairing pairing = Pairing::Position;
  std::string paired_by = "position";
  int label_column = -1;  // if there is just one
  double merit = 0;
  bool is_given = false;
  // Rows of a sister table, such as imports, which may be terms of this one's output. Such tables can share the
  // accounts that follow the last of them.
  std::vector<int> sister_rows, shared_rows;
  Hints filters;  // that single it out, if its place cannot

  [[nodiscard]] int size() const { return int(rows.sectors.size()); }
  [[nodiscard]] const Side& side(bool of_rows) const { return of_rows ? rows : columns; }
  [[nodiscard]] Lines lines(const Sheet& sheet, bool of_rows) const {
    return {sheet, of_rows, side(of_rows).first_number, side(of_rows).first_label};
  }
  [[nodiscard]] Area area() const { return Area::around(rows.sectors, columns.sectors); }
  [[nodiscard]] Table flows(const Sheet& sheet) const;
  // The pairs that are sums, and no sectors.
  [[nodiscard]] std::vector<int> totals() const;
  // "PLACE: line 3 and column C"
  [[nodiscard]] std::string describe(const Sheet& sheet, int sector) const;
  // Returns the new sector's number.
  int insert(const Sheet& sheet, int row, int column);
  [[nodiscard]] Block without(const std::vector<int>& sectors) const;
  [[nodiscard]] Block only(const std::vector<int>& sectors) const;
  // Its first `count` sectors.
  [[nodiscard]] Block cut_to(int count) const { return only(range_of(0, count)); }
};

// Fills in the sides' `totals`.
void find_totals(const Sheet& sheet, Block& block);

// A block by position or index runs on into the accounts, since only they can say where it ends.
std::vector<Block> propose_blocks(const Sheet& sheet, const Experiment& hints);

// The cells of a key such as network.block, if it is given.
std::optional<Area> given_area(const Grid& grid, const Experiment& hints, Key key);

}  // namespace firmnet
