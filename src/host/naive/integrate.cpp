#include "host/naive/integrate.hpp"

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <algorithm>

namespace firmnet {
namespace {

int right_side(sunrealtype /*time*/, N_Vector state, N_Vector rates, void* model) {
  double* result = N_VGetArrayPointer(rates);
  static_cast<const NaiveModel*>(model)->rates(N_VGetArrayPointer(state), result);
  return std::all_of(result, result + N_VGetLength(rates), [](double rate) { return std::isfinite(rate); }) ? 0 : 1;
}

int dense_jacobian(sunrealtype /*time*/, N_Vector state, N_Vector /*rates*/, SUNMatrix matrix, void* model,
                   N_Vector /*work1*/, N_Vector /*work2*/, N_Vector /*work3*/) {
  std::ranges::copy(static_cast<const NaiveModel*>(model)->jacobian(N_VGetArrayPointer(state)).dense(),
                    SUNDenseMatrix_Data(matrix));
  return 0;
}

struct Cvode {
  SUNContext context = nullptr;
  N_Vector state = nullptr;
  SUNMatrix matrix = nullptr;
  SUNLinearSolver solver = nullptr;
  void* memory = nullptr;

  ~Cvode() {
    CVodeFree(&memory);
    SUNLinSolFree(solver);
    SUNMatDestroy(matrix);
    N_VDestroy(state);
    SUNContext_Free(&context);
  }
};

void require(int status) {
  if (status != 0) throw std::runtime_error("SUNDIALS could not be set up: status " + std::to_string(status));
}

}  // namespace

bool integrate(const NaiveModel& model, Vector deviation, double time_step,
               const std::function<bool(const double* deviation)>& see) {
  const bool dense = model.size() <= 600;
  Cvode cvode;
  require(SUNContext_Create({}, &cvode.context));
  cvode.state = N_VMake_Serial(model.size(), deviation.data(), cvode.context);
  cvode.memory = CVodeCreate(CV_BDF, cvode.context);
  require(CVodeInit(cvode.memory, right_side, 0, cvode.state));
  require(CVodeSetUserData(cvode.memory, const_cast<NaiveModel*>(&model)));
  require(CVodeSStolerances(cvode.memory, 1e-8, 1e-14));
  require(CVodeSetMaxNumSteps(cvode.memory, 200'000));
  // Above order 2, BDF is unstable for the weakly damped oscillations that this model has.
  require(CVodeSetStabLimDet(cvode.memory, SUNTRUE));
  if (dense) cvode.matrix = SUNDenseMatrix(model.size(), model.size(), cvode.context);
  cvode.solver = dense ? SUNLinSol_Dense(cvode.state, cvode.matrix, cvode.context)
                       : SUNLinSol_SPGMR(cvode.state, SUN_PREC_NONE, 40, cvode.context);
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

}  // namespace firmnet
