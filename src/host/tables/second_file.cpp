// Accounts in a file of their own, whose lines go to the sectors by their labels, or in order if they have none.
#include <set>

#include "host/support/messages.hpp"
#include "host/tables/outputs.hpp"
#include "host/tables/sums.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

struct SecondFile {
  Grid grid;
  Sheet sheet{grid, grid.decimal};
  bool in_rows = true;                // whether a sector is a row
  std::vector<int> sectors, amounts;  // their lines, and the positions that hold numbers

  SecondFile(const Experiment& hints, Key key, const Block& block) : grid(read_side_file(hints, key)) {
    // A label may be on up to three levels, after as many other cells. Without labels, `end` stays 0.
    for (const int end : {1, 2, 3, 4, 5, 6, 0}) {
      for (int first = std::max(0, end - 3); first < std::max(end, 1); ++first) {
        for (const bool of_rows : {true, false}) {
          if ((end > 0 ? pair_by_label(block, of_rows, first, end) : pair_in_order(block, of_rows))) return;
        }
      }
    }
    refuse(
        "{}: needs a line of numbers for each of the table's {} sectors, under their labels, such as \"{}\", or in "
        "their order with none",
        grid.place(), block.size(), block.rows.labels[0]);
  }

  bool pair_by_label(const Block& block, bool of_rows, int first, int end) {
    std::map<std::string, int> line_of;
    for (int line = of_rows ? grid.rows() : grid.columns(); line-- > 0;) {
      std::string label;
      for (int position = first; position < end; ++position)
        (label += Lines{sheet, of_rows}.cell(line, position)) += '/';
      line_of[label_key(label)] = line;
    }
    line_of.erase("");
    return std::ranges::any_of(std::array{&block.rows, &block.columns}, [&](const Side* side) {
      sectors.clear();
      for (const std::string& label : side->labels) {
        if (const auto found = line_of.find(label_key(label)); found != line_of.end()) sectors.push_back(found->second);
      }
      return std::set(sectors.begin(), sectors.end()).size() == side->labels.size() &&
             (find_amounts(of_rows, end) || find_amounts(of_rows, 0, first));
    });
  }

  // Labels that are not the table's would be ignored, unless it has none of its own.
  bool pair_in_order(const Block& block, bool of_rows) {
    const Lines lines{sheet, of_rows};
    const bool is_labelled =
        sheet.kind(of_rows ? grid.rows() - 1 : 0, of_rows ? 0 : grid.columns() - 1) == CellKind::Text;
    sectors = range_of(0, of_rows ? grid.rows() : grid.columns());
    std::erase_if(sectors, [&](int line) {
      return lines.kind(line, (of_rows ? grid.columns() : grid.rows()) - 1) == CellKind::Text ||
             (of_rows && grid.filled_cells(line) == 0);
    });
    return int(sectors.size()) == block.size() && (!is_labelled || block.rows.labels[0].empty()) &&
           find_amounts(of_rows, 0);
  }

  bool find_amounts(bool of_rows, int first, int end = std::numeric_limits<int>::max()) {
    in_rows = of_rows;
    amounts = those(range_of(first, std::min(end, of_rows ? grid.columns() : grid.rows())), [&](int position) {
      return Lines{sheet, !of_rows}.has_number(position, sectors);
    });
    return !amounts.empty();
  }

  [[nodiscard]] Lines across() const { return {sheet, !in_rows, std::ranges::min(sectors)}; }

  [[nodiscard]] Vector values(int position) const {
    for (const int line : sectors) {
      if (const std::string fault = in_rows ? sheet.fault(line, position) : sheet.fault(position, line); !fault.empty())
        refuse("{}", fault);
    }
    return across().values(position, sectors);
  }
};

}  // namespace

Vector output_in_file(const Experiment& hints, const Block& block) {
  const SecondFile file(hints, Key::OutputFile, block);
  const Key key = file.in_rows ? Key::OutputColumn : Key::OutputRow;
  std::vector<int> chosen = file.amounts;
  std::erase_if(chosen, [&](int line) {
    if (!hints.mentions(key)) return file.amounts.size() > 1 && !file.across().is_named(line, names_output);
    if (!file.in_rows) return file.grid.line(line) != hints.settings[key];
    return parse_column(hints.text(key)) != line && label_key(file.across().label(line)) != label_key(hints.text(key));
  });
  if (chosen.size() == 1) return file.values(chosen[0]);
  refuse("{}: total output could be {}. Choose one with {}", file.grid.place(), file.across().describe(file.amounts),
         option_name(key));
}

std::vector<Account> final_uses_in_file(const Experiment& hints, const Block& block) {
  const SecondFile file(hints, Key::FinalDemandFile, block);
  const Lines lines = file.across();
  const std::vector<Sum> sums = find_sums(lines, file.amounts, file.sectors);
  std::vector<Account> uses;
  for (std::size_t k = 0; k < sums.size(); ++k) {
    const int line = file.amounts[k];
    if (sums[k] != Sum::None)
      warn("{}: {} is the sum of others, and was left out", file.grid.place(), lines.describe(line));
    if (sums[k] == Sum::None) uses.push_back({lines.address(line), lines.labels(line), true, false, file.values(line)});
  }
  return uses;
}

Vector final_demand_in_file(const Experiment& hints, const Block& block) {
  Vector demand(block.size());
  for (const Account& use : final_uses_in_file(hints, block)) add_to(demand, use.values);
  return demand;
}

}  // namespace firmnet
