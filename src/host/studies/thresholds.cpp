#include "host/studies/thresholds.hpp"

namespace firmnet {

std::vector<Threshold> find_thresholds(Simulator& simulator, std::size_t searches, const std::vector<double>& ladder,
                                       int bisections,
                                       const std::function<Request(std::size_t search, double size)>& push,
                                       Control* control) {
  std::vector<Threshold> thresholds(searches);
  if (control != nullptr) control->total += searches * (ladder.size() + bisections);
  std::vector<std::pair<std::size_t, double>> trials;
  // A search's trials come in ascending order of size.
  const auto run_trials = [&] {
    std::vector<Regime> regimes(trials.size());
    auto next = trials.begin();
    const auto source = [&]() -> std::optional<Request> {
      if (next == trials.end()) return std::nullopt;
      const auto [search, size] = *next++;
      return push(search, size);
    };
    simulator.run(source, [&](std::uint64_t position, Outcome&& outcome) {
      regimes[position] = classify(outcome.features, simulator.ensemble().experiment().settings);
      if (control != nullptr) ++control->done;
    });
    for (std::size_t k = 0; k < trials.size(); ++k) {
      const auto [search, size] = trials[k];
      Threshold& threshold = thresholds[search];
      if (size > threshold.fails) continue;
      (regimes[k] == Regime::Competitive ? threshold.returns : threshold.fails) = size;
      if (regimes[k] != Regime::Competitive) threshold.fate = regimes[k];
    }
    trials.clear();
  };
  for (std::size_t search = 0; search < searches; ++search) {
    for (const double size : ladder) trials.emplace_back(search, size);
  }
  run_trials();
  for (int round = 0; round < bisections; ++round) {
    for (std::size_t search = 0; search < searches; ++search) {
      const Threshold& threshold = thresholds[search];
      if (!std::isnan(threshold.fails))
        trials.emplace_back(
            search, threshold.returns > 0 ? std::sqrt(threshold.returns * threshold.fails) : threshold.fails / 4);
    }
    if (control != nullptr) control->done += searches - trials.size();
    run_trials();
  }
  return thresholds;
}

}  // namespace firmnet
