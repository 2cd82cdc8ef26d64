// The part of a member that fixes its competitive equilibrium, with every default filled in.
#pragma once

#include <mutex>

#include "host/network/network.hpp"

namespace firmnet {

// How firms turn inputs into a level.
struct Technique {
  std::shared_ptr<const Network> network;
  double q = 0;
  std::vector<double> weight, share;         // by link; no shares at q = 0
  std::vector<double> labour, labour_share;  // by firm

  // The same as the kernels need it.
  std::shared_ptr<const kernels::Wiring> wiring;
  std::vector<double> labour_coefficient, log_scale;

  // Fills the kernels' form from the rest.
  void derive_coefficients();

  [[nodiscard]] const Graph& graph() const { return *network->graph; }
  [[nodiscard]] int firms() const { return network->firms(); }
  [[nodiscard]] kernels::Technology technology() const {
    return q == 0          ? kernels::Technology::Leontief
           : std::isinf(q) ? kernels::Technology::CobbDouglas
                           : kernels::Technology::Ces;
  }
  // The exponent of z in the network matrix, which at q = inf is that of q = 0.
  [[nodiscard]] double zeta() const { return std::isinf(q) ? 1 : 1 / (1 + q); }
  // The least real part of the eigenvalues of diag(z^zeta) - Lambda.
  [[nodiscard]] double epsilon(const std::vector<double>& z) const;
};

struct Equilibrium {
  bool found = false;
  double residual = not_a_number;  // the largest relative error in a zero-profit or clearing condition
  std::vector<double> price, level;
  std::string reason;         // why none was found
  bool is_ruled_out = false;  // by a bound, or by both methods
  bool was_spared = false;    // Newton's method, being far from having one

  // "no equilibrium exists: ..." or "an equilibrium was not found: ..."
  [[nodiscard]] std::string verdict() const {
    return (is_ruled_out ? "no equilibrium exists: " : "an equilibrium was not found: ") + reason;
  }
};

class Economy {
 public:
  std::shared_ptr<const Technique> technique;
  std::vector<double> z, theta;
  double b = 1;
  double labour = 1;          // L, supplied at equilibrium
  bool relaxes_first = true;  // false: Newton's method comes first

  // Solved on first use, once however many threads ask.
  [[nodiscard]] const Equilibrium& equilibrium() const;
  // Has no effect once it is solved.
  void adopt(Equilibrium solved) const;
  [[nodiscard]] bool is_solved() const { return is_solved_; }

 private:
  mutable std::mutex mutex_;
  mutable std::atomic<bool> is_solved_ = false;
  mutable Equilibrium equilibrium_;
};

}  // namespace firmnet
