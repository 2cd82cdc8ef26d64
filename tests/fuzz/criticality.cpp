// Any bytes must be refused, or rate each link from 0 to 1 or not at all.
#include "host/sources/lists.hpp"
#include "host/support/messages.hpp"
#include "side_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace firmnet;
  const WarningCollector quiet;
  Network network = four_firms();
  try {
    read_criticality(network, first_sheet(data, size));
  } catch (const InputError&) {
    return 0;
  }
  const auto is_beyond = [](double value) { return value < 0 || value > 1; };
  if (int(network.criticality.size()) != network.graph->links() || std::ranges::any_of(network.criticality, is_beyond))
    __builtin_trap();
  return 0;
}
