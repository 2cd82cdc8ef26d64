// A study whose units are searches, each of which runs members round after round and reports in JSON.
#pragma once

#include "host/ensemble/unused.hpp"
#include "host/report/terminal.hpp"
#include "host/studies/registry.hpp"
#include "host/studies/trials.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {

class Survey : public Study {
 public:
  [[nodiscard]] const Experiment& experiment() const override { return ensemble_.experiment(); }
  [[nodiscard]] const Ensemble& ensemble() const override { return ensemble_; }
  const Simulator& begin(const Backend& backend, Control* control) override;
  std::vector<Outcome> run(const std::vector<std::uint64_t>& units) override;

 protected:
  // What one search has at hand.
  class Search {
   public:
    Search(Trials& own, Outcome& outcome, Control* control, std::uint64_t parts)
        : trials(own), kept(outcome), control_(control), parts_(parts) {}
    // It has done this share of its work.
    void reach(double share);

    Trials& trials;
    Outcome& kept;  // its state and records are stored with the findings

   private:
    Control* control_;
    std::uint64_t parts_, done_ = 0;
  };

  explicit Survey(Experiment experiment) : ensemble_(read_inputs(std::move(experiment))) {}

  [[nodiscard]] virtual Json search(std::uint64_t unit, Search& search) const = 0;
  [[nodiscard]] virtual std::size_t most_at_once() const { return 256; }
  [[nodiscard]] std::size_t threads() const { return simulator_->backend().threads; }
  // More searches, whose outcomes only count their steps.
  std::vector<Outcome> finale(std::size_t count, const std::function<void(std::size_t, Trials&)>& search);

  static Json findings_of(const Outcome& outcome) { return Json::parse(outcome.reason); }
  // With `points` still empty.
  static Json report_of(const std::vector<Outcome>& outcomes);
  // The start of an entry of `points`.
  [[nodiscard]] Json heading_of(std::uint64_t member) const;

 private:
  std::vector<Outcome> side_by_side(std::size_t count, std::uint64_t parts,
                                    const std::function<Json(std::size_t, Search&)>& search);

  Ensemble ensemble_;
  std::unique_ptr<Simulator> simulator_;
  Control* control_ = nullptr;
};

// Warns of the keys that it will not use, and takes out what only a run does.
Experiment for_survey(Experiment experiment, const Use& use);
// For a survey that leads members leg by leg. f32 stays if it is `allowed`.
void settle_precision(Experiment& experiment, bool is_f32_allowed);
void require_full_model(const Experiment& experiment, const char* command);
void check_option(const std::string& name, double value, double least, double most);

// A row of a table: the member, replica and swept keys of an entry of `points`, and then `rest`.
Json row_of(const Json& point, const Json& rest);
// "model.speed = 0.4, replica 2", or "" for the only one.
std::string place_of(const Json& point, bool has_replicas);
// Three digits, or "-" for null.
std::string brief(const Json& number);

// The entries that differ only in the value of one key, as a picture draws them.
struct Strand {
  std::string place;  // what they share
  std::vector<double> x;
  std::vector<const Json*> points;
};
// Along the longest sweep of a number that the points have. Its key is empty if there is none.
struct Strands {
  std::string key;
  bool is_log = false;
  std::vector<Strand> all;
};
Strands strands_of(const Experiment& experiment, const Json& points);

inline constexpr std::size_t most_panels_of_a_survey = 6;
// Says which of these panels are not drawn, if any.
void name_the_undrawn(Page& page, const std::vector<std::string>& places);

// `firmnet run`, for use in the result folder.
std::string replay_of(const Json& point, const std::vector<std::string>& overrides);
// What makes it start from a state in that folder's states.bin.
std::vector<std::string> from_state(const Experiment& experiment, std::uint64_t state);

// A variable of the economy that rules keep between steps.
double variable_of(const MemberJob& job, const std::string& name);
// Refuses a formula of the economy that has a mistake, in its own words and not those of the rules made from it.
void check_formula(Experiment experiment, const std::string& formula, const std::string& place);
// Adds a rule of the survey's own. `place` is blamed for its mistakes.
void add_rule(Experiment& experiment, const std::string& name, const std::string& formula, const std::string& place);

}  // namespace firmnet
