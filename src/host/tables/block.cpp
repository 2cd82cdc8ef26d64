// Pairs the sectors' rows with their columns: by code where both axes have codes, otherwise by position.
#include "host/tables/block.hpp"

#include <algorithm>
#include <set>

#include "host/tables/filters.hpp"
#include "host/tables/words.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

std::string address_of(const Grid& grid, const Area& area) {
  return grid.address(area.first_row, area.first_column) + ":" + grid.address(area.end_row - 1, area.end_column - 1);
}

Area given_area(const Grid& grid, const Experiment& hints) {
  const std::string text = hints.text(Key::Block);
  const auto corner = [&](const std::string& address) {
    const std::size_t digits = std::min(address.find_first_of("0123456789"), address.size());
    const auto column = parse_column(address.substr(0, digits));
    const auto line = parse_column(address.substr(digits));
    if (!column || !line)
      refuse("{}: \"{}\" is not a range of cells. Write it as a spreadsheet does, such as B2:BT72",
             hints.place(Key::Block), text);
    return std::pair(*line + 1, *column);
  };
  const auto [first_line, first_column] = corner(text.substr(0, text.find(':')));
  const auto [last_line, last_column] = corner(text.substr(text.find(':') + 1));
  const Area area{grid.row_at_line(first_line), grid.row_at_line(last_line + 1), first_column, last_column + 1};
  if (area.first_row >= area.end_row || area.first_column >= area.end_column || area.end_column > grid.columns() ||
      last_line > grid.line(grid.rows() - 1)) {
    refuse("{}: the block {} does not lie within {}, which ends at {}. Correct it", hints.place(Key::Block), text,
           grid.place(), grid.address(grid.rows() - 1, grid.columns() - 1));
  }
  return area;
}

// Where the numbers start: right of the label columns, and below the last header.
Area numeric_body(const Grid& grid, int first_row, int first_column) {
  Area body{first_row, grid.rows(), first_column, grid.columns()};
  for (int column = first_column; column < std::min(grid.columns(), first_column + 8); ++column) {
    int texts = 0;
    int others = 0;
    for (int row = first_row; row < std::min(grid.rows(), first_row + 300); ++row) {
      const bool has_numbers =
          grid.number(row, grid.width(row) - 1) || grid.number(row, column + 1) || grid.number(row, column + 2);
      if (has_numbers && !grid.cell(row, column).empty()) ++(is_text(grid, row, column) ? texts : others);
    }
    if (texts > others && texts > 1) body.first_column = column + 1;
  }
  const auto is_data = [&](int row) {
    int filled = 0;
    int texts = 0;
    for (int column = body.first_column; column < grid.width(row); ++column) {
      filled += grid.cell(row, column).empty() ? 0 : 1;
      texts += is_text(grid, row, column) ? 1 : 0;
    }
    return filled > 0 && texts * 10 <= filled &&
           (body.first_column == 0 || !Lines{grid, true}.label(row, body.first_column).empty());
  };
  while (body.first_row < body.end_row && !is_data(body.first_row)) ++body.first_row;
  return body;
}

bool ends_the_sectors(const std::string& key) { return names_a_total(key) || names_an_account(key); }

// The lines of one axis before its first total or account, and whether there was one. A total is also known
// by its numbers. Lines up to `last_known` are passed over instead, since sectors follow them.
std::pair<std::vector<int>, bool> sector_lines(const Lines& lines, const Block& block, int last_known) {
  const Area& body = block.body;
  const int first_position = lines.are_rows ? body.first_column : body.first_row;
  const int positions = std::min(400, (lines.are_rows ? body.end_column : body.end_row) - first_position);
  std::vector<int> found;
  std::vector<double> running(std::max(positions, 0));
  for (int line = lines.are_rows ? body.first_row : body.first_column;
       line < (lines.are_rows ? body.end_row : body.end_column); ++line) {
    if (lines.are_rows && !block.row_kept[line]) continue;
    int filled = 0;
    int compared = 0;
    int agreeing = 0;
    for (int k = 0; k < positions; ++k) {
      const double value = lines.value(line, first_position + k);
      filled += lines.cell(line, first_position + k).empty() ? 0 : 1;
      compared += value != 0 ? 1 : 0;
      agreeing += value != 0 && std::abs(value - running[k]) <= 0.01 * std::abs(value) ? 1 : 0;
      running[k] += value;
    }
    const bool is_sum = found.size() >= 2 && agreeing >= 2 && agreeing * 10 >= compared * 8;
    if (is_sum || lines.is_labelled(line, first_position, ends_the_sectors)) {
      if (line > last_known) return {found, true};
    } else if (filled > 0) {
      found.push_back(line);
    }
  }
  return {found, false};
}

std::string describe_all(const Lines& lines, const std::vector<int>& which, int first_number) {
  std::vector<std::string> descriptions;
  descriptions.reserve(which.size());
  for (const int line : which) descriptions.push_back(lines.describe(line, first_number));
  return list_of(descriptions, 6);
}

class Finder {
 public:
  Finder(const Grid& grid, const Experiment& hints)
      : grid_(grid), hints_(hints), rows_{grid, true}, columns_{grid, false} {
    block_.row_kept.assign(grid.rows(), true);
  }

  Block find(Findings& findings) {
    const bool given = hints_.mentions(Key::Block);
    const Area area = given ? given_area(grid_, hints_) : Area{0, grid_.rows(), 0, grid_.columns()};
    if (area.end_column - area.first_column > 2 * limits::sectors ||
        area.end_row - area.first_row > 50 * limits::sectors) {
      refuse("{}: is larger than a table of the limit of {} sectors. Give it as an edge list, or set {}", grid_.place(),
             limits::sectors, option_name(Key::Block));
    }
    const std::string how = hints_.text(Key::Match);
    const CodeMatch match = match_codes(grid_, area, hints_);
    const int header_end = match.distinct > 0 ? match.header_row + match.levels : 0;
    block_.body = given ? Area{area.first_row, grid_.rows(), area.first_column, grid_.columns()}
                        : numeric_body(grid_, header_end, match.distinct > 0 ? match.label_column + match.levels : 0);
    const bool by_code = how != "position" && match.distinct > 0 &&
                         (!given || how == "code" || 2 * match.distinct > area.end_column - area.first_column);
    if (how == "code" && !by_code)
      refuse("{}: no codes appear on both axes. Set {} and {}", grid_.place(), option_name(Key::LabelRow),
             option_name(Key::LabelColumn));
    if (!by_code && !hints_.list(Key::Filter).empty())
      refuse("{}: a filter needs codes on both axes. Set {} instead", grid_.place(), option_name(Key::Block));
    if (by_code) {
      pair_by_code(match, given ? &area : nullptr);
    } else {
      pair_by_position(given ? &area : nullptr);
    }
    if (std::int64_t(block_.rows.size()) > limits::sectors)
      refuse("{}: has more than the limit of {} sectors. Give it as an edge list", grid_.place(), limits::sectors);
    const auto [first_column, last_column] = std::ranges::minmax(block_.columns);
    findings.emplace_back("flows", "cells " + address_of(grid_, {block_.rows.front(), block_.rows.back() + 1,
                                                                 first_column, last_column + 1}));
    findings.emplace_back("pairing", by_code
                                         ? fmt::format("by the labels in line {} and column {}",
                                                       grid_.line(match.header_row), column_letters(match.label_column))
                                         : "by position");
    return block_;
  }

 private:
  void add(int row, int column, const CodeMatch* match = nullptr) {
    block_.rows.push_back(row);
    block_.columns.push_back(column);
    block_.row_labels.push_back(match != nullptr ? match->row_labels[row] : rows_.label(row, block_.body.first_column));
    block_.column_labels.push_back(match != nullptr ? match->column_labels[column]
                                                    : columns_.label(column, block_.body.first_row));
  }

  void refuse_repeats(const CodeMatch& match, const std::vector<std::pair<int, int>>& pairs) const {
    std::vector<int> rows;
    std::vector<std::int64_t> columns;
    std::set<int> seen;
    std::vector<std::string> blocks;
    int first_row = pairs[0].first;
    const auto [first_column, last_column] = std::ranges::minmax(pairs, {}, &std::pair<int, int>::second);
    const auto close_block = [&] {
      blocks.push_back(address_of(grid_, {first_row, rows.back() + 1, first_column.second, last_column.second + 1}));
    };
    for (const auto& [row, column] : pairs) {
      if (!rows.empty() && rows.back() == row) {
        refuse("{}: the label \"{}\" heads more than one column. Choose the table with {}",
               grid_.place(match.header_row), match.column_labels[column], option_name(Key::Block));
      }
      if (!seen.insert(column).second) {
        close_block();
        seen = {column};
        first_row = row;
      }
      rows.push_back(row);
      columns.push_back(column);
    }
    if (blocks.empty()) return;
    close_block();
    std::vector<int> label_columns(block_.body.first_column);
    std::iota(label_columns.begin(), label_columns.end(), 0);
    const std::string choices = filter_choices(grid_, match.header_row, rows, columns, label_columns);
    if (choices.empty())
      refuse("{}: holds {} tables. Choose one with {}: {}", grid_.place(), blocks.size(), option_name(Key::Block),
             list_of(blocks, 40));
    refuse("{}: holds {} tables. Choose one with {} COLUMN=VALUE, from: {}", grid_.place(), blocks.size(),
           option_name(Key::Filter), choices);
  }

  void pair_by_code(const CodeMatch& match, const Area* given) {
    std::vector<int> matched_rows;
    matched_rows.reserve(match.pairs.size());
    for (const auto& [row, column] : match.pairs) matched_rows.push_back(row);
    block_.row_kept = apply_filters(grid_, match.header_row, matched_rows, hints_);
    std::vector<std::pair<int, int>> pairs = match.pairs;
    std::erase_if(pairs, [&](const auto& pair) { return !block_.row_kept[pair.first]; });
    const auto [first_column, last_column] = std::ranges::minmax(pairs, {}, &std::pair<int, int>::second);
    block_.body.first_row = std::min(block_.body.first_row, match.pairs[0].first);
    block_.body.first_column = std::min(block_.body.first_column, first_column.second);
    refuse_repeats(match, pairs);

    // The lines that look like sectors but have no partner.
    const auto leftovers = [&](const Lines& lines, int last, int end) {
      auto [found, closed] = sector_lines(lines, block_, last);
      std::set<int> paired;
      for (const auto& [row, column] : pairs) paired.insert(lines.are_rows ? row : column);
      std::erase_if(found, [&, closed = closed](int line) {
        return paired.contains(line) || line >= end || (line > last && !closed && given == nullptr);
      });
      return found;
    };
    std::vector<int> lone_rows = leftovers(rows_, pairs.back().first, given != nullptr ? given->end_row : grid_.rows());
    std::vector<int> lone_columns =
        leftovers(columns_, last_column.second, given != nullptr ? given->end_column : grid_.columns());
    for (int row = given != nullptr ? given->first_row : 0; given != nullptr && row < given->end_row; ++row) {
      if (!rows_.is_labelled(row, block_.body.first_column, ends_the_sectors)) continue;
      warn("{}: {} lies in the block, but is a total or an account, and was left out", grid_.place(),
           rows_.describe(row, block_.body.first_column));
    }
    if (hints_.text(Key::Match) == "auto") pair_respelt(pairs, lone_rows, lone_columns);
    if (!lone_rows.empty())
      warn("{}: left out, since no column has the same label: {}", grid_.place(),
           describe_all(rows_, lone_rows, block_.body.first_column));
    if (!lone_columns.empty())
      warn("{}: left out, since no row has the same label: {}", grid_.place(),
           describe_all(columns_, lone_columns, block_.body.first_row));
    std::ranges::sort(pairs);
    for (const auto& [row, column] : pairs) add(row, column, &match);
  }

  // Where position agrees with every code, a row and column left over in the same place are either one sector
  // spelt in two ways or two different things. Only the user can say, unless the spellings are close.
  void pair_respelt(std::vector<std::pair<int, int>>& pairs, std::vector<int>& lone_rows,
                    std::vector<int>& lone_columns) const {
    if (lone_rows.empty() || lone_columns.empty()) return;
    const auto rank = [&](int line, const std::vector<int>& lone, int std::pair<int, int>::*side) {
      return std::ranges::count_if(pairs, [&](const auto& pair) { return pair.*side < line; }) +
             (std::ranges::lower_bound(lone, line) - lone.begin());
    };
    const auto aligned = [&](int row, int column) {
      return rank(row, lone_rows, &std::pair<int, int>::first) ==
             rank(column, lone_columns, &std::pair<int, int>::second);
    };
    const std::size_t count = std::min(lone_rows.size(), lone_columns.size());
    if (!std::ranges::all_of(pairs, [&](const auto& pair) { return aligned(pair.first, pair.second); })) return;
    for (std::size_t k = 0; k < count; ++k) {
      const std::string row = label_key(rows_.label(lone_rows[k], block_.body.first_column));
      const std::string column = label_key(columns_.label(lone_columns[k], block_.body.first_row));
      const bool close =
          std::min(row.size(), column.size()) >= 4 && row.find_first_of("0123456789") == std::string::npos &&
          (row.starts_with(column) || column.starts_with(row) || edit_distance(row, column) <= int(row.size()) / 8);
      const std::string both = rows_.describe(lone_rows[k], block_.body.first_column) + " and " +
                               columns_.describe(lone_columns[k], block_.body.first_row);
      if (!close) {
        refuse(
            "{}: {} are in the same place under different labels. Set {} to \"position\" if they are one sector, or to "
            "\"code\" to leave them out",
            grid_.place(), both, option_name(Key::Match));
      }
      warn("{}: {} were taken for one sector", grid_.place(), both);
    }
    for (std::size_t k = 0; k < count; ++k) pairs.emplace_back(lone_rows[k], lone_columns[k]);
    lone_rows.erase(lone_rows.begin(), lone_rows.begin() + std::ptrdiff_t(count));
    lone_columns.erase(lone_columns.begin(), lone_columns.begin() + std::ptrdiff_t(count));
  }

  void pair_by_position(const Area* given) {
    std::vector<int> rows;
    std::vector<int> columns;
    if (given != nullptr) {
      for (int row = given->first_row; row < given->end_row; ++row) {
        if (grid_.filled_cells(row) > 0) rows.push_back(row);
      }
      for (int column = given->first_column; column < given->end_column; ++column) columns.push_back(column);
    } else {
      rows = sector_lines(rows_, block_, -1).first;
      columns = sector_lines(columns_, block_, -1).first;
      // Footnotes follow a table that has no labels of its own.
      std::erase_if(rows, [&](int row) {
        return block_.body.first_column == 0 && grid_.filled_cells(row) == 1 && is_text(grid_, row, 0);
      });
      if (rows.size() < 2 || columns.size() < 2) {
        throw NoTable(
            fmt::format("{}: no table of flows was found. Give its cells with {}; an edge list needs the columns "
                        "supplier and buyer",
                        grid_.place(), option_name(Key::Block)));
      }
    }
    std::vector<int> special;
    while (given == nullptr && rows.size() > columns.size() &&
           rows_.is_labelled(rows.back(), block_.body.first_column, names_a_special_product)) {
      special.insert(special.begin(), rows.back());
      rows.pop_back();
    }
    if (rows.size() != columns.size()) {
      const std::size_t side = std::max<std::size_t>(1, std::min(rows.size(), columns.size()));
      const std::string example =
          rows.empty() ? "B2:BT72"
                       : address_of(grid_, {rows[0], rows[side - 1] + 1, columns[0], columns[side - 1] + 1});
      throw NoTable(
          fmt::format("{}: {} rows cannot be paired with {} columns, and no codes appear on both axes. Give a square "
                      "block with {}, such as {}",
                      grid_.place(), rows.size(), columns.size(), option_name(Key::Block), example));
    }
    if (!special.empty())
      warn("{}: left out, since no industry makes them: {}", grid_.place(),
           describe_all(rows_, special, block_.body.first_column));
    if (given == nullptr && block_.body.first_column > 0 && hints_.text(Key::Match) == "auto") {
      warn(
          "{}: rows and columns have different labels, and were paired by position. Check the pairs with firmnet "
          "inspect",
          grid_.place());
    }
    for (std::size_t k = 0; k < rows.size(); ++k) add(rows[k], columns[k]);
  }

  const Grid& grid_;
  const Experiment& hints_;
  Lines rows_, columns_;
  Block block_;
};

}  // namespace

Block find_block(const Grid& grid, const Experiment& hints, Findings& findings) {
  if (grid.columns() == 0) throw NoTable(grid.place() + ": is empty. Choose another sheet");
  return Finder(grid, hints).find(findings);
}

}  // namespace firmnet
