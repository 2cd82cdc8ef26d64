// Reads the block, and decides whether it holds flows, coefficients or neither.
#include <algorithm>
#include <set>

#include "host/tables/block.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

Table table_in(const Grid& grid, const Block& block, bool transpose) {
  Table table;
  table.names = block.row_labels;
  table.other_names = block.column_labels;
  const auto usable = [](const std::vector<std::string>& names) {
    return std::set(names.begin(), names.end()).size() == names.size() && std::ranges::count(names, "") == 0;
  };
  if (!usable(table.names))
    table.names = usable(table.other_names) ? table.other_names : numbered_names(int(block.rows.size()));
  table.values.resize(block.rows.size() * block.rows.size());
  for (int row = 0; row < table.sectors(); ++row) {
    table.descriptions.push_back(Lines{grid, true}.label(block.rows[row], block.body.first_column));
    for (int column = 0; column < table.sectors(); ++column) {
      (transpose ? table.at(column, row) : table.at(row, column)) =
          flow_in(grid, block.rows[row], block.columns[column]);
    }
  }
  if (!usable(table.descriptions)) table.descriptions = table.names;
  return table;
}

// Returns whether any were dropped.
bool drop_totals(const Grid& grid, const Table& table, const Experiment& hints, Block& block) {
  std::vector<int> totals = totals_among(table);
  for (int sector = 0; sector < table.sectors() && totals.empty() && hints.mentions(Key::Block); ++sector) {
    if (names_a_total(label_key(block.row_labels[sector])) || names_a_total(label_key(block.column_labels[sector])))
      totals.push_back(sector);
  }
  for (auto sector = totals.rbegin(); sector != totals.rend(); ++sector) {
    const std::string both = Lines{grid, true}.describe(block.rows[*sector], block.body.first_column) + " or " +
                             Lines{grid, false}.describe(block.columns[*sector], block.body.first_row);
    if (hints.mentions(Key::Block))
      refuse("{}: {} is a total, not a sector. Leave it out of {}", grid.place(), both, option_name(Key::Block));
    warn("{}: {} is the sum of its neighbours, and was left out as a total", grid.place(), both);
    block.rows.erase(block.rows.begin() + *sector);
    block.columns.erase(block.columns.begin() + *sector);
    block.row_labels.erase(block.row_labels.begin() + *sector);
    block.column_labels.erase(block.column_labels.begin() + *sector);
  }
  return !totals.empty();
}

bool looks_like_coefficients(const Table& table) {
  int heavy_columns = 0;
  for (int buyer = 0; buyer < table.sectors(); ++buyer) {
    double total = 0;
    for (int seller = 0; seller < table.sectors(); ++seller) total += table.at(seller, buyer);
    if (total > 2) return false;
    heavy_columns += total > 1 + 1e-9 ? 1 : 0;
  }
  return heavy_columns * 10 <= table.sectors();
}

// (I - A)^-1 has a diagonal of at least 1 that leads its column, and multipliers of a few units.
bool looks_like_an_inverse(const Table& table) {
  for (int buyer = 0; buyer < table.sectors(); ++buyer) {
    const double own = table.at(buyer, buyer);
    if (own < 1 - 1e-6 || own > 10) return false;
    for (int seller = 0; seller < table.sectors(); ++seller) {
      if (table.at(seller, buyer) > 2 * own) return false;
    }
  }
  return true;
}

[[noreturn]] void refuse_without_output(const Grid& grid, const Block& block, const Findings& findings) {
  const std::string ways =
      fmt::format("Give {}, {}, {} = column_sums or row_sums, or {}", option_name(Key::OutputRow),
                  option_name(Key::OutputColumn), option_name(Key::Output), option_name(Key::FinalDemandFile));
  if (findings.back().first == "possible output")
    refuse("{}: no line is labelled as total output. It could be {}. {}", grid.place(), findings.back().second, ways);
  const std::size_t count = block.rows.size();
  const std::string bordered =
      block.body.first_column > 0 || count < 3
          ? ""
          : fmt::format(
                ". If the last row is value added and the last column final demand: --block {}:{} --output column_sums",
                grid.address(block.rows[0], block.columns[0]),
                grid.address(block.rows[count - 2], block.columns[count - 2]));
  refuse("{}: has {} by {} flows but no total output. {}{}", grid.place(), count, count, ways, bordered);
}

}  // namespace

std::string flag_name(Key key) {
  std::string flag = "--" + info(key).leaf();
  std::ranges::replace(flag, '_', '-');
  return flag;
}

std::string option_name(Key key) { return fmt::format("{} ({})", info(key).name, flag_name(key)); }

TextOptions text_options(const Experiment& hints) {
  return {hints.text(Key::Encoding), hints.text(Key::Delimiter),
          hints.text(Key::Decimal) == "auto" ? "" : hints.text(Key::Decimal)};
}

Table read_table(const Grid& grid, const Experiment& hints, Findings& findings) {
  Block block = find_block(grid, hints, findings);
  Table table = table_in(grid, block, false);
  if (drop_totals(grid, table, hints, block)) table = table_in(grid, block, false);
  std::vector<double> output = find_output(grid, block, table, hints, findings);
  if (hints.settings.on(Key::Transpose)) table = table_in(grid, block, true);

  // Coefficients are often published with an output row of ones.
  const bool unit_output =
      !output.empty() && std::ranges::all_of(output, [](double x) { return x == 0 || std::abs(x - 1) < 1e-3; });
  const std::string said = hints.text(Key::Values);
  const bool small = looks_like_coefficients(table);
  if (said != "flows" && (output.empty() || unit_output || said == "coefficients" || std::ranges::max(output) < 20) &&
      looks_like_an_inverse(table) &&
      (output.empty() || said == "coefficients" ||
       std::ranges::any_of(table.values, [](double x) { return x != std::floor(x); }))) {
    throw NoTable(
        fmt::format("{}: every diagonal entry is at least 1, so this is a Leontief inverse, not flows or coefficients. "
                    "Give the table that it was "
                    "computed from; if they are flows, set {} to \"flows\"",
                    grid.place(), option_name(Key::Values)));
  }
  table.coefficients =
      said == "coefficients" ||
      (said == "auto" && small && (output.empty() || unit_output || sum(output) > 50.0 * table.sectors()));
  if (said == "coefficients" && !small)
    refuse("{}: columns sum to well over 1, so these are not coefficients. Set {} to \"flows\"", grid.place(),
           option_name(Key::Values));
  if (!table.coefficients && output.empty()) refuse_without_output(grid, block, findings);
  if (!(table.coefficients && unit_output)) table.output = std::move(output);
  findings.emplace_back("values", table.coefficients ? "coefficients" : "flows");
  return table;
}

}  // namespace firmnet
