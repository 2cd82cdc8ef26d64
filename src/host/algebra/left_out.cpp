// The demo's build has no time to compile the dense solvers, and says so where one is needed.
#ifdef FIRMNET_QUICK
#include <stdexcept>

#include "host/algebra/eigenvalues.hpp"
#include "host/algebra/lyapunov.hpp"

namespace firmnet {
namespace {

[[noreturn]] void lack_eigenvalues() {
  throw std::runtime_error("this is the demo's quick build, which finds no eigenvalues. Run scripts/build");
}

}  // namespace

void Spectrum::keep_greatest(double (* /*key*/)(Complex), std::size_t /*count*/) { lack_eigenvalues(); }
Spectrum leading_spectrum(const LinearMap& /*map*/, int /*size*/, int /*count*/) { lack_eigenvalues(); }
Spectrum whole_spectrum(const Vector& /*dense*/, int /*size*/) { lack_eigenvalues(); }
StationaryVariances stationary_variances(const DenseMatrix& /*drift_matrix*/, const DenseMatrix& /*noise_matrix*/) {
  lack_eigenvalues();
}

}  // namespace firmnet
#endif
