// Batched linear solves, and noisy ensembles of the naive model.
#include <optional>

#include "kernels/algebra_module.hpp"
#include "kernels/cuda/libraries.cuh"
#include "kernels/cuda/runtime.cuh"
#include "kernels/naive/physics.hpp"

namespace firmnet::kernels {
namespace {

__global__ void advance_kernel(NaiveView view, int block) {
  const int firm = int(global_thread() / view.members);
  if (firm < view.firms) naive_advance(view, firm, int(global_thread() % view.members), block);
}

__global__ void right_side_kernel(NaiveView view, int step) {
  const int firm = int(global_thread() / view.members);
  if (firm < view.firms) naive_right_side(view, firm, int(global_thread() % view.members), step);
}

// One side of the network times one field. With no links the result stays at its initial 0.
class NetworkProduct {
 public:
  NetworkProduct(const std::vector<int>& start, const std::vector<int>& partner, const std::vector<double>& weight,
                 const NaiveView& view, NaiveField from, NaiveField to)
      : start_(to_device(start)), partner_(to_device(partner)), weight_(to_device(weight)) {
    if (!partner.empty())
      product_.emplace(view.firms, int(partner.size()), raw(start_), raw(partner_), raw(weight_), view.members,
                       view.field(from), view.field(to));
  }
  void apply() {
    if (product_) product_->apply();
  }

 private:
  DeviceVector<int> start_, partner_;
  DeviceVector<double> weight_;
  std::optional<SparseProduct> product_;
};

void use_device(int device) {
  int count = 0;
  check(cudaGetDeviceCount(&count), "counting devices");
  check(cudaSetDevice(device % count), "choosing a device");
}

class Algebra final : public AlgebraModule {
 public:
  void solve(int device, int size, std::span<const double> matrices, std::span<double> right_sides) const override {
    use_device(device);
    DeviceVector<double> factors = to_device(std::vector<double>(matrices.begin(), matrices.end()));
    DeviceVector<double> solutions = to_device(std::vector<double>(right_sides.begin(), right_sides.end()));
    BatchedLu lu(size, int(right_sides.size() / size), raw(factors), raw(solutions));
    lu.solve();
    const std::vector<double> solved = to_host(raw(solutions), right_sides.size());
    std::copy(solved.begin(), solved.end(), right_sides.begin());
  }

  void run_naive(int device, NaiveBatch& batch) const override {
    use_device(device);
    const Graph& graph = *batch.wiring->graph;
    DeviceVector<NaiveMember> members = to_device(batch.members);
    DeviceVector<double> fields = to_device(batch.fields);
    DeviceVector<double> deviation = to_device(batch.deviation);
    DeviceVector<double> increment = to_device(std::vector<double>(batch.deviation.size()));
    DeviceVector<double> squares = to_device(batch.squares);
    DeviceVector<double> matrices = to_device(batch.matrices);
    const NaiveView view{graph.firms(),   int(batch.members.size()),
                         batch.time_step, raw(members),
                         raw(fields),     raw(deviation),
                         raw(increment),  raw(squares)};

    std::vector<double> transposed;
    transposed.reserve(graph.links());
    for (const int link : graph.customer_link) transposed.push_back(batch.wiring->coefficient[link]);
    NetworkProduct costs(graph.row_start, graph.supplier, batch.wiring->coefficient, view, NaiveField::Price,
                         NaiveField::InputCost);
    NetworkProduct demands(graph.customer_start, graph.customer, transposed, view, NaiveField::Level,
                           NaiveField::InputDemand);
    BatchedLu lu(2 * view.firms, view.members, raw(matrices), raw(increment));

    const Stream stream;
    const std::size_t blocks = blocks_for(std::size_t(view.firms) * view.members);
    stream.launch(advance_kernel, blocks, block_threads, 0, view, -1);
    for (int step = 1; step <= batch.steps && !batch.is_cancelled(); ++step) {
      costs.apply();
      demands.apply();
      stream.launch(right_side_kernel, blocks, block_threads, 0, view, step);
      lu.solve();
      stream.launch(advance_kernel, blocks, block_threads, 0, view, batch.block_of(step));
      if (!batch.records_step(step)) continue;
      const std::vector<double> snapshot = to_host(raw(deviation), batch.deviation.size());
      batch.records.insert(batch.records.end(), snapshot.begin(), snapshot.end());
    }
    stream.wait();
    batch.deviation = to_host(raw(deviation), batch.deviation.size());
    batch.squares = to_host(raw(squares), batch.squares.size());
  }
};

}  // namespace
}  // namespace firmnet::kernels

const firmnet::kernels::AlgebraModule* firmnet_cuda_algebra_module() {
  static const firmnet::kernels::Algebra module;
  return &module;
}
