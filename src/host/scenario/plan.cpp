#include "host/scenario/plan.hpp"

#include "host/experiment/observed.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

// What all accounts together may take.
constexpr double usual_accounts = 10'000, least_accounts = 128, followed_firm_steps = 2e9;
constexpr double numbers_in_paths = 4e6, numbers_in_detail = 4e6, numbers_in_months = 4e7;

bool changes_only_shocks(const Axis& axis) {
  return std::ranges::all_of(axis.columns, [](const Column& column) {
    return column.role == Column::Role::Key ? column.key == Key::ScenarioScale : column.role != Column::Role::Parameter;
  });
}

}  // namespace

bool is_scenario(const Experiment& experiment) {
  const std::vector<Shock>& shocks = experiment.settings.shocks;
  const bool is_real = experiment.is_calibrated() || experiment.mentions(Key::Cover) ||
                       experiment.mentions(Key::FirstDate) || experiment.observed ||
                       experiment.mentions(Key::Accounts) || experiment.is_open_economy();
  return !experiment.is_naive() && experiment.settings.value_or(Key::Accounts, 1) >= 1 &&
         (experiment.scenario || has(shocks, kernels::ShockTarget::Capacity, &Shock::target) ||
          (!shocks.empty() && is_real));
}

Inputs ready_for_accounts(Inputs inputs) {
  Experiment& experiment = inputs.experiment;
  if (!is_scenario(experiment)) return inputs;
  // The open economy's demands are what is left once firms are served, and so are not the orders.
  const bool is_open = experiment.rules.contains("spending") && experiment.rules.contains("outside_wish");
  experiment.watched = {"z", "hired", "firm_demand", is_open ? "spending" : "household_demand",
                        is_open ? "outside_wish" : "outside_demand"};
  return inputs;
}

AccountPlan::AccountPlan(const Ensemble& members)
    : ensemble(members),
      calendar(Calendar::of(members.experiment())),
      network_(members.network(members.first_member())),
      breakdown_(std::make_shared<Breakdown>(*network_, members.experiment().observed.get())) {
  const Experiment& experiment = ensemble.experiment();
  const auto note = [&](const std::vector<Shock>& shocks) {
    for (const Shock& shock : shocks) {
      const double over = shock.start + (std::isinf(shock.duration) ? 0 : shock.duration + 3 * shock.recovery);
      busy_ = {std::min(busy_.from, shock.start - 1), std::max(busy_.to, std::ceil(over))};
    }
  };
  for (const std::uint64_t id : extreme_members(experiment)) note(experiment.settings_of(id).shocks);
  if (experiment.scenario) note(experiment.scenario->shocks);
  busy_.from = std::min(busy_.from, busy_.to);
  busy_.to += std::max(100.0, busy_.length());

  const double steps = experiment.largest(Key::Steps);
  if (calendar && steps > calendar->time_of(std::chrono::year(9999) / 12 / 31))
    refuse("{}: {:.0f} steps of this calendar pass the year 9999. Lower run.steps", experiment.place(Key::Steps),
           steps);
  const double firms = experiment.has_network_file() ? network_->firms() : experiment.largest(Key::Firms);
  const double numbers_a_span = double(quantities_of_a_group * breakdown_->names.size()) * firms / network_->firms();
  const double affordable = std::min(std::clamp(followed_firm_steps / (firms * steps), least_accounts, usual_accounts),
                                     numbers_in_months / (numbers_a_span * double(cuts({0, steps}).size() + 10)));
  const double most = std::floor(experiment.settings.value_or(Key::Accounts, std::max(1.0, affordable)));
  choose_members(most);
  // A member that is run alone is cut as it was among the others.
  const double accounts = std::clamp(most, 1.0, double(experiment.members()));
  fine_spans_ = std::floor(std::clamp(numbers_in_paths / (quantities * accounts), 64.0, 100'000.0));
  coarse_spans_ = std::floor(std::clamp(numbers_in_detail / (numbers_a_span * accounts), 2.0, 250.0));
}

// Whole replicas if there is room for one. Otherwise multiples of the golden ratio, which fall into step with no sweep.
void AccountPlan::choose_members(double most) {
  const Experiment& experiment = ensemble.experiment();
  const auto wanted = std::uint64_t(std::min(most, double(experiment.members())));
  if (experiment.settings.given(Key::Member)) return spread_.push_back(ensemble.first_member());
  end_ = wanted / experiment.points() * experiment.points();
  for (std::uint64_t k = 0; k < wanted && end_ == 0; ++k) {
    const double position = double(k) * 0.6180339887498949;
    spread_.push_back(std::uint64_t((position - std::floor(position)) * double(experiment.points())));
  }
  std::ranges::sort(spread_);
  const bool all_run_alike =
      end_ > 0 && !experiment.settings.on(Key::Refine) && experiment.text(Key::StartKind) != "saved";
  if (all_run_alike) only_shocks_ = each(experiment.axes, changes_only_shocks);
}

bool AccountPlan::keeps(std::uint64_t member) const {
  return member < end_ || std::ranges::binary_search(spread_, member);
}

std::uint64_t AccountPlan::leader_of(std::uint64_t member) const {
  const Experiment& experiment = ensemble.experiment();
  std::uint64_t stride = experiment.points();
  std::uint64_t leader = member;
  for (std::size_t axis = 0; axis < only_shocks_.size(); ++axis) {
    stride /= experiment.axes[axis].size();
    if (only_shocks_[axis]) leader -= member / stride % experiment.axes[axis].size() * stride;
  }
  return leader;
}

std::shared_ptr<const Breakdown> AccountPlan::breakdown(const std::shared_ptr<const Network>& network) const {
  if (network == network_) return breakdown_;
  try {
    return std::make_shared<Breakdown>(*network, ensemble.experiment().observed.get());
  } catch (const InputError& error) {
    refuse_member("scenario.observed_file", "{}", error.what());
  }
}

std::vector<Month> AccountPlan::months(Lapse run) const {
  std::vector<Month> found;
  for (double time = run.from; calendar && time < run.to && found.size() < most_months; time = found.back().time.to) {
    const Day day = calendar->day_at(time);
    const double end = calendar->days_a_step() > 31 ? time + 1 : calendar->time_of(month_of(day).end);
    found.push_back({iso_date(day).substr(0, 7), {time, std::min(end, run.to)}});
  }
  return found;
}

std::vector<double> AccountPlan::cuts(Lapse run) const {
  std::vector<double> times = each(months(run), [](const Month& month) { return month.time.to; });
  if (const Observed* observed = ensemble.experiment().observed.get()) {
    for (const Observed::Period& period : observed->periods) times.insert(times.end(), {period.from, period.to});
  }
  return times;
}

Books AccountPlan::blank_books(Lapse run) const {
  const std::vector<double> times = cuts(run);
  return {.fine = Timeline::of(run, busy_, fine_spans_, times),
          .coarse = Timeline::of(run, busy_, coarse_spans_, times)};
}

}  // namespace firmnet
