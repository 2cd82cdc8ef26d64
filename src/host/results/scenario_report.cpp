#include "host/results/scenario_report.hpp"

#include "host/experiment/observed.hpp"
#include "host/report/terminal.hpp"
#include "host/results/scenario_charts.hpp"
#include "host/results/tables.hpp"
#include "host/scenario/cautions.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

using TextRows = std::vector<std::vector<std::string>>;

std::string change_text(double index) {
  const double change = 100 * (index - 1);
  return std::isnan(index)         ? ""
         : std::abs(change) < 1e-7 ? "0%"
         : std::abs(change) < 0.01 ? fmt::format("{:+.1g}%", change)
                                   : fmt::format("{:+.2f}%", change);
}

// Rounding leaves no loss.
double tidied(double loss) { return std::abs(loss) < 1e-9 ? 0 : loss; }

class Telling {
 public:
  explicit Telling(const ScenarioAccount& account)
      : account_(account),
        plan_(account.plan),
        experiment_(plan_.ensemble.experiment()),
        point_(*account.by_cost.at(0)),
        charts_(plan_, point_) {
    if (experiment_.observed) scores_.emplace(plan_, point_);
  }

  void add_to(Page& page) const {
    using enum Quantity;
    page.paragraph(summary());
    if (!account_.reason_for_loss.empty()) page.paragraph(account_.reason_for_loss);
    page.figures({to_svg(charts_.path(ValueAdded)), to_svg(charts_.path(Prices)), to_svg(charts_.path(Hours)),
                  to_svg(charts_.path(Output)), to_svg(charts_.path(Consumption)),
                  to_svg(charts_.path(PricesInWages))});
    page.paragraph(how_to_read());
    if (plan_.calendar) add_months(page);
    if (scores_) add_scores(page, *scores_);
    add_causes(page);
    add_groups(page, false);
    if (point_.breakdown->regions > 1) add_groups(page, true);
    if (account_.points.size() > 1) add_points(page);
  }

  [[nodiscard]] std::string text() const {
    std::string text = summary() + "\n";
    if (plan_.calendar) text += to_terminal(months(24));
    if (const BarChart causes = charts_.causes(); !causes.bars.empty()) text += to_terminal(causes, 6);
    if (scores_) text += to_terminal(score_rows(*scores_)) + verdict(*scores_) + "\n";
    return text;
  }

 private:
  [[nodiscard]] std::string when(double step) const {
    return fmt::format("step {}{}", step,
                       plan_.calendar ? " (" + iso_date(plan_.calendar->day_at(step - 1)) + ")" : "");
  }

  [[nodiscard]] std::string summary() const {
    const Books& net = point_.net;
    const Lapse run = net.fine.whole();
    std::string text;
    if (account_.points.size() > 1) {
      text = fmt::format(
          "The scenario costs {:.3g} steps of output in the mean of {} members. What follows is of the costliest of {} "
          "points, {}. ",
          tidied(sum(each(account_.members, &MemberAccount::loss)) / double(account_.members.size())),
          account_.members.size(), account_.points.size(), describe_point(experiment_, point_.first_member));
    }
    if (point_.members.size() > 1) text += fmt::format("Figures are means over {} replicas. ", point_.members.size());
    text += tidied(net.peak_loss) > 0
                ? fmt::format("Output falls by {:.3g}% at most, in {}.", 100 * net.peak_loss, when(net.peak_step))
                : "Output does not fall.";
    text += fmt::format(" By {} the loss is {:.3g} steps of output: {:.3g} direct and {:.3g} indirect.", when(run.to),
                        tidied(net.loss()), tidied(net.direct_loss()), tidied(net.loss() - net.direct_loss()));
    if (const double change = point_.value_added_change(run); !std::isnan(change))
      text += fmt::format(" In all, value added is {} by {} {}.", change > 0 ? "higher" : "lower",
                          money_text(std::abs(change)), charts_.unit_of_money());
    const std::size_t last = net.fine.spans() - 1;
    if (const double prices = net.path(last, Quantity::Prices); std::isfinite(prices))
      text += fmt::format(" Consumer prices in money end at {}.", change_text(prices));
    return text;
  }

  [[nodiscard]] std::string how_to_read() const {
    std::string text =
        "Every change is from the same economy with no shock. Value added is at the prices of equilibrium, and "
        "consumer prices are of goods made at home. "
        "\"The shocks alone\" lets nobody react, and \"Leontief\" passes demand and costs through the table at once, "
        "with no stocks and no delay.";
    if (point_.members.size() > 1) text += " Those two are of the first replica.";
    if (point_.answers && !point_.answers->is_whole)
      text += " Leontief's answer ends early, since it would take too long for so many changes.";
    if (!point_.net.fine.is_by_step())
      text += " Paths are means over spans of several steps, which a lower scenario.accounts or run.steps narrows.";
    if (charts_.shown().to < point_.net.fine.whole().to)
      text += fmt::format(" The pictures end with {}, and the files go on.", when(charts_.shown().to));
    return text;
  }

  [[nodiscard]] TextRows months(std::size_t most) const {
    const bool has_money = !std::isnan(point_.money);
    TextRows rows{{"month", "consumer prices", "hours", "value added"}};
    if (has_money) rows[0].push_back("change, " + charts_.unit_of_money());
    for (const auto& [label, time] : charts_.months_shown()) {
      if (rows.size() > most) {
        rows.push_back({"...", "scenario_months.csv"});
        break;
      }
      const auto index = [&, own = time](Quantity quantity) { return point_.net.mean(quantity, own); };
      rows.push_back({label, change_text(index(Quantity::Prices)), change_text(index(Quantity::Hours)),
                      change_text(index(Quantity::ValueAdded))});
      if (has_money) rows.back().push_back(money_text(point_.value_added_change(time)));
    }
    return rows;
  }

  void add_months(Page& page) const {
    constexpr std::size_t most = 36;
    page.heading("By month");
    page.table(months(most));
    if (plan_.months(point_.net.fine.whole()).size() == AccountPlan::most_months)
      page.paragraph(fmt::format("The files by month end after {} of them.", AccountPlan::most_months));
    if (!std::isnan(point_.money) && charts_.months_shown().size() <= most)
      page.figures({to_svg(charts_.value_added_by_month())});
  }

  static TextRows score_rows(const Scores& scores) {
    TextRows rows{{"mean absolute error, points", "period", "the run", "the shocks alone", "Leontief"}};
    const bool is_long = std::ranges::count(scores.scores, false, &Scores::Score::is_part) > 24;
    for (const Scores::Score& score : scores.scores) {
      if (score.is_part || (is_long && score.period != "all")) continue;
      rows.push_back({score.series == "groups" ? "by group" : score.series, score.period});
      for (const double error : score.errors)
        rows.back().push_back(std::isnan(error) ? "" : fmt::format("{:.1f}", error));
    }
    return rows;
  }

  static std::string verdict(const Scores& scores) {
    std::vector<std::string> sentences;
    for (const Scores::Score& score : scores.scores) {
      if (score.is_part || score.period != "all" || std::isnan(score.errors[1])) continue;
      std::vector<std::string> unbeaten;
      if (!(score.errors[0] < score.errors[1])) unbeaten.emplace_back("the shocks alone");
      if (score.errors[0] >= score.errors[2]) unbeaten.emplace_back("Leontief");
      sentences.push_back(
          fmt::format("{}, the run {}.", score.series == "groups" ? "By group" : "For " + score.series,
                      unbeaten.empty() ? "beats both" : fmt::format("does not beat {}", fmt::join(unbeaten, " or "))));
    }
    if (scores.periods_outside > 0)
      sentences.push_back(fmt::format("{} observed periods do not lie wholly within the run, and are not scored.",
                                      scores.periods_outside));
    return fmt::format("{}", fmt::join(sentences, " "));
  }

  void add_scores(Page& page, const Scores& scores) const {
    constexpr std::size_t most = 30;
    page.heading("Against what happened");
    page.table(score_rows(scores));
    const std::size_t count = experiment_.observed->series.size();
    page.paragraph(verdict(scores) +
                   " Below, dots are observed, the blue line is the run, the dashed orange one the shocks alone, and "
                   "the green one Leontief." +
                   (count > most ? fmt::format(" Only the first {} of {} series are drawn.", most, count) : ""));
    page.figures(each(range_of(0, int(std::min(count, most))),
                      [&](int series) { return to_svg(charts_.against_observed(series)); }));
  }

  void add_causes(Page& page) const {
    page.heading("Why");
    page.paragraph(
        "The direct loss is what the shocks take before anyone reacts. The rest of a firm's loss in a step is put down "
        "to what limited it then: an input, labour, or "
        "its plan, and a lower plan to the orders that it had lost. A negative bar is output made up, or lost later "
        "than the shocks alone would have it.");
    std::vector<std::string> figures{to_svg(charts_.direct_and_indirect())};
    if (const BarChart causes = charts_.causes(); !causes.bars.empty()) figures.push_back(to_svg(causes));
    page.figures(figures);
  }

  void add_groups(Page& page, bool regions) const {
    page.heading(regions ? "By region" : "By sector");
    page.figures({to_svg(charts_.value_added_by_group(regions)), to_svg(charts_.map(Quantity::Output, regions, 60)),
                  to_svg(charts_.map(Quantity::Prices, regions, 15)),
                  to_svg(charts_.map(Quantity::Hours, regions, 15))});
  }

  void add_points(Page& page) const {
    constexpr std::size_t most_rows = 30;
    page.heading("Each point");
    if (account_.points.size() <= 7) page.figures({to_svg(charts_.output_by_point(account_))});
    const std::vector<const PointAccount*>& sorted = account_.by_cost;
    TextRows rows{{"point", "steps of output lost", "direct", "deepest fall", "consumer prices in money, at the end"}};
    for (const PointAccount* own : std::span(sorted).first(std::min(most_rows, sorted.size()))) {
      const Books& net = own->net;
      rows.push_back({describe_point(experiment_, own->first_member), fmt::format("{:.3g}", tidied(net.loss())),
                      fmt::format("{:.3g}", tidied(net.direct_loss())), change_text(1 - net.peak_loss),
                      change_text(net.path(net.fine.spans() - 1, Quantity::Prices))});
    }
    page.table(rows);
    if (sorted.size() > most_rows)
      page.paragraph(fmt::format("These are the {} costliest of {}. scenario_members.csv has them all.", most_rows,
                                 sorted.size()));
  }

  const ScenarioAccount& account_;
  const AccountPlan& plan_;
  const Experiment& experiment_;
  const PointAccount& point_;
  ScenarioCharts charts_;
  std::optional<Scores> scores_;
};

}  // namespace

void add_scenario(Page& page, const ScenarioAccount& account) {
  page.heading("The scenario");
  if (const std::string unrest = account.warning_of_unrest(); !unrest.empty()) page.warning(unrest);
  for (const std::string& note : assumptions_of(account.plan.ensemble)) page.warning(note);
  if (const std::string note = account.note_on_members(); !note.empty()) page.paragraph(note);
  if (!account.points.empty()) Telling(account).add_to(page);
  page.heading("The members");
  if (const std::string note = account.note_on_regimes(); !note.empty()) page.paragraph(note);
}

std::string describe_scenario(const ScenarioAccount& account) {
  std::string text = account.points.empty() ? "" : Telling(account).text();
  for (const std::string& note : {account.reason_for_loss, account.note_on_members(), account.note_on_regimes()})
    text += note.empty() ? "" : note + "\n";
  return text;
}

}  // namespace firmnet
