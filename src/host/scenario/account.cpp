#include "host/scenario/account.hpp"

#include "host/scenario/cautions.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "kernels/parallel.hpp"

namespace firmnet {
namespace {

struct CauseName {
  const char *limit, *part, *words;
};
constexpr auto cause_names = std::to_array<CauseName>({{"shock", "supply", "the shocks to supply"},
                                                       {"shock", "household", "the shocks to the household's orders"},
                                                       {"shock", "outside", "the shocks to orders from outside"},
                                                       {"plan", "firms", "lost orders from firms"},
                                                       {"plan", "household", "lost orders from the household"},
                                                       {"plan", "outside", "lost orders from outside"},
                                                       {"plan", "own", "firms' own plans, beyond their orders"},
                                                       {"capacity", "", "capacity, beyond the direct loss"},
                                                       {"labour", "", "short of labour"},
                                                       {"productivity", "", "productivity, beyond the shocks"},
                                                       {"collapse", "", "after a collapse"}});
static_assert(cause_names.size() == std::size_t(Cause::Count));

Causes causes_in(const Books& books, const Breakdown& breakdown) {
  Causes causes;
  for (std::size_t k = 0; k < books.causes.size(); ++k) {
    if (books.causes[k] == 0) continue;
    causes[k < cause_names.size() ? Causes::key_type(cause_names[k].limit, cause_names[k].part)
                                  : Causes::key_type("input", breakdown.names[k - cause_names.size()])] +=
        books.causes[k];
  }
  return causes;
}

std::string words_for(Books::Gap gap) {
  switch (gap) {
    case Books::Gap::None:
      return "";
    case Books::Gap::Decided:
      return "stopped by run.quick";
    case Books::Gap::Reached:
      return "stopped by run.until, with the shocks or without";
    case Books::Gap::NoEquilibrium:
      return "with no equilibrium to measure from";
    default:
      return "with no unshocked economy to compare with";
  }
}

// For each group of the second, the first's of that name and kind, or -1.
std::vector<int> matching_groups(const Breakdown& first, const Breakdown& second) {
  if (first.names == second.names) return range_of(0, int(first.names.size()));
  const auto key_of = [](const Breakdown& own, int group) {
    return std::pair(int(group >= own.sectors) + int(group >= own.sectors + own.regions), own.names[group]);
  };
  std::map<std::pair<int, std::string>, int> numbers;
  for (int group = 0; group < int(first.names.size()); ++group) numbers[key_of(first, group)] = group;
  return each(range_of(0, int(second.names.size())), [&](int group) {
    const auto found = numbers.find(key_of(second, group));
    return found == numbers.end() ? -1 : found->second;
  });
}

void take_in(double& mean, std::uint32_t& count, double value) {
  if (!std::isnan(value)) mean = ++count == 1 ? value : mean + (value - mean) / count;
}

void finish_means(PointAccount& point) {
  const auto count = double(point.members.size());
  // Only the direct loss and the rest are told apart in its books, since inputs go by name.
  point.net.causes.assign(std::size_t(Cause::Count), 0);
  for (auto& [cause, loss] : point.causes)
    point.net.causes[int(cause.first == "shock" ? Cause::ShockToSupply : Cause::OwnPlans)] += loss /= count;
  point.net.peak_loss = sum(each(point.members, &Books::peak_loss)) / count;
  std::vector<double> steps = each(point.members, &Books::peak_step);
  std::ranges::sort(steps);
  point.net.peak_step = steps[steps.size() / 2];
}

bool fails_to_rest(const MemberAccount& own) {
  return own.unshocked_move > 0.01 ||
         (own.unshocked_regime != Regime::Competitive && own.unshocked_regime != Regime::Undecided);
}

}  // namespace

std::string describe_cause(const Causes::key_type& cause) {
  for (const auto& [limit, part, words] : cause_names) {
    if (cause.first == limit && cause.second == part) return words;
  }
  return "short of " + cause.second;
}

double PointAccount::value_added(int group) const {
  if (group >= 0) return money * net.size(group, Quantity::ValueAdded);
  double total = 0;
  for (int sector = 0; sector < breakdown->sectors; ++sector) total += value_added(sector);
  return total;
}

double PointAccount::value_added_change(Lapse time, int group) const {
  return (net.mean(Quantity::ValueAdded, time, group) - 1) * value_added(group) * time.length();
}

bool ScenarioAccount::add(const Outcome& outcome) {
  ++seen_;
  const std::uint64_t points_a_replica = plan.ensemble.experiment().points();
  const bool keeps = plan.keeps(outcome.member);
  unshocked_.erase(unshocked_.begin(), unshocked_.lower_bound(outcome.member / points_a_replica * points_a_replica));
  if (keeps && plan.leader_of(outcome.member) == outcome.member)
    unshocked_[outcome.member] = Books::unpacked(outcome.unshocked_books);
  const std::string why_not = outcome.features.never_ran() ? "invalid"
                              : !keeps                     ? "beyond scenario.accounts, which can be raised"
                                                           : try_to_add(outcome);
  if (!why_not.empty()) ++left_out_[why_not];
  return why_not.empty();
}

std::string ScenarioAccount::try_to_add(const Outcome& outcome) {
  const Books shocked = Books::unpacked(outcome.books);
  const Books& unshocked = unshocked_.at(plan.leader_of(outcome.member));
  if (shocked.gap != Books::Gap::None || unshocked.gap != Books::Gap::None)
    return words_for(shocked.gap != Books::Gap::None ? shocked.gap : unshocked.gap);
  const auto is_cut_alike = [&](const Books& other) {
    return other.fine == shocked.fine && other.coarse == shocked.coarse;
  };
  const std::uint64_t cell = outcome.member % plan.ensemble.experiment().points();
  if (!is_cut_alike(unshocked) || (points.contains(cell) && !is_cut_alike(points.at(cell).net)))
    return "over other steps than the rest";

  const std::shared_ptr<const Network> network = plan.ensemble.network(outcome.member);
  const std::shared_ptr<const Breakdown> breakdown = plan.breakdown(network);
  const double money = plan.calendar ? network->money * plan.calendar->tables_a_step() : not_a_number;
  PointAccount alone{outcome.member, breakdown, money, shocked.net_of(unshocked)};
  const Books& net = alone.net;
  const double gross = outcome.features[Feature::CumulativeLoss];
  members.push_back({outcome.member, net.loss(), net.direct_loss(), std::isnan(gross) ? 0 : gross - net.loss(),
                     net.peak_loss, net.peak_step, alone.value_added_change(net.fine.whole()), unshocked.regime,
                     unshocked.farthest});
  const Causes own = causes_in(net, *breakdown);
  weigh_amplification(outcome, shocked, own);
  judged_in_shocks_ += int(shocked.regime != classify(outcome.features, plan.ensemble.experiment().settings) &&
                           shocked.regime == Regime::Undecided);
  PointAccount& point = points.try_emplace(cell, alone).first->second;
  for (const auto& [cause, loss] : own) {
    point.causes[cause] += loss;
    causes[cause] += loss;
  }
  causes[{"unshocked", ""}] += members.back().unshocked_loss;
  add_to_point(point, std::move(alone.net), *breakdown);
  return "";
}

void ScenarioAccount::add_to_point(PointAccount& point, Books net, const Breakdown& breakdown) {
  Books& mean = point.net;
  if (plan.ensemble.experiment().settings[Key::Replicas] > 1) {
    Counts& counts = counts_[point.first_member];
    counts.paths.resize(mean.paths.size());
    counts.sizes.resize(mean.sizes.size());
    counts.detail.resize(mean.detail.size());
    for (std::size_t k = 0; k < net.paths.size(); ++k) take_in(mean.paths[k], counts.paths[k], net.paths[k]);
    const std::vector<int> groups = matching_groups(*point.breakdown, breakdown);
    for (std::size_t k = 0; k < net.detail.size(); ++k) {
      const int group = groups[k % net.sizes.size() / quantities_of_a_group];
      if (group < 0) continue;
      const std::size_t at =
          k / net.sizes.size() * mean.sizes.size() + group * quantities_of_a_group + k % quantities_of_a_group;
      take_in(mean.detail[at], counts.detail[at], net.detail[k]);
      if (k < net.sizes.size()) take_in(mean.sizes[at], counts.sizes[at], net.sizes[k]);
    }
  }
  point.members.push_back({.peak_loss = net.peak_loss, .peak_step = net.peak_step, .paths = std::move(net.paths)});
}

void ScenarioAccount::weigh_amplification(const Outcome& outcome, const Books& shocked, const Causes& own) {
  const MemberAccount& member = members.back();
  const double excess = member.loss - member.direct_loss;
  if (excess <= largest_excess_ || !dwarfs(member.loss, member.direct_loss)) return;
  largest_excess_ = excess;
  const Experiment& experiment = plan.ensemble.experiment();
  const auto& [cause, loss] = *std::ranges::max_element(own, {}, &Causes::value_type::second);
  const bool is_alone = experiment.members() == 1 || experiment.settings.given(Key::Member);
  reason_for_loss = explain_loss(
      experiment,
      {is_alone ? "The loss" : fmt::format("The loss of member {}", outcome.member), member.loss, member.direct_loss,
       shocked.regime, fmt::format("Its largest cause, with {:.3g} steps, is \"{}\".", loss, describe_cause(cause))});
}

std::size_t ScenarioAccount::points_in_full() const {
  constexpr std::size_t most_points = 256;
  constexpr std::size_t most_rows = 1'000'000;
  std::size_t count = 0;
  for (std::size_t rows = 0; count < std::min(most_points, by_cost.size()) && rows < most_rows; ++count) {
    const Books& net = by_cost[count]->net;
    rows += net.fine.spans() + net.groups() * (plan.months(net.fine.whole()).size() + 1);
  }
  return count;
}

void ScenarioAccount::close(int threads) {
  for (auto& [cause, loss] : causes) loss /= double(members.size());
  std::vector<PointAccount*> all;
  for (auto& [cell, point] : points) finish_means(*all.emplace_back(&point));
  std::ranges::stable_sort(all, std::greater(), [](const PointAccount* point) { return point->net.loss(); });
  by_cost.assign(all.begin(), all.end());
  all.resize(points_in_full());
  kernels::parallel_for(all.size(), threads, [&](std::size_t k) {
    const Member member = plan.ensemble.member(all[k]->first_member);
    const double links_a_solve = member.technique().graph().links() + 10.0 * member.firms();
    all[k]->answers.emplace(plan, member, all[k]->net.fine.whole(),
                            std::max(4.0, 3e7 / (links_a_solve * double(all.size()))));
  });
}

std::string ScenarioAccount::note_on_members() const {
  std::vector<std::string> sentences;
  const auto parts = each(left_out_, [](const auto& own) { return fmt::format("{} {}", own.second, own.first); });
  if (!parts.empty())
    sentences.push_back(fmt::format("The scenario's account is of {} of the {} members. Left out: {}.", members.size(),
                                    seen_, fmt::join(parts, "; ")));
  if (const std::size_t in_full = points_in_full(); in_full < points.size()) {
    sentences.push_back(
        fmt::format("The files by step, month and sector have the {} costliest of {} points. scenario_members.csv and "
                    "scenario_causes.csv have all.",
                    in_full, points.size()));
  }
  return fmt::format("{}", fmt::join(sentences, " "));
}

std::string ScenarioAccount::note_on_regimes() const {
  if (judged_in_shocks_ == 0) return "";
  return fmt::format(
      "The regime{} is judged over steps in which the shocks still change, so it tells of them and not of where the "
      "economy ends. For that, raise run.steps or lower run.window.",
      seen_ == 1 ? "" : fmt::format(" of {} of the {} members", judged_in_shocks_, seen_));
}

std::string ScenarioAccount::warning_of_unrest() const {
  const std::vector<MemberAccount> restless = those(members, fails_to_rest);
  if (restless.empty()) return "";
  const MemberAccount& worst = *std::ranges::max_element(restless, {}, &MemberAccount::unshocked_move);
  const Experiment& experiment = plan.ensemble.experiment();
  const std::string advice = plan.ensemble.is_noisy() ? "Noise moves it, so compare many replicas"
                             : worst.unshocked_regime == Regime::Competitive
                                 ? "It starts away from its equilibrium, and start.size = 0 starts it there"
                             : !experiment.is_open_economy() && experiment.is_calibrated()
                                 ? "For a real economy, add include = [\"open_economy\"]"
                                 : "Choose parameters at which it is competitive, such as another model.speed";
  return fmt::format(
      "unshocked, {} does not stay at rest: its output moves by up to {:.3g}%, and it ends as \"{}\". The scenario is "
      "measured against that path, but "
      "members.csv measures from equilibrium, and so counts {:.3g} steps of output that the shocks did not cost. {}",
      members.size() == 1
          ? "this economy"
          : fmt::format("{} of {} members are not at rest. Member {}", restless.size(), members.size(), worst.member),
      100 * worst.unshocked_move, name_of(worst.unshocked_regime), worst.unshocked_loss, advice);
}

}  // namespace firmnet
