#include "host/naive/linear.hpp"

#include <algorithm>
#include <numeric>

#include "host/algebra/lyapunov.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

void require_small(const NaiveModel& model) {
  if (model.member().firms() > limits::dense_firms)
    refuse("the naive model's spectrum is dense work, for at most {} firms. Use fewer", limits::dense_firms);
}

}  // namespace

Spectrum naive_spectrum(const NaiveModel& model) {
  require_small(model);
  Spectrum spectrum = whole_spectrum(model.jacobian().dense(), model.size());
  spectrum.keep_greatest([](Complex value) { return value.real(); }, spectrum.values.size());
  return spectrum;
}

double closed_form_relaxation_time(const Member& member) {
  const auto mean = [&](const Values& values) { return sum(values.spelled_out(member.firms())) / member.firms(); };
  const double damping = mean(member.alpha) + mean(member.alpha_prime) + mean(member.beta_prime);
  const double stiffness = mean(member.alpha) * mean(member.beta) + mean(member.alpha_prime) * mean(member.beta_prime);
  return 2 / (damping - std::sqrt(std::max(0.0, damping * damping - 4 * stiffness)));
}

kernels::NaiveRates stationary_volatility(const NaiveModel& model) {
  require_small(model);
  const Settings& settings = model.member().settings;
  const int firms = model.member().firms();
  const int sources = settings.on(Key::NoiseCommon) ? 1 : firms;
  // Correlated noise is a state of its own, driven by white noise, with variance 1.
  const double time = settings[Key::NoiseCorrelationTime];
  const int size = model.size() + (time > 0 ? sources : 0);
  DenseMatrix drift{size, size};
  DenseMatrix noise{size, sources};
  for (const SparseMatrix::Entry& entry : model.jacobian().entries) drift(entry.row(), entry.col()) += entry.value();
  DenseMatrix& driven = time > 0 ? drift : noise;
  const int first_source = time > 0 ? model.size() : 0;
  for (int firm = 0; firm < firms; ++firm) {
    driven(firm, first_source + firm % sources) = model.shock_response(firm).price;
    driven(firms + firm, first_source + firm % sources) = model.shock_response(firm).level;
  }
  for (int state = model.size(); state < size; ++state) {
    drift(state, state) = -1 / time;
    noise(state, state - model.size()) = std::sqrt(2 / time);
  }
  const StationaryVariances variances = stationary_variances(drift, noise);
  if (!variances.is_accurate)
    warn("the stationary volatility is ill-conditioned: its equation is met to less than six digits");
  const auto volatility = [&](int first) {
    const auto begin = variances.values.begin() + first;
    return settings[Key::NoiseSize] * std::sqrt(std::accumulate(begin, begin + firms, 0.0) / firms);
  };
  return {volatility(0), volatility(firms)};
}

}  // namespace firmnet
