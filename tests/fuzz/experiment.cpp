// Any bytes must be refused, or give an experiment whose resolved form reads back the same.
#include "host/experiment/experiment.hpp"

#include "host/support/messages.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace firmnet;
  const WarningCollector quiet;
  const std::string text(data, size);
  Experiment experiment;
  try {
    experiment = parse_experiment(text, "fuzz", "/nonexistent");
  } catch (const InputError&) {
    return 0;
  }
  if (!input_files(experiment).empty() || !experiment.text(Key::StartFrom).empty()) return 0;
  const std::string resolved = resolved_toml(experiment);
  if (resolved_toml(parse_experiment(resolved, "resolved", "")) != resolved) __builtin_trap();
  return 0;
}
