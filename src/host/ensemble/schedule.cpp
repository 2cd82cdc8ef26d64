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

// Firms that the same shocks hit follow one chain.
Schedule::Schedule(const Member& member) : cells(int(ExtraMacro::Count)), member_(member) {
  std::vector<int> of_household;
  std::vector<int> of_all;
  std::vector<std::vector<int>> of_set;
  std::unordered_map<const void*, int> set_numbers;
  std::map<int, std::vector<int>> sets_of_firm;
  for (int k = 0; k < int(member.shocks.size()); ++k) {
    const TimedShock& shock = member.shocks[k];
    cells.insert(cells.end(), {double(int(shock.target)), shock.size, shock.end, 1 / shock.recovery});
    // A parameter may be the economy's.
    if (!hits_firms(shock.target) || (parameter_of(shock.target) >= 0 && !shock.firms)) of_household.push_back(k);
    if (hits_firms(shock.target) && !shock.firms) of_all.push_back(k);
    if (!shock.firms) continue;
    const auto [set, is_new] = set_numbers.try_emplace(shock.firms.get(), int(of_set.size()));
    (is_new ? of_set.emplace_back() : of_set[set->second]).push_back(k);
    for (std::size_t at = 0; is_new && at < shock.firms->size(); ++at)
      sets_of_firm[(*shock.firms)[at]].push_back(set->second);
  }
  const double household = add_chain(of_household, {});
  cells[int(ExtraMacro::Cursor)] = household;
  first_stretch.assign(member.firms(), add_chain(of_all, {}));
  std::map<std::vector<int>, std::vector<int>> alike;
  for (auto& [firm, sets] : sets_of_firm) alike[std::move(sets)].push_back(firm);
  for (const auto& [sets, firms] : alike) {
    std::vector<int> shocks = of_all;
    for (const int set : sets) shocks.insert(shocks.end(), of_set[set].begin(), of_set[set].end());
    const double chain = add_chain(shocks, firms);
    for (const int firm : firms) first_stretch[firm] = chain;
  }
  cells.resize(std::bit_ceil(std::max<std::size_t>(cells.size(), 32)));
}

// Shocks that overlap may fade at different rates, so the rises are checked together, and so are the falls. Of the
// first four targets, any size of at least -1 has a meaning.
void Schedule::check_range(const std::set<int>& acting, const std::vector<int>& firms) const {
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
    const Values values = member_.by_firm(key.key);
    for (int k = 0, count = !values.list() ? 1 : firms.empty() ? member_.firms() : int(firms.size()); k < count; ++k) {
      const double value = values[firms.empty() ? k : firms[k]];
      if (!key.range.contains(value * factor)) {
        refuse_member("the shocks", "they take {} from {} to {:.4g}, and it must be {}. Make them smaller", key.name,
                      value, value * factor, key.range.describe());
      }
    }
  }
}

// A stretch lists its shocks in the experiment's order, on which the last bit of their product depends.
double Schedule::add_chain(const std::vector<int>& shocks, const std::vector<int>& firms) {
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
    check_range(acting, firms);
    if (cells.size() > most_cells)
      refuse_member("the shocks",
                    "their schedule passes the limit of {} numbers, since so many overlap, or hit firms that have rows "
                    "of their own too. "
                    "Join those that hit one firm together, or give them a duration",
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

}  // namespace firmnet
