#include "host/studies/bench.hpp"

#include <unistd.h>

#include <algorithm>

#include "host/loading/inputs.hpp"
#include "host/run/run.hpp"
#include "host/support/messages.hpp"
#include "kernels/cpu/cpu_engine.hpp"

namespace firmnet {
namespace {

constexpr int degree = 15;

// The model's own rules for prices, targets and wages, and a variable for each firm.
constexpr const char* written_rules = R"toml([rules]
glut = "0.1 * glut[-1] + 0.9 * rel(supply, demand)"
price_move = "-2 * alpha * glut - 2 * alpha_prime * rel(price * sales, cost)"
target = "level * exp(2 * beta * rel(price * expected_demand, expected_cost) - 2 * beta_prime * rel(supply, expected_demand))"
wage_move = "2 * omega * tension")toml";

struct Case {
  std::string technology, precision = "f64";
  int firms = 100;
  bool own_networks = false;
};

Experiment experiment_for(const Case& which, std::size_t members, const std::vector<std::string>& more = {}) {
  const std::map<std::string, std::string> technologies{
      {"leontief", "q = 0"},     {"leontief_perishable", "sigma = inf"},
      {"ces", "q = 0.5"},        {"cobb_douglas", "q = inf"},
      {"buffers", "cover = 15"}, {"noise", "[noise]\nsize = 0.01"},
      {"rules", written_rules}};
  if (!technologies.contains(which.technology))
    refuse("--technology {}: is unknown. Use leontief, leontief_perishable, ces, cobb_douglas, buffers, noise or rules",
           which.technology);
  const bool usual = which.technology == "leontief" || which.technology == "noise" || which.technology == "rules";
  const std::string ensemble = which.own_networks
                                   ? fmt::format("replicas = {}\n", members)
                                   : fmt::format("[[sweep]]\nkey = \"model.speed\"\nfrom = {}\nto = {}\ncount = {}\n",
                                                 usual ? 0.4 : 0.3, usual ? 0.65 : 0.5, members);
  return parse_experiment(
      fmt::format("[network]\nfirms = {}\ndegree = {}\n[model]\n{}\n[run]\nearly_stop = false\nprecision = \"{}\"\n{}",
                  which.firms, degree, technologies.at(which.technology), which.precision, ensemble),
      "bench", "", more);
}

std::vector<Request> first_members(const Experiment& experiment, std::size_t count, double steps) {
  std::vector<Request> requests;
  for (std::size_t member = 0; member < count; ++member) {
    auto settings = std::make_shared<Settings>(experiment.settings_of(member));
    settings->set(Key::Steps, steps);
    // The share of the paper's runs, since steps in the window cost more.
    settings->set(Key::Window, std::ceil(steps / 8));
    requests.push_back({member, settings});
  }
  return requests;
}

// The largest relative difference of a price from the reference back end's, over ten steps.
double checked_error(const Case& which, const Backend& backend) {
  constexpr std::size_t members = 16;
  const std::vector<std::string> recording{"record.series=price", "run.steps=10", "record.every=5"};
  const Ensemble fast(read_inputs(experiment_for(which, members, recording)));
  const Ensemble plain(
      read_inputs(experiment_for({which.technology, "f64", which.firms, which.own_networks}, members, recording)));
  const std::vector<double> got =
      Simulator(fast, backend).run(first_members(fast.experiment(), members, 10))[0].records;
  const std::vector<double> wanted =
      Simulator(plain, choose_backend({"reference"})).run(first_members(plain.experiment(), 1, 10))[0].records;
  double error = got.size() == wanted.size() && got.size() > std::size_t(2) * which.firms ? 0 : infinity;
  for (std::size_t k = wanted.size() - which.firms; k < wanted.size() && std::isfinite(error); ++k) {
    const double difference = std::abs(got[k] / wanted[k] - 1);
    error = std::isnan(difference) ? infinity : std::max(error, difference);
  }
  if (error > (which.precision == "f32" ? 1e-4 : 1e-10)) {
    throw std::runtime_error(fmt::format("{} differs from the reference by {:.2g} for {} firms, {}, {}",
                                         backend.describe(), error, which.firms, which.technology, which.precision));
  }
  return error;
}

Json measure(const Case& which, const Backend& backend, double seconds) {
  const double error = backend.is_reference() ? 0 : checked_error(which, backend);
  const std::size_t members = backend.is_reference() ? 1
                              : backend.name == "cuda"
                                  ? std::max<std::size_t>(64, backend.engine->appetite() * 50 / which.firms)
                                  : std::size_t(which.firms > 4000 ? 16 : 32) * backend.threads;
  const Ensemble ensemble(read_inputs(experiment_for(which, members)));
  Simulator simulator(ensemble, backend);
  // Large economies take long to load.
  if (which.firms > 4000 && !backend.is_reference()) seconds *= 4;
  std::vector<double> rates;
  for (double steps = 8; rates.size() < 3;) {
    const double before = simulator.seconds();
    double work = 0;
    for (const Outcome& outcome : simulator.run(first_members(ensemble.experiment(), members, steps)))
      work += outcome.features[Feature::Work];
    const double took = simulator.seconds() - before;
    if (took > 0.6 * seconds || !rates.empty() || steps > 1e6) {
      rates.push_back(work / took);
    } else {
      steps = std::ceil(steps * std::min(30.0, seconds / took));
    }
  }
  std::ranges::sort(rates);
  return {{"backend", backend.name},
          {"machine", backend.detail},
          {"threads", backend.threads},
          {"precision", which.precision},
          {"technology", which.technology},
          {"firms", which.firms},
          {"networks", which.own_networks ? "own" : "shared"},
          {"members", members},
          {"economy_steps_per_second", rates[1]},
          {"nanoseconds_per_link_step", 1e9 / (rates[1] * which.firms * degree)},
          {"error", error}};
}

// All that a member costs besides its steps: its network, equilibrium and start, loading it, and its features.
Json set_up(const std::string& name, const Experiment& experiment, double seconds) {
  const Backend backend = choose_backend({"cpu", 1});
  constexpr std::size_t members = 128;
  std::vector<double> times;
  for (const Stopwatch all; times.size() < 3 || all.seconds() < seconds;) {
    const Ensemble fresh(read_inputs(experiment));
    const Stopwatch stopwatch;
    Simulator(fresh, backend).run(first_members(experiment, members, 1));
    times.push_back(stopwatch.seconds() / members);
  }
  std::ranges::sort(times);
  return {{"member", name}, {"seconds", times[times.size() / 2]}};
}

Json set_ups(double seconds) {
  const auto seeds = [](const char* epsilon) { return experiment_for({"leontief", "f64", 100, true}, 128, {epsilon}); };
  return {set_up("a sweep point", experiment_for({"leontief"}, 128), seconds),
          set_up("a seed", seeds("model.epsilon=1"), seconds),
          set_up("a seed with no equilibrium", seeds("model.epsilon=-5"), seconds)};
}

double copy_bandwidth(std::size_t bytes) {
  std::vector<char> buffer(bytes, 1);
  const std::size_t rounds = std::max<std::size_t>(4, (std::size_t(1) << 31) / bytes);
  const Stopwatch stopwatch;
  for (std::size_t round = 0; round < rounds; ++round) {
    std::copy_n(&buffer[round % 2 * bytes / 2], bytes / 2, &buffer[(round + 1) % 2 * bytes / 2]);
    asm volatile("" : : "r"(buffer.data()) : "memory");
  }
  return double(bytes * rounds) / stopwatch.seconds();
}

Json core_limits() {
  const kernels::KernelSet widest = kernels::supported_kernel_sets().back();
  const Stopwatch stopwatch;
  const double operations = widest.saturate_arithmetic(30'000'000);
  return {{"instruction_set", widest.name},
          {"f64_operations_per_second", operations / stopwatch.seconds()},
          {"cache_bytes_per_second", copy_bandwidth(384 << 10)},
          {"memory_bytes_per_second", copy_bandwidth(256 << 20)}};
}

Json whole_job(const std::string& name, const Source& source, const Machine& machine) {
  std::string folder = (std::filesystem::temp_directory_path() / "firmnet-bench-XXXXXX").string();
  if (mkdtemp(folder.data()) == nullptr) throw std::runtime_error("cannot make the folder " + folder);
  const Stopwatch stopwatch;
  const RunSummary summary = run(source, {folder, machine});
  const double seconds = stopwatch.seconds();
  std::filesystem::remove_all(folder);
  return {{"job", name},
          {"backend", summary.backend},
          {"members", summary.members},
          {"economy_steps", summary.economy_steps},
          {"seconds", seconds},
          {"simulation_seconds", summary.simulation_seconds}};
}

std::vector<std::pair<std::string, Source>> whole_jobs() {
  const std::string seeds = "[model]\nspeed = 0.6\n";
  return {{"16 x 16 phase diagram, 20,000 steps", {"demo", "", {"sweep.count=16", "run.quick=false"}}},
          {"16 x 16 phase diagram, quick", {"demo", "", {"sweep.count=16"}}},
          {"256 x 256 members, 5 steps", {"demo", "", {"sweep.count=256", "run.steps=5"}}},
          {"256 seeds, 20,000 steps", {"", seeds, {"run.replicas=256"}}},
          {"256 seeds, quick", {"", seeds, {"run.replicas=256", "run.quick=true"}}},
          {"4,096 seeds, 5 steps", {"", seeds, {"run.replicas=4096", "run.steps=5"}}}};
}

std::vector<Machine> machines_to_measure(const Machine& asked) {
  const auto with = [&](const char* backend, int threads) {
    Machine machine = asked;
    machine.backend = backend;
    machine.threads = threads;
    return machine;
  };
  if (asked.backend != "auto") return {asked};
  std::vector<Machine> machines{with("reference", 1), with("cpu", 1)};
  const Backend best = choose_backend(asked);
  if (best.threads > 1) machines.push_back(with("cpu", best.threads));
  if (best.name == "cuda") machines.push_back(with("cuda", best.threads));
  return machines;
}

}  // namespace

Json bench(const BenchOptions& options) {
  if (!(options.seconds > 0 && options.seconds <= 600))
    refuse("--seconds {}: is out of range. Give more than 0 and at most 600", options.seconds);
  const std::vector<Machine> machines = machines_to_measure(options.machine);
  Json report{{"version", version()}, {"core", core_limits()}, {"steps", Json::array()}, {"jobs", Json::array()}};
  for (const std::string& technology : options.technologies) {
    for (const int firms : options.firms) {
      for (const Machine& machine : machines) {
        const Backend backend = choose_backend(machine);
        report["steps"].push_back(measure({technology, "f64", firms}, backend, options.seconds));
        if (backend.is_reference()) continue;
        report["steps"].push_back(measure({technology, "f32", firms}, backend, options.seconds));
        if (technology == "leontief" && firms == 100)
          report["steps"].push_back(measure({technology, "f64", firms, true}, backend, options.seconds));
      }
    }
  }
  report["set_up"] = set_ups(options.seconds);
  for (const Machine& machine : machines) {
    const bool is_fastest_of_its_kind =
        machine.backend == "cuda" ||
        (machine.backend == "cpu" && (machine.threads != 1 || &machine == &machines.back()));
    if (!options.jobs || !is_fastest_of_its_kind) continue;
    for (const auto& [name, source] : whole_jobs()) report["jobs"].push_back(whole_job(name, source, machine));
  }
  return report;
}

std::string describe_bench(const Json& report) {
  const Json& core = report["core"];
  const double cache_bandwidth = core["cache_bytes_per_second"];
  std::string text = fmt::format(
      "One core ({}): {:.1f} G f64 operations a second; copies {:.1f} GB a second in cache and {:.1f} in memory\n\n",
      core["instruction_set"].get<std::string>(), core["f64_operations_per_second"].get<double>() / 1e9,
      cache_bandwidth / 1e9, core["memory_bytes_per_second"].get<double>() / 1e9);
  constexpr const char* columns = "{:<20} {:>6} {:<8} {:<4} {:>15} {:>12} {:>11}  {}\n";
  text += fmt::format(columns, "technology", "firms", "networks", "", "economy-steps/s", "ns/link-step", "x reference",
                      "back end");
  double reference = not_a_number;
  for (const Json& row : report["steps"]) {
    const double rate = row["economy_steps_per_second"];
    const auto word = [&](const char* name) { return row[name].get<std::string>(); };
    if (row["backend"] == "reference") reference = rate;
    text +=
        fmt::format(columns, word("technology"), row["firms"].dump(), word("networks"), word("precision"),
                    fmt::format("{:.0f}", rate), fmt::format("{:.3f}", row["nanoseconds_per_link_step"].get<double>()),
                    std::isnan(reference) ? "" : fmt::format("{:.1f}", rate / reference),
                    word("backend") + " (" + word("machine") + ")");
  }
  text += "\nSetting up a member, on one core\n";
  for (const Json& row : report["set_up"])
    text += fmt::format("{:<46} {:>7.3f} ms\n", row["member"].get<std::string>(), 1e3 * row["seconds"].get<double>());
  if (!report["jobs"].empty()) text += "\nWhole jobs, with set-up and writing\n";
  for (const Json& job : report["jobs"]) {
    text += fmt::format("{:<40} {:<5} {:>7.2f} s, of which {:.2f} s simulating\n", job["job"].get<std::string>(),
                        job["backend"].get<std::string>(), job["seconds"].get<double>(),
                        job["simulation_seconds"].get<double>());
  }
  return text;
}

}  // namespace firmnet
