// A member's state between two steps, as it is stored. docs/formats.md gives the layout.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/ensemble/job.hpp"
#include "host/ensemble/prints.hpp"

namespace firmnet {

// What a file's states hold, by name and in order.
struct StateFields {
  std::vector<std::string> economy, firm;

  static const StateFields& current();
  static const StateFields& of_format_1();
  bool operator==(const StateFields&) const = default;

  // The lines "economy NAME..." and "firm NAME...".
  [[nodiscard]] std::string text() const;
  static StateFields parse(std::string_view text);
};

// The words after `subject` on its line of a file's list of fields.
std::vector<std::string> names_on_line(std::string_view text, std::string_view subject);

struct State {
  std::vector<double> numbers;  // in the order of StateFields::current(), and then the variables of rules

  static State of(const kernels::Job& job, const Prints& prints);
  // A field that `stored` lacks is 0. Nothing if the numbers do not fit those fields.
  static std::optional<State> from_stored(std::vector<double> numbers, const StateFields& stored);

  [[nodiscard]] bool has_stocks() const;
  [[nodiscard]] double operator[](kernels::Macro macro) const;
  // Its own step, unless it blew up before.
  [[nodiscard]] double planned_end() const;
  // For one that stopped early, so that a run from it counts from its own step.
  void end_here();
  // 0 in the states of releases that kept none.
  [[nodiscard]] Prints prints() const;
  void set_prints(const Prints& prints);
  [[nodiscard]] double first_loss_step() const;
  // Puts the state into a new job, or refuses if it does not fit. Returns whether the job goes on with the same
  // experiment, and so with the whole-run statistics; otherwise they start afresh.
  bool restore(MemberJob& job, const Prints& own, const std::string& place) const;
};

// A job for run.steps more steps from a state, in which it may stop early.
MemberJob continued_job(const Experiment& experiment, const Member& member, const State& state);

// The states that members start from.
class SavedStarts {
 public:
  virtual ~SavedStarts() = default;
  [[nodiscard]] virtual std::string place() const = 0;
  [[nodiscard]] virtual State state_for(std::uint64_t id, const Settings& settings) const = 0;
};

}  // namespace firmnet
