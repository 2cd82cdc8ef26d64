#include "host/ensemble/direct_effects.hpp"

#include "kernels/model/shocks.hpp"

namespace firmnet {

using kernels::ShockTarget;

bool is_heeded(const Member& member, ShockTarget target) {
  if (!member.rules) return parameter_of(target) < 0;
  const Rulebook& book = member.rules->book;
  const auto keeps_usual = [&](Name decision) {
    return !book[decision].is_decided() || book.symbols[book.usual_of(decision)].feeds;
  };
  const bool is_read = std::ranges::any_of(book.symbols, [&](const Symbol& symbol) {
    return symbol.feeds && symbol.kind != Symbol::Kind::Usual && target_of(symbol) == target;
  });
  if (is_read || parameter_of(target) >= 0) return is_read;
  return target == ShockTarget::Productivity ? keeps_usual(Name::Z)
         : target == ShockTarget::Capacity   ? keeps_usual(Name::Capacity)
         : target == ShockTarget::Preference ? keeps_usual(Name::HouseholdDemand)
                                             : target != ShockTarget::LabourScale || keeps_usual(Name::LabourSupply);
}

DirectEffects::DirectEffects(const Member& member, double last_step)
    : accounts(member), member_(member), last_step_(last_step), schedule_(member), open_(member) {
  for (const TimedShock& shock : member.shocks) heeded_.insert(shock.target);
  std::erase_if(heeded_, [&](ShockTarget target) { return !is_heeded(member, target); });
  if (heeded_.contains(ShockTarget::Preference) && !open_.is_on()) sum_preferences();
}

DirectEffects::Cursors DirectEffects::first_cursors(int firm) const {
  return {schedule_.first_stretch[firm], schedule_.cells[int(kernels::ExtraMacro::Cursor)]};
}

DirectEffects::Factors DirectEffects::factors_at(Cursors cursors, double step) const {
  double until = infinity;
  const auto factor = [&](ShockTarget target, double& cursor) {
    // These two find where each chain's stretch ends.
    const bool leads = target == ShockTarget::Productivity || target == ShockTarget::LabourScale;
    if (!leads && !heeded_.contains(target)) return 1.0;
    const kernels::ShockEffect<double> effect = kernels::effect_in_lane(schedule_, 0, target, step, cursor);
    cursor = effect.cursor;
    until = std::min(until, effect.holds_until);
    return heeded_.contains(target) ? effect.factor : 1;
  };
  const auto of_parameter = [&](int index) { return index < 0 ? 1 : factor(parameter_target(index), cursors.own); };
  return {factor(ShockTarget::Productivity, cursors.own),
          factor(ShockTarget::Capacity, cursors.own),
          factor(ShockTarget::Preference, cursors.own),
          factor(ShockTarget::LabourScale, cursors.household),
          of_parameter(open_.appetite),
          of_parameter(open_.outside_orders),
          of_parameter(open_.import_price),
          until,
          cursors};
}

void DirectEffects::sum_preferences() {
  const std::vector<double>& theta = member_.economy->theta;
  const double total = sum(theta);
  std::map<double, std::pair<int, double>> chains;  // a firm of each, and their share of all theta
  for (int firm = 0; firm < member_.firms(); ++firm)
    chains.try_emplace(schedule_.first_stretch[firm], firm, 0).first->second.second += theta[firm] / total;
  for (const auto& [chain, followers] : chains) {
    Factors factors{.cursors = first_cursors(followers.first)};
    for (double before = 1; factors.until < last_step_; before = factors.preference) {
      const double step = factors.until + 1;
      factors = factors_at(factors.cursors, step);
      if (factors.preference != before) rescaling_[step] += followers.second * (factors.preference - before);
    }
  }
  const double exponent = 1 / (1 + member_.settings[Key::Phi]) - 1;
  double preferences = 1;
  for (auto& [step, change] : rescaling_) {
    preferences += change;
    change = std::abs(preferences - 1) < 1e-14 || preferences < 1e-14 ? 1 : portable_pow(preferences, exponent);
  }
}

DirectEffect DirectEffects::effect_at(int firm, Cursors& cursors, double step) {
  if (const std::array asked{cursors.own, cursors.household, step}; std::exchange(asked_, asked) != asked)
    latest_ = factors_at(cursors, step);
  const Factors& factors = latest_;
  cursors = factors.cursors;
  DirectEffect effect{
      factors.productivity, 1, infinity, factors.preference, factors.outside_orders, factors.import_price,
      factors.until};
  if (!rescaling_.empty()) {
    const auto next = rescaling_.upper_bound(step);
    if (next != rescaling_.begin()) effect.household *= std::prev(next)->second;
    if (next != rescaling_.end()) effect.until = std::min(effect.until, next->first - 1);
  }
  // What the household spends more on one good is no gain by itself: it has only its pay.
  effect.household = std::min(effect.household, 1.0) * factors.appetite;
  if (factors.capacity < kernels::full_capacity) effect.cap = factors.capacity;
  if (factors.labour < 1) effect.cap = std::min(effect.cap, portable_pow(factors.labour, member_.economy->b));
  const double share = accounts.household_share[firm];
  const double lost_orders = share * (1 - effect.household) + (1 - share) * (1 - effect.outside);
  effect.level = std::min(effect.cap, 1 - accounts.final_share[firm] * lost_orders);
  return effect;
}

double DirectEffects::move_to(double step) {
  if (step <= until_) return until_;
  now.resize(member_.firms());
  for (int firm = int(cursors_.size()); firm < member_.firms(); ++firm) cursors_.push_back(first_cursors(firm));
  until_ = infinity;
  for (int firm = 0; firm < member_.firms(); ++firm) {
    if (now[firm].until < step) now[firm] = effect_at(firm, cursors_[firm], step);
    until_ = std::min(until_, now[firm].until);
  }
  return until_;
}

double DirectEffects::loss(double first_step) {
  const std::vector<double> shares = output_shares(member_);
  double total = 0;
  for (int firm = 0; firm < member_.firms(); ++firm) {
    Cursors cursors = first_cursors(firm);
    for (double step = first_step; step <= last_step_;) {
      const DirectEffect effect = effect_at(firm, cursors, step);
      const double until = std::min(last_step_, effect.until);
      total += shares[firm] * effect.loss() * (until - step + 1);
      step = until + 1;
    }
  }
  return total;
}

}  // namespace firmnet
