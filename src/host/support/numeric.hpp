// Host arithmetic that feeds a trajectory or a result column uses the kernels' exp and log, so that it has
// the same bits on every machine.
#pragma once

#include <chrono>
#include <limits>
#include <numeric>
#include <vector>

#include "kernels/numbers/elementary.hpp"

namespace firmnet {

inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
inline constexpr double infinity = std::numeric_limits<double>::infinity();

double portable_exp(double x);
double portable_log(double x);
inline double portable_pow(double x, double exponent) {
  return exponent == 1 ? x : exponent == 0 ? 1 : portable_exp(exponent * portable_log(x));
}

inline double sum(const std::vector<double>& values) { return std::accumulate(values.begin(), values.end(), 0.0); }

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace firmnet
