// All of an experiment's members, kept where they run between the caller's steps. docs/live.md gives the rules.
#pragma once

#include "host/analysis/outcome.hpp"
#include "host/simulation/backend.hpp"

namespace firmnet {

// While it is seated its statistics are up to date, and its parts are not.
struct Life : MemberJob {
  std::string fault;   // why it is invalid
  double reached = 0;  // the step that it has been asked to reach, even if it blew up before
  double born = 0;     // the step that it started from
  double changed = 0;  // and that of the last put, before which no window reaches
  bool is_seated = false;
  bool is_aimed = false;  // its window is that of a run that ends here
  // Whole states to go on from. The older is from before any window that may be asked for.
  Job older, newer;
  std::vector<std::pair<std::string, Values>> put_keys;  // in order

  [[nodiscard]] bool is_alive() const { return fault.empty() && !has_blown_up(); }
  [[nodiscard]] Leg leg_to(double step) const {
    return Leg::to(step, std::min(member.settings[Key::Window], step - changed));
  }
  // From here on it is another experiment, whose whole state is in its job.
  void begin_anew();
};

class Herd {
 public:
  // It has no members until it is given some.
  Herd(Inputs inputs, const Machine& machine);
  // Takes out what has no meaning for live members, with a warning.
  static Experiment suited(Experiment experiment);

  [[nodiscard]] const Ensemble& ensemble() const { return ensemble_; }
  [[nodiscard]] const Backend& backend() const { return backend_; }
  [[nodiscard]] const std::vector<Life>& lives() const { return lives_; }

  void add_all_members();
  // If it throws, no step has been taken.
  void step(double steps, Control* control = nullptr);
  // As a run of so many steps would have them.
  std::vector<Outcome> judge();

  // Brings the statistics of the members, and these parts of them, up to date.
  void fetch(const std::function<std::vector<int>(const Job&)>& choose);
  // The caller may change a copy of lives() after fetching their state, and put it in their place. Those
  // that are changed must be marked as not seated.
  void replace(std::vector<Life> lives);
  void take(const std::vector<std::size_t>& indices);

  // The same member in a given state, with other settings. Returns whether that is the state's own experiment.
  bool rebuild(Life& life, Settings settings, const State& state) const;

 private:
  void seat_all();
  void run_leg(double steps, double steps_after);
  [[nodiscard]] std::vector<MemberJob> replayed(const std::vector<const Life*>& lives, bool wants_state) const;
  void recover();

  Ensemble ensemble_;
  Backend backend_;
  std::vector<Life> lives_;
  std::vector<kernels::Engine::Lodging> lodgings_;  // with a seat for each that is alive, or else none
  bool is_lost_ = false;                            // in the middle of a step
};

}  // namespace firmnet
