#include "host/studies/doctor.hpp"

#include <cstring>

#include "host/loading/inputs.hpp"
#include "host/simulation/simulator.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"
#include "kernels/cpu/cpu_engine.hpp"

namespace firmnet {
namespace {

using Overrides = std::vector<std::string>;

// Chaotic, so that a difference in one bit would grow, and of a size that fills no warp or vector.
constexpr const char* chaotic_experiment =
    "[network]\nfirms = 37\ndegree = 5\n[model]\nsigma = 0.1\n[run]\nsteps = 60\n[record]\nseries = [\"price\", "
    "\"level\"]\n"
    "[[sweep]]\nkey = \"model.q\"\nvalues = [0, 0.5, inf]\n[[sweep]]\nkey = \"model.speed\"\nfrom = 0.6\nto = "
    "0.9\ncount = 3\n";

Overrides operator+(Overrides first, const Overrides& more) {
  first.insert(first.end(), more.begin(), more.end());
  return first;
}

struct GpuTrial {
  const char* what;
  const char* path;
  Overrides overrides;
  bool has_slopes = false;  // whether it is also run with a Lyapunov exponent
};

// Together they launch every kernel, which a test checks.
std::vector<GpuTrial> gpu_trials() {
  const Overrides leontief{"sweep.0.values=0"};
  const Overrides papers = leontief + Overrides{"record.series=[]"};
  const Overrides small{"network.firms=6", "network.degree=2"};
  const Overrides shock{"shock.size=-0.4", "shock.start=2", "shock.duration=4", "shock.recovery=2"};
  const Overrides buffers = leontief + shock + Overrides{"model.cover=2", "shock.key=capacity"};
  const Overrides rules{"rules.mood=0.5 * mood[-1] + rel(suppliers(price), 5 * mean(price)) + normal()",
                        "rules.target=usual * exp(0.01 * mood / (1 + highest(mood^2)))",
                        "rules.wage_move=if(usual < 0, usual / 2, usual)",
                        "rules.capacity=min(usual, 1.2)",
                        "record.measures=spent",
                        "run.steps=12"};
  // They have over 48 kB in f64, and fit the 64 kB of a T4.
  const Overrides brief{"run.steps=8", "sweep.1.count=2"};
  const Overrides wide = brief + Overrides{"network.firms=300", "network.degree=2"};
  const Overrides widest = brief + Overrides{"network.firms=260", "network.degree=1", "model.sigma=inf"};
  return {{"the paper's economy", "resident", papers},
          {"noise and a shock", "resident", papers + shock + Overrides{"shock.key=z", "noise.size=0.01"}},
          {"every technology, recorded", "resident", {}, true},
          {"smooth technologies without stocks", "resident", {"model.sigma=inf"}},
          {"buffers and a shock", "resident", buffers, true},
          {"small economies", "resident", small + Overrides{"noise.size=0.01"}},
          {"small economies with buffers", "resident", small + buffers},
          {"small economies, in legs", "resident",
           small + papers + Overrides{"run.quick=true", "run.steps=1150", "run.window=100", "sweep.1.from=0.3"}},
          {"a block of over 48 kB", "auto", papers + wide},
          {"several firms a thread", "auto", papers + widest + shock + Overrides{"shock.key=capacity"}},
          {"rules", "resident", rules, true},
          {"rules in the paper's economy", "resident", papers + Overrides{"include=learning", "run.steps=12"}},
          {"rules with buffers", "resident", buffers + rules, true},
          {"rules on the phase path", "phase", buffers + rules, true},
          {"the phase path", "phase", {"noise.size=0.01", "run.steps=24"}, true},
          {"the phase path with buffers", "phase", buffers + Overrides{"run.steps=24"}}};
}

std::vector<double> recorded_by(const Machine& machine, const Overrides& overrides, int device = -1) {
  const Ensemble ensemble(read_inputs(parse_experiment(chaotic_experiment, "doctor", "", overrides)));
  std::vector<Request> requests;
  for (std::uint64_t member = 0; member < ensemble.experiment().members(); ++member)
    requests.push_back({member, nullptr});
  std::vector<double> numbers;
  for (const Outcome& outcome : Simulator(ensemble, choose_backend(machine, {}, device)).run(requests)) {
    numbers.insert(numbers.end(), outcome.records.begin(), outcome.records.end());
    numbers.insert(numbers.end(), outcome.state.numbers.begin(), outcome.state.numbers.end());
    if (!outcome.records.empty() || !outcome.state.numbers.empty()) continue;
    for (const double feature : outcome.features.values)
      numbers.push_back(std::isnan(feature) ? not_a_number : feature);
  }
  return numbers;
}

bool same_bits(const std::vector<double>& a, const std::vector<double>& b) {
  return !a.empty() && a.size() == b.size() && std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) == 0;
}

bool nearly_equal(const std::vector<double>& a, const std::vector<double>& b) {
  return !a.empty() && std::ranges::equal(a, b, [](double x, double y) {
    return std::abs(x - y) <= 1e-11 + 1e-9 * std::abs(y) || (std::isnan(x) && std::isnan(y));
  });
}

class Examination {
 public:
  Diagnosis diagnosis;

  void note(const std::string& subject, const std::string& finding) {
    diagnosis.text += fmt::format("{:<12}{}\n", subject, finding);
  }

  void check(const std::string& what, const std::function<bool()>& passes) {
    std::string verdict;
    try {
      verdict = passes() ? "ok" : "FAILED: the results differ";
    } catch (const std::exception& error) {
      verdict = std::string("FAILED: ") + error.what();
    }
    diagnosis.healthy = diagnosis.healthy && verdict == "ok";
    note("", what + ": " + verdict);
  }

  // Returns whether loading succeeded.
  bool loads(const std::string& subject, const std::function<void()>& load) {
    try {
      load();
      return true;
    } catch (const std::runtime_error& error) {
      note(subject, std::string("not usable: ") + error.what());
      return false;
    }
  }

  void examine_cpu() {
    note("cpu", fmt::format("{} cores", available_cores()));
    check("agrees with the reference", [] {
      return nearly_equal(recorded_by({"cpu"}, {"run.steps=8"}), recorded_by({"reference"}, {"run.steps=8"}));
    });
    for (const kernels::KernelSet& set : kernels::supported_kernel_sets()) {
      check(fmt::format("{} has the same bits in both lane layouts", set.name), [&] {
        return same_bits(recorded_by({"cpu", 0, set.name, "members"}, {}),
                         recorded_by({"cpu", 0, "auto", "firms"}, {}));
      });
    }
  }

  void examine_gpus() {
    std::vector<kernels::DeviceInfo> devices;
    if (!loads("cuda", [&] { devices = cuda_module().try_devices(); })) return;
    for (const kernels::DeviceInfo& device : devices) {
      const int index = device.index;
      note("cuda", fmt::format("{}: {}, sm_{}{}, {} multiprocessors, {}", index, device.name, device.major,
                               device.minor, device.multiprocessors, describe_bytes(double(device.memory_bytes))));
      if (!device.problem.empty()) {
        note("", "not usable: it " + device.problem);
        continue;
      }
      if (!device.doubt.empty()) note("", "it " + device.doubt);
      for (const GpuTrial& trial : gpu_trials()) {
        examine_gpu(index, trial, "f64", "run.precision=f64");
        examine_gpu(index, trial, "f32", "run.precision=f32");
        if (trial.has_slopes) examine_gpu(index, trial, "with slopes", "run.lyapunov=true");
      }
    }
  }

  void examine_gpu(int device, const GpuTrial& trial, const char* numbers, const char* setting) {
    Overrides overrides = trial.overrides + Overrides{setting};
    // A member whose state is saved takes all its steps in one leg.
    if (std::ranges::count(overrides, "run.quick=true") == 0) overrides.emplace_back("run.save_states=true");
    check(fmt::format("the CPU's bits for {}, {}", trial.what, numbers), [&] {
      return same_bits(recorded_by({"cuda", 0, "auto", "auto", trial.path}, overrides, device),
                       recorded_by({"cpu"}, overrides));
    });
  }

  void examine_libraries() {
    if (!loads("libraries", [] { algebra_module(); })) return;
    note("libraries", "cuBLAS and cuSPARSE");
    if (!loads("", [] { working_device(0); })) return;
    check("batched LU solves a known system", [] {
      std::vector<double> sides{4, 7, 2, 3};
      algebra_module().solve(working_device(0), 2, std::vector<double>{0, 1, 2, 3, 2, 0, 0, 4}, sides);
      return nearly_equal(sides, {1, 2, 1, 0.75});
    });
    const Overrides naive{"model.kind=naive", "sweep.0.values=0", "noise.size=1e-4"};
    check("the noisy naive model agrees with the CPU",
          [&] { return nearly_equal(recorded_by({"cuda"}, naive), recorded_by({"cpu"}, naive)); });
  }
};

}  // namespace

Diagnosis diagnose() {
  Examination examination;
  examination.note("firmnet", version());
#ifdef FIRMNET_QUICK
  examination.note("build",
                   "quick, and fast only on scans of the paper's economy in f64. scripts/build makes the full one");
#endif
  examination.note("experiments",
                   configs_folder().string() + (std::filesystem::exists(configs_folder()) ? "" : " (missing)"));
  examination.note("mpi", has_module("firmnet_mpich") ? "built, and for MPICH too"
                          : has_module("firmnet_mpi") ? "built"
                                                      : "not built");
  examination.examine_cpu();
  examination.examine_gpus();
  examination.examine_libraries();
  return examination.diagnosis;
}

}  // namespace firmnet
