// Finds the header row and the label column that name the same sectors.
#include <algorithm>
#include <unordered_map>

#include "host/tables/block.hpp"
#include "host/tables/words.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

// The labels along one axis, in one spelling. Positions outside the area have none.
struct Spelling {
  int line = 0, levels = 1;
  bool stripped = false;
  std::vector<std::string> labels, keys;
  int numbers = 0, filled = 0;
  std::size_t characters = 0;
};

// "ttl_" of "ttl_01", or "d" of "d01".
std::string prefix_of(const std::string& key) {
  const std::size_t end = key.find_first_not_of("abcdefghijklmnopqrstuvwxyz");
  if (end == 0 || end > 4) return "";
  return key.substr(0, key[end] == '_' ? end + 1 : end);
}

// Publishers mark a whole axis with one prefix, or each of several stacked tables with its own.
std::optional<Spelling> without_prefixes(Spelling spelling) {
  std::unordered_map<std::string, int> counts;
  for (const std::string& key : spelling.keys) ++counts[prefix_of(key)];
  for (std::string& key : spelling.keys) {
    const std::string prefix = prefix_of(key);
    const int count = counts[prefix];
    if (prefix.empty() || count < 2 || count * (prefix.ends_with('_') ? 4 : 3) < spelling.filled) continue;
    key = label_key(key.substr(prefix.size()));
    spelling.stripped = true;
  }
  return spelling.stripped ? std::optional(std::move(spelling)) : std::nullopt;
}

Spelling spell(const Lines& lines, int line, int levels, int first, int end) {
  Spelling spelling{line, levels, false, std::vector<std::string>(end), std::vector<std::string>(end)};
  std::string outer;
  for (int position = first; position < end; ++position) {
    const std::string_view inner = lines.cell(line + levels - 1, position);
    // A merged cell names a region only once.
    if (levels == 2 && !lines.cell(line, position).empty()) outer = lines.cell(line, position);
    if (means_empty(inner) || inner.size() > 500 || outer.size() > 500) continue;
    spelling.labels[position] = levels == 2 ? outer + "/" + std::string(inner) : std::string(inner);
    const std::string key = label_key(inner);
    if (!names_a_total(key) && !names_an_account(key))
      spelling.keys[position] = levels == 2 ? label_key(outer) + "/" + key : key;
    const bool numeric =
        parse_number(inner, lines.grid.decimal) || (levels == 2 && parse_number(outer, lines.grid.decimal));
    spelling.numbers += numeric ? 1 : 0;
    spelling.characters += inner.size();
    ++spelling.filled;
  }
  return spelling;
}

std::vector<Spelling> spellings(const Lines& lines, int first_line, int end_line, int first, int end) {
  std::vector<Spelling> found;
  for (int line = first_line; line < end_line; ++line) {
    for (const int levels : {1, 2}) {
      Spelling spelling = spell(lines, line, levels, first, end);
      if (spelling.filled < 2) continue;
      found.push_back(spelling);
      if (levels == 2) continue;
      if (auto bare = without_prefixes(std::move(spelling))) found.push_back(std::move(*bare));
    }
  }
  return found;
}

}  // namespace

CodeMatch match_codes(const Grid& grid, const Area& area, const Experiment& hints) {
  const bool bounded = hints.mentions(Key::Block);
  Area heads{0, std::min(bounded ? area.first_row : grid.rows(), 40), 0,
             bounded ? std::min(area.first_column, 8) : std::min(grid.columns(), 8)};
  if (hints.settings.given(Key::LabelRow)) {
    heads.first_row = grid.row_at_line(int(hints.settings[Key::LabelRow]));
    heads.end_row = heads.first_row + 1;
  }
  if (hints.mentions(Key::LabelColumn)) {
    const std::optional<int> column = parse_column(hints.text(Key::LabelColumn));
    if (!column)
      refuse("{}: \"{}\" is not a column. Give its letter or its number", hints.place(Key::LabelColumn),
             hints.text(Key::LabelColumn));
    heads.first_column = *column;
    heads.end_column = *column + 1;
  }
  const std::vector<Spelling> headers =
      spellings({grid, true}, heads.first_row, heads.end_row, area.first_column, area.end_column);
  const std::vector<Spelling> stubs =
      spellings({grid, false}, heads.first_column, heads.end_column, area.first_row, area.end_row);

  CodeMatch best;
  double best_score = 0;
  for (const Spelling& header : headers) {
    std::unordered_map<std::string_view, std::vector<int>> columns_of;
    for (int column = area.first_column; column < area.end_column; ++column) {
      if (!header.keys[column].empty()) columns_of[header.keys[column]].push_back(column);
    }
    for (const Spelling& stub : stubs) {
      // A number in the corner means that both lines are data.
      if (stub.levels != header.levels || grid.number(header.line, stub.line)) continue;
      std::vector<std::pair<int, int>> pairs;
      std::vector<bool> used(area.end_column);
      int distinct = 0;
      for (int row = std::max(area.first_row, header.line + header.levels); row < area.end_row; ++row) {
        const auto found = columns_of.find(stub.keys[row]);
        if (found == columns_of.end() || found->second.back() < stub.line + stub.levels) continue;
        // The headings of the label columns, repeated on both axes.
        const int diagonal = found->second.back();
        if (is_text(grid, row, diagonal) && is_text(grid, row + 1, diagonal) && grid.filled_cells(row) <= diagonal + 1)
          continue;
        distinct += used[found->second.back()] ? 0 : 1;
        used[found->second.back()] = true;
        for (std::size_t k = 0; k < std::min<std::size_t>(found->second.size(), 2); ++k)
          pairs.emplace_back(row, found->second[k]);
      }
      // Numbers agree by chance, so numeric codes must mostly all agree.
      if (distinct < 2 || 2 * distinct < header.numbers || 2 * int(pairs.size()) < stub.numbers) continue;
      // Short codes are more reliable than names, and a label as written than one that was cut or joined.
      const double score = distinct * (header.characters <= std::size_t(12) * header.filled ? 1.1 : 1) /
                           ((header.stripped ? 1.05 : 1) * (stub.stripped ? 1.05 : 1) * (header.levels == 2 ? 1.2 : 1));
      if (score <= best_score) continue;
      best_score = score;
      best = {header.line, stub.line, header.levels, std::move(pairs), distinct, stub.labels, header.labels};
    }
  }
  return best;
}

}  // namespace firmnet
