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
    (!hits_firms(shock.target)       ? of_household
     : shock.firm == TimedShock::all ? of_all
                                     : of_one[shock.firm])
        .push_back(k);
    // A parameter may be the economy's.
    if (parameter_of(shock.target) >= 0 && shock.firm == TimedShock::all) of_household.push_back(k);
  }
  const double household = add_chain(of_household, TimedShock::all);
  cells[int(ExtraMacro::Cursor)] = household;
  first_stretch.assign(member.firms(), add_chain(of_all, TimedShock::all));
  for (const auto& [firm, own] : of_one) {
    std::vector<int> both;
    std::ranges::merge(own, of_all, std::back_inserter(both));
    first_stretch[firm] = add_chain(both, firm);
  }
  cells.resize(std::bit_ceil(std::max<std::size_t>(cells.size(), 32)));
}

// Shocks that overlap may fade at different rates, so the rises are checked together, and so are the falls. Of the
// first four targets, any size of at least -1 has a meaning.
void Schedule::check_range(const std::set<int>& acting, int firm) const {
  std::map<std::pair<ShockTarget, bool>, double> factors;
  for (const int k : acting) {
    const TimedShock& shock = member_.shocks[k];
    if (shock.target > ShockTarget::Capacity && shock.target < all_speeds)
      factors.try_emplace({shock.target, shock.size > 0}, 1).first->second *= 1 + shock.size;
  }
  for (const auto& [kind, factor] : factors) {
    const Declared& variable = shocked_variable(kind.first);
    const KeyInfo& key = info(variable.source);
    if (variable.need == kernels::Need::Buffers && !member_.groups)
      refuse_member("the shocks", "{} is shocked, and only buffers have it. Set model.cover", key.name);
    const std::vector<double> values = member_.by_firm(key.key).spelled_out(member_.firms());
    for (const double value : firm == TimedShock::all ? std::span(values) : std::span(values).subspan(firm, 1)) {
      if (!key.range.contains(value * factor)) {
        refuse_member("the shocks", "they take {} from {} to {:.4g}, and it must be {}. Make them smaller", key.name,
                      value, value * factor, key.range.describe());
      }
    }
  }
}

// A stretch lists its shocks in the experiment's order, on which the last bit of their product depends.
double Schedule::add_chain(const std::vector<int>& shocks, int firm) {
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
    check_range(acting, firm);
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
  double own = first_stretch[firm];
  double household = cells[int(ExtraMacro::Cursor)];
  for (double step = first; step <= last;) {
    double until = last;
    const auto factor = [&](ShockTarget target, double& cursor) {
      const kernels::ShockEffect<double> effect = kernels::effect_in_lane(*this, 0, target, step, cursor);
      cursor = effect.cursor;
      until = std::min(until, effect.holds_until);
      return effect.factor;
    };
    const double productivity = factor(ShockTarget::Productivity, own);
    const double capacity = factor(ShockTarget::Capacity, own);
    const double labour = factor(ShockTarget::LabourScale, household);
    const double level = std::min({capacity < kernels::full_capacity ? capacity : 1,
                                   1 - consumed * (1 - factor(ShockTarget::Preference, own)),
                                   labour < 1 ? portable_pow(labour, economy.b) : 1});
    if (productivity != 1 || level != 1) visit(step, until, {productivity, level});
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
  const auto is_spared = [&](double chain) {
    return std::isinf(cells[std::size_t(chain) + int(kernels::Stretch::LastStep)]) &&
           cells[std::size_t(chain) + int(kernels::Stretch::Shocks)] == 0;
  };
  const bool spares_household = is_spared(cells[int(ExtraMacro::Cursor)]);
  for (; firm < member_.firms(); ++firm) {
    if (!spares_household || !is_spared(first_stretch[firm])) direct_effects(firm, first, last, add);
  }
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
