#include "host/analysis/checkpoints.hpp"

#include <algorithm>
#include <bit>

namespace firmnet {
namespace {

constexpr double first_checkpoint = 1000;
// An oscillation that comes this close to equilibrium may yet be caught by it, or be a crisis.
constexpr double clear_of_equilibrium = 1e-2;
// Nearer than this, a slow approach can look like deflation, and swings can last long before the first crisis.
constexpr double far_away = 1;

// 1,000, 2,000, 3,000, 4,000, 6,000, 8,000, 12,000 and so on: two to each doubling.
double checkpoint_after(double reached) {
  const std::uint64_t gap = std::bit_floor(std::uint64_t(reached / first_checkpoint)) / 2;
  return reached + first_checkpoint * double(std::max<std::uint64_t>(gap, 1));
}

// At how many checkpoints in a row this must be seen; 0 if it is not plain at all.
int sightings_needed(Regime regime, const Features& features) {
  const bool has_equilibrium = features[Feature::HasEquilibrium] != 0;
  const double nearest = has_equilibrium ? features[Feature::MinDistance] : infinity;
  if (regime == Regime::Collapse) return 2;
  if (regime == Regime::Deflationary) return nearest > far_away ? 1 : 0;
  if (regime != Regime::Oscillating || features[Feature::Bursts] > 0 || nearest <= clear_of_equilibrium) return 0;
  if (nearest <= far_away) return 5;
  // With no equilibrium, swings can last long and still end in deflation.
  return has_equilibrium ? 2 : 3;
}

}  // namespace

void Checkpoints::begin(MemberJob& job) {
  *this = {};
  if (!job.member.settings.on(Key::Quick)) return;
  // For a member that must not stop early, this lies at the end of its run.
  origin_ = std::max(job[Macro::Step], job[Macro::EarliestStop] - 1);
  last_step_ = job[Macro::LastStep];
  window_ = last_step_ - job[Macro::WindowStart];
  job.aim(to_next_checkpoint());
}

// The last window is left whole, so that a member that is never decided has the result of a full run.
Leg Checkpoints::to_next_checkpoint() {
  const double next = checkpoint_after(reached_);
  const bool is_last = origin_ + next > last_step_ - window_;
  const double before = std::exchange(reached_, is_last ? 0 : next);
  if (is_last) return Leg::to(last_step_, window_);
  // The first half of the first leg is the start's transient.
  return Leg::to(origin_ + next, std::min(window_, before == 0 ? next / 2 : next - before));
}

std::optional<Leg> Checkpoints::next_leg(MemberJob& job) {
  if (reached_ == 0) return std::nullopt;
  if (job[Macro::Stop] == int(kernels::StopReason::Finished)) {
    job[Macro::Stop] = int(kernels::StopReason::Decided);
    const Features features = extract_features(job, 0, Detail::ForLabel);
    const Regime regime = classify(features, job.member.settings);
    const int needed = sightings_needed(regime, features);
    times_in_a_row_ = needed == 0 ? 0 : regime == plain_ ? times_in_a_row_ + 1 : 1;
    plain_ = regime;
    if (needed == 0 || times_in_a_row_ < needed) return to_next_checkpoint();
  }
  // Losses are counted to the planned end.
  job[Macro::LastStep] = last_step_;
  return std::nullopt;
}

}  // namespace firmnet
