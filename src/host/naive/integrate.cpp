#include "host/naive/integrate.hpp"

#include "host/naive/cvode_module.hpp"
#include "host/support/installation.hpp"

namespace firmnet {

bool integrate(const NaiveModel& model, Vector deviation, double time_step,
               const std::function<bool(const double* deviation)>& see) {
  static const auto* const module = static_cast<const CvodeModule*>(load_module(
      "firmnet_cvode", "FIRMNET_CVODE_MODULE",
      "the naive model needs SUNDIALS, which this build lacks. Install it (libsundials-dev), and build again"));
  const StiffSystem system{[&](const double* state, double* rates) { model.rates(state, rates); },
                           [&](const double* state) { return model.jacobian(state).dense(); }};
  return module->integrate(system, std::move(deviation), time_step, see);
}

}  // namespace firmnet
