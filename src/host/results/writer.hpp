// Turns outcomes, in the order of their members, into the files of a result folder.
#pragma once

#include "host/loading/saved_states.hpp"
#include "host/report/page.hpp"
#include "host/results/bands.hpp"
#include "host/results/digest.hpp"
#include "host/results/key_effects.hpp"
#include "host/results/stored_run.hpp"
#include "host/results/trajectories.hpp"
#include "host/scenario/account.hpp"

namespace firmnet {

// What a finished run has to show.
struct RunReport {
  RunSummary summary;
  std::vector<Map> maps;
  std::vector<Chart> charts;
  std::string text;  // for the terminal, under the maps
};

class ResultWriter {
 public:
  // With a plan, it gives an account of the scenario.
  ResultWriter(const ResultFolder& folder, const Ensemble& ensemble, const AccountPlan* plan, bool with_records = true);

  void add(Outcome outcome);
  // Reads each part with `read(part)`, and makes the rows of several at a time.
  void add_all(std::size_t parts, const std::function<std::vector<Outcome>(std::size_t)>& read, int threads);
  void add_inferred(std::uint64_t member, Regime regime);
  // Stages the last files, and completes the manifest with the counts.
  RunReport finish(Json& manifest, int threads = 1);

 private:
  struct Rows {
    std::vector<Outcome> outcomes;
    std::vector<Regime> regimes;
    std::vector<std::string> details;
    std::string members;
  };

  [[nodiscard]] Rows rows_of(std::vector<Outcome> outcomes) const;
  void add(Rows rows);
  void add(const Outcome& outcome, Regime regime, std::string details);
  void weigh_loss(const Outcome& outcome, Regime regime);
  [[nodiscard]] std::string describe() const;
  [[nodiscard]] Page page(const RunReport& report, const Json& manifest) const;

  const ResultFolder& folder_;
  const Ensemble& ensemble_;
  MembersCsv members_;
  CellsCsv cells_;
  Digest digest_;
  KeyEffects effects_;
  Trajectories trajectories_;
  Bands bands_;
  std::vector<std::unique_ptr<RecordSink>> files_;
  std::vector<RecordSink*> sinks_;
  std::optional<StatesWriter> states_;
  std::uint64_t inferred_ = 0;
  std::string first_invalid_;
  std::string first_flawed_;
  std::uint64_t flawed_ = 0, reached_ = 0;
  std::optional<ScenarioAccount> account_;
  std::string note_;  // on the first loss that calls for one, of a member with no account
};

bool has_netcdf();
// Refuses series in a format that this build cannot write. Work that keeps them in memory needs no format.
void check_series_format(const Experiment& experiment);

}  // namespace firmnet
