// Any bytes must be refused, or give shocks of a possible size whose firms are found or refused.
#include "host/experiment/scenario.hpp"

#include "host/ensemble/shocks.hpp"
#include "host/support/messages.hpp"
#include "side_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace firmnet;
  const WarningCollector quiet;
  try {
    const Scenario scenario = read_scenario(first_sheet(data, size), {});
    for (const Shock& shock : scenario.shocks) {
      if (!(shock.size >= -1 && shock.size < infinity)) __builtin_trap();
    }
    find_targets(scenario.shocks, scenario.places, Directory(four_firms()));
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
