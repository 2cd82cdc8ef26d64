#pragma once

#include "host/analysis/checkpoints.hpp"
#include "host/simulation/simulator.hpp"
#include "host/support/messages.hpp"

namespace firmnet {

struct Simulator::Task : MemberJob {
  std::uint64_t position = 0;
  Checkpoints checkpoints;
  double first_step = 0;
  double screening_steps = 0;
  std::unique_ptr<Outcome> in_f32;  // while its start is tried in f64
  std::unique_ptr<Outcome> noisy;   // while it goes on without noise
  std::shared_ptr<const Errand> errand;
  std::string fault;  // why it cannot be run

  [[nodiscard]] bool is_led() const { return errand && errand->next_leg; }
  std::optional<Leg> next_leg() { return is_led() ? errand->next_leg(*this) : checkpoints.next_leg(*this); }
  [[nodiscard]] bool will_be_calmed() const { return member.settings.given(Key::CalmSteps) && member.is_noisy(); }

  template <class Step>
  void attempt(const Step& step) {
    try {
      if (fault.empty()) step();
    } catch (const ImpossibleMember& error) {
      fault = printable(error.reason());
    }
  }
};

}  // namespace firmnet
