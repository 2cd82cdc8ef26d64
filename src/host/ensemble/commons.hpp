// What the jobs of one ensemble's members can share, so that each is made, held and uploaded once.
#pragma once

#include "host/ensemble/cache.hpp"
#include "kernels/values.hpp"

namespace firmnet {

using kernels::Values;

struct Start;
struct Bearings;

struct Commons {
  Cache<Start> starts;
  Cache<Bearings> bearings;
  Cache<std::vector<double>> lists;

  // The same numbers, in the list that others with them have.
  Values shared(const Values& values);
};

// The bytes of numbers and addresses, as a key in a cache. What is cached must keep those addresses in use.
template <class... Parts>
std::string identity_of(const Parts&... parts) {
  std::string bytes;
  bytes.reserve((sizeof(Parts) + ...));                                      // NOLINT(bugprone-sizeof-expression)
  (bytes.append(reinterpret_cast<const char*>(&parts), sizeof parts), ...);  // NOLINT(bugprone-sizeof-expression)
  return bytes;
}

}  // namespace firmnet
