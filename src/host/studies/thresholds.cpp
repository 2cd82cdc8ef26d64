#include "host/studies/thresholds.hpp"

namespace firmnet {
namespace {

using Push = std::function<Request(std::size_t search, double size)>;

struct TriedPush {
  std::size_t search;
  double size;
  int progress;  // what it counts for on the progress bar
  Regime regime = Regime::Competitive;
};

void run_trials(Simulator& simulator, std::vector<TriedPush>& trials, const Push& push, Control* control,
                Passengers* passengers) {
  const std::size_t aboard = passengers != nullptr ? passengers->requests.size() : 0;
  if (passengers != nullptr) passengers->outcomes.resize(aboard);
  std::size_t next = 0;
  const auto source = [&]() -> std::optional<Request> {
    if (next < aboard) return passengers->requests[next++];
    if (next == aboard + trials.size()) return std::nullopt;
    const TriedPush& trial = trials[next++ - aboard];
    return push(trial.search, trial.size);
  };
  simulator.run(source, [&](std::uint64_t position, Outcome&& outcome) {
    if (position < aboard) {
      passengers->outcomes[position] = std::move(outcome);
      return;
    }
    TriedPush& trial = trials[position - aboard];
    trial.regime = classify(outcome.features, simulator.ensemble().experiment().settings);
    if (control != nullptr) control->done += trial.progress;
  });
}

void learn(const TriedPush& trial, Threshold& threshold) {
  if (trial.size > threshold.fails) return;
  (trial.regime == Regime::Competitive ? threshold.returns : threshold.fails) = trial.size;
  if (trial.regime != Regime::Competitive) threshold.fate = trial.regime;
}

// Every size that the next `depth` bisections could try. Node k leads to 2k + 1 if it fails, and to 2k + 2 if not.
void add_tree(std::size_t search, const Threshold& threshold, int depth, std::vector<TriedPush>& trials) {
  std::vector<std::pair<double, double>> gaps{{threshold.returns, threshold.fails}};
  for (std::size_t node = 0; node < (std::size_t(1) << depth) - 1; ++node) {
    const auto [returns, fails] = gaps[node];
    const double size = returns > 0 ? std::sqrt(returns * fails) : fails / 4;
    trials.push_back({search, size, node == 0 ? depth : 0});
    gaps.emplace_back(returns, size);
    gaps.emplace_back(size, fails);
  }
}

// Seats that would stay empty take the later bisections' trials, of which the same path is then followed.
int depth_for(std::size_t searches, int rounds, std::size_t free_members) {
  int most = 1;
  while (most < rounds && searches * ((std::size_t(2) << most) - 1) <= free_members) ++most;
  const int calls = (rounds + most - 1) / most;
  return (rounds + calls - 1) / calls;
}

}  // namespace

std::vector<Threshold> find_thresholds(Simulator& simulator, std::size_t searches, const std::vector<double>& ladder,
                                       int bisections, const Push& push, Control* control, Passengers* passengers) {
  std::vector<Threshold> thresholds(searches);
  std::vector<TriedPush> trials;
  for (std::size_t search = 0; search < searches; ++search) {
    for (const double size : ladder) trials.push_back({search, size, 1});
  }
  run_trials(simulator, trials, push, control, passengers);
  for (const TriedPush& trial : trials) learn(trial, thresholds[trial.search]);

  std::vector<std::size_t> open;
  for (std::size_t search = 0; search < searches; ++search) {
    if (!std::isnan(thresholds[search].fails)) open.push_back(search);
  }
  if (control != nullptr) control->done += (searches - open.size()) * bisections;
  for (int rounds = bisections; rounds > 0 && !open.empty();) {
    const int depth = depth_for(open.size(), rounds, simulator.free_members());
    trials.clear();
    for (const std::size_t search : open) add_tree(search, thresholds[search], depth, trials);
    run_trials(simulator, trials, push, control, nullptr);
    const std::size_t nodes = trials.size() / open.size();
    for (std::size_t root = 0; root < trials.size(); root += nodes) {
      for (std::size_t node = 0; node < nodes;) {
        const TriedPush& trial = trials[root + node];
        learn(trial, thresholds[trial.search]);
        node = 2 * node + (trial.regime == Regime::Competitive ? 2 : 1);
      }
    }
    rounds -= depth;
  }
  return thresholds;
}

}  // namespace firmnet
