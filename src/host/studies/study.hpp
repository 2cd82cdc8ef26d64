// A long search made of independent units, which get a run's result folder, resuming, shards and MPI.
#pragma once

#include "host/report/picture.hpp"
#include "host/run/run.hpp"

namespace firmnet {

// Making one checks what it can and runs nothing.
class Study {
 public:
  struct Outline {
    std::string command;
    std::vector<std::string> files;  // its own, of which the first holds the report
    Json options;                    // that decide the results, besides the experiment
    std::uint64_t units, members_a_unit;
  };

  virtual ~Study() = default;
  [[nodiscard]] virtual Outline outline() const = 0;
  // As it is stored, and from which the same study can be made again.
  [[nodiscard]] virtual const Experiment& experiment() const = 0;
  [[nodiscard]] virtual const Ensemble& ensemble() const = 0;

  // Returns the simulator that will run its units' members.
  virtual const Simulator& begin(const Backend& backend, Control* control) = 0;
  // An outcome for each unit, with its findings in `records`. None may depend on which others run with it.
  virtual std::vector<Outcome> run(const std::vector<std::uint64_t>& units) = 0;

  // Work that needs every unit's outcome. It follows begin(), in a merge too, and may add outcomes.
  [[nodiscard]] virtual bool has_finale() const { return false; }
  virtual void conclude(std::vector<Outcome>& /*outcomes*/) {}

  // From every unit's outcome, in order.
  [[nodiscard]] virtual Json report(const std::vector<Outcome>& outcomes) const = 0;
  // Stages report.html and any tables.
  virtual void write(const ResultFolder& folder, const Json& report, const std::vector<Outcome>& outcomes) const = 0;
};

// Takes out what only a run does with its members: recording, measuring, saving and refining.
void drop_recording(Experiment& experiment);
// Gives it a start of that kind, with the other keys of [start] and their sweeps taken out.
void replace_start(Experiment& experiment, const std::string& kind);

// What --among lists: firms, sectors or regions, between commas or else on lines of their own. Empty if it lists none.
std::set<int> firms_among(const Network& network, const std::string& among);
// Takes out scenario.file and what goes with it.
void drop_scenario(Experiment& experiment);

// A study's page has its title, or else this one.
Page page_of(const Experiment& experiment, const std::string& title);
// Ends the page with the pictures and the experiment, and stages it and pictures.json.
void finish_page(Page page, const std::vector<Picture>& pictures, const ResultFolder& folder);
// A row for each object, under the names of all their values that are no lists.
std::string csv_of(const Json& rows);
// JSON that has been a file has null for NaN.
inline double number_of(const Json& value) { return value.is_null() ? not_a_number : value.get<double>(); }

// Nothing is written if options.output is empty. The report is null for a shard, and on ranks other than 0.
Json conduct(Study& study, const RunOptions& options, const Cluster* cluster = nullptr);

// As for a run. It begins nothing.
Json estimate_of(const Study& study, const RunOptions& options);

Json merge(Study& study, const Shards& shards, const Path& output, bool overwrite);

}  // namespace firmnet
