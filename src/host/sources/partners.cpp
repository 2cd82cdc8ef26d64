#include "host/sources/partners.hpp"

#include <set>
#include <unordered_set>

#include "host/sources/lists.hpp"
#include "host/support/messages.hpp"
#include "host/tables/sheet.hpp"
#include "host/tables/words.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

bool is_bracketed(std::string_view cell) { return cell.starts_with('[') && cell.ends_with(']'); }

// pandas writes a list as ['a', 'b'].
std::vector<std::string_view> pieces_of(std::string_view cell, char separator) {
  const bool is_list = is_bracketed(cell);
  if (is_list) cell = cell.substr(1, cell.size() - 2);
  std::vector<std::string_view> pieces;
  while (!cell.empty()) {
    std::string_view piece = trimmed(cell.substr(0, cell.find(separator)));
    cell.remove_prefix(std::min(cell.find(separator), cell.size() - 1) + 1);
    if (is_list && piece.size() > 1 && piece.front() == piece.back() && (piece[0] == '\'' || piece[0] == '"'))
      piece = piece.substr(1, piece.size() - 2);
    if (!piece.empty()) pieces.push_back(piece);
  }
  return pieces;
}

// Where the names are, in a sheet whose rows are a firm and its partners.
struct PartnerRows {
  int first_row = 0, first_column = 0;

  PartnerRows(const Grid& grid, const Experiment& hints) {
    const auto counts_up = [](int end, const auto& number) {
      return end > 2 && std::ranges::all_of(range_of(1, end), [&](int k) {
               return number(k) && number(k - 1) && *number(k) == *number(k - 1) + 1;
             });
    };
    // pandas numbers both the columns and the rows.
    const bool has_corner = grid.cell(0, 0).empty();
    if (has_corner && counts_up(grid.rows() - 1, [&](int k) { return grid.number(k + 1, 0); })) first_column = 1;
    if (hints.settings.given(Key::HeaderRow)) {
      first_row = grid.row_at_line(int(hints.settings[Key::HeaderRow]) + 1);
    } else if (has_corner || is_header(grid)) {
      first_row = 1;
    }
  }

  // No word of it comes again.
  static bool is_header(const Grid& grid) {
    std::unordered_set<std::string_view> words;
    for (int column = 0; column < grid.width(0); ++column) words.insert(grid.cell(0, column));
    words.erase("");
    for (int row = 1; row < grid.rows(); ++row) {
      for (int column = 0; column < grid.width(row); ++column) {
        if (words.contains(grid.cell(row, column))) return false;
      }
    }
    return grid.rows() > 2;
  }
};

std::vector<Hints> both_ways_along_rows() { return {{{Key::Partners, "suppliers"}}, {{Key::Partners, "buyers"}}}; }

}  // namespace

CellLists::CellLists(const Grid& grid, const LinkColumns& columns, const std::vector<int>& rows,
                     const Experiment& hints)
    : grid_(grid) {
  if (const std::string given = hints.text(Key::Separator); !given.empty()) {
    if (given != "none" && given != "space" && given.size() != 1)
      refuse("{}: \"{}\" is not one character, \"space\" or \"none\". Correct it", hints.place(Key::Separator), given);
    separator_ = given == "none" ? '\0' : given == "space" ? ' ' : given[0];
    return;
  }
  for (const char separator : std::string_view(",;|\n")) {
    for (const auto& [column, other] :
         {std::pair(columns.buyer, columns.supplier), {columns.supplier, columns.buyer}}) {
      const auto is_list = [&, column = column](int row) {
        return grid.cell(row, column).find(separator) != std::string_view::npos;
      };
      const auto first = std::ranges::find_if(rows, is_list);
      if (first == rows.end()) continue;
      std::unordered_set<std::string> firms;
      for (const int row : rows) {
        firms.insert(normalised(grid.cell(row, other)));
        if (!is_list(row)) firms.insert(normalised(grid.cell(row, column)));
      }
      std::set<std::string> pieces;
      bool is_a_name = false;
      for (const int row : rows) {
        if (!is_list(row)) continue;
        is_a_name = is_a_name || firms.contains(normalised(grid.cell(row, column)));
        for (const std::string_view piece : pieces_of(grid.cell(row, column), separator))
          pieces.insert(normalised(piece));
      }
      const auto known =
          std::size_t(std::ranges::count_if(pieces, [&](const std::string& piece) { return firms.contains(piece); }));
      const std::string_view example = grid.cell(*first, column).substr(0, 60);
      if (is_a_name) continue;
      if (!is_bracketed(grid.cell(*first, column)) && (known < 2 || 2 * known < pieces.size())) {
        warn("{}: \"{}\" was read as one firm. If such cells list several, set {}", grid.place(*first), example,
             option_name(Key::Separator));
        continue;
      }
      warn("{}: cells such as \"{}\" were read as lists of firms. If each is one firm, set {} to \"none\"",
           grid.place(*first), example, option_name(Key::Separator));
      std::tie(separator_, only_column_) = std::pair(separator, column);
      return;
    }
  }
}

std::vector<std::string_view> CellLists::names(int row, int column) const {
  if (separator_ == 0 || (only_column_ >= 0 && column != only_column_)) return {grid_.cell(row, column)};
  return pieces_of(grid_.cell(row, column), separator_);
}

Network read_rows_of_partners(const Grid& grid, const Experiment& hints, Findings& findings) {
  const PartnerRows layout(grid, hints);
  const bool are_suppliers = (hints.text(Key::Partners) == "suppliers") != hints.settings.on(Key::Transpose);
  if (layout.first_row > 0) findings.emplace_back("header", fmt::format("line {}", grid.line(layout.first_row - 1)));
  if (layout.first_row > 0 && !hints.settings.given(Key::HeaderRow) && !grid.cell(0, 0).empty())
    warn("{}: was taken for a header, since none of its words comes again. If it is none, give --header-row 0",
         grid.place(0));
  findings.emplace_back("partners", fmt::format("the firm in column {}, and then its {}", layout.first_column + 1,
                                                are_suppliers ? "suppliers" : "buyers"));
  EdgeCollector collector(hints);
  for (int row = layout.first_row; row < grid.rows(); ++row) {
    const std::string_view name = grid.cell(row, layout.first_column);
    if (name.starts_with('#')) warn("{}: was taken for a comment and skipped", grid.place(row));
    if (grid.filled_cells(row) <= layout.first_column || name.starts_with('#')) continue;
    if (name.empty()) refuse("{}: has partners but no firm. Fill it in", grid.place(row));
    const int firm = collector.firm(name);
    for (int column = layout.first_column + 1; column < grid.width(row); ++column) {
      if (means_empty(grid.cell(row, column)) || lower_case(grid.cell(row, column)) == "nan") continue;
      const int partner = collector.firm(grid.cell(row, column));
      collector.add(are_suppliers ? Edge{partner, firm} : Edge{firm, partner}, grid.line(row),
                    [&] { return grid.place(row, column); });
    }
  }
  return collector.finish(grid.place());
}

void refuse_rows_of_partners(const Grid& grid, const LinkColumns& columns) {
  if (grid.filled_cells(columns.header) != 2 || std::max(columns.supplier, columns.buyer) != 1) return;
  for (int row = columns.header + 1; row < grid.rows(); ++row) {
    if (grid.cell(row, 2).empty() || grid.number(row, 2)) continue;
    throw Question(
        grid.place(row) + ": has more cells than the header's 2. Put quotes around a name that holds the delimiter",
        {{{Key::Partners, columns.supplier == 0 ? "buyers" : "suppliers"},
          {Key::HeaderRow, std::to_string(grid.line(columns.header))}}},
        Question::Kind::Guess);
  }
}

std::vector<Hints> ways_to_read_links(const Grid& grid, const Experiment& hints) {
  const PartnerRows layout(grid, hints);
  std::unordered_set<std::string_view> firms;
  std::set<int> widths;
  for (int row = layout.first_row; row < grid.rows(); ++row) {
    firms.insert(grid.cell(row, layout.first_column));
    widths.insert(grid.filled_cells(row));
  }
  // Partners after the first are firms too, where further columns of a list would be weights or notes.
  std::size_t later = 0;
  std::size_t known = 0;
  std::size_t numbers = 0;
  for (int row = layout.first_row; row < grid.rows(); ++row) {
    for (int column = layout.first_column + 2; column < grid.width(row); ++column) {
      if (means_empty(grid.cell(row, column))) continue;
      ++later;
      known += firms.contains(grid.cell(row, column)) ? 1 : 0;
      numbers += grid.number(row, column) ? 1 : 0;
    }
  }
  if (known > 0 && (numbers == 0 ? 5 * known >= later : widths.size() > 2 && 10 * known >= 9 * later))
    return both_ways_along_rows();
  LinkColumns columns = guess_link_columns(grid, hints, false);
  if (grid.columns() == 2 && grid.rows() > 1 && !grid.number(1, 1)) {
    if (layout.first_row == 0) return both_ways_along_rows();
    columns = {0, 0, 1};
  }
  if (columns.header < 0 || 2 * numbers > std::size_t(5) * grid.rows()) return {};
  return {hints_for_links(grid, columns), hints_for_links(grid, columns, true)};
}

}  // namespace firmnet
