// Any bytes must be read or refused: anything else is a fault.
#include "host/sources/inspect.hpp"
#include "host/support/messages.hpp"
#include "host/tables/calibrate.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace firmnet;
  static const std::vector<Experiment> hints{
      reading_hints("fuzz", {}),
      reading_hints("fuzz", {"network.kind=edges", "network.repeats=sum"}),
      reading_hints("fuzz", {"network.partners=buyers"}),
      reading_hints("fuzz", {"network.supply_block=B3:E8"}),
      reading_hints("fuzz", {"network.block=B5:D8", "network.supply_block=E2:H4"}),
      reading_hints("fuzz", {"network.header_row=0", "network.supplier_column=1", "network.buyer_column=2"}),
      reading_hints("fuzz", {"network.block=B2:D4", "network.output=column_sums"}),
      reading_hints("fuzz",
                    {"network.kind=table", "network.filter=year=1", "network.decimal=,", "network.transpose=true"}),
  };
  // Half of the inputs are read unaided, and the rest under one set of hints each.
  const Experiment& hint = hints[size % 2 == 0 ? 0 : size / 2 % hints.size()];
  const WarningCollector quiet;
  try {
    const NetworkFile read = parse_network_file({data, size}, "fuzz", hint);
    if (const Table* table = std::get_if<Table>(&read.content); table != nullptr && table->sectors() < 100)
      calibrate(in_money(*table, {}), table->coefficients, "fuzz");
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
