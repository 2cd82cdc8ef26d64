// The naive model's integrator, for SUNDIALS 5 to 7.
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "host/naive/cvode_module.hpp"

namespace firmnet {
namespace {

int right_side(double /*time*/, N_Vector state, N_Vector rates, void* system) {
  double* result = N_VGetArrayPointer(rates);
  static_cast<const StiffSystem*>(system)->rates(N_VGetArrayPointer(state), result);
  return std::all_of(result, result + N_VGetLength(rates), [](double rate) { return std::isfinite(rate); }) ? 0 : 1;
}

int dense_jacobian(double /*time*/, N_Vector state, N_Vector /*rates*/, SUNMatrix matrix, void* system,
                   N_Vector /*work1*/, N_Vector /*work2*/, N_Vector /*work3*/) {
  std::ranges::copy(static_cast<const StiffSystem*>(system)->jacobian(N_VGetArrayPointer(state)),
                    SUNDenseMatrix_Data(matrix));
  return 0;
}

void require(int status) {
  if (status != 0) throw std::runtime_error("SUNDIALS could not be set up: status " + std::to_string(status));
}

// From version 6, every constructor takes a context last.
class Context {
 public:
#if SUNDIALS_VERSION_MAJOR >= 6
  Context() {
#if SUNDIALS_VERSION_MAJOR >= 7
    require(SUNContext_Create(SUN_COMM_NULL, &context_));
#else
    require(SUNContext_Create(nullptr, &context_));
#endif
  }
  ~Context() { SUNContext_Free(&context_); }
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  template <class Constructor, class... Arguments>
  auto make(Constructor constructor, Arguments... arguments) const {
    return constructor(arguments..., context_);
  }

 private:
  SUNContext context_ = nullptr;
#else
  template <class Constructor, class... Arguments>
  auto make(Constructor constructor, Arguments... arguments) const {
    return constructor(arguments...);
  }
#endif
};

struct Cvode {
  Context context;
  N_Vector state = nullptr;
  SUNMatrix matrix = nullptr;
  SUNLinearSolver solver = nullptr;
  void* memory = nullptr;

  ~Cvode() {
    CVodeFree(&memory);
    SUNLinSolFree(solver);
    SUNMatDestroy(matrix);
    N_VDestroy(state);
  }
};

bool integrate(const StiffSystem& system, std::vector<double> deviation, double time_step,
               const std::function<bool(const double* deviation)>& see) {
  const auto size = sunindextype(deviation.size());
  const bool dense = size <= 600;
  constexpr int no_preconditioner = 0;
  Cvode cvode;
  cvode.state = cvode.context.make(N_VMake_Serial, size, deviation.data());
  cvode.memory = cvode.context.make(CVodeCreate, CV_BDF);
  require(CVodeInit(cvode.memory, right_side, 0, cvode.state));
  require(CVodeSetUserData(cvode.memory, const_cast<StiffSystem*>(&system)));
  require(CVodeSStolerances(cvode.memory, 1e-8, 1e-14));
  require(CVodeSetMaxNumSteps(cvode.memory, 200'000));
  // Above order 2, BDF is unstable for the weakly damped oscillations that this model has.
  require(CVodeSetStabLimDet(cvode.memory, SUNTRUE));
  if (dense) cvode.matrix = cvode.context.make(SUNDenseMatrix, size, size);
  cvode.solver = dense ? cvode.context.make(SUNLinSol_Dense, cvode.state, cvode.matrix)
                       : cvode.context.make(SUNLinSol_SPGMR, cvode.state, no_preconditioner, 40);
  require(CVodeSetLinearSolver(cvode.memory, cvode.solver, cvode.matrix));
  if (dense) require(CVodeSetJacFn(cvode.memory, dense_jacobian));
  for (double step = 1, reached = 0;; ++step) {
    const int status = CVode(cvode.memory, step * time_step, cvode.state, &reached, CV_NORMAL);
    if (status == CV_TOO_MUCH_WORK)
      throw std::runtime_error("the naive model needs too many solver steps for one run.time_step. Lower it");
    if (status < 0) return false;
    if (!see(deviation.data())) return true;
  }
}

}  // namespace
}  // namespace firmnet

extern "C" const void* firmnet_cvode_module() {
  static const firmnet::CvodeModule module{firmnet::integrate};
  return &module;
}
