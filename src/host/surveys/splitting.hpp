// Subset simulation (Au and Beck, 2001) over a member's whole path of draws. The members that came nearest to the event
// are kept and varied, level by level, so that a rare event is a product of common ones.
#pragma once

#include "host/ensemble/noise_path.hpp"
#include "host/studies/trials.hpp"
#include "host/surveys/event.hpp"

namespace firmnet {

struct Splitting {
  double probability = 0;
  double bound = 0;  // if the event was not found: about the most that its probability can be
  int levels = 0;
  double first_hits = 0;  // among the plain runs of the first level
  double blown_up = 0;    // runs that ended so, short of the event
  NoisePath example;      // of the event, if it was found
};

// The rows that a member's path has, with no draws in them yet.
struct PathShape {
  NoisePath empty;
  std::size_t draws;

  PathShape(const Ensemble& ensemble, const Member& member);
};

// `key` chooses the draws. It gives up once the probability is known to be below `least`.
Splitting split(Trials& trials, const Member& member, int samples, double least, std::uint64_t key,
                const std::function<void(int levels)>& on_level);

}  // namespace firmnet
