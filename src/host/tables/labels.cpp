#include "host/tables/labels.hpp"

#include <map>
#include <set>
#include <unordered_map>

#include "host/support/messages.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

constexpr std::size_t most_labellings = 4;
constexpr std::size_t most_levels = 3;

// "ttl_" of "ttl_01", or "d" of "d01".
std::string prefix_of(const std::string& key) {
  const std::size_t end = key.find_first_not_of("abcdefghijklmnopqrstuvwxyz");
  if (end == 0 || end > 4) return "";
  return key.substr(0, key[end] == '_' ? end + 1 : end);
}

// The code of "01 Farms" or "A01: Farms"; empty unless most labels begin with one.
std::vector<std::string> leading_codes(const std::vector<std::string>& labels) {
  std::vector<std::string> keys(labels.size());
  std::size_t found = 0;
  for (std::size_t k = 0; k < labels.size(); ++k) {
    const std::size_t end = labels[k].find_first_of(" :\n");
    if (end == std::string::npos || labels[k].find_first_of("0123456789") > end) continue;
    keys[k] = label_key(labels[k].substr(0, end));
    ++found;
  }
  return 2 * found > labels.size() ? keys : std::vector<std::string>();
}

// A spelling with its keys as numbers, and -1 for none.
struct Coded {
  const Spelling* spelling;
  std::vector<int> keys;
  int numbers = 0, filled = 0;
  std::size_t characters = 0;

  [[nodiscard]] int position() const { return spelling->position; }
  [[nodiscard]] bool is_short() const { return characters <= std::size_t(12) * filled; }
};

using Level = std::pair<const Coded*, const Coded*>;  // header and stub
int header_row_of(const Level& level) { return level.first->position(); }

// A pairing of both axes' keys, through one level or several.
struct Match {
  std::vector<Level> levels;
  std::vector<int> column_keys, row_keys;
  int distinct = 0, matched_columns = 0, matched_rows = 0;
  double merit = 0;
};

template <class T>
std::vector<T> filled_down(std::vector<T> items, const T& blank) {
  for (std::size_t k = 1; k < items.size(); ++k) items[k] = items[k] == blank ? items[k - 1] : items[k];
  return items;
}

class Matcher {
 public:
  Matcher(const Sheet& sheet, const Panel& panel, const Area& area, const Experiment& hints)
      : sheet_(sheet), first_flows_(area.first_row) {
    const bool given = hints.mentions(Key::Block);
    std::vector<int> heads = panel.heading_rows();
    std::vector<int> stubs = panel.label_columns();
    // A short header of numbers passes for flows, and a block may start under a header of its own.
    for (int row = given ? std::max(area.first_row - 3, panel.body.first_row) : area.first_row; row <= area.first_row;
         ++row)
      heads.push_back(row);
    for (int column = std::max(area.first_column - 3, stubs.empty() ? 0 : stubs.back() + 1);
         column <= area.first_column; ++column)
      stubs.push_back(column);
    if (hints.settings.given(Key::LabelRow)) heads = {sheet.grid.row_at_line(int(hints.settings[Key::LabelRow]))};
    if (const std::string column = hints.text(Key::LabelColumn); hints.mentions(Key::LabelColumn)) {
      stubs = {parse_column(column).value_or(-1)};
      if (stubs[0] < 0)
        refuse("{}: \"{}\" is not a column. Give its letter or its number", hints.place(Key::LabelColumn), column);
    }
    std::erase_if(heads, [&](int row) { return row < panel.top || row >= area.first_row + (given ? 0 : 3); });
    std::erase_if(stubs, [&](int column) { return given && column >= area.first_column; });
    // A short line of flows may also have passed for a header or an index.
    rows_ = range_of(given ? area.first_row : std::max(panel.top, area.first_row - 2), area.end_row);
    columns_ = range_of(given ? area.first_column : std::max(0, area.first_column - 2), area.end_column);
    std::vector<int> first_columns = panel.columns;
    first_columns.resize(std::min<std::size_t>(first_columns.size(), 50));
    std::erase_if(rows_, [&](int row) { return !given && is_wordy({sheet, true}, row, first_columns); });
    std::erase_if(columns_, [&](int column) {
      return !given && column < area.first_column && is_wordy({sheet, false}, column, panel.rows);
    });
    header_spellings_ = spellings({sheet, false}, columns_, heads);
    stub_spellings_ = spellings({sheet, true}, rows_, stubs);
    for (const Spelling& spelling : header_spellings_) headers_.push_back(coded(spelling, {sheet, false}, columns_));
    for (const Spelling& spelling : stub_spellings_) stubs_.push_back(coded(spelling, {sheet, true}, rows_));
  }

  std::vector<Labelling> propose() {
    std::vector<Match> matches;
    for (const Coded& header : headers_) {
      for (const Coded& stub : stubs_) {
        Match match = single_level(header, stub);
        if (match.distinct >= 2) matches.push_back(std::move(match));
      }
    }
    // Where the sectors' codes agree without it, stripping both axes only adds accounts that are numbered alike.
    std::map<std::pair<int, int>, int> as_written;
    const auto place = [](const Match& match) {
      return std::pair(match.levels[0].first->position(), match.levels[0].second->position());
    };
    const auto are_both_stripped = [](const Match& match) {
      return match.levels[0].first->spelling->is_stripped && match.levels[0].second->spelling->is_stripped;
    };
    for (const Match& match : matches) {
      if (!are_both_stripped(match) && match.distinct > 2)
        as_written[place(match)] = std::max(as_written[place(match)], match.distinct);
    }
    // Nor may a spelling pair fewer lines than another of the same labels: it would win by leaving the rest out.
    std::erase_if(matches, [&](const Match& match) {
      return are_both_stripped(match) ? 3 * as_written[place(match)] > match.distinct
                                      : as_written[place(match)] > match.distinct;
    });
    std::ranges::stable_sort(matches, std::greater(), &Match::merit);
    matches.resize(std::min(matches.size(), 2 * most_labellings));
    for (Match& match : matches) {
      while (match.levels.size() < most_levels && add_level(match)) continue;
    }
    std::ranges::stable_sort(matches, {}, [](const Match& match) {
      return std::pair(-match.merit, match.levels.size() > 1 ? std::ranges::min(each(match.levels, header_row_of)) : 0);
    });
    std::vector<Labelling> labellings;
    std::set<std::vector<int>> seen;
    for (const Match& match : matches) {
      Labelling labelling = labelling_of(match);
      if (labellings.size() < most_labellings && seen.insert(signature(labelling)).second)
        labellings.push_back(std::move(labelling));
    }
    return labellings;
  }

 private:
  // More than one word, and more words than numbers.
  static bool is_wordy(const Lines& lines, int line, const std::vector<int>& positions) {
    std::set<std::string_view> words;
    int lead = 0;
    for (const int position : positions) {
      const CellKind kind = lines.kind(line, position);
      lead += kind == CellKind::Text ? 1 : kind == CellKind::Number ? -1 : 0;
      if (kind == CellKind::Text && words.size() < 2) words.insert(lines.cell(line, position));
    }
    return words.size() > 1 && lead > 0;
  }

  Coded coded(const Spelling& spelling, const Lines& lines, const std::vector<int>& which) {
    Coded result{&spelling, std::vector<int>(which.size(), -1)};
    for (std::size_t k = 0; k < which.size(); ++k) {
      if (spelling.keys[k].empty()) continue;
      result.keys[k] = numbers_.try_emplace(spelling.keys[k], int(numbers_.size())).first->second;
      result.numbers += lines.kind(which[k], spelling.position) == CellKind::Number ? 1 : 0;
      result.characters += spelling.labels[k].size();
      ++result.filled;
    }
    return result;
  }

  // Clears the keys that the other axis lacks, and counts the rest.
  static void keep_shared(Match& match) {
    const int most = std::max(std::ranges::max(match.column_keys), std::ranges::max(match.row_keys));
    std::vector<int> axes(most + 2);
    for (const int key : match.column_keys) axes[key + 1] |= 1;
    for (const int key : match.row_keys) axes[key + 1] |= 2;
    axes[0] = 0;
    match.distinct = int(std::ranges::count(axes, 3));
    for (auto [keys, count] :
         {std::pair(&match.column_keys, &match.matched_columns), {&match.row_keys, &match.matched_rows}}) {
      for (int& key : *keys) key = axes[key + 1] == 3 ? key : -1;
      *count = int(keys->size() - std::ranges::count(*keys, -1));
    }
  }

  [[nodiscard]] Match single_level(const Coded& header, const Coded& stub) const {
    const int header_row = header.position();
    const int label_column = stub.position();
    // With a number in the corner, two lines of numbers are flows.
    if (sheet_.kind(header_row, label_column) == CellKind::Number && 2 * header.numbers > header.filled) return {};
    if (header_row >= first_flows_ && stub.spelling->is_stripped) return {};
    Match match{{{&header, &stub}}, header.keys, stub.keys};
    for (std::size_t k = 0; k < columns_.size() && columns_[k] <= label_column; ++k) match.column_keys[k] = -1;
    for (std::size_t k = 0; k < rows_.size() && rows_[k] <= header_row; ++k) match.row_keys[k] = -1;
    keep_shared(match);
    // Numbers agree by chance, so numeric codes must mostly agree.
    if (2 * match.matched_columns < header.numbers || 2 * match.matched_rows < stub.numbers) return {};
    // Short codes are more reliable than names, and a label as written than one that was cut.
    match.merit = match.distinct * (header.is_short() ? 1.1 : 1) /
                  ((header.spelling->is_stripped ? 1.05 : 1) * (stub.spelling->is_stripped ? 1.05 : 1));
    return match;
  }

  // Levels that are neighbours on both axes belong together most surely.
  static double merit_of_levels(const Match& match) {
    const auto [outer, inner] = std::ranges::minmax(match.levels, {}, header_row_of);
    const int span = int(match.levels.size()) - 1;
    const bool are_neighbours = inner.first->position() - outer.first->position() == span &&
                                inner.second->position() - outer.second->position() == span;
    return match.distinct * (inner.first->is_short() ? 1.1 : 1) / (are_neighbours ? 1.2 : 1.35);
  }

  // Where labels repeat along the header, another level may tell them apart. A merged cell names its region once.
  bool add_level(Match& match) const {
    Match best;
    for (const Coded& header : headers_) {
      for (const Coded& stub : stubs_) {
        const auto is_taken = [&](const auto& level) {
          return level.first->position() == header.position() || level.second->position() == stub.position();
        };
        if (match.matched_columns < 1.3 * match.distinct || header.spelling->is_stripped ||
            stub.spelling->is_stripped || std::ranges::any_of(match.levels, is_taken))
          continue;
        Match joined = match;
        joined.levels.emplace_back(&header, &stub);
        std::map<std::pair<int, int>, int> numbers;
        for (auto [keys, more] : {std::pair(&joined.column_keys, &header.keys), {&joined.row_keys, &stub.keys}}) {
          const std::vector<int> outer = filled_down(*more, -1);
          for (std::size_t k = 0; k < keys->size(); ++k) {
            int& key = (*keys)[k];
            key =
                key < 0 || outer[k] < 0 ? -1 : numbers.try_emplace({key, outer[k]}, int(numbers.size())).first->second;
          }
        }
        keep_shared(joined);
        joined.merit = merit_of_levels(joined);
        if (joined.merit > best.merit) best = std::move(joined);
      }
    }
    if (best.distinct < 1.3 * match.distinct) return false;
    match = std::move(best);
    return true;
  }

  // Neighbouring lines keep their order. Otherwise the level that changes least, the region, comes first.
  static auto outer_first(std::vector<Level> levels) {
    const auto changes = [](const auto& level) {
      std::vector<int> keys = filled_down(level.first->keys, -1);
      return std::unique(keys.begin(), keys.end()) - keys.begin();
    };
    std::ranges::sort(levels, {}, header_row_of);
    if (header_row_of(levels.back()) - header_row_of(levels[0]) >= int(levels.size()))
      std::ranges::stable_sort(levels, {}, changes);
    return levels;
  }

  [[nodiscard]] Labelling labelling_of(const Match& match) const {
    Labelling labelling;
    std::vector<std::string> row_labels(rows_.size());
    std::vector<std::string> column_labels(columns_.size());
    for (const auto& [header, stub] : outer_first(match.levels)) {
      for (auto [labels, level] : {std::pair(&column_labels, header), {&row_labels, stub}}) {
        const auto own = filled_down(level->spelling->labels, std::string());
        for (std::size_t k = 0; k < own.size(); ++k)
          (*labels)[k] += (labelling.header_rows.empty() ? "" : "/") + own[k];
      }
      labelling.header_rows.push_back(header->position());
      labelling.label_columns.push_back(stub->position());
    }
    const auto labelled = [](const std::vector<int>& lines, const std::vector<int>& keys, const auto& labels) {
      const auto shared = those(range_of(0, int(lines.size())), [&](int k) { return keys[k] >= 0; });
      return each(shared, [&](int k) { return Labelled{lines[k], keys[k], labels[k]}; });
    };
    labelling.rows = labelled(rows_, match.row_keys, row_labels);
    labelling.columns = labelled(columns_, match.column_keys, column_labels);
    labelling.distinct = match.distinct;
    labelling.merit = match.merit;
    const auto is_in_order = [](const Labelled& row, const Labelled& column) { return row.key == column.key; };
    labelling.is_index = match.levels.size() == 1 &&
                         std::ranges::equal(labelling.rows, labelling.columns, is_in_order) &&
                         (counts({sheet_, true}, labelling.header_rows[0], columns_) ||
                          counts({sheet_, false}, labelling.label_columns[0], rows_));
    return labelling;
  }

  // Equal for two labellings that pair the same lines.
  static std::vector<int> signature(const Labelling& labelling) {
    std::unordered_map<int, int> first_line;
    std::vector<int> numbers;
    for (const auto* axis : {&labelling.rows, &labelling.columns}) {
      for (const Labelled& own : *axis)
        numbers.insert(numbers.end(), {own.line, first_line.try_emplace(own.key, own.line).first->second});
    }
    return numbers;
  }

  const Sheet& sheet_;
  int first_flows_;
  std::vector<int> rows_, columns_;
  std::vector<Spelling> header_spellings_, stub_spellings_;
  std::vector<Coded> headers_, stubs_;
  std::unordered_map<std::string, int> numbers_;
};

}  // namespace

// Publishers mark a whole axis with one prefix, or each of several stacked tables with its own.
std::vector<std::string> without_prefixes(std::vector<std::string> keys) {
  std::unordered_map<std::string, std::size_t> uses;
  for (const std::string& key : keys) ++uses[prefix_of(key)];
  const std::size_t filled = keys.size() - std::ranges::count(keys, "");
  bool is_stripped = false;
  for (std::string& key : keys) {
    const std::string prefix = prefix_of(key);
    if (prefix.empty() || uses[prefix] < 2 || uses[prefix] * (prefix.ends_with('_') ? 4 : 3) < filled) continue;
    key = label_key(key.substr(prefix.size()));
    is_stripped = true;
  }
  return is_stripped ? keys : std::vector<std::string>();
}

std::vector<Spelling> spellings(const Lines& lines, const std::vector<int>& which, const std::vector<int>& positions) {
  std::vector<Spelling> found;
  for (const int position : positions) {
    Spelling spelling{position, false, std::vector<std::string>(which.size()), std::vector<std::string>(which.size())};
    int filled = 0;
    for (std::size_t k = 0; k < which.size(); ++k) {
      const std::string_view cell = lines.cell(which[k], position);
      if (lines.kind(which[k], position) <= CellKind::Nothing || cell.size() > 500) continue;
      spelling.labels[k] = cell;
      spelling.keys[k] = label_key(cell);
      ++filled;
    }
    if (filled < 2) continue;
    found.push_back(spelling);
    for (const std::vector<std::string>& keys : {without_prefixes(spelling.keys), leading_codes(spelling.labels)}) {
      if (!keys.empty()) found.push_back({position, true, spelling.labels, keys});
    }
  }
  return found;
}

std::vector<Labelling> propose_labellings(const Sheet& sheet, const Panel& panel, const Area& area,
                                          const Experiment& hints) {
  return hints.text(Key::Match) == "position" ? std::vector<Labelling>() : Matcher(sheet, panel, area, hints).propose();
}

}  // namespace firmnet
