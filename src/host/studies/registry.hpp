// The long studies, for the command line, `firmnet merge` and Python alike.
#pragma once

#include "host/loading/inputs.hpp"
#include "host/studies/study.hpp"

namespace firmnet {

struct StudyOption {
  std::string name, meaning;
  Json otherwise;  // its default, which gives its type: a flag, a whole number, a number, numbers or text
  std::vector<std::string> choices;
};

// A flag that stands for a key of the experiment.
struct StudyKey {
  std::string name, key, meaning, type_name;
};

struct StudyKind {
  std::string name, summary, example;
  std::vector<StudyOption> options;
  // `options` has a value for each. Those that a study stores in its outline must make the same one again.
  std::unique_ptr<Study> (*make)(Experiment experiment, const Json& options);
  std::string (*describe)(const Json& report);  // for the terminal
  std::vector<StudyKey> keys;
  Experiment (*load)(const Source&) = load_experiment;
  std::string source_meaning = "a TOML file, or a ready experiment such as demo";
  std::string progress_unit = "members";
  bool can_be_estimated = false;  // its outline counts its members, and each runs for run.steps

  // Refuses options that it lacks or of another type, and fills in the rest.
  [[nodiscard]] std::unique_ptr<Study> study(Experiment experiment, const Json& given) const;
};

const std::vector<StudyKind>& study_kinds();
// Refuses a name that no study has.
const StudyKind& study_named(const std::string& place, const std::string& name);

}  // namespace firmnet
