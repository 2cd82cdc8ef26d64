#include "host/results/impact.hpp"

#include <algorithm>

#include "host/ensemble/direct_effects.hpp"
#include "host/ensemble/job.hpp"
#include "host/simulation/backend.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

using kernels::Bottleneck;

// Long enough to see the economy return, which the run's whole length may far exceed.
double last_step_shown(const Member& member, const Job& job) {
  double last_change = 0;
  for (const TimedShock& shock : member.shocks)
    last_change = std::max({last_change, shock.start, std::isinf(shock.end) ? 0 : shock.end + 3 * shock.recovery});
  return std::min(job[Macro::LastStep], job[Macro::Step] + std::max(500.0, 2 * (last_change - job[Macro::Step])));
}

class Tallier {
 public:
  // All members are run for the steps of the first, and added up by its sectors.
  Tallier(const Member& first, const Job& job, double last_step)
      : network_(first.technique().network),
        first_step_(job[Macro::Step]),
        last_step_(last_step),
        every_(int(std::ceil((last_step - first_step_) * first.firms() / 5e6))) {
    for (double step = (std::floor(first_step_ / every_) + 1) * every_; step <= last_step_; step += every_)
      impact_.steps.push_back(step);
    const std::size_t rows = impact_.steps.size();
    impact_.loss.resize(rows);
    impact_.direct_loss.resize(rows);
    for (auto& path : impact_.paths) path.resize(rows);
    const std::vector<int> numbers = network_->sector_numbers();
    for (int firm = 0; firm < first.firms(); ++firm) {
      sector_.push_back(numbers[firm] == firm ? int(impact_.sectors.size()) : sector_[numbers[firm]]);
      if (numbers[firm] == firm) impact_.sectors.push_back({network_->sector_of(firm), 0, std::vector<double>(rows)});
    }
    by_input_.resize(impact_.sectors.size());
  }

  // Returns false for a member that cannot be added to the first.
  bool prepare(const Member& member, MemberJob& job) const {
    if (member.technique().network->names != network_->names ||
        member.technique().network->sectors != network_->sectors || job[Macro::Step] != first_step_ ||
        job[Macro::Stop] != 0)
      return false;
    job.has_slopes = job.wants_state = false;
    job.aim(Leg::to(job[Macro::EarliestStop] = last_step_, 1));
    set_recording(job, every_, aggregate_names(), {"level", "limit"});
    return true;
  }

  void add(const Member& member, Job& job) {
    number_limiting_suppliers(job);
    job.records.resize((1 + impact_.steps.size()) * job.recording.width(job.layout.firms), not_a_number);
    ++impact_.members;
    add_paths(member, job);
    DirectEffects effects(member, last_step_);
    std::vector<std::vector<DirectEffect>> direct;
    for (const double step : impact_.steps) {
      effects.move_to(step);
      direct.push_back(effects.now);
    }
    const std::vector<double> shares = output_shares(member);
    for (int firm = 0; firm < member.firms(); ++firm) add_firm(member, job, direct, firm, shares[firm]);
  }

  Impact finish() {
    const auto members = double(impact_.members);
    const auto average = [&](std::vector<double>& sums) {
      for (double& value : sums) value /= members;
    };
    average(impact_.loss);
    average(impact_.direct_loss);
    for (Impact::Sector& sector : impact_.sectors) {
      sector.size /= members;
      average(sector.loss);
    }
    const auto add_cause = [&](const char* limit, const std::string& input, double loss) {
      if (std::abs(loss) > 1e-9) impact_.causes.push_back({limit, input, loss * every_});
    };
    add_cause("shock", "", sum(impact_.direct_loss));
    for (const auto& [limit, loss] :
         {std::pair("plan", by_plan_), {"capacity", by_capacity_}, {"labour", by_labour_}, {"collapse", by_collapse_}})
      add_cause(limit, "", loss / members);
    for (std::size_t k = 0; k < by_input_.size(); ++k)
      add_cause("input", impact_.sectors[k].name, by_input_[k] / members);
    std::ranges::stable_sort(impact_.causes, std::greater(), &Impact::Cause::loss);
    return std::move(impact_);
  }

 private:
  static const double* record(const Job& job, std::size_t row) {
    return &job.records[(1 + row) * job.recording.width(job.layout.firms)];
  }

  // A member that has blown up makes and consumes nothing, and has no prices.
  void add_paths(const Member& member, const Job& job) {
    const std::vector<std::string>& names = aggregate_names();
    for (std::size_t row = 0; row < impact_.steps.size(); ++row) {
      const auto value = [&](const char* name) {
        return record(job, row)[std::ranges::find(names, name) - names.begin()];
      };
      const bool lived = !std::isnan(value("output"));
      impact_.paths[Impact::Output][row].push_back(lived ? value("output") : 0);
      impact_.paths[Impact::Consumption][row].push_back(lived ? value("consumption") / member.economy->labour : 0);
      if (lived) impact_.paths[Impact::Prices][row].push_back(value("price_index"));
    }
  }

  // What the shocks do not take by themselves is put down to whatever limited the firm in that step.
  void add_firm(const Member& member, const Job& job, const std::vector<std::vector<DirectEffect>>& direct, int firm,
                double share) {
    const std::vector<double>& steps = impact_.steps;
    Impact::Sector& sector = impact_.sectors[sector_[firm]];
    sector.size += share;
    for (std::size_t row = 0; row < steps.size(); ++row) {
      const double level =
          record(job, row)[kernels::aggregate_count + firm] / member.economy->equilibrium().level[firm];
      const double limit = record(job, row)[kernels::aggregate_count + member.firms() + firm];
      const double loss = share * (1 - (std::isnan(level) ? 0 : direct[row][firm].productivity * level));
      const double direct_loss = share * direct[row][firm].loss();
      sector.loss[row] += loss;
      impact_.loss[row] += loss;
      impact_.direct_loss[row] += direct_loss;
      (std::isnan(limit)                    ? by_collapse_
       : limit > 0                          ? by_input_[sector_[int(limit) - 1]]
       : limit == int(Bottleneck::Labour)   ? by_labour_
       : limit == int(Bottleneck::Capacity) ? by_capacity_
                                            : by_plan_) += loss - direct_loss;
    }
  }

  std::shared_ptr<const Network> network_;
  double first_step_, last_step_;
  int every_;
  std::vector<int> sector_;  // of each firm
  Impact impact_;
  double by_plan_ = 0, by_capacity_ = 0, by_labour_ = 0, by_collapse_ = 0;
  std::vector<double> by_input_;
};

// All of a small ensemble; of a large one, a spread that takes a few seconds. The golden ratio's multiples do not
// fall into step with any sweep.
std::vector<std::uint64_t> members_to_repeat(const Ensemble& ensemble) {
  const Experiment& experiment = ensemble.experiment();
  if (experiment.settings.given(Key::Member)) return {ensemble.first_member()};
  const Workload work = Workload::of(ensemble, 1);
  const double link_steps = (work.links + 10 * work.firms) * std::min(work.steps, 1000.0);
  const auto most = std::uint64_t(std::clamp(1e9 / link_steps, 1.0, 128.0));
  std::vector<std::uint64_t> members;
  for (std::uint64_t k = 0; k < std::min(most, experiment.members()); ++k) {
    const double position = double(k) * 0.6180339887498949;
    members.push_back(experiment.members() <= most
                          ? k
                          : std::uint64_t((position - std::floor(position)) * double(experiment.members())));
  }
  std::ranges::sort(members);
  members.erase(std::unique(members.begin(), members.end()), members.end());
  return members;
}

}  // namespace

bool is_scenario(const Experiment& experiment) {
  const std::vector<Shock>& shocks = experiment.settings.shocks;
  const bool caps = std::ranges::count(shocks, kernels::ShockTarget::Capacity, &Shock::target) > 0;
  // A merge does not have the saved states that its members began from.
  return experiment.text(Key::StartKind) != "saved" &&
         (experiment.scenario || caps || (!shocks.empty() && experiment.mentions(Key::Cover)));
}

Impact measure_impact(const Ensemble& ensemble) {
  const Backend backend = choose_backend({"cpu", 1});
  std::optional<Tallier> tallier;
  for (const std::uint64_t id : members_to_repeat(ensemble)) {
    try {
      const Member member = ensemble.member(id);
      if (!member.economy->equilibrium().found) continue;
      MemberJob job = make_job(ensemble, member);
      if (!tallier) tallier.emplace(member, job, last_step_shown(member, job));
      if (!tallier->prepare(member, job)) continue;
      backend.engine->run(std::array<Job*, 1>{&job}, 1, EngineThread::cancel_flag());
      stop_if_cancelled();
      tallier->add(member, job);
    } catch (const ImpossibleMember&) {  // NOLINT(bugprone-empty-catch): members.csv has its reason
    }
  }
  return tallier ? tallier->finish() : Impact();
}

std::string note_on_amplification(const Experiment& experiment, double loss, double direct_loss) {
  if (experiment.has_buffers() || !(direct_loss > 0 && loss > 20 * direct_loss && loss > 0.1)) return "";
  return fmt::format(
      "A loss here is {:.0f} times the direct one. In the paper's model a firm holds no input in reserve and needs "
      "every supplier, so "
      "the smallest shortage spreads in full. For a real economy, give firms stocks with model.cover, such as --set "
      "model.cover=15{}.",
      loss / direct_loss, experiment.largest(Key::Q) > 0 ? " at model.q = 0" : "");
}

}  // namespace firmnet
