// `firmnet bench`. docs/performance.md gives the method.
#pragma once

#include "firmnet/firmnet.hpp"
#include "host/support/json.hpp"

namespace firmnet {

struct BenchOptions {
  Machine machine;  // "auto" measures every back end that is present
  std::vector<int> firms{100, 1000, 10000};
  std::vector<std::string> technologies{"leontief", "ces", "cobb_douglas", "buffers", "rules"};
  double seconds = 0.25;  // for each of a row's three timings
  bool jobs = true;
};

Json bench(const BenchOptions& options);
std::string describe_bench(const Json& report);

}  // namespace firmnet
