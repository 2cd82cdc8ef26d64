#include "host/tables/outputs.hpp"

#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

constexpr std::size_t most_candidates = 12;

void try_identities(Output& output, const Margins& margins) {
  const Margin& margin = margins.side(output.in_rows);
  Reckoning& own = output.in_rows ? output.by_rows : output.by_columns;
  own = margin.identity_of(output.values, has(margin.all, output.line, &Margin::Line::index) ? output.line : -1);
  (output.in_rows ? output.by_columns : output.by_rows) =
      margins.side(!output.in_rows).reckoning_of(output.values, own.adds_up());
}

// What one total of costs adds to the last, over the sectors.
struct Step {
  double size;  // in most sectors
  bool is_like_value_added, is_like_imports;

  Step(const Vector& lower, const Vector& upper, const Vector& greatest) {
    const auto sectors = those(range_of(0, int(upper.size())), [&](int k) { return upper[k] > 0 && greatest[k] > 0; });
    const auto quantile = [&](const Vector& whole, double share) {
      Vector shares = each(sectors, [&](int k) { return (upper[k] - lower[k]) / whole[k]; });
      std::ranges::sort(shares);
      return shares.empty() ? 0 : shares[std::size_t(share * double(shares.size()))];
    };
    size = (quantile(greatest, 0.25) + quantile(greatest, 0.5)) / 2;
    // Nearly every sector adds value, and many import nothing.
    is_like_value_added = quantile(upper, 0.5) >= 0.12 && quantile(upper, 0.25) >= 0.02;
    is_like_imports = quantile(upper, 0.1) < 0.01 && quantile(upper, 0.95) > 0.1;
  }
};

using Outputs = std::vector<Output>;

class Chooser {
 public:
  Chooser(const std::vector<Output>& candidates, const Margins& margins, bool costs_in_rows)
      : costs_(margins.side(costs_in_rows)), in_rows_(costs_in_rows) {
    for (const Output& output : candidates) {
      const bool is_term = std::ranges::any_of(candidates, [&](const Output& other) {
        return other.is_proven() && other.identity(output.in_rows).adds_up() &&
               has(other.identity(output.in_rows).terms, std::pair(output.line, 1));
      });
      if (is_plausible(output.values, costs_) && (output.adds_up() || !is_term)) all_.push_back(output);
    }
    std::ranges::stable_sort(all_, {}, [](const Output& output) { return sum(output.values); });
  }

  OutputChoice choose() {
    Outputs best = among_totals_of_costs();
    Outputs named = those(all_, &Output::is_named);
    const Outputs of_costs = those(named, [&](const Output& output) { return output.identity(in_rows_).printed >= 0; });
    if (!of_costs.empty()) named = of_costs;
    const bool is_weak = best.size() == 1 && !best[0].is_balanced() && !best[0].is_named;
    const auto is_greater = [&](const Output& output) { return sum(output.values) > sum(best[0].values); };
    if (is_weak && named.size() == 1 && !named[0].is_proven() && is_greater(named[0])) {
      overruled_ = best[0];
      best = named;
    } else if (is_weak && is_mostly_flows(best[0]) && !those(all_, is_greater).empty()) {
      // It may be intermediate consumption with imports and taxes.
      overruled_ = best[0];
      all_ = those(all_, is_greater);
      best.clear();
    } else if (best.size() == 1 && !best[0].is_named && !named.empty() && is_greater(named.back())) {
      overruled_ = named.back();
    }
    if (best.empty()) best = named;
    if (best.empty()) best = without_words();
    return {best, best.size() == 1 && overruled_ != best[0] ? overruled_ : std::nullopt};
  }

 private:
  [[nodiscard]] bool is_mostly_flows(const Output& output) const {
    return sum(costs_.inner) > 0.7 * sum(output.values);
  }

  // Costs add up to intermediate consumption, then with value added to output, then with imports to supply.
  Outputs among_totals_of_costs() {
    const Outputs totals = those(all_, [&](const Output& output) {
      return output.is_balanced() || (output.identity(in_rows_).printed >= 0 && output.identity(in_rows_).adds_up());
    });
    if (totals.size() < 2) return totals;
    std::vector<Step> steps;
    for (std::size_t k = 0; k < totals.size(); ++k)
      steps.emplace_back(k == 0 ? costs_.inner : totals[k - 1].values, totals[k].values, totals.back().values);
    const std::size_t greatest = std::ranges::max_element(steps, {}, &Step::size) - steps.begin();
    Outputs rivals;
    std::optional<Output> favourite;
    for (std::size_t k = 0; k < totals.size() && !(k > greatest && steps[k].is_like_imports); ++k) {
      const bool is_followed =
          k + 1 < totals.size() && steps[k + 1].is_like_value_added && !steps[k + 1].is_like_imports;
      if (is_followed && is_intermediate(totals[k], totals[k + 1])) continue;
      if (is_followed && is_mostly_flows(totals[k])) {
        if (!totals[k + 1].is_named) overruled_ = totals[k];
        continue;
      }
      if (k >= greatest || steps[k].is_like_value_added) rivals.push_back(totals[k]);
      if (k >= greatest && !favourite) favourite = totals[k];
    }
    if (!favourite) return {totals[greatest]};
    const Outputs named = those(rivals, &Output::is_named);
    if (named.size() > 1) return named;
    const Output chosen = named.empty() ? *favourite : named[0];
    if (chosen != favourite) {
      overruled_ = favourite;
    } else if (rivals[0] != favourite || (named.empty() && rivals.size() > 1 && !favourite->is_balanced())) {
      overruled_ = rivals[rivals[0] == favourite ? 1 : 0];
    }
    return {chosen};
  }

  // Final users pay for imports and taxes too, and for no value added.
  [[nodiscard]] bool is_intermediate(const Output& total, const Output& next) const {
    const Reckoning& own = total.identity(in_rows_);
    const auto runs_on = [&](const auto& term) { return costs_.runs_on(term.first); };
    return !own.terms.empty() && std::ranges::any_of(own.terms, runs_on) && next.is_balanced() &&
           std::ranges::none_of(next.identity(in_rows_).terms,
                                [&](const auto& term) { return !has(own.terms, term) && runs_on(term); });
  }

  // Total use may hold imports, so it does not outrank the sums of costs.
  [[nodiscard]] Outputs without_words() const {
    const auto has_support = [&](const Output& output) {
      return output.is_proven() || (output.line < 0 && output.in_rows == in_rows_);
    };
    const bool any_proven = std::ranges::any_of(all_, &Output::is_proven);
    return those(all_, [&](const Output& output) {
      return any_proven ? has_support(output) : sum(costs_.inner) > 0.08 * sum(output.values);
    });
  }

  const Margin& costs_;
  bool in_rows_;
  Outputs all_;
  std::optional<Output> overruled_;
};

}  // namespace

std::string Output::describe(const Margins& margins) const {
  if (line >= 0) return margins.side(in_rows).lines.describe(line);
  return line == in_a_file ? "the second file" : in_rows ? "the sums of the columns" : "the sums of the rows";
}

Hints Output::hints(const Grid& grid) const {
  if (line < 0) return {{Key::Output, in_rows ? "column_sums" : "row_sums"}};
  if (in_rows) return {{Key::OutputRow, std::to_string(grid.line(line))}};
  return {{Key::OutputColumn, column_letters(line)}};
}

bool is_plausible(const Vector& output, const Margin& costs) {
  const double share = sum(costs.inner) / sum(output);
  const auto falls_short = [&](int sector) { return output[sector] < 0.999 * costs.inner[sector]; };
  const std::vector<int> sectors = range_of(0, int(costs.inner.size()));
  return share > 0.01 && share < 0.97 && 4 * those(sectors, falls_short).size() <= sectors.size();
}

std::vector<Output> propose_outputs(const Margins& margins) {
  const auto could_be = [&](const Vector& output) {
    return is_plausible(output, margins.rows) || is_plausible(output, margins.columns);
  };
  std::vector<Output> proposed;
  for (const bool of_rows : {true, false}) {
    const Margin& margin = margins.side(of_rows);
    std::vector<Output> own;
    for (const Margin::Line& line : margin.all) {
      const bool is_named =
          !line.is_sisters && sum(line.values) > sum(margin.inner) && margin.lines.is_named(line.index, names_output);
      if (is_named || (!line.is_sisters && could_be(line.values)))
        own.push_back({line.values, of_rows, line.index, is_named});
    }
    if (own.size() > most_candidates) own.erase(own.begin() + most_candidates / 2, own.end() - most_candidates / 2);
    proposed.insert(proposed.end(), own.begin(), own.end());
  }
  // A small line in other units may hide within the rounding, and is then just what the costs have over the sales.
  const Vector costs = margins.rows.sums();
  const Vector sales = margins.columns.sums();
  const bool hides_a_line =
      !costs.empty() && !sales.empty() && std::ranges::any_of(margins.rows.all, [&](const Margin::Line& line) {
        return !line.is_sum && std::abs((sum(costs) - sum(sales)) / sum(line.values) - 1) < 0.1;
      });
  for (const bool of_rows : {!hides_a_line, hides_a_line}) {
    const Vector& sums = of_rows ? costs : sales;
    if (!sums.empty() && could_be(sums)) proposed.push_back({sums, of_rows});
  }
  std::ranges::stable_sort(proposed, std::greater(), &Output::is_named);
  std::vector<Output> distinct;
  for (Output& output : proposed) {
    const auto same = std::ranges::find_if(distinct, [&](const Output& other) {
      const Agreement found = agreement(output.values, other.values);
      return output.in_rows == other.in_rows && output.line >= 0 ? found.is_exact() : found.holds();
    });
    // Where one sector has imports, total use differs from output there alone.
    if (same != distinct.end() && output.in_rows && output.line >= 0 && !same->in_rows &&
        !agreement(output.values, same->values).is_exact()) {
      output.is_named = true;
      try_identities(*same = output, margins);
    }
    // Sums can only count some total twice, once a printed one balances.
    const auto is_printed_balance = [](const Output& other) {
      return other.line >= 0 && other.is_balanced() && other.adds_up();
    };
    if (same != distinct.end() || (output.line < 0 && std::ranges::any_of(distinct, is_printed_balance))) continue;
    try_identities(output, margins);
    distinct.push_back(std::move(output));
  }
  // Output is taken from the side of costs, where it is the same but for rounding.
  for (Output& output : distinct) {
    if (output.in_rows || output.is_named || output.by_rows.printed >= 0 || costs.empty() ||
        !agreement(costs, output.values).is_exact() || std::abs(sum(costs) / sum(output.values) - 1) > 1e-3)
      continue;
    output = {costs, true, -1, false, output.by_rows, output.by_columns};
  }
  return distinct;
}

Output given_output(const Sheet& sheet, const Block& block, const Margins& margins, const Experiment& hints) {
  const Grid& grid = sheet.grid;
  Output output;
  if (hints.mentions(Key::OutputFile)) {
    output = {output_in_file(hints, block), true, Output::in_a_file};
  } else if (hints.settings.given(Key::OutputRow) || hints.mentions(Key::OutputColumn)) {
    const bool is_row = output.in_rows = hints.settings.given(Key::OutputRow);
    output.line = given_output_line(grid, hints, is_row);
    if (output.line < 0 || output.line >= (is_row ? grid.rows() : grid.columns()) ||
        has(block.side(is_row).sectors, output.line) ||
        (is_row && grid.line(output.line) != hints.settings[Key::OutputRow])) {
      const std::string line = is_row ? fmt::format("line {:.0f}", hints.settings[Key::OutputRow])
                                      : "column " + hints.text(Key::OutputColumn);
      refuse("{}: {} of {} is empty or holds a sector. Give the {}",
             hints.place(is_row ? Key::OutputRow : Key::OutputColumn), line, grid.place(),
             is_row ? "line of total output, counted from 1" : "column of total output");
    }
  } else {
    output.in_rows = hints.text(Key::Output) == "column_sums";
  }
  const Margin& margin = margins.side(output.in_rows);
  if (output.line >= 0) output.values = margin.lines.values(output.line, block.side(!output.in_rows).sectors);
  if (output.line == Output::sums) output.values = margin.sums(true, !block.is_given);
  if (output.values.empty()) output.values = margin.inner;
  if (output.line == Output::sums && !output.in_rows && hints.mentions(Key::FinalDemandFile))
    add_to(output.values, final_demand_in_file(hints, block));
  try_identities(output, margins);
  return output;
}

OutputChoice choose_output(const std::vector<Output>& candidates, const Margins& margins, bool costs_in_rows) {
  return Chooser(candidates, margins, costs_in_rows).choose();
}

}  // namespace firmnet
