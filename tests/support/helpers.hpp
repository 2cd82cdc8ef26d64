#pragma once

#include <gtest/gtest.h>

#include <algorithm>

#include "host/analysis/regimes.hpp"
#include "host/loading/inputs.hpp"
#include "host/simulation/simulator.hpp"
#include "host/support/messages.hpp"

namespace firmnet::testing {

using Overrides = std::vector<std::string>;

inline const Path fixtures = FIXTURES;

// Sets an environment variable while it lives.
class Variable {
 public:
  Variable(const char* name, const std::string& value) : name_(name) { setenv(name, value.c_str(), 1); }
  ~Variable() { unsetenv(name_); }

 private:
  const char* name_;
};

class Scratch {
 public:
  Scratch();
  ~Scratch() { std::filesystem::remove_all(folder_); }
  Path operator/(const std::string& name) const { return folder_ / name; }
  [[nodiscard]] Path write(const std::string& name, std::string_view bytes) const;

 private:
  Path folder_;
};

// One test suite runs on the emulator, on the PTX runner and on any real GPU.
class OnCuda : public ::testing::TestWithParam<std::string> {
 protected:
  void SetUp() override;
  static Machine path(const std::string& name) { return {"cuda", 2, "auto", "auto", name}; }

 private:
  std::optional<Variable> module_;
};
#define ON_DEVICES(suite, ...) \
  INSTANTIATE_TEST_SUITE_P(, suite, ::testing::Values(__VA_ARGS__), [](const auto& device) { return device.param; })
#define ON_PRETEND_DEVICES(suite) ON_DEVICES(suite, "emulator", "ptx")
#define ON_EVERY_DEVICE(suite) ON_DEVICES(suite, "emulator", "ptx", "gpu")

Experiment experiment_of(const std::string& toml, const Overrides& overrides = {});
std::vector<Outcome> run_all(const Experiment& experiment, const Machine& machine = {"cpu"});
Regime regime_of(const Outcome& outcome);

// Features, records, states, measures and reasons, NaN being equal to NaN.
::testing::AssertionResult same_bits(const std::vector<Outcome>& a, const std::vector<Outcome>& b);

// The message of the InputError that `action` throws.
std::string refusal(const std::function<void()>& action);
::testing::AssertionResult mentions(const std::string& text, std::initializer_list<std::string> parts);

}  // namespace firmnet::testing
