#include "host/tables/parts.hpp"

#include <array>
#include <unordered_map>

#include "host/support/limits.hpp"
#include "host/support/numeric.hpp"
#include "host/tables/readings.hpp"

namespace firmnet {
namespace {

PartAxis axis_of(const Sheet& sheet, const Panel& panel, bool of_rows, const std::optional<Area>& given) {
  PartAxis axis{{sheet, of_rows, of_rows ? panel.body.first_column : panel.body.first_row, of_rows ? 0 : panel.top},
                of_rows ? panel.rows : panel.columns};
  std::vector<int> own = axis.all;
  std::vector<int> across = of_rows ? panel.columns : panel.rows;
  std::vector<int> labels = of_rows ? panel.label_columns() : panel.heading_rows();
  if (given) {
    std::tie(own, across) = std::pair(given->filled_lines(sheet.grid, of_rows), given->lines(!of_rows));
    // A block beside or below another may have labels of its own.
    const auto is_text = [&](int line) { return axis.lines.kind(line, across[0] - 1) == CellKind::Text; };
    if (across[0] > axis.lines.first_number && std::ranges::all_of(own, is_text)) {
      labels = {across[0] - 1};
      axis.lines.first_label = (axis.lines.first_number = across[0]) - 1;
    }
  }
  const std::vector<Sum> sums = find_sums(axis.lines, own, across);
  for (std::size_t k = 0; k < sums.size(); ++k) {
    if (sums[k] == Sum::None) axis.plain.push_back(own[k]);
    if (sums[k] == Sum::OfAll && axis.before_total == 0) axis.before_total = axis.plain.size();
  }
  if (axis.before_total == 0) axis.before_total = axis.plain.size();
  axis.spellings = spellings(axis.lines, axis.plain, labels);
  return axis;
}

}  // namespace

std::vector<Part> parts_of(const std::vector<const Grid*>& grids, const Experiment& hints, Key block,
                           std::deque<Sheet>& sheets) {
  std::vector<Part> parts;
  for (const Grid* grid : grids) {
    if (decimal_marks(*grid, hints).size() > 1 && !grid->point_is_usual)
      throw Question(grid->decimal_doubt, {{{Key::Decimal, "."}}, {{Key::Decimal, ","}}});
    if (hints.text(Key::Decimal) == "auto") require_decimal_mark(*grid);
    const auto known = std::ranges::find(sheets, grid, [](const Sheet& sheet) { return &sheet.grid; });
    const Sheet& sheet = known != sheets.end() ? *known : sheets.emplace_back(*grid, decimal_marks(*grid, hints)[0]);
    const std::optional<Area> given = given_area(*grid, hints, block);
    const std::vector<Panel> panels = given ? std::vector{panel_around(sheet, *given)} : find_panels(sheet);
    for (const Panel& panel : panels) {
      const bool fits = std::int64_t(std::max(panel.rows.size(), panel.columns.size())) <= limits::sectors;
      if (!fits || panel.columns.size() < 2 || parts.size() == most_parts) continue;
      parts.push_back({sheet, given.value_or(panel.body), panels.size() == 1, given.has_value(),
                       axis_of(sheet, panel, true, given), axis_of(sheet, panel, false, given)});
    }
  }
  return parts;
}

Matches matches_of(const PartAxis& use, const PartAxis& supply) {
  Matches best;
  for (const Spelling& made : supply.spellings) {
    std::unordered_map<std::string_view, std::vector<std::size_t>> places;
    for (std::size_t k = 0; k < made.keys.size(); ++k) places[made.keys[k]].push_back(k);
    for (const Spelling& used : use.spellings) {
      // A label that repeats, as a sector's does in each region, pairs in order.
      std::unordered_map<std::string_view, std::size_t> taken;
      Matches found{.by_label = true};
      for (std::size_t k = 0; k < used.keys.size(); ++k) {
        const auto place = places.find(used.keys[k]);
        if (used.keys[k].empty() || place == places.end() || taken[used.keys[k]] == place->second.size()) continue;
        const std::size_t other = place->second[taken[used.keys[k]]++];
        found.in_use.push_back(use.plain[k]);
        found.in_supply.push_back(supply.plain[other]);
        found.labels.push_back(used.labels[k]);
        found.supply_labels.push_back(made.labels[other]);
      }
      const bool is_shorter = found.size() > 0 && best.size() == found.size() &&
                              found.labels[0].size() < best.labels[0].size() && taken.size() == found.size();
      if (2 * taken.size() > std::min<std::size_t>(found.size(), 8) && (found.size() > best.size() || is_shorter))
        best = std::move(found);
    }
  }
  const bool are_as_many = use.before_total == supply.before_total;
  const bool is_by_label = 2 * best.size() > std::min(use.before_total, supply.before_total);
  if (is_by_label && (!are_as_many || best.size() >= use.before_total)) return best;
  if (!are_as_many) return {};
  Matches placed{use.plain, supply.plain};
  for (std::vector<int>* lines : {&placed.in_use, &placed.in_supply}) lines->resize(use.before_total);
  placed.labels = each(placed.in_use, [&](int line) { return use.lines.label(line); });
  placed.supply_labels = each(placed.in_supply, [&](int line) { return supply.lines.label(line); });
  // Position may add lines whose labels are spelt differently, if it agrees with those that match.
  for (std::size_t k = 0; k < best.size() && is_by_label; ++k) {
    const auto place = std::size_t(std::ranges::find(placed.in_use, best.in_use[k]) - placed.in_use.begin());
    if (place == placed.size() || placed.in_supply[place] != best.in_supply[k]) return best;
    placed.labels[place] = best.labels[k];
  }
  placed.by_label = is_by_label;
  return placed;
}

bool is_concentrated(const Part& part) {
  double all = 0;
  std::array<Vector, 2> greatest{Vector(part.rows.before_total), Vector(part.columns.before_total)};
  for (std::size_t row = 0; row < part.rows.before_total; ++row) {
    for (std::size_t column = 0; column < part.columns.before_total; ++column) {
      const double value = std::abs(part.sheet.value(part.rows.plain[row], part.columns.plain[column]));
      all += value;
      greatest[0][row] = std::max(greatest[0][row], value);
      greatest[1][column] = std::max(greatest[1][column], value);
    }
  }
  return std::max(sum(greatest[0]), sum(greatest[1])) > 0.3 * all;
}

}  // namespace firmnet
