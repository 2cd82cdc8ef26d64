// Finds how hard many economies can be pushed before they fail to return, all in the same batches.
#pragma once

#include "host/analysis/regimes.hpp"
#include "host/studies/trials.hpp"

namespace firmnet {

struct Threshold {
  double returns = 0;           // the largest push found, below `fails`, from which the economy returns
  double fails = not_a_number;  // NaN if it returned from every rung
  Regime fate = Regime::Competitive;

  // As a chunk holds it.
  [[nodiscard]] std::vector<double> numbers() const { return {returns, fails, double(int(fate))}; }
  static Threshold of(const std::vector<double>& numbers) {
    return {numbers.at(0), numbers.at(1), Regime(numbers.at(2))};
  }
};

// Other members that run in the same call as the ladder, so that a GPU need not wait for them alone.
struct Passengers {
  std::vector<Request> requests;
  std::vector<Outcome> outcomes;
};

// Basins can have holes, so every rung of the ascending ladder is tried, and bisection then narrows the gap below the
// first that fails.
struct ThresholdSearch {
  std::size_t searches;
  std::vector<double> ladder;
  int bisections;
  std::function<Request(std::size_t search, double size)> push;
  Control* control = nullptr;  // each search adds the number of rungs and bisections to its `done`
  Passengers* passengers = nullptr;
  std::function<Regime(const Outcome&)> fate = {};  // its regime, if this is empty

  std::vector<Threshold> run(Trials& trials) const;
};

}  // namespace firmnet
