#include "host/scenario/scores.hpp"

#include "host/experiment/observed.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

std::string quarter_of(const Calendar& calendar, const Observed::Period& period) {
  const std::chrono::year_month_day date(calendar.day_at((period.from + period.to) / 2));
  return fmt::format("{}-Q{}", int(date.year()), (unsigned(date.month()) + 2) / 3);
}

}  // namespace

ThreeAnswers answers_for(const PointAccount& point, Quantity quantity, Lapse lapse, int group) {
  const StaticAnswers& simpler = point.answers.value();  // NOLINT(bugprone-unchecked-optional-access): it is closed
  return {point.net.mean(quantity, lapse, group), simpler.alone.mean(quantity, lapse, group),
          simpler.leontief.mean(quantity, lapse, group)};
}

Scores::Scores(const AccountPlan& plan, const PointAccount& point) {
  const Observed& observed = *plan.ensemble.experiment().observed;
  const Lapse run = point.net.fine.whole();
  const auto is_outside = [&](const Observed::Period& period) {
    return period.from < run.from - 1e-9 || period.to > run.to + 1e-9;
  };
  periods_outside = std::ranges::count_if(observed.periods, is_outside);
  // Wholes come first, then the parts together, and then each part.
  std::map<std::tuple<int, std::size_t, std::string>, Score> sums;
  for (std::size_t series = 0; series < observed.series.size(); ++series) {
    const auto [quantity, group, is_part] = point.breakdown->counterparts[series];
    for (std::size_t index = 0; index < observed.periods.size(); ++index) {
      const Observed::Period& period = observed.periods[index];
      const double value = observed.series[series].values[index];
      if (is_outside(period) || std::isnan(value)) continue;
      const ThreeAnswers answers = answers_for(point, quantity, {period.from, period.to}, group);
      comparisons.push_back({series, index, value, answers});
      const auto count = [&, own_group = group](int order, std::size_t number, const std::string& name,
                                                const std::string& when) {
        Score& score = sums.try_emplace({order, number, when}, Score{name, when, order == 2}).first->second;
        const double weight = order == 1 ? std::abs(point.net.size(own_group, Quantity::ValueAdded)) : 1;
        ++score.count;
        score.weight += weight;
        for (std::size_t k = 0; k < answers.size(); ++k) score.errors[k] += weight * 100 * std::abs(answers[k] - value);
      };
      for (const std::string& when : {std::string("all"), plan.calendar ? quarter_of(*plan.calendar, period) : ""}) {
        if (when.empty()) continue;
        count(is_part ? 2 : 0, series, observed.series[series].name, when);
        if (is_part) count(1, 0, "groups", when);
      }
    }
  }
  for (auto& [order, score] : sums) {
    for (double& error : score.errors) error /= score.weight;
    scores.push_back(std::move(score));
  }
}

}  // namespace firmnet
