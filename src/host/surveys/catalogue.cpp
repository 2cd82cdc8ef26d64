#include "host/surveys/catalogue.hpp"

#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

constexpr std::size_t most_examples = 64;

}  // namespace

int Catalogue::root_of(int number) const {
  while (number >= 0 && attractors[number].joined >= 0) number = attractors[number].joined;
  return number;
}

int Catalogue::settled(int number) const {
  number = root_of(number);
  return number < 0 || attractors[number].is_passing ? unresolved : number;
}

void Catalogue::join(int kept, int other) {
  if (kept == other) return;
  if (other < kept) std::swap(kept, other);
  attractors[other].joined = kept;
  attractors[kept].tested += attractors[other].tested;
  attractors[kept].escaped += attractors[other].escaped;
  std::ranges::copy(attractors[other].examples, std::back_inserter(attractors[kept].examples));
}

// A wandering trace that is like two attractors shows them to be one.
int Catalogue::place(Trace trace, const std::string& found_from) {
  if (trace.kind == Trace::Kind::Unresolved) return unresolved;
  int found = unresolved;
  for (int number = 0; number < int(attractors.size()); ++number) {
    const Attractor& known = attractors[number];
    if (known.joined >= 0 || std::ranges::none_of(known.examples, [&](const Trace& own) { return own.is_like(trace); }))
      continue;
    if (!trace.wanders() || !trace.is_sharp) return number;
    found == unresolved ? void(found = number) : join(found, number);
  }
  if (found == unresolved) {
    if (trace.wanders() && !trace.is_sharp) return unresolved;
    found = int(attractors.size());
    attractors.push_back({{}, found_from});
  }
  if (attractors[found].examples.size() < most_examples) attractors[found].examples.push_back(std::move(trace));
  return found;
}

void Catalogue::place_starts(std::vector<Trace> traces) {
  starts = std::move(traces);
  of_starts.resize(starts.size());
  for (const bool is_sharp : {true, false}) {
    for (std::size_t k = 0; k < starts.size(); ++k) {
      stop_if_cancelled();
      if (starts[k].is_sharp == is_sharp) of_starts[k] = place(starts[k], "starts");
    }
  }
}

void Catalogue::test(Trials& trials, const Request& point, const std::vector<int>& numbers) {
  std::vector<TraceOrigin> origins;
  std::vector<int> owners;
  for (const int number : numbers) {
    for (const Trace& example : attractors[number].examples) {
      if (!example.wanders() || example.state.numbers.empty()) continue;
      origins.push_back({point, &example.state});
      owners.push_back(number);
    }
  }
  std::vector<Trace> later = trace(trials, origins);
  for (std::size_t k = 0; k < later.size(); ++k) {
    const bool wanders = later[k].wanders();
    const int end = place(std::move(later[k]), attractors[owners[k]].found_from);
    if (end == unresolved) continue;
    if (wanders) join(root_of(owners[k]), end);
    ++attractors[root_of(owners[k])].tested;
    attractors[root_of(owners[k])].escaped += wanders ? 0 : 1;
  }
  for (Attractor& attractor : attractors) attractor.is_passing = 2 * attractor.escaped > attractor.tested;
}

std::vector<int> Catalogue::in_order() const {
  std::vector<std::size_t> counts(attractors.size());
  for (const int number : of_starts) {
    if (settled(number) >= 0) ++counts[settled(number)];
  }
  std::vector<int> order =
      those(range_of(0, int(attractors.size())), [&](int number) { return settled(number) == number; });
  std::ranges::stable_sort(order, std::greater(), [&](int number) { return counts[number]; });
  return order;
}

}  // namespace firmnet
