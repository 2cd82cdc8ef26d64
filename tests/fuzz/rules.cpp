// Each line is NAME=FORMULA, or !NAME=FORMULA for [initial]. They must be refused, or compile and take a step.
#include <sstream>

#include "host/ensemble/job.hpp"
#include "host/ensemble/stepper.hpp"
#include "host/loading/inputs.hpp"
#include "host/support/messages.hpp"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace firmnet;
  const WarningCollector quiet;
  std::vector<std::string> overrides;
  std::istringstream lines(std::string(data, size));
  for (std::string line; std::getline(lines, line);)
    overrides.push_back(line.starts_with('!') ? "initial." + line.substr(1) : "rules." + line);
  try {
    const Ensemble ensemble(read_inputs(parse_experiment(
        "network = {firms = 3, degree = 1}\nparameters = {p = 2, r = {uniform = [0, 1]}}\nrules = {m = '1', s = '1'}\n"
        "record = {measures = 'm', series = 's'}\n[[shock]]\nkey = 'p'\nsize = 1",
        "fuzz", "/nonexistent", overrides)));
    const MemberJob job = make_job(ensemble, ensemble.member(0));
    Stepper stepper(job, job.rows());
    stepper.prepare();
    stepper.step();
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
