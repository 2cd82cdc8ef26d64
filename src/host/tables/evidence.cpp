#include "host/tables/evidence.hpp"

#include <set>

#include "host/network/network.hpp"
#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"
#include "host/tables/table.hpp"
#include "host/tables/words.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

class Describer {
 public:
  Describer(const Sheet& sheet, Extent& extent, const Experiment& hints)
      : sheet_(sheet),
        extent_(extent),
        trial_(extent.trial),
        block_(trial_.block),
        hints_(hints),
        place_(sheet.grid.place()) {}

  Reading describe() {
    reading_.grade = trial_.grade;
    reading_.fault = trial_.fault;
    reading_.grid = &sheet_.grid;
    reading_.area = block_.area();
    reading_.with_accounts = Area::around(block_.rows.lines, block_.columns.lines);
    reading_.filters = block_.filters;
    reading_.is_transposed = trial_.is_transposed;
    reading_.is_balanced = trial_.is_balanced();
    reading_.is_proven = trial_.is_proven();
    reading_.is_labelled = block_.pairing == Block::Pairing::Labels;
    reading_.leaning = trial_.leaning;
    find_bad_cell();
    if (reading_.grade == Grade::Faulty && !reading_.has_bad_cell) offer_smaller_blocks();
    reading_.table = std::move(trial_.table);
    reading_.warnings = trial_.warnings;
    if (reading_.grade < Grade::Absurd) return std::move(reading_);
    name_sectors();
    reading_.findings = {{"flows", "cells " + reading_.area.address(sheet_.grid)},
                         {"pairing", "by " + block_.paired_by}};
    if (trial_.outputs.best.size() > 1) ask_for_output();
    const bool is_guess = block_.pairing != Block::Pairing::Labels && !block_.is_given &&
                          reading_.grade <= Grade::Unproven && !reading_.table.coefficients && !gives_output(hints_);
    if (is_guess) ask_for_block();
    if (const Output* output = trial_.output()) describe_output(*output);
    reading_.findings.emplace_back("values", reading_.table.coefficients ? "coefficients" : "flows");
    reading_.findings.emplace_back(
        "orientation", trial_.is_transposed ? "the column sells to the row" : "the row sells to the column");
    for (const bool of_rows : {true, false}) list_left_out(of_rows);
    list_accounts();
    warn_of_pairs();
    reading_.warnings = trial_.warnings;
    check_radius(reading_, place_);
    return std::move(reading_);
  }

 private:
  // The search took such cells for zeros, so that they could not move the block.
  void find_bad_cell() {
    if (reading_.grade == Grade::NoTable ||
        (reading_.grade == Grade::Faulty && !reading_.is_labelled && !block_.is_given))
      return;
    const auto is_bad = [&](int row, int column) {
      if (sheet_.kind(row, column) < CellKind::Missing) return false;
      reading_.fault = sheet_.fault(row, column);
      reading_.grade = Grade::Faulty;
      return reading_.has_bad_cell = true;
    };
    const Output* output = trial_.output();
    for (int sector = 0; sector < block_.size(); ++sector) {
      const int row = block_.rows.sectors[sector];
      if (std::ranges::any_of(block_.columns.sectors, [&](int column) { return is_bad(row, column); })) return;
      if (output != nullptr && output->line >= 0 &&
          (output->in_rows ? is_bad(output->line, block_.columns.sectors[sector]) : is_bad(row, output->line)))
        return;
    }
  }

  // The last lines may be accounts. In a closed table those begin with a factor, which buys nothing from sectors.
  void offer_smaller_blocks() {
    if (block_.is_given || gives_output(hints_) || block_.size() < 3) return;
    const auto offer = [&](int count, bool with_sums) {
      Hints& way = reading_.ways.emplace_back(Hints{{Key::Block, block_.cut_to(count).area().address(sheet_.grid)}});
      if (with_sums) way.emplace_back(Key::Output, "column_sums");
    };
    if (reading_.is_labelled && !is_closed(trial_.table)) return;
    for (int count = std::max(2, block_.size() / 3); reading_.is_labelled && count + 1 < block_.size(); ++count) {
      const auto sells_to_it = [&](int seller) { return trial_.table.at(seller, count) != 0; };
      const auto buys_from_it = [&](int buyer) { return trial_.table.at(count, buyer) > 0; };
      const std::vector<int> earlier = range_of(0, count);
      if (std::ranges::none_of(earlier, sells_to_it) && std::ranges::any_of(earlier, buys_from_it))
        return offer(count, false);
    }
    if (block_.rows.lines.size() != block_.columns.lines.size()) offer(block_.size(), false);
    offer(block_.size() - 1, true);
  }

  void name_sectors() {
    Table& table = reading_.table;
    const Lines& rows = trial_.margins.rows.lines;
    const bool is_mere_index = block_.pairing == Block::Pairing::Position && !block_.is_given &&
                               rows.first_number == 1 && counts({sheet_, false}, 0, block_.rows.sectors);
    table.other_names = block_.columns.labels;
    if (!are_distinct_names(table.names) || (is_mere_index && are_distinct_names(table.other_names)))
      table.names = are_distinct_names(table.other_names) ? table.other_names : numbered_names(block_.size());
    table.descriptions = each(block_.rows.sectors, [&](int row) { return rows.label(row); });
    if (!are_distinct_names(table.descriptions) || is_mere_index) table.descriptions = table.names;
  }

  void ask_for_output() {
    std::vector<std::string> names;
    for (const Output& output : trial_.outputs.best) {
      names.push_back(output.describe(trial_.margins));
      reading_.ways.push_back(output.hints(sheet_.grid));
    }
    reading_.fault = fmt::format("{}: total output could be {}, and the accounts do not say which", place_,
                                 fmt::join(names, " or "));
  }

  void ask_for_block() {
    reading_.is_guess = true;
    reading_.fault = place_ + ": neither labels nor accounts show where its flows and its total output are";
    reading_.ways.clear();
    for (const Output& output : trial_.outputs.best) {
      Hints& way = reading_.ways.emplace_back(output.hints(sheet_.grid));
      way.insert(way.begin(), {Key::Block, reading_.area.address(sheet_.grid)});
    }
  }

  void describe_output(const Output& output) {
    const bool from_two_files = output.line < 0 && !output.in_rows && hints_.mentions(Key::FinalDemandFile);
    const std::string name = output.describe(trial_.margins);
    const bool are_equal = output.line < 0 && output.is_balanced() && !gives_output(hints_);
    const char* equal = output.in_rows ? ", which equal those of the rows" : ", which equal those of the columns";
    reading_.findings.emplace_back("output", name + (from_two_files ? " of both files" : are_equal ? equal : ""));
    if (output.in_rows) reading_.output_row = output.line;
    if (reading_.table.coefficients && !reading_.table.output.empty()) return;
    for (const bool of_rows : {true, false}) {
      // Sales include imports, and so may add up to supply alone.
      const bool is_supply = trial_.balance && !output.identity(of_rows).attests() && of_rows == trial_.is_transposed;
      const Reckoning& identity = (is_supply ? *trial_.balance : output).identity(of_rows);
      const std::string total = is_supply ? trial_.balance->describe(trial_.margins) : "output";
      const char* what = of_rows ? "columns" : "rows";
      const bool is_own_sum = output.line == Output::sums && output.in_rows == of_rows;
      reading_.evidence.identities.emplace_back(
          what, is_own_sum ? "their sums are the output"
                           : describe_reckoning(identity, trial_.margins.side(of_rows).lines, total));
      const auto missed = each(identity.agreement.missed, [&](int sector) { return reading_.table.names[sector]; });
      if (identity.agreement.holds() && !missed.empty() && !reading_.table.coefficients)
        trial_.caution("the {} of these sectors do not add up to their output: {}", what, list_of(missed));
    }
    if (const auto& other = trial_.outputs.overruled) {
      const Hints way = other->hints(sheet_.grid);
      trial_.caution("total output was taken from {}, but {} also passes. If that is right, use {} {}", name,
                     other->describe(trial_.margins), flag_name(way[0].first), way[0].second);
    }
    if (!reading_.table.coefficients) warn_of_accounts(output, name);
    if (!reading_.table.coefficients && !output.is_named && !gives_output(hints_)) warn_of_supply(output, name);
  }

  void warn_of_accounts(const Output& output, const std::string& name) {
    // Two printed totals can agree and yet be no sum of the many lines around them.
    const bool is_unexplained =
        output.is_balanced() && !output.adds_up() && trial_.margins.side(!trial_.is_transposed).all.size() > 3;
    const bool costs_fail = is_unexplained || output.fails(!trial_.is_transposed);
    const bool sales_fail = output.fails(trial_.is_transposed) &&
                            (!output.is_proven() || !output.adds_up() || trial_.grade == Grade::Unbalanced);
    if (costs_fail || sales_fail) {
      trial_.caution(
          "fails its accounts: the sectors' {} do not add up to {}. Lines may be missing, or it may not be total "
          "output",
          !sales_fail  ? "costs"
          : costs_fail ? "costs and sales"
                       : "sales",
          name);
    } else if (!trial_.is_balanced() && !gives_output(hints_) && output.is_proven() &&
               sum(reading_.table.values) > 0.75 * sum(output.values)) {
      trial_.caution("flows are over 75% of {}, so that may be intermediate consumption, and not total output", name);
    } else if (!output.is_proven() && !output.is_named && !gives_output(hints_)) {
      trial_.caution("total output was taken to be {}, which nothing else in the file confirms", name);
    } else if (gives_output(hints_) && !output.is_balanced() && !output.is_named && trial_.balance &&
               sum(trial_.balance->values) < sum(output.values)) {
      trial_.caution("total output was taken from {}, but costs and sales balance at {}", name,
                     trial_.balance->describe(trial_.margins));
    }
  }

  // Imports of a product balance as value added does. Unlike imported inputs they have no final use, and unlike value
  // added they are most of some totals and little of others.
  void warn_of_supply(const Output& output, const std::string& name) {
    const Margin& costs = trial_.margins.side(!trial_.is_transposed);
    for (const auto& [line, sign] : output.identity(!trial_.is_transposed).terms) {
      Vector shares = costs.lines.values(line, block_.side(trial_.is_transposed).sectors);
      std::ranges::transform(shares, output.values, shares.begin(),
                             [](double part, double all) { return all > 0 ? part / all : 0.2; });
      const bool is_uneven = std::ranges::max(shares) > 0.5 && std::ranges::min(shares) < 0.1 &&
                             line != output.identity(!trial_.is_transposed).terms[0].first;
      if (sign > 0 && !costs.runs_on(line) && (is_uneven || costs.lines.is_named(line, names_imports)) &&
          !costs.lines.is_named(line, names_a_primary_input)) {
        return trial_.caution(
            "total output was taken from {}, which includes {}. If that is imports of each product, this is total "
            "supply: add a line of output to the file, or give {}",
            name, costs.lines.describe(line), option_name(Key::OutputFile));
      }
    }
  }

  // A line among the sectors with no partner, or a small one before their total, is no account.
  [[nodiscard]] bool is_lone(bool of_rows, const Margin::Line& line) const {
    const Side& side = block_.side(of_rows);
    const auto [first, last] = std::ranges::minmax(side.sectors);
    if (line.is_sum || line.is_sisters || line.index < first) return false;
    if (line.index < last) return true;
    const auto closing = std::ranges::upper_bound(side.closing, last);
    if (closing == side.closing.end() || *closing < line.index) return false;
    const Margin& margin = trial_.margins.side(of_rows);
    return sum(margin.lines.values(*closing, block_.side(!of_rows).sectors)) <
           (1.03 + 1.0 / block_.size() * !extent_.is_certain) * sum(margin.inner);
  }

  void list_left_out(bool of_rows) {
    const Side& side = block_.side(of_rows);
    const Margin& margin = trial_.margins.side(of_rows);
    Reckoning identity = trial_.output() != nullptr ? trial_.output()->identity(of_rows) : Reckoning();
    if (trial_.balance && !identity.attests()) (identity = trial_.balance->identity(of_rows)).printed = -1;
    std::vector<int> lone;
    for (const int line : side.lines) {
      if (has(side.sectors, line)) continue;
      const auto found = std::ranges::lower_bound(margin.all, line, {}, &Margin::Line::index);
      const bool has_numbers = found != margin.all.end() && found->index == line;
      const bool is_total = (has_numbers && found->is_sum) || has(trial_.totals.side(of_rows).sectors, line);
      const bool is_stray = has(extent_.strays.side(of_rows).sectors, line);
      if (has_numbers && !is_total && !is_stray && line != identity.printed && is_lone(of_rows, *found))
        lone.push_back(line);
      const char* role = of_rows != trial_.is_transposed ? "primary input" : "final use";
      if (!identity.adds_up() || !identity.has_term(line)) role = "not used";
      if (has(lone, line)) role = "no partner";
      if (is_total || line == identity.printed) role = line == identity.printed ? "total output" : "total";
      reading_.evidence.left_out.emplace_back(margin.lines.describe(line), role);
    }
    if (!lone.empty())
      trial_.caution("left out, since no {} {}: {}", of_rows ? "column" : "row",
                     reading_.is_labelled ? "has the same label" : "is left to pair with them",
                     margin.lines.describe(lone));
  }

  void list_accounts() {
    if (reading_.table.coefficients) return;
    std::vector<Account>& accounts = reading_.table.accounts;
    for (const bool of_rows : {false, true})
      std::ranges::move(trial_.margins.side(of_rows).accounts(of_rows == trial_.is_transposed),
                        std::back_inserter(accounts));
    if (hints_.mentions(Key::FinalDemandFile) && reading_.passes())
      std::ranges::move(final_uses_in_file(hints_, block_), std::back_inserter(accounts));
  }

  void warn_of_pairs() {
    const Lines& rows = trial_.margins.rows.lines;
    // The total that closes the block needs no remark.
    const auto subtotals =
        those(trial_.totals.rows.sectors, [&](int row) { return row < block_.rows.sectors.back() || block_.is_given; });
    if (!subtotals.empty())
      trial_.caution("each of these is the sum of others, and was left out as a total: {}", rows.describe(subtotals));
    // Nor do accounts that are numbered on from the sectors.
    std::vector<int> strays;
    for (int k = 0; k < extent_.strays.size(); ++k) {
      const int row = extent_.strays.rows.sectors[k];
      const bool is_after_total = !block_.rows.closing.empty() && block_.rows.closing[0] > block_.rows.sectors.back() &&
                                  row > block_.rows.closing[0];
      if (!is_after_total || !parse_number(extent_.strays.rows.labels[k])) strays.push_back(row);
    }
    if (!strays.empty()) {
      trial_.caution(
          "these labels stand on both axes, but fail the accounts of a sector and were left out: {}. To keep them, set "
          "{}",
          rows.describe(strays), option_name(Key::Block));
    }
    if (block_.pairing != Block::Pairing::Labels && !block_.is_given && trial_.output() != nullptr) {
      const auto sellers = those(each(trial_.output()->by_rows.terms, &std::pair<int, int>::first),
                                 [&](int row) { return trial_.margins.rows.runs_on(row); });
      if (sellers.size() > 2)
        trial_.caution("these were taken for primary inputs, but have sales as sectors do: {}", rows.describe(sellers));
    }
    if (block_.pairing != Block::Pairing::Labels && !block_.is_given && !trial_.is_balanced() &&
        block_.rows.labels != block_.columns.labels && hints_.text(Key::Match) == "auto" &&
        (rows.first_number > 0 || !extent_.is_certain))
      trial_.caution(
          "rows and columns have different labels, and were paired by position. Check the pairs with firmnet inspect");
  }

  const Sheet& sheet_;
  Extent& extent_;
  Trial& trial_;
  const Block& block_;
  const Experiment& hints_;
  std::string place_;
  Reading reading_;
};

}  // namespace

Reading describe_reading(const Sheet& sheet, Extent extent, const Experiment& hints) {
  return Describer(sheet, extent, hints).describe();
}

bool are_distinct_names(const std::vector<std::string>& names) {
  return std::set(names.begin(), names.end()).size() == names.size() && !has(names, "");
}

std::string describe_reckoning(const Reckoning& identity, const Lines& lines, const std::string& total) {
  const std::string score =
      fmt::format("for {} of {} sectors", identity.agreement.agreeing(), identity.agreement.compared);
  if (identity.terms.empty())
    return identity.printed >= 0 && identity.agreement.holds()
               ? fmt::format("{} = {} {}", lines.address(identity.printed), total, score)
               : "nothing to check";
  std::string terms = "flows";
  for (std::size_t k = 0; k < std::min<std::size_t>(identity.terms.size(), 8); ++k)
    terms += (identity.terms[k].second > 0 ? " + " : " - ") + lines.address(identity.terms[k].first);
  if (identity.terms.size() > 8) terms += fmt::format(" and {} more", identity.terms.size() - 8);
  return fmt::format("{} = {} {}", terms, total, score);
}

void check_radius(Reading& reading, const std::string& place) {
  const Table& table = reading.table;
  const double share = sum(table.values) / (table.coefficients ? table.sectors() : sum(table.output));
  reading.radius = rough_radius(table);
  // A chain has a radius of 0, but its flows are still a fair share of its output.
  const bool is_low = reading.radius < 0.1 && !(share > 0.1);
  const Vector costs = table.intermediate(false);
  int closed = 0;
  for (int sector = 0; sector < table.sectors() && !table.coefficients; ++sector)
    closed += costs[sector] > 0.99 * table.output[sector] ? 1 : 0;
  if (2 * closed > table.sectors() && reading.radius < 0.95)
    reading.warnings.push_back(place +
                               ": most sectors have no primary input left, so value added may be inside the block");
  const bool is_high = !(reading.radius < 0.95);
  reading.evidence.identities.emplace_back(
      "spectral radius",
      fmt::format("about {:.2g}, {}", reading.radius, is_low || is_high ? "which is absurd" : "which is plausible"));
  const auto caution = [&](const std::string& text) { reading.warnings.push_back(place + ": " + text); };
  const std::string radius = fmt::format("a spectral radius of {:.2g} is far ", reading.radius);
  if (is_high)
    caution(radius +
            "above any real economy's. Value added or a total may be inside the block, or output may be too small");
  if (is_low)
    caution(radius +
            "below a real economy's. These may be imports alone, or output may be in another unit or no output at all");
  if (!is_high && !is_low && reading.grade == Grade::Absurd)
    caution(fmt::format(
        "fails its accounts: flows are {:.3g}% of output, or exceed it in many sectors. Check the block and the output",
        100 * share));
}

}  // namespace firmnet
