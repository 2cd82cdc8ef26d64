// The public interface of firmnet. docs/library.md describes it. Bad input throws InputError.
#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "firmnet/error.hpp"

namespace firmnet {

const char* version();

/// An experiment: a TOML file, the name of a ready experiment, or TOML text.
struct Source {
  std::filesystem::path file;          ///< if empty, `text` is used
  std::string text;                    ///< its paths are relative to the working directory
  std::vector<std::string> overrides;  ///< KEY=VALUE, as for --set
};

/// What to run on. No choice but the reference back end changes a result.
struct Machine {
  std::string backend = "auto";          ///< auto, cpu, cuda or reference
  int threads = 0;                       ///< 0: every core
  std::string instruction_set = "auto";  ///< baseline, avx2 or avx512
  std::string lanes = "auto";            ///< members or firms
  std::string cuda_path = "auto";        ///< resident or phase
};

/// Lets another thread watch a run and stop it.
struct Control {
  std::atomic<bool> cancel{false};
  std::atomic<std::uint64_t> done{0};
  std::atomic<std::uint64_t> total{0};
  /// If set, is told before the work starts which back end was chosen, and why.
  std::function<void(const std::string&)> on_backend{};
  /// Set once the folder holds this run, so that `resume` would go on with it.
  std::atomic<bool> can_resume{false};
};

struct RunOptions {
  std::filesystem::path output;
  Machine machine;
  int shard = 0;
  int shards = 1;
  bool resume = false;
  bool overwrite = false;
  Control* control = nullptr;
};

struct RunSummary {
  std::string backend;
  std::uint64_t members = 0;
  std::map<std::string, std::uint64_t> regimes;  ///< members in each
  double economy_steps = 0;
  double simulation_seconds = 0;
};

/// Runs every member and writes the result folder. Throws Interrupted if cancelled.
RunSummary run(const Source& source, const RunOptions& options);

struct MemberResult {
  std::uint64_t member = 0;
  std::string regime;
  std::string pattern;
  std::map<std::string, double> features;  ///< as in members.csv; NaN where one does not apply
};

/// Runs every member and writes nothing.
std::vector<MemberResult> simulate(const Source& source, const Machine& machine = {});

/// Numbers by member, or by member and then firm or link.
struct MemberArray {
  std::vector<double> numbers;
  std::size_t columns = 0;  ///< 0: one number a member
};

class Herd;

/// All of an experiment's members, kept where they run between calls. docs/live.md gives the names and the rules. A
/// call that throws changes nothing. Calls must not overlap.
class LiveEnsemble {
 public:
  explicit LiveEnsemble(const Source& source, const Machine& machine = {});
  LiveEnsemble(LiveEnsemble&&) noexcept;
  LiveEnsemble& operator=(LiveEnsemble&&) noexcept;
  ~LiveEnsemble();

  [[nodiscard]] std::size_t size() const;
  /// So many more steps. Throws Interrupted if cancelled.
  void step(std::int64_t steps, Control* control = nullptr);
  /// A state variable or a numeric key. A key comes by firm if firms differ in it, or if `by_firm`.
  MemberArray get(const std::string& name, bool by_firm = false);
  /// One number, or one row, serves for all.
  void put(const std::string& name, const MemberArray& values);
  /// Keeps these members in this order. A repeat is a copy.
  void take(const std::vector<std::size_t>& indices);
  /// What simulate() would give for the steps so far.
  std::vector<MemberResult> judge();

 private:
  std::unique_ptr<Herd> herd_;
};

struct EquilibriumResult {
  bool exists = false;
  double epsilon = 0;
  double residual = 0;
  std::vector<std::string> firm;
  std::vector<double> price;  ///< empty if no point was found
  std::vector<double> level;
  std::string note;        ///< why none exists, or none was found
  bool ruled_out = false;  ///< if neither this nor `exists` holds, the search failed and showed nothing
};

/// The competitive equilibrium of member 0, or of run.member.
EquilibriumResult equilibrium(const Source& source);

/// The `firmnet` command. Returns its exit status.
int run_command_line(int argc, const char* const* argv);

}  // namespace firmnet
