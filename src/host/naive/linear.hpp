// The naive model near its equilibrium.
#pragma once

#include "host/algebra/eigenvalues.hpp"
#include "host/naive/model.hpp"

namespace firmnet {

// The slowest first.
Spectrum naive_spectrum(const NaiveModel& model);

// The paper's relaxation time as epsilon grows without bound, from the firms' mean reactions. As epsilon goes
// to 0 it is this times max z / epsilon.
double closed_form_relaxation_time(const Member& member);

// The stationary root mean square of log prices and log levels under the member's noise, from the Lyapunov
// equation A C + C A' + B B' = 0.
kernels::NaiveRates stationary_volatility(const NaiveModel& model);

}  // namespace firmnet
