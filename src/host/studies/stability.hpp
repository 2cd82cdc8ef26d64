// `firmnet stability`. docs/analysis.md lists the fields of its report.
#pragma once

#include "host/algebra/eigenvalues.hpp"
#include "host/ensemble/ensemble.hpp"
#include "host/results/result_folder.hpp"
#include "host/support/json.hpp"

namespace firmnet {

struct StabilityOptions {
  std::string cone = "no_shortage";  // or "start", or PRICE,LEVEL,TARGET
  int eigenvalues = 6;
  bool visited = false;
  bool sweep = false;
  std::string critical;  // KEY, or KEY=FROM:TO
  Path matrix;
  int threads = 0;
  Path output;  // a folder for the report, if one is wanted
  bool overwrite = false;
};

Json stability(const Ensemble& ensemble, const StabilityOptions& options);
std::string describe_stability(const Json& report);
// Writes report.html, with the eigenvalues drawn against the border of stability.
void write_stability(const Json& report, ResultFolder& folder);

// Positive where the equilibrium is unstable in the cone, and NaN where there is none.
double growth_rate(const Ensemble& ensemble, const Member& member, const std::string& cone = "no_shortage");

struct Crossing {
  double value;
  bool stable_above;
};
// Where the growth rate changes sign between neighbours in `values`, each found by bisection.
std::vector<Crossing> critical_values(const Ensemble& ensemble, std::uint64_t member, const std::string& key,
                                      const Vector& values, const std::string& cone = "no_shortage");

// From KEY=FROM:TO, or from KEY and its sweep. The values are finite, and ascend.
struct KeyRange {
  Column column;
  Vector values;
};
KeyRange key_range(const Experiment& experiment, const std::string& option, const std::string& text);

// The swept keys' values for a member.
Json point_of(const Experiment& experiment, std::uint64_t member);

}  // namespace firmnet
