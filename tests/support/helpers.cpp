#include "support/helpers.hpp"

#include <bit>

namespace firmnet::testing {

Scratch::Scratch() {
  std::string name = (std::filesystem::temp_directory_path() / "firmnet-test-XXXXXX").string();
  folder_ = mkdtemp(name.data());
}

Path Scratch::write(const std::string& name, std::string_view bytes) const {
  write_file(folder_ / name, bytes);
  return folder_ / name;
}

void OnCuda::SetUp() {
  if (GetParam() == "emulator") {
    module_.emplace("FIRMNET_CUDA_MODULE", EMULATOR);
  } else if (GetParam() == "ptx") {
#ifdef PTX_RUNNER
    module_.emplace("FIRMNET_CUDA_MODULE", PTX_RUNNER);
#else
    GTEST_SKIP() << "built without nvcc";
#endif
  } else if (const Backend backend = choose_backend({}); backend.name != "cuda") {
    GTEST_SKIP() << "no GPU: " << backend.why_no_gpu;
  }
}

Experiment experiment_of(const std::string& toml, const Overrides& overrides) {
  return parse_experiment(toml, "test.toml", "", overrides);
}

std::vector<Outcome> run_all(const Experiment& experiment, const Machine& machine) {
  const Ensemble ensemble(read_inputs(experiment));
  std::vector<Request> requests;
  for (std::uint64_t member = 0; member < ensemble.experiment().members(); ++member)
    requests.push_back({member, nullptr});
  return Simulator(ensemble, choose_backend(machine)).run(requests);
}

Regime regime_of(const Outcome& outcome) { return classify(outcome.features, Settings()); }

::testing::AssertionResult same_bits(const std::vector<Outcome>& a, const std::vector<Outcome>& b) {
  if (a.empty() || a.size() != b.size())
    return ::testing::AssertionFailure() << a.size() << " members against " << b.size();
  const auto numbers = [](const Outcome& outcome) {
    std::vector<double> all(outcome.features.values.begin(), outcome.features.values.end());
    for (const auto* more : {&outcome.records, &outcome.state.numbers, &outcome.measures})
      all.insert(all.end(), more->begin(), more->end());
    return all;
  };
  for (std::size_t member = 0; member < a.size(); ++member) {
    const std::vector<double> x = numbers(a[member]);
    const std::vector<double> y = numbers(b[member]);
    if (a[member].reason != b[member].reason)
      return ::testing::AssertionFailure() << a[member].reason << " against " << b[member].reason;
    if (x.size() != y.size()) return ::testing::AssertionFailure() << "member " << member << " differs in length";
    for (std::size_t k = 0; k < x.size(); ++k) {
      if (std::bit_cast<std::uint64_t>(x[k]) == std::bit_cast<std::uint64_t>(y[k]) ||
          (std::isnan(x[k]) && std::isnan(y[k])))
        continue;
      return ::testing::AssertionFailure() << fmt::format("member {}, number {}: {} against {}", member, k, x[k], y[k]);
    }
  }
  return ::testing::AssertionSuccess();
}

std::string refusal(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(nothing was refused)";
}

::testing::AssertionResult mentions(const std::string& text, std::initializer_list<std::string> parts) {
  for (const std::string& part : parts) {
    if (text.find(part) == std::string::npos)
      return ::testing::AssertionFailure() << '"' << part << "\" is not in: " << text;
  }
  return ::testing::AssertionSuccess();
}

}  // namespace firmnet::testing
