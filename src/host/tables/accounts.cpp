#include "host/tables/accounts.hpp"

#include "host/support/cancel.hpp"
#include "host/support/messages.hpp"
#include "host/support/numeric.hpp"
#include "host/tables/table.hpp"
#include "host/tables/words.hpp"

namespace firmnet {
namespace {

bool is_constant(const Vector& output, double level) {
  return !output.empty() &&
         std::ranges::all_of(output, [&](double x) { return x == 0 || std::abs(x / level - 1) < 1e-3; });
}

// The variance of a share of output over the sectors.
double spread(const Vector& part, const Vector& output) {
  Vector shares;
  for (std::size_t k = 0; k < part.size(); ++k) {
    if (output[k] > 0) shares.push_back(std::min(part[k] / output[k], 1.0));
  }
  const double mean = sum(shares) / double(shares.size());
  return sum(each(shares, [&](double share) { return (share - mean) * (share - mean); })) / double(shares.size());
}

class Judge {
 public:
  Judge(const Sheet& sheet, const Experiment& hints, Trial& trial)
      : sheet_(sheet), hints_(hints), trial_(trial), table_(trial.table), place_(sheet.grid.place()) {}

  void judge() {
    trial_.is_transposed = hints_.settings.on(Key::Transpose);
    if (gives_output(hints_)) {
      trial_.outputs.best = {given_output(sheet_, trial_.block, trial_.margins, hints_)};
    } else {
      candidates_ = propose_outputs(trial_.margins);
      trial_.outputs = choose_output(candidates_, trial_.margins, !trial_.is_transposed);
    }
    orient();
    find_balance();
    for (int row = 0; row < table_.sectors() && trial_.is_transposed; ++row) {
      for (int column = 0; column < row; ++column) std::swap(table_.at(row, column), table_.at(column, row));
    }
    const bool is_small = looks_like_coefficients(table_);
    if (is_an_inverse(is_small)) return;
    const std::string said = hints_.text(Key::Values);
    if (said == "coefficients" && !is_small)
      return fail("columns sum to well over 1, so these are not coefficients. Set {} to \"flows\"",
                  option_name(Key::Values));
    if (said == "coefficients" || (said == "auto" && is_small && !is_in_small_units())) return grade_coefficients();
    grade_flows();
  }

 private:
  template <class... Arguments>
  void fail(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
    trial_.fault = place_ + ": " + fmt::format(format, std::forward<Arguments>(arguments)...);
  }

  [[nodiscard]] const Margin& costs() const { return trial_.margins.side(!trial_.is_transposed); }

  // The identities hold either way round. But imports let a sector sell more than it makes, and nothing lets it buy
  // much more.
  void orient() {
    const OutputChoice other =
        candidates_.empty() ? OutputChoice() : choose_output(candidates_, trial_.margins, trial_.is_transposed);
    const std::vector<Output>& known = trial_.outputs.best.empty() ? other.best : trial_.outputs.best;
    if (known.empty()) return;
    const auto excess = [&](const Margin& margin) {
      int count = 0;
      for (std::size_t k = 0; k < margin.inner.size(); ++k) {
        const double output = known[0].values[k];
        if (output > 0) count += margin.inner[k] > 1.5 * output ? 2 : margin.inner[k] > 1.1 * output ? 1 : 0;
      }
      return count;
    };
    const auto votes = [](const Margin& margin, bool (*test)(const std::string&)) {
      return int(std::ranges::any_of(
          margin.all, [&](const Margin::Line& line) { return margin.lines.is_named(line.index, test); }));
    };
    const auto& [rows, columns] = trial_.margins;
    const int buying_more = excess(rows);
    const int selling_more = excess(columns);
    const int as_usual = votes(rows, names_a_primary_input) + votes(columns, names_a_final_use);
    const int reversed = votes(columns, names_a_primary_input) + votes(rows, names_a_final_use);
    const bool by_numbers =
        selling_more == 0 && buying_more >= std::max(2, table_.sectors() / 20) && known[0].is_balanced();
    const bool by_names =
        reversed + int(buying_more > selling_more) >= 2 && reversed > 0 && buying_more >= selling_more;
    // Sectors differ less in the share of their output that they buy than in the share that they sell.
    const bool is_borne_out = by_numbers || buying_more > selling_more ||
                              spread(rows.inner, known[0].values) > 1.2 * spread(columns.inner, known[0].values);
    trial_.leaning = std::abs(selling_more - buying_more) > 1 ? selling_more - buying_more
                     : as_usual > reversed || is_borne_out    ? as_usual - reversed
                                                              : 0;
    if (trial_.is_transposed || as_usual > 0 || !(by_numbers || by_names)) return;
    const char* reason = by_numbers ? "some columns exceed their output, and no row does"
                                    : "its primary inputs are named as columns, and its final uses as rows";
    if (!is_borne_out || hints_.mentions(Key::Transpose) || other.best.empty()) {
      trial_.caution("the column may sell to the row, since {}. If so, set {}", reason, option_name(Key::Transpose));
      return;
    }
    trial_.is_transposed = true;
    trial_.outputs = other;
    trial_.caution(
        "was read with the column selling to the row, since {}. If the row sells, set network.transpose = false",
        reason);
  }

  void find_balance() {
    if (trial_.output() != nullptr && trial_.output()->is_balanced()) trial_.balance = *trial_.output();
    if (!trial_.balance && gives_output(hints_)) candidates_ = propose_outputs(trial_.margins);
    for (const Output& output : candidates_) {
      if (!trial_.balance && output.is_balanced() && is_plausible(output.values, costs())) trial_.balance = output;
    }
  }

  bool is_an_inverse(bool is_small) {
    const std::string said = hints_.text(Key::Values);
    if (said == "flows" || trial_.is_balanced() || !looks_like_an_inverse(table_)) return false;
    const Output* output = trial_.output();
    const bool has_output = output != nullptr && (output->is_named || output->is_proven() || gives_output(hints_)) &&
                            is_plausible(output->values, costs());
    const std::string cause = "its diagonal is level and leads its columns, and its inverse has the signs of I - A";
    if (is_small || (has_output && said != "coefficients")) {
      // Any two sectors that buy most from themselves look so.
      if (table_.sectors() > 2 && !trial_.is_proven())
        trial_.caution(
            "looks like a scaled Leontief inverse, since {}. If it is one, give the table that it was "
            "computed from",
            cause);
      return false;
    }
    trial_.grade = Grade::NoTable;
    fail(
        "is a Leontief inverse, not flows or coefficients: {}. Give the table that it was computed from; if they are "
        "flows, set {} to \"flows\"",
        cause, option_name(Key::Values));
    return true;
  }

  // Flows in a large unit look like coefficients, but come with an output to match.
  [[nodiscard]] bool is_in_small_units() const {
    const Output* output = trial_.output();
    return output != nullptr && (gives_output(hints_) || output->is_named || output->is_balanced()) &&
           !is_constant(output->values, 1) && sum(output->values) <= 50.0 * table_.sectors();
  }

  void grade_coefficients() {
    table_.coefficients = true;
    std::vector<Output>& best = trial_.outputs.best;
    if (!gives_output(hints_)) {
      // They are published with an output of ones, or with the output in money.
      best.clear();
      for (const Output& output : candidates_) {
        const bool is_in_money = output.is_named && sum(output.values) > 50.0 * table_.sectors();
        if (is_in_money ? best.empty() || is_constant(best[0].values, 1)
                        : best.empty() && is_constant(output.values, 1))
          best = {output};
      }
    }
    trial_.outputs.overruled.reset();
    if (!best.empty() && !is_constant(best[0].values, 1)) table_.output = best[0].values;
    const double share = sum(table_.values) / table_.sectors();
    trial_.grade = share > 0.01 && share < 0.97 ? Grade::Coefficients : Grade::Absurd;
  }

  void grade_flows() {
    const std::vector<Output>& best = trial_.outputs.best;
    if (best.empty()) return fail_for_want_of_output();
    table_.output = best[0].values;
    const bool is_supported =
        std::ranges::any_of(best, [](const Output& output) { return output.is_named || output.is_proven(); });
    if (gives_output(hints_)) {
      trial_.grade = is_plausible(table_.output, costs()) ? Grade::Sound : Grade::Absurd;
    } else {
      trial_.grade = is_supported ? Grade::Sound : Grade::Unproven;
    }
    // Any total is the sum of its terms, so one that is neither named nor balanced must not fail on the other side.
    const bool is_vouched = best[0].is_proven() && (trial_.is_balanced() || best[0].is_named || gives_output(hints_));
    if (trial_.grade == Grade::Sound && !is_vouched && (best[0].fails(true) || best[0].fails(false)))
      trial_.grade = Grade::Unbalanced;
    if (!best[0].is_balanced() && trial_.passes() && !(rough_radius(table_) < 0.95)) trial_.grade = Grade::Absurd;
    if (trial_.grade == Grade::Absurd && !gives_output(hints_) &&
        (!best[0].is_named || looks_like_a_supply_table(table_))) {
      trial_.grade = Grade::Faulty;
      return fail_for_want_of_output();
    }
    const auto is_level = [&](double level) { return is_constant(table_.output, level); };
    if (trial_.grade == Grade::Sound && table_.sectors() > 5 && hints_.text(Key::Values) == "auto" &&
        std::ranges::any_of(Vector{1e2, 1e3, 1e4, 1e6}, is_level)) {
      trial_.grade = Grade::Coefficients;
      trial_.caution(
          "every output is {:.0f}, so these may be coefficients at that scale, which do not give the "
          "sectors' sizes",
          std::ranges::max(table_.output));
    }
  }

  void fail_for_want_of_output() {
    const int count = table_.sectors();
    if (count > 4 && looks_like_a_supply_table(table_))
      return fail(
          "has {} by {} numbers in {} that lie mostly on the diagonal, as in a supply table. Give the use table, and "
          "this one as {}",
          count, count, trial_.block.area().address(sheet_.grid), option_name(Key::SupplyFile));
    std::string cause;
    if (const auto named = std::ranges::find_if(candidates_, &Output::is_named); named != candidates_.end()) {
      cause = fmt::format(" that passes: the flows are {:.3g}% of {}, or many columns exceed it",
                          100 * sum(table_.values) / sum(named->values), named->describe(trial_.margins));
    } else if (is_closed(table_)) {
      cause =
          ". Its rows sum to the same as its columns, as in a social accounting matrix, so value added and final "
          "demand may be among them";
    }
    fail(
        "has {} by {} flows in {} but no total output{}. Add it to the file, or say where it is with {}, {}, {}, {} or "
        "{}",
        count, count, trial_.block.area().address(sheet_.grid), cause, option_name(Key::OutputRow),
        option_name(Key::OutputColumn), option_name(Key::Output), option_name(Key::OutputFile),
        option_name(Key::FinalDemandFile));
  }

  const Sheet& sheet_;
  const Experiment& hints_;
  Trial& trial_;
  Table& table_;
  std::string place_;
  std::vector<Output> candidates_;
};

}  // namespace

Trial::Trial(const Sheet& sheet, const Block& proposed, const Experiment& hints)
    : totals(proposed.only(proposed.totals())),
      block(totals.size() + 2 <= proposed.size() ? proposed.without(proposed.totals()) : proposed),
      table(block.flows(sheet)),
      margins{{sheet, block, true, table.intermediate(false)}, {sheet, block, false, table.intermediate(true)}} {
  stop_if_cancelled();
  if (totals.size() > 0 && block.is_given && block.pairing == Block::Pairing::Position) {
    fault = fmt::format("{}: {} or {} is a total, not a sector. Leave it out of {}", sheet.grid.place(),
                        margins.rows.lines.describe(totals.rows.sectors[0]),
                        margins.columns.lines.describe(totals.columns.sectors[0]), option_name(Key::Block));
  } else if (totals.size() + block.size() > proposed.size()) {
    grade = Grade::NoTable;
  } else {
    Judge(sheet, hints, *this).judge();
  }
}

}  // namespace firmnet
