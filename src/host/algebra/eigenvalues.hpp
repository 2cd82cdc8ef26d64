// Eigenvalues, each checked against its matrix. Eigen and Spectra are kept behind plain vectors.
#pragma once

#include <complex>
#include <functional>

#include "host/algebra/sparse.hpp"

namespace firmnet {

using Complex = std::complex<double>;

struct Spectrum {
  std::vector<Complex> values;
  // How far each lies from a second computation that rounds differently. Where eigenvalues nearly coincide, as on a
  // chain, that can be large although every residual is tiny.
  Vector errors;
  double residual = 0;  // the largest |A x - value x| / |x|, over the size of the matrix
  const char* method = "";

  [[nodiscard]] bool is_ill_conditioned(std::size_t index) const {
    return !(errors[index] <= 1e-6 * std::abs(values[index]) + 1e-12);
  }
  // Keeps the `count` with the greatest key, greatest first.
  void keep_greatest(double (*key)(Complex), std::size_t count);
};

using LinearMap = std::function<void(const double* x, double* result)>;

// Both throw std::runtime_error if they find no values that pass.
// The `count` of largest modulus, largest first, from products with the matrix alone. `map` may throw to cancel.
Spectrum leading_spectrum(const LinearMap& map, int size, int count);
// Of a dense matrix, stored column by column.
Spectrum whole_spectrum(const Vector& dense, int size);

}  // namespace firmnet
