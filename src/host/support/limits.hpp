// Sizes past which input is refused before any work. docs/limits.md lists them for users.
#pragma once

#include <cstddef>
#include <cstdint>

namespace firmnet::limits {

inline constexpr std::int64_t firms = 2'000'000;
inline constexpr std::int64_t links = 50'000'000;
inline constexpr std::int64_t members = 1'000'000'000;
inline constexpr std::int64_t steps = 1'000'000'000;
inline constexpr std::int64_t f32_steps = 1 << 24;  // a float counts exactly up to here
inline constexpr std::int64_t axis_points = 10'000'000;
inline constexpr std::int64_t shocks = 100'000;  // in an experiment itself; a scenario has no limit
inline constexpr std::int64_t experiment_bytes = 4 << 20;
inline constexpr std::int64_t file_bytes = 256 << 20;  // also a workbook, unpacked
inline constexpr std::int64_t cells = 40'000'000;
inline constexpr std::int64_t sectors = 6'000;
inline constexpr int dense_firms = 2'000;  // for the naive model's spectrum and noisy steps
inline constexpr int nesting = 32;         // of TOML, and of included files
inline constexpr int includes = 1'000;
inline constexpr int parameters = 10'000;
inline constexpr int formula_depth = 100;
inline constexpr int formula_bytes = 10'000;
inline constexpr std::size_t formula_terms = 100'000;  // of all formulas together
inline constexpr int rules = 2'000;
inline constexpr int rule_rows = 30'000;
inline constexpr double path_draws = 4e6;  // in one given path of noise
inline constexpr double recorded_bytes_a_member = 2e9;
inline constexpr double recorded_bytes = 1e12;

}  // namespace firmnet::limits
