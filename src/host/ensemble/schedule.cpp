#include "host/ensemble/schedule.hpp"

#include <algorithm>
#include <bit>
#include <set>

#include "host/support/messages.hpp"
#include "kernels/model/shocks.hpp"

namespace firmnet {
namespace {

using kernels::ExtraMacro;
using kernels::ShockEntry;
using kernels::ShockTarget;

// A float counts cells exactly up to here.
constexpr std::size_t most_cells = std::size_t(1) << 24;

double entry_of(int shock) { return int(ExtraMacro::Count) + double(shock) * int(ShockEntry::Count); }

// The first step in which 1 + what is left of it is exactly 1.
double over_at(const TimedShock& shock) {
  if (shock.recovery == 0) return shock.end;
  return shock.end + std::ceil(shock.recovery * (38 + std::max(0.0, portable_log(std::abs(shock.size)))));
}

}  // namespace

Schedule::Schedule(const Member& member)
    : cells(int(ExtraMacro::Count)), member_(member), spending_(member.economy->labour / sum(member.economy->theta)) {
  std::vector<int> of_household;
  std::vector<int> of_all;
  std::map<int, std::vector<int>> of_one;
  for (int k = 0; k < int(member.shocks.size()); ++k) {
    const TimedShock& shock = member.shocks[k];
    cells.insert(cells.end(), {double(int(shock.target)), shock.size, shock.end, 1 / shock.recovery});
    (shock.target == ShockTarget::LabourScale ? of_household
     : shock.firm == TimedShock::all          ? of_all
                                              : of_one[shock.firm])
        .push_back(k);
  }
  const double household = add_chain(of_household);
  cells[int(ExtraMacro::Cursor)] = household;
  first_stretch.assign(member.firms(), add_chain(of_all));
  for (const auto& [firm, own] : of_one) {
    std::vector<int> both;
    std::ranges::merge(own, of_all, std::back_inserter(both));
    first_stretch[firm] = add_chain(both);
  }
  cells.resize(std::bit_ceil(std::max<std::size_t>(cells.size(), 32)));
}

// A stretch lists its shocks in the experiment's order, on which the last bit of their product depends.
double Schedule::add_chain(const std::vector<int>& shocks) {
  const auto first = double(cells.size());
  std::vector<std::pair<double, int>> changes;
  for (const int k : shocks) {
    const TimedShock& shock = member_.shocks[k];
    for (const double step : {shock.start, shock.end, over_at(shock)}) {
      if (std::isfinite(step)) changes.emplace_back(step, k);
    }
  }
  std::ranges::sort(changes);
  std::set<int> acting;
  const auto add_stretch = [&](double last_step) {
    cells.insert(cells.end(), {last_step, double(acting.size())});
    for (const int k : acting) cells.push_back(entry_of(k));
    if (cells.size() > most_cells)
      refuse_member("the shocks",
                    "so many overlap that their schedule passes {} numbers. Join those that hit one firm together",
                    most_cells);
  };
  double reached = 1;
  for (const auto& [step, k] : changes) {
    if (step > reached) add_stretch((reached = step) - 1);
    if (step < over_at(member_.shocks[k])) {
      acting.insert(k);
    } else {
      acting.erase(k);
    }
  }
  add_stretch(infinity);
  return first;
}

void Schedule::direct_effects(int firm, double first, double last,
                              const std::function<void(double, double, const DirectEffect&)>& visit) const {
  const Economy& economy = *member_.economy;
  const Equilibrium& rest = economy.equilibrium();
  const double consumed = spending_ * economy.theta[firm] / (rest.price[firm] * economy.z[firm] * rest.level[firm]);
  kernels::ShockEffects<double> own{.cursor = first_stretch[firm]};
  kernels::ShockEffects<double> household{.cursor = cells[int(ExtraMacro::Cursor)]};
  for (double step = first; step <= last;) {
    own = kernels::effects_in_lane(*this, 0, step, own.cursor);
    household = kernels::effects_in_lane(*this, 0, step, household.cursor);
    const double level =
        std::min({own.capacity < kernels::full_capacity ? own.capacity : 1, 1 - consumed * (1 - own.preference),
                  household.labour_scale < 1 ? portable_pow(household.labour_scale, economy.b) : 1});
    const double until = std::min({own.holds_until, household.holds_until, last});
    if (own.productivity != 1 || level != 1) visit(step, until, {own.productivity, level});
    step = until + 1;
  }
}

double Schedule::direct_loss(double first, double last) const {
  const std::vector<double> shares = output_shares(member_);
  double total = 0;
  int firm = 0;
  const std::function add = [&](double from, double to, const DirectEffect& effect) {
    total += shares[firm] * effect.loss() * (to - from + 1);
  };
  for (; firm < member_.firms(); ++firm) direct_effects(firm, first, last, add);
  return total;
}

std::vector<double> output_shares(const Member& member) {
  std::vector<double> shares = member.reference_price();
  const std::vector<double> level = member.reference_level();
  for (int firm = 0; firm < member.firms(); ++firm) shares[firm] = shares[firm] * member.economy->z[firm] * level[firm];
  const double total = sum(shares);
  for (double& share : shares) share /= total;
  return shares;
}

}  // namespace firmnet
