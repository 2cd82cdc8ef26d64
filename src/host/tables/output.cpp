// Finds total output: where the user says, under a label that says so, or where the accounts balance.
#include <algorithm>
#include <set>

#include "host/tables/block.hpp"
#include "host/tables/words.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {
namespace {

using Values = std::vector<double>;

bool agree(const Values& a, const Values& b) {
  double miss = 0;
  for (std::size_t k = 0; k < a.size(); ++k) miss += std::abs(a[k] - b[k]);
  return miss <= 0.005 * std::abs(sum(a));
}

// The rows below the sectors, or the columns to their right.
class Margin {
 public:
  struct Line {
    int index;
    Values values;
    bool is_total, is_output;
  };

  Margin(const Grid& grid, const Block& block, const Table& table, bool rows)
      : lines_{grid, rows},
        across_(rows ? block.columns : block.rows),
        first_number_(rows ? block.body.first_column : block.body.first_row),
        inner_(table.sectors()) {
    for (int own = 0; own < table.sectors(); ++own) {
      for (int other = 0; other < table.sectors(); ++other)
        inner_[own] += rows ? table.at(other, own) : table.at(own, other);
    }
    const std::vector<int>& own_lines = rows ? block.rows : block.columns;
    const std::set<int> sectors(own_lines.begin(), own_lines.end());
    for (int line = rows ? block.body.first_row : block.body.first_column;
         line < (rows ? block.body.end_row : block.body.end_column); ++line) {
      if (sectors.contains(line) || (rows && !block.row_kept[line])) continue;
      Values values;
      for (const int position : across_) values.push_back(lines_.value(line, position));
      if (std::ranges::all_of(values, [](double value) { return value == 0; })) continue;
      const bool output = lines_.is_labelled(line, first_number_, names_output);
      found_.push_back(
          {line, std::move(values), output || lines_.is_labelled(line, first_number_, names_a_total), output});
    }
  }

  [[nodiscard]] std::string describe(int line) const { return lines_.describe(line, first_number_); }

  [[nodiscard]] Values read(int line) const {
    Values values;
    for (const int position : across_)
      values.push_back(lines_.are_rows ? flow_in(lines_.grid, line, position) : flow_in(lines_.grid, position, line));
    return values;
  }

  // The lines that could be output: nearly everywhere above intermediate use. Imports may exceed it in a row.
  [[nodiscard]] std::vector<const Line*> plausible() const {
    std::vector<const Line*> lines;
    for (const Line& line : found_) {
      std::size_t above = 0;
      for (std::size_t k = 0; k < inner_.size(); ++k) above += line.values[k] >= 0.999 * inner_[k] ? 1 : 0;
      if (above * 10 >= inner_.size() * (lines_.are_rows ? 9 : 6) && sum(line.values) > 1.03 * sum(inner_))
        lines.push_back(&line);
    }
    return lines;
  }

  // The block and every other line but totals.
  [[nodiscard]] Values sums() const {
    Values total = inner_;
    for (const Line& line : found_) {
      if (line.is_total || agree(line.values, total)) continue;
      for (std::size_t k = 0; k < total.size(); ++k) total[k] += line.values[k];
    }
    return total;
  }

  [[nodiscard]] bool empty() const { return found_.empty(); }

 private:
  Lines lines_;
  const std::vector<int>& across_;
  int first_number_;
  Values inner_;
  std::vector<Line> found_;
};

// Its rows must carry the table's labels in the table's order, if they have any.
void add_final_demand(const Experiment& hints, const Block& block, Values& output) {
  const Path file = hints.text(Key::FinalDemandFile);
  const Grid grid = read_sheet(file, text_options(hints));
  std::size_t sector = 0;
  for (int row = 0; row < grid.rows(); ++row) {
    int first = 0;
    std::string labels = "_";
    for (; first < grid.width(row) && !grid.number(row, first); ++first)
      labels += label_key(grid.cell(row, first)) + "_";
    if (first == grid.width(row) || (first > 0 && labels.find_first_not_of('_') == std::string::npos)) continue;
    if (sector < output.size() && first > 0 &&
        labels.find("_" + label_key(block.row_labels[sector]) + "_") == std::string::npos) {
      refuse("{}: this row is not the table's \"{}\". Put the rows of both files in one order", grid.place(row),
             block.row_labels[sector]);
    }
    for (int column = first; column < grid.width(row) && sector < output.size(); ++column)
      output[sector] += flow_in(grid, row, column);
    ++sector;
  }
  if (sector != output.size())
    refuse("{}: has {} rows of numbers, and the table {} sectors. Give one row a sector", grid.place(), sector,
           output.size());
}

}  // namespace

std::vector<double> find_output(const Grid& grid, const Block& block, const Table& table, const Experiment& hints,
                                Findings& findings) {
  const Margin below(grid, block, table, true);
  const Margin beside(grid, block, table, false);
  const auto take = [&](const Margin& margin, int line) {
    findings.emplace_back("output", margin.describe(line));
    return margin.read(line);
  };
  std::vector<std::string> ways;
  for (const Key key : {Key::OutputRow, Key::OutputColumn, Key::Output, Key::FinalDemandFile}) {
    const bool is_implied =
        key == Key::Output &&
        (hints.text(key) == "auto" || (hints.text(key) == "row_sums" && hints.mentions(Key::FinalDemandFile)));
    if (hints.asks_for(key) && !is_implied) ways.push_back(info(key).name);
  }
  if (ways.size() > 1)
    warn("{}: total output is given in {} ways, and only the first is used: {}", grid.place(), ways.size(),
         list_of(ways));
  if (hints.settings.given(Key::OutputRow)) {
    const int line = int(hints.settings[Key::OutputRow]);
    const int row = grid.row_at_line(line);
    if (row >= grid.rows() || grid.line(row) != line || std::ranges::count(block.rows, row) > 0) {
      refuse("{}: line {} of {} is empty or holds a sector. Give the line of total output, counted from 1",
             hints.place(Key::OutputRow), line, grid.place());
    }
    return take(below, row);
  }
  if (hints.mentions(Key::OutputColumn)) {
    const int column = parse_column(hints.text(Key::OutputColumn)).value_or(grid.columns());
    if (column >= grid.columns() || std::ranges::count(block.columns, column) > 0) {
      refuse("{}: column {} of {} is empty or holds a sector. Give the column of total output",
             hints.place(Key::OutputColumn), hints.text(Key::OutputColumn), grid.place());
    }
    return take(beside, column);
  }
  if (hints.text(Key::Output) == "column_sums") {
    findings.emplace_back("output", "the sums of the columns");
    return below.sums();
  }
  if (hints.text(Key::Output) == "row_sums" || hints.mentions(Key::FinalDemandFile)) {
    Values output = beside.sums();
    if (hints.mentions(Key::FinalDemandFile)) add_final_demand(hints, block, output);
    findings.emplace_back(
        "output", hints.mentions(Key::FinalDemandFile) ? "the sums of the rows of both files" : "the sums of the rows");
    return output;
  }

  std::vector<std::string> choices;
  for (const Margin* margin : {&below, &beside}) {
    const Margin::Line* labelled = nullptr;
    for (const Margin::Line* line : margin->plausible()) {
      choices.push_back(margin->describe(line->index));
      if (!line->is_output) continue;
      if (labelled != nullptr && !agree(labelled->values, line->values)) {
        refuse("{}: total output could be {} or {}. Choose with {} or {}", grid.place(),
               margin->describe(labelled->index), choices.back(), option_name(Key::OutputRow),
               option_name(Key::OutputColumn));
      }
      if (labelled == nullptr) labelled = line;
    }
    if (labelled != nullptr) return take(*margin, labelled->index);
  }
  // A sector's sales and its costs have the same total.
  for (const Margin::Line* row : below.plausible()) {
    const auto balances = [&](const Margin::Line* column) { return agree(row->values, column->values); };
    if (std::ranges::any_of(beside.plausible(), balances) || (!beside.empty() && agree(row->values, beside.sums())))
      return take(below, row->index);
  }
  if (!below.empty() && !beside.empty() && agree(below.sums(), beside.sums())) {
    findings.emplace_back("output", "the sums of the columns, which equal those of the rows");
    return below.sums();
  }
  if (!choices.empty() && hints.text(Key::Values) != "coefficients")
    findings.emplace_back("possible output", list_of(choices));
  return {};
}

}  // namespace firmnet
