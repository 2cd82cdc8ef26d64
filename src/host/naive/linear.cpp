#include "host/naive/linear.hpp"

#include <Eigen/Dense>
#include <algorithm>

#include "host/support/messages.hpp"

namespace firmnet {
namespace {

void require_small(const NaiveModel& model) {
  if (model.member().firms() > limits::dense_firms)
    refuse("the naive model's spectrum is dense work, for at most {} firms. Use fewer", limits::dense_firms);
}

// Bartels and Stewart: with A = U T U*, solve T Y + Y T* = -U* B B' U a column at a time.
Eigen::VectorXd stationary_variances(const Eigen::MatrixXd& drift, const Eigen::MatrixXd& noise) {
  const Eigen::ComplexSchur<Eigen::MatrixXd> schur(drift);
  const Eigen::MatrixXcd& basis = schur.matrixU();
  Eigen::MatrixXcd triangle = schur.matrixT();
  const Eigen::VectorXcd eigenvalues = triangle.diagonal();
  if (schur.info() != Eigen::Success || eigenvalues.real().maxCoeff() >= 0)
    return Eigen::VectorXd::Constant(drift.rows(), infinity);
  const Eigen::MatrixXcd rotated = basis.adjoint() * noise.cast<Complex>();
  Eigen::MatrixXcd solution = -rotated * rotated.adjoint();
  for (Eigen::Index column = drift.rows() - 1; column >= 0; --column) {
    for (Eigen::Index later = column + 1; later < drift.rows(); ++later)
      solution.col(column) -= std::conj(triangle(column, later)) * solution.col(later);
    triangle.diagonal() = eigenvalues.array() + std::conj(eigenvalues[column]);
    triangle.triangularView<Eigen::Upper>().solveInPlace(solution.col(column));
  }
  const Eigen::MatrixXd covariance = (basis * solution * basis.adjoint()).real();
  const Eigen::MatrixXd forcing = noise * noise.transpose();
  const Eigen::MatrixXd flow = drift * covariance;
  if (!((flow + flow.transpose() + forcing).norm() <= 1e-6 * forcing.norm()))
    warn("the stationary volatility is ill-conditioned: its equation is met to less than six digits");
  return covariance.diagonal();
}

}  // namespace

Spectrum naive_spectrum(const NaiveModel& model) {
  require_small(model);
  Spectrum spectrum = whole_spectrum(model.jacobian().dense(), model.size());
  spectrum.keep_greatest([](Complex value) { return value.real(); }, spectrum.values.size());
  return spectrum;
}

double closed_form_relaxation_time(const Member& member) {
  const auto mean = [&](const Vector& values) { return sum(values) / member.firms(); };
  const double damping = mean(member.alpha) + mean(member.alpha_prime) + mean(member.beta_prime);
  const double stiffness = mean(member.alpha) * mean(member.beta) + mean(member.alpha_prime) * mean(member.beta_prime);
  return 2 / (damping - std::sqrt(std::max(0.0, damping * damping - 4 * stiffness)));
}

kernels::NaiveRates stationary_volatility(const NaiveModel& model) {
  require_small(model);
  const Settings& settings = model.member().settings;
  const int firms = model.member().firms();
  const int sources = settings.on(Key::NoiseCommon) ? 1 : firms;
  Eigen::MatrixXd response = Eigen::MatrixXd::Zero(model.size(), sources);
  for (int firm = 0; firm < firms; ++firm) {
    response(firm, firm % sources) = model.shock_response(firm).price;
    response(firms + firm, firm % sources) = model.shock_response(firm).level;
  }
  // Correlated noise is a state of its own, driven by white noise, with variance 1.
  const double time = settings[Key::NoiseCorrelationTime];
  const int size = model.size() + (time > 0 ? sources : 0);
  Eigen::MatrixXd drift = Eigen::MatrixXd::Zero(size, size);
  for (const SparseMatrix::Entry& entry : model.jacobian().entries) drift(entry.row(), entry.col()) += entry.value();
  if (time > 0) {
    drift.topRightCorner(model.size(), sources) = response;
    drift.diagonal().tail(sources).setConstant(-1 / time);
    response = Eigen::MatrixXd::Zero(size, sources);
    response.bottomRows(sources).diagonal().setConstant(std::sqrt(2 / time));
  }
  const Eigen::VectorXd variances = stationary_variances(drift, response);
  return {settings[Key::NoiseSize] * std::sqrt(variances.head(firms).mean()),
          settings[Key::NoiseSize] * std::sqrt(variances.segment(firms, firms).mean())};
}

}  // namespace firmnet
