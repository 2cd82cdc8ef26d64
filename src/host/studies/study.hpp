// A long search made of independent units, which get a run's result folder, resuming, shards and MPI.
#pragma once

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

  // From every unit's outcome, in order.
  [[nodiscard]] virtual Json report(const std::vector<Outcome>& outcomes) const = 0;
  // Stages report.html and any tables.
  virtual void write(const ResultFolder& folder, const Json& report) const = 0;
};

// Nothing is written if options.output is empty. The report is null for a shard, and on ranks other than 0.
Json conduct(Study& study, const RunOptions& options, const Cluster* cluster = nullptr);

Json merge(const Study& study, const Shards& shards, const Path& output, bool overwrite);

}  // namespace firmnet
