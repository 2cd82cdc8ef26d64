#include "host/sources/long_table.hpp"

#include <set>
#include <unordered_map>
#include <unordered_set>

#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/tables/filters.hpp"
#include "host/tables/readings.hpp"
#include "host/tables/words.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

constexpr int sells = 1;
constexpr int buys = 2;

using Regions = std::optional<std::pair<int, int>>;  // the supplier's column and the buyer's

class Pivot {
 public:
  Pivot(const Records& records, const LinkColumns& columns, const std::vector<int>& rows, const Regions& regions)
      : records_(records), grid_(records.grid), columns_(columns), rows_(rows) {
    for (const int row : rows) {
      const std::int64_t seller = number_of(row, columns.supplier, regions ? regions->first : -1, sells);
      pairs.push_back(seller << 32 | number_of(row, columns.buyer, regions ? regions->second : -1, buys));
      cells_[pairs.back()].push_back(row);
    }
    find_shared();
  }

  std::vector<std::int64_t> pairs;

  [[nodiscard]] bool has_repeats() const { return cells_.size() < rows_.size(); }

  [[nodiscard]] std::string describe_repeat() const {
    const auto& rows =
        cells_.at(*std::ranges::find_if(pairs, [&](std::int64_t pair) { return cells_.at(pair).size() > 1; }));
    return fmt::format("{}: this pair is already on line {}. Merge the two, or set {} to \"sum\"", grid_.place(rows[1]),
                       grid_.line(rows[0]), option_name(Key::Repeats));
  }

  // Zero flows are usually left out, so a sector that only buys has no row. Returns whether any was given one.
  bool complete_sectors() {
    const auto count = [&](int role) { return std::size_t(std::ranges::count(roles_, role)); };
    const bool are_coefficients =
        std::ranges::none_of(rows_, [&](int row) { return grid_.number(row, columns_.value).value_or(0) > 1; });
    const bool is_sparse = cells_.size() < (roles_.size() - count(sells)) * (roles_.size() - count(buys));
    if (count(sells | buys) * 2 <= count(buys)) return false;
    const auto outputs = those(
        axis(sells), [&](int label) { return roles_[label] == sells && names_output(label_key(labels_[label])); });
    const std::vector<int> before = roles_;
    for (std::size_t label = 0; label < labels_.size(); ++label) {
      const auto has_it = [&](std::int64_t output) { return cells_.contains(output << 32 | std::int64_t(label)); };
      const bool has_output = roles_[label] == buys && std::ranges::any_of(outputs, has_it);
      if ((are_coefficients || (has_output && is_sparse)) && !names_an_account(label_key(labels_[label]))) {
        roles_[label] = sells | buys;
        is_shared_[label] = true;
      }
    }
    return roles_ != before;
  }

  [[nodiscard]] Grid matrix() const {
    const std::vector<int> buyers = axis(buys);
    Grid matrix;
    matrix.file = grid_.place() + " (as a matrix)";
    matrix.is_text = grid_.is_text;
    matrix.decimal = grid_.decimal;
    matrix.decimal_doubt = grid_.decimal_doubt;
    matrix.point_is_usual = grid_.point_is_usual;
    matrix.start_row(1);
    matrix.add_cell("");
    for (const int buyer : buyers) matrix.add_cell(labels_[buyer]);
    for (const int seller : axis(sells)) {
      matrix.start_row(matrix.rows() + 1);
      matrix.add_cell(labels_[seller]);
      for (const int buyer : buyers) {
        const auto found = cells_.find(std::int64_t(seller) << 32 | buyer);
        matrix.add_cell(found == cells_.end() ? "-" : value_of(found->second, is_shared_[seller] && is_shared_[buyer]));
      }
    }
    return matrix;
  }

 private:
  int number_of(int row, int column, int region, int role) {
    std::string label(grid_.cell(row, column));
    if (region >= 0)
      label = region < column ? fmt::format("{}/{}", grid_.cell(row, region), label)
                              : fmt::format("{}/{}", label, grid_.cell(row, region));
    const auto [found, is_new] = numbers_.try_emplace(normalised(label), int(labels_.size()));
    if (is_new) labels_.push_back(std::move(label));
    if (std::int64_t(labels_.size()) > 2 * limits::sectors)
      refuse(
          "{}: has more than the limit of {} sectors for a table. Set network.kind = \"flows\", which calibrates any "
          "number of firms",
          grid_.place(), limits::sectors);
    roles_.resize(labels_.size());
    roles_[found->second] |= role;
    return found->second;
  }

  // The labels that stand on both axes, in whichever spelling pairs the most.
  void find_shared() {
    std::array<std::vector<std::vector<std::string>>, 2> keys;
    for (const int role : {sells, buys}) {
      std::vector<std::string> written(labels_.size());
      for (std::size_t label = 0; label < labels_.size(); ++label)
        written[label] = (roles_[label] & role) != 0 ? label_key(labels_[label]) : "";
      keys[role - 1] = {written, without_prefixes(written)};
    }
    is_shared_.resize(labels_.size());
    for (const auto& sellers : keys[0]) {
      for (const auto& buyers : keys[1]) {
        std::vector<bool> is_shared(labels_.size());
        for (const auto& [own, other] : {std::pair(&sellers, &buyers), {&buyers, &sellers}}) {
          const std::set known(other->begin(), other->end());
          for (std::size_t label = 0; label < own->size(); ++label)
            is_shared[label] = is_shared[label] || (!(*own)[label].empty() && known.contains((*own)[label]));
        }
        // Stripping both axes also pairs accounts that are numbered alike.
        const double margin = &sellers != keys[0].data() && &buyers != keys[1].data() ? 3 : 1.3;
        if (weight_of(is_shared) > margin * weight_of(is_shared_)) is_shared_ = std::move(is_shared);
      }
    }
  }

  [[nodiscard]] double weight_of(const std::vector<bool>& is_shared) const {
    double lines = 0;
    for (std::size_t label = 0; label < labels_.size(); ++label)
      lines += !is_shared[label] ? 0 : roles_[label] == (sells | buys) ? 2 : 1;
    return lines;
  }

  // The sectors first, as a publisher would have them.
  [[nodiscard]] std::vector<int> axis(int role) const {
    auto order = those(range_of(0, int(labels_.size())), [&](int label) { return (roles_[label] & role) != 0; });
    std::ranges::stable_partition(order, [&](int label) { return bool(is_shared_[label]); });
    return order;
  }

  [[nodiscard]] std::string value_of(const std::vector<int>& rows, bool is_flow) const {
    if (rows.size() == 1) {
      const std::string_view cell = grid_.cell(rows[0], columns_.value);
      // Refused here, it is named by its place in the user's file.
      if (is_flow && !parse_number(cell, '.') && !parse_number(cell, ','))
        std::ignore = records_.number(rows[0], columns_.value);
      return std::string(cell.empty() ? "-" : cell);
    }
    require_decimal_mark(grid_);
    double total = 0;
    for (const int row : rows)
      total += means_empty(grid_.cell(row, columns_.value)) ? 0 : records_.number(row, columns_.value);
    std::string text = format_number(total);
    std::ranges::replace(text, '.', grid_.decimal);
    return text;
  }

  const Records& records_;
  const Grid& grid_;
  LinkColumns columns_;
  const std::vector<int>& rows_;
  std::unordered_map<std::string, int> numbers_;
  std::vector<std::string> labels_;
  std::vector<int> roles_;
  std::vector<bool> is_shared_;
  std::unordered_map<std::int64_t, std::vector<int>> cells_;
};

class LongReader {
 public:
  LongReader(const Grid& grid, const LinkColumns& columns, const Experiment& hints)
      : records_(grid, columns.header, true),
        columns_(columns),
        hints_(hints),
        rows_(link_rows(records_, columns, hints)) {
    if (columns.value < 0) {
      refuse("{}: a long table needs a column of values. Name it with {}, or set network.kind = \"edges\"",
             grid.place(columns.header), option_name(Key::WeightColumn));
    }
    if (!Pivot(records_, columns_, rows_, regions_).has_repeats()) return;
    regions_ = guess_region_columns(grid, columns, rows_);
    if (regions_ && columns.supplier > columns.buyer) std::swap(regions_->first, regions_->second);
    const Pivot pivot(records_, columns_, rows_, regions_);
    if (!pivot.has_repeats() || hints.text(Key::Repeats) == "sum") return;
    // Repeated pairs usually mean several years or countries in one file.
    const std::vector<Hints> ways = filters_for_repeats(records_, columns, rows_, pivot.pairs);
    if (ways.empty()) throw Question(pivot.describe_repeat(), {{{Key::Repeats, "sum"}}}, Question::Kind::Guess);
    throw Question(fmt::format("{}: holds {} tables, for {}", grid.place(), ways.size(), describe_filters(ways)), ways);
  }

  [[nodiscard]] Grid matrix() const { return Pivot(records_, columns_, rows_, regions_).matrix(); }

  Reading read() {
    Reading reading = best_reading();
    // Nothing but the accounts says which region goes with which sector, or which of two guessed columns sells.
    const auto swap_regions = [&] { regions_ = regions_ ? Regions({regions_->second, regions_->first}) : regions_; };
    const auto swap_roles = [&] {
      std::swap(columns_.supplier, columns_.buyer);
      swap_regions();
    };
    if (regions_ && !reading.is_balanced) try_other(reading, swap_regions, std::mem_fn(&Reading::is_balanced));
    if (columns_.is_guessed && (!reading.passes() || reading.leaning < 0))
      try_other(reading, swap_roles,
                [&](const Reading& other) { return other.passes() && other.grade >= reading.grade; });
    const Grid& grid = records_.grid;
    if (!reading.passes() && reading.grade != Grade::Absurd)
      throw Question(reading.fault, as_edges(), Question::Kind::Guess);
    if (!reading.ways.empty()) throw Question(reading.fault, reading.ways);
    if (columns_.is_guessed) {
      reading.warnings.insert(
          reading.warnings.begin(),
          fmt::format("{}: \"{}\" was taken to sell to \"{}\", {}. If it buys, set {} and {}", grid.place(),
                      grid.cell(columns_.header, columns_.supplier), grid.cell(columns_.header, columns_.buyer),
                      reading.leaning > 0 ? "as the accounts suggest" : "though the accounts do not say",
                      option_name(Key::SupplierColumn), option_name(Key::BuyerColumn)));
    }
    check_unused_columns(records_, columns_, hints_, {},
                         regions_ ? std::vector{regions_->first, regions_->second} : std::vector<int>());
    Findings found;
    note_columns(grid, columns_, found);
    if (regions_)
      found.emplace_back("regions", fmt::format("columns {} and {}", regions_->first + 1, regions_->second + 1));
    reading.findings.insert(reading.findings.begin() + 1, found.begin(), found.end());
    for (Account& account : reading.table.accounts) account.address.clear();
    reading.grid = &grid;
    reading.is_transposed = false;
    return reading;
  }

 private:
  // Keeps a change, which undoes itself, if the reading is then better.
  void try_other(Reading& reading, const auto& change, const auto& is_better) {
    change();
    Reading other = best_reading();
    if (!is_better(other)) return change();
    reading = std::move(other);
  }

  [[nodiscard]] Reading reading_of(const Pivot& pivot) const {
    Experiment hints = hints_;
    hints.lists.erase(Key::Filter);
    if (hints.text(Key::Match) == "auto") hints.texts[Key::Match] = "code";
    // The columns say who sells.
    hints.places.try_emplace(Key::Transpose, "");
    const Grid grid = pivot.matrix();
    std::vector<Reading> readings = readings_of(grid, hints);
    const auto best = std::ranges::max_element(
        readings, {}, [](const Reading& own) { return std::pair(own.grade, own.table.sectors()); });
    Reading reading = best != readings.end() ? std::move(*best) : Reading();
    if (reading.grade < Grade::Absurd && reading.fault.empty())
      reading.fault = records_.grid.place() + ": too few names are both suppliers and buyers for a table";
    return reading;
  }

  [[nodiscard]] Reading best_reading() const {
    Pivot pivot(records_, columns_, rows_, regions_);
    Reading reading = reading_of(pivot);
    return !reading.is_balanced && pivot.complete_sectors() ? reading_of(pivot) : reading;
  }

  [[nodiscard]] std::vector<Hints> as_edges() const {
    if (!columns_.is_guessed) return {{{Key::NetworkKind, "edges"}}, {{Key::NetworkKind, "flows"}}};
    return {hints_for_links(records_.grid, columns_), hints_for_links(records_.grid, columns_, true)};
  }

  Records records_;
  LinkColumns columns_;
  const Experiment& hints_;
  std::vector<int> rows_;
  Regions regions_;
};

}  // namespace

Reading read_long_table(const Grid& grid, const LinkColumns& columns, const Experiment& hints) {
  return LongReader(grid, columns, hints).read();
}

bool has_accounts(const Grid& grid, const LinkColumns& columns, const Experiment& hints) {
  // Most edge lists are far sparser than any table.
  std::unordered_set<std::string_view> buyers;
  for (int row = columns.header + 1; row < grid.rows(); ++row) buyers.insert(grid.cell(row, columns.buyer));
  if (double(buyers.size()) * double(buyers.size()) > 30.0 * grid.rows()) return false;
  const WarningCollector quiet;
  Experiment tried = hints;
  for (int attempt = 0; attempt < 2; ++attempt) {
    try {
      return read_long_table(grid, columns, tried).grade == Grade::Sound;
    } catch (const Question& question) {
      if (question.kind != Question::Kind::Choice || question.ways.empty()) break;
      tried = with_hints(tried, question.ways[0]);
    } catch (const InputError&) {
      break;
    }
  }
  return false;
}

Grid as_matrix(const Grid& grid, const LinkColumns& columns, const Experiment& hints) {
  return LongReader(grid, columns, hints).matrix();
}

void unfold_eurostat_years(Grid& grid) {
  const std::string_view keys = grid.cell(0, 0);
  const std::size_t slash = keys.find('\\');
  if (!grid.is_text || slash == std::string_view::npos || std::ranges::count(keys, ',') < 2 || grid.width(0) < 2)
    return;
  Grid unfolded;
  unfolded.file = grid.file;
  unfolded.sheet = grid.sheet;
  const auto add_row = [&](int line, std::string_view cells, std::string_view period, std::string_view value) {
    unfolded.start_row(line);
    for (std::size_t start = 0; start <= cells.size();) {
      const std::size_t end = std::min(cells.find(',', start), cells.size());
      unfolded.add_cell(cells.substr(start, end - start));
      start = end + 1;
    }
    unfolded.add_cell(period);
    unfolded.add_cell(value);
  };
  add_row(grid.line(0), keys.substr(0, slash), keys.substr(slash + 1), "OBS_VALUE");
  for (int row = 1; row < grid.rows(); ++row) {
    for (int column = 1; column < grid.width(row); ++column) {
      const std::string_view value = grid.cell(row, column).substr(0, grid.cell(row, column).find(' '));
      if (!means_empty(value)) add_row(grid.line(row), grid.cell(row, 0), grid.cell(0, column), value);
    }
  }
  grid = std::move(unfolded);
}

}  // namespace firmnet
