// Any bytes must be read or refused: anything else is a fault.
#include "host/sources/inspect.hpp"
#include "host/support/messages.hpp"
#include "host/tables/calibrate.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace firmnet;
  static const std::vector<Experiment> hints{
      reading_hints("fuzz", {}),
      reading_hints("fuzz", {"network.kind=edges"}),
      reading_hints("fuzz", {"network.block=B2:D4", "network.output=column_sums"}),
      reading_hints("fuzz",
                    {"network.kind=table", "network.filter=year=1", "network.decimal=,", "network.transpose=true"}),
  };
  for (const Experiment& hint : hints) {
    const WarningCollector quiet;
    try {
      const NetworkFile read = parse_network_file({data, size}, "fuzz", hint);
      if (const Table* table = std::get_if<Table>(&read.content); table != nullptr && table->sectors() < 100)
        calibrate(*table, "fuzz");
    } catch (const InputError&) {
      continue;
    }
  }
  return 0;
}
