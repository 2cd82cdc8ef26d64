#include "host/studies/thresholds.hpp"

namespace firmnet {
namespace {

struct TriedPush {
  std::size_t search;
  double size;
  int progress;  // what it counts for on the progress bar
  Regime regime = Regime::Competitive;
};

void try_pushes(const ThresholdSearch& search, Trials& trials, std::vector<TriedPush>& pushes, Passengers* passengers) {
  const std::size_t aboard = passengers != nullptr ? passengers->requests.size() : 0;
  if (passengers != nullptr) passengers->outcomes.resize(aboard);
  const auto ask = [&](std::size_t k) {
    return k < aboard ? passengers->requests[k] : search.push(pushes[k - aboard].search, pushes[k - aboard].size);
  };
  trials.run(aboard + pushes.size(), ask, [&](std::size_t k, Outcome&& outcome) {
    if (k < aboard) {
      passengers->outcomes[k] = std::move(outcome);
      return;
    }
    TriedPush& push = pushes[k - aboard];
    push.regime =
        search.fate ? search.fate(outcome) : classify(outcome.features, trials.ensemble().experiment().settings);
    if (search.control != nullptr) search.control->done += push.progress;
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

std::vector<Threshold> ThresholdSearch::run(Trials& trials) const {
  std::vector<Threshold> thresholds(searches);
  std::vector<TriedPush> pushes;
  for (std::size_t search = 0; search < searches; ++search) {
    for (const double size : ladder) pushes.push_back({search, size, 1});
  }
  try_pushes(*this, trials, pushes, passengers);
  for (const TriedPush& trial : pushes) learn(trial, thresholds[trial.search]);

  std::vector<std::size_t> open;
  for (std::size_t search = 0; search < searches; ++search) {
    if (!std::isnan(thresholds[search].fails)) open.push_back(search);
  }
  if (control != nullptr) control->done += (searches - open.size()) * bisections;
  for (int rounds = bisections; rounds > 0 && !open.empty();) {
    const int depth = depth_for(open.size(), rounds, trials.free_members());
    pushes.clear();
    for (const std::size_t search : open) add_tree(search, thresholds[search], depth, pushes);
    try_pushes(*this, trials, pushes, nullptr);
    const std::size_t nodes = pushes.size() / open.size();
    for (std::size_t root = 0; root < pushes.size(); root += nodes) {
      for (std::size_t node = 0; node < nodes;) {
        const TriedPush& trial = pushes[root + node];
        learn(trial, thresholds[trial.search]);
        node = 2 * node + (trial.regime == Regime::Competitive ? 2 : 1);
      }
    }
    rounds -= depth;
  }
  return thresholds;
}

}  // namespace firmnet
