// Noisy naive economies on one network, advanced together.
#pragma once

#include "kernels/engine.hpp"

namespace firmnet::kernels {

// One number for each firm of each member.
enum class NaiveField : std::uint8_t {
  Productivity,
  Spending,
  Labour,
  Alpha,
  AlphaPrime,
  Beta,
  BetaPrime,
  EquilibriumPrice,
  EquilibriumLevel,
  Noise,  // the state of correlated noise
  Price,
  Level,
  InputCost,
  InputDemand,  // the two network products
  Count
};

struct NaiveMember {
  std::uint64_t key;
  double noise_size;
  double noise_memory;  // over one step; negative for white noise
  bool common_noise;
};

// The window is cut into this many blocks, whose scatter gives the error bar.
inline constexpr int naive_blocks = 20;

// What a kernel sees. Fields are [field][firm][member], so that a field is a dense matrix for SpMM.
struct NaiveView {
  int firms, members;
  double time_step;
  const NaiveMember* member;
  double* fields;
  double* deviation;  // [member][log price, then log level, relative to equilibrium]
  double* increment;  // the same layout: the right side of the implicit step, then its solution
  double* squares;    // [member][block][as deviation]

  [[nodiscard]] FIRMNET_INLINE double* field(NaiveField which) const {
    return fields + std::size_t(which) * firms * members;
  }
  [[nodiscard]] FIRMNET_INLINE double& at(NaiveField which, int firm, int who) const {
    return field(which)[std::size_t(firm) * members + who];
  }
};

struct NaiveBatch {
  std::shared_ptr<const Wiring> wiring;
  double time_step = 1;
  int steps = 0, window = 0;
  std::vector<NaiveMember> members;
  std::vector<double> fields, deviation, squares;
  std::vector<double> matrices;  // I - time_step x Jacobian / 2 of each member, by columns
  int record_every = 0;
  std::vector<double> records;                       // `deviation` at each recorded step
  std::vector<double> first_sides, first_solutions;  // of step 1, by which the host checks the factors
  const std::atomic<bool>* cancelled = nullptr;

  // The block that a step adds its squares to, or -1 before the window.
  [[nodiscard]] int block_of(int step) const {
    return step <= steps - window ? -1 : int(std::int64_t(step - (steps - window) - 1) * naive_blocks / window);
  }
  [[nodiscard]] bool records_step(int step) const { return record_every > 0 && step % record_every == 0; }
  [[nodiscard]] bool is_cancelled() const { return cancelled != nullptr && *cancelled; }
};

// On the CPU, with Eigen's LU.
void run_naive_on_host(NaiveBatch& batch);

}  // namespace firmnet::kernels
