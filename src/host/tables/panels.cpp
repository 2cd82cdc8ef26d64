#include "host/tables/panels.hpp"

#include <array>
#include <cmath>
#include <set>

#include "host/tables/words.hpp"

namespace firmnet {
namespace {

constexpr int most_label_columns = 10;

struct Census {
  int numbers = 0, texts = 0, signs = 0;
};

Census census(const Lines& lines, int line, const std::vector<int>& positions) {
  Census found;
  for (const int position : positions) {
    const CellKind kind = lines.kind(line, position);
    found.numbers += kind == CellKind::Number ? 1 : 0;
    found.texts += kind == CellKind::Text ? 1 : 0;
    found.signs += kind == CellKind::Nothing ? 1 : 0;
  }
  return found;
}

// Of the steps from one whole number to the next along a line, the share that pass the test.
template <class Test>
bool steps_are(const Lines& lines, int line, const std::vector<int>& positions, int fewest, const Test& test) {
  int steps = -1;
  int passing = 0;
  double last = 0;
  for (const int position : positions) {
    if (lines.kind(line, position) != CellKind::Number) continue;
    const double value = lines.value(line, position);
    if (value != std::floor(value)) return false;
    passing += ++steps > 0 && test(value - last) ? 1 : 0;
    last = value;
  }
  return passing + 1 >= fewest && passing * 10 >= steps * 7;
}

// An index, or codes in their order. Flows seldom rise so long.
bool holds_codes(const Lines& lines, int line, const std::vector<int>& positions) {
  int falls = 0;
  const bool rises = steps_are(lines, line, positions, 7, [&](double step) {
    falls += step <= 0 ? 1 : 0;
    return step > 0;
  });
  return counts(lines, line, positions) || (rises && falls * 12 <= int(positions.size()));
}

class PanelFinder {
 public:
  explicit PanelFinder(const Sheet& sheet) : sheet_(sheet), rows_{sheet, true}, columns_{sheet, false} {
    const std::vector<int> all_columns = range_of(0, sheet.grid.columns());
    std::vector<int> with_numbers;
    for (int row = 0; row < sheet.grid.rows(); ++row) {
      const Census cells = census(rows_, row, all_columns);
      if (cells.numbers > 0 && cells.texts <= cells.numbers + cells.signs + most_label_columns / 2)
        with_numbers.push_back(row);
    }
    first_column_ = after_labels(with_numbers);
    for (int column = first_column_; column < sheet.grid.columns(); ++column) {
      const Census cells = census(columns_, column, with_numbers);
      if (cells.texts <= std::max(2, cells.numbers + cells.signs)) numeric_columns_.push_back(column);
    }
  }

  std::vector<Panel> find() {
    std::vector<Panel> panels;
    Panel open;
    for (int row = 0; row < sheet_.grid.rows(); ++row) {
      const Census cells = census(rows_, row, numeric_columns_);
      if (!is_heading(row, cells, open.rows.empty())) {
        if (cells.numbers + cells.signs > 0) open.rows.push_back(row);
        continue;
      }
      // One line of numbers among headings, such as years, is a heading too.
      const int top = open.rows.size() < 2 ? open.top : open.rows.back() + 1;
      close(open, panels);
      open = {top};
    }
    close(open, panels);
    for (Panel& panel : panels) find_columns(panel);
    return panels;
  }

 private:
  // Codes, years and an index seldom fall from one row to the next.
  [[nodiscard]] bool holds_amounts(int column, const std::vector<int>& rows) const {
    std::size_t falls = 0;
    for (std::size_t k = 1; k < rows.size(); ++k)
      falls += sheet_.value(rows[k], column) < sheet_.value(rows[k - 1], column) ? 1 : 0;
    return falls * 5 >= rows.size();
  }

  // Words to the right of amounts are notes.
  [[nodiscard]] int after_labels(const std::vector<int>& rows) const {
    int first = 0;
    for (int column = 0, seen = 0, amounts = 0;
         column < sheet_.grid.columns() && seen < most_label_columns && amounts < 2; ++column) {
      const Census cells = census(columns_, column, rows);
      seen += cells.texts + cells.numbers > 0 ? 1 : 0;
      const bool is_wordy = cells.texts > cells.numbers + cells.signs && cells.texts * 4 > int(rows.size());
      if (is_wordy) first = column + 1;
      amounts =
          is_wordy ? 0
                   : amounts + int(2 * (cells.numbers + cells.signs) > int(rows.size()) && holds_amounts(column, rows));
    }
    return first;
  }

  [[nodiscard]] bool has_label(int row) const {
    return std::ranges::any_of(range_of(0, first_column_),
                               [&](int column) { return !rows_.cell(row, column).empty(); });
  }

  // As pandas and R write a matrix that has no names.
  [[nodiscard]] bool is_index_after_corner(int row) const {
    return sheet_.kind(row, 0) == CellKind::Empty && sheet_.kind(row + 1, 0) != CellKind::Empty &&
           steps_are(rows_, row, numeric_columns_, 2, [](double step) { return step == 1; });
  }

  // Whether the numbers that label the next rows stand side by side in this one.
  [[nodiscard]] bool holds_next_labels(int row) const {
    for (int stub = 0; stub <= first_column_; ++stub) {
      if (sheet_.kind(row, stub) == CellKind::Number || sheet_.kind(row + 1, stub) != CellKind::Number ||
          sheet_.value(row + 1, stub) == sheet_.value(row + 2, stub))
        continue;
      const auto starts_them = [&](int column) {
        return column > stub && std::ranges::all_of(std::array{0, 1, 2}, [&](int k) {
                 return sheet_.kind(row, column + k) == CellKind::Number &&
                        sheet_.kind(row + 1 + k, stub) == CellKind::Number &&
                        sheet_.value(row, column + k) == sheet_.value(row + 1 + k, stub);
               });
      };
      if (std::ranges::any_of(numeric_columns_, starts_them)) return true;
    }
    return false;
  }

  [[nodiscard]] bool is_heading(int row, const Census& cells, bool follows_heading) const {
    if (cells.texts >= 2 && cells.texts > (follows_heading ? cells.numbers / 4 : cells.numbers)) {
      // Marks for a secret are all alike, and stand in a row that has a label.
      std::set<std::string_view> texts;
      for (const int column : numeric_columns_) {
        if (sheet_.kind(row, column) == CellKind::Text) texts.insert(sheet_.grid.cell(row, column));
      }
      return texts.size() > 1 || !has_label(row);
    }
    if (cells.numbers < 2) return false;
    if (!follows_heading) return holds_next_labels(row) || (cells.numbers > 5 && counts(rows_, row, numeric_columns_));
    const bool lacks_label =
        first_column_ > 0 ? !has_label(row) && (has_label(row + 1) || has_label(row + 2)) : is_index_after_corner(row);
    return lacks_label || holds_next_labels(row) || (cells.numbers > 3 && holds_codes(rows_, row, numeric_columns_));
  }

  [[nodiscard]] std::set<std::string> labels_of(const Panel& panel) const {
    std::set<std::string> labels;
    for (const int row : panel.rows) {
      std::string label;
      for (int column = 0; column < std::max(first_column_, 1); ++column)
        (label += sheet_.grid.cell(row, column)) += '\t';
      labels.insert(label);
    }
    return labels;
  }

  // A table goes on under a subheading, or under its own heading repeated, as long as its rows are new. So it does
  // after any other line that looks like a heading, if its own heading names the rows that follow.
  [[nodiscard]] bool continues(const Panel& earlier, const Panel& later) const {
    const auto fullest_heading = [&](const Panel& panel) {
      std::vector<std::string_view> fullest;
      for (int row = std::max(panel.top, panel.rows[0] - 12); row < panel.rows[0]; ++row) {
        auto cells = each(numeric_columns_, [&](int column) { return sheet_.grid.cell(row, column); });
        std::erase(cells, "");
        if (cells.size() > fullest.size()) fullest = std::move(cells);
      }
      return fullest;
    };
    const std::vector<std::string_view> first = fullest_heading(earlier);
    const std::vector<std::string_view> second = fullest_heading(later);
    const std::set<std::string_view> announced(first.begin(), first.end());
    const auto is_announced = [&](int row) {
      return std::ranges::any_of(range_of(0, std::max(first_column_, 1)),
                                 [&](int column) { return announced.contains(sheet_.grid.cell(row, column)); });
    };
    const bool is_same_heading =
        second.size() <= first.size() && std::equal(second.begin(), second.end(), first.begin());
    if (2 * second.size() >= first.size() && !is_same_heading &&
        3 * std::size_t(std::ranges::count_if(later.rows, is_announced)) < later.rows.size())
      return false;
    const std::set<std::string> known = labels_of(earlier);
    const auto repeated =
        std::ranges::count_if(labels_of(later), [&](const auto& label) { return known.contains(label); });
    return 2 * std::size_t(repeated) < std::min(known.size(), later.rows.size());
  }

  void close(Panel& panel, std::vector<Panel>& panels) const {
    if (panel.rows.empty()) return;
    if (!panels.empty() && panels.back().rows.size() < 20'000 && continues(panels.back(), panel)) {
      panels.back().rows.insert(panels.back().rows.end(), panel.rows.begin(), panel.rows.end());
    } else if (panel.rows.size() >= 2) {
      panels.push_back(panel);
    }
  }

  void find_columns(Panel& panel) const {
    int first = after_labels(panel.rows);
    // Two sectors are too few to show an index by themselves.
    const int top = panel.rows[0];
    if (first == 0 && top > 0 && sheet_.kind(top - 1, 0) == CellKind::Empty &&
        sheet_.kind(top - 1, 1) != CellKind::Empty && sheet_.value(top + 1, 0) == sheet_.value(top, 0) + 1)
      first = 1;
    while (first < sheet_.grid.columns() &&
           (census(columns_, first, panel.rows).numbers == 0
                ? census(columns_, first, panel.rows).signs == 0 && panel.rows[0] > 0 &&
                      sheet_.kind(panel.rows[0] - 1, first) == CellKind::Empty
                : holds_codes(columns_, first, panel.rows)))
      ++first;
    for (int column = first; column < sheet_.grid.columns(); ++column) {
      const Census cells = census(columns_, column, panel.rows);
      if (cells.numbers + cells.signs > 0 && cells.texts <= cells.numbers + cells.signs)
        panel.columns.push_back(column);
    }
    panel.body = {panel.rows[0], panel.rows.back() + 1, first, sheet_.grid.columns()};
  }

  const Sheet& sheet_;
  Lines rows_, columns_;
  int first_column_ = 0;
  std::vector<int> numeric_columns_;
};

}  // namespace

bool counts(const Lines& lines, int line, const std::vector<int>& positions) {
  return steps_are(lines, line, positions, 3, [](double step) { return step == 1; });
}

std::vector<Panel> find_panels(const Sheet& sheet) { return PanelFinder(sheet).find(); }

Panel panel_around(const Sheet& sheet, const Area& area) {
  const std::vector<Panel> panels = find_panels(sheet);
  const auto first =
      std::ranges::find_if(panels, [&](const Panel& panel) { return panel.body.end_row > area.first_row; });
  const auto last =
      std::ranges::find_if(panels, [&](const Panel& panel) { return panel.body.end_row >= area.end_row; });
  const bool is_inside = first != panels.end() && first->top <= area.first_row;
  Panel panel = is_inside ? *first : Panel{0, area};
  panel.body.first_row = std::min(panel.body.first_row, area.first_row);
  panel.body.first_column = std::min(panel.body.first_column, area.first_column);
  panel.body.end_row = last != panels.end() ? last->body.end_row : sheet.grid.rows();
  const auto with_numbers = [&](bool of_rows, const std::vector<int>& lines) {
    return those(lines, [&, across = area.lines(!of_rows)](int line) {
      return Lines{sheet, of_rows}.has_number(line, across);
    });
  };
  panel.rows = with_numbers(true, range_of(panel.body.first_row, panel.body.end_row));
  panel.columns = with_numbers(false, range_of(panel.body.first_column, sheet.grid.columns()));
  return panel;
}

}  // namespace firmnet
