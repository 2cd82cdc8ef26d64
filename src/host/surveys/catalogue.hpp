// The attractors that are known at one point.
#pragma once

#include "host/surveys/traces.hpp"

namespace firmnet {

struct Attractor {
  std::vector<Trace> examples;  // the first describes it, and in the end has a state
  std::string found_from;       // "starts", "equilibrium" or "neighbour"
  int joined = -1;              // another that it turned out to be
  bool is_passing = false;      // it is left in the end
  int tested = 0, escaped = 0;  // of its members, if it wanders, in a further run
  int branch = -1;
};

class Catalogue {
 public:
  static constexpr int unresolved = -1;

  // The number of its attractor, which is added if it is new.
  int place(Trace trace, const std::string& found_from);
  // The same for all the starts. Those that have arrived go first, so that the others can join them.
  void place_starts(std::vector<Trace> traces);
  // Runs wandering attractors on from their examples' states, to see which are only long transients.
  void test(Trials& trials, const Request& point, const std::vector<int>& numbers);

  // What a number has come to stand for.
  [[nodiscard]] int settled(int number) const;
  // Those that stand for themselves, by descending count of starts.
  [[nodiscard]] std::vector<int> in_order() const;

  std::vector<Attractor> attractors;
  std::vector<Trace> starts;
  std::vector<int> of_starts;

 private:
  [[nodiscard]] int root_of(int number) const;
  void join(int kept, int other);
};

}  // namespace firmnet
