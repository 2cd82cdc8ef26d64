// The contract between the host and a back end.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernels/layout.hpp"

namespace firmnet::kernels {

// Who buys from whom. Customers ascend within a supplier, and so do suppliers within a buyer, or with buffers within a
// group.
struct Graph {
  std::vector<int> row_start{0}, supplier;
  std::vector<int> customer_start{0}, customer, customer_link;

  [[nodiscard]] int firms() const { return int(row_start.size()) - 1; }
  [[nodiscard]] int links() const { return int(supplier.size()); }
  template <class Real>
  [[nodiscard]] Links<Real> view(const Real* coefficient, const Real* terms) const {
    return {row_start.data(), supplier.data(),      coefficient, customer_start.data(),
            customer.data(),  customer_link.data(), terms};
  }
};

// What members on one network and technology share.
struct Wiring {
  std::shared_ptr<const Graph> graph;
  std::vector<double> coefficient;
  bool unit_weights = false;  // every coefficient is 1
  std::vector<double> terms;  // with buffers, each link's GroupTerms
};

// One economy, which a back end advances in place until it stops.
struct Job {
  Shape shape;
  Layout layout;
  std::shared_ptr<const Wiring> wiring;
  std::vector<double> values;  // the layout's kept rows
  std::vector<double> slopes;  // the same rows of a perturbation; empty unless a Lyapunov exponent is wanted
  Recording recording;
  std::vector<double> records;  // sized by the host, and NaN where no step wrote

  double& operator[](Macro macro) { return values[layout.row(macro)]; }
  double operator[](Macro macro) const { return values[layout.row(macro)]; }
  [[nodiscard]] std::span<double> operator[](Field field) {
    return {&values[layout.row(field)], std::size_t(layout.firms)};
  }
  [[nodiscard]] std::span<const double> operator[](Field field) const {
    return {&values[layout.row(field)], std::size_t(layout.firms)};
  }
};

enum class Width : std::uint8_t { F64, F32 };

struct Batch {
  std::span<Job* const> jobs;  // all with slopes, or none
  Width width = Width::F64;
  std::function<void(std::size_t job)> finished;  // from any thread; may free the job
  const std::atomic<bool>* cancelled = nullptr;   // when set, unfinished jobs are abandoned

  [[nodiscard]] bool is_cancelled() const { return cancelled != nullptr && cancelled->load(std::memory_order_relaxed); }
};

class Backlog;

class Engine {
 public:
  virtual ~Engine() = default;
  void run(const Batch& batch);
  // Works until none of the backlog is left for it. Other engines may take from it at the same time.
  virtual void drain(Backlog& backlog) = 0;
  [[nodiscard]] virtual std::string description() const = 0;
  // How many small economies keep it busy.
  [[nodiscard]] virtual std::size_t appetite() const = 0;
  // How many firms, over all members, it steps in hardly more time than one small economy.
  [[nodiscard]] virtual std::size_t free_firms() const { return 0; }
};

}  // namespace firmnet::kernels
