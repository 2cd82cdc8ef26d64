// Batched linear solves, and noisy ensembles of the naive model.
#include <optional>

#include "kernels/cuda/algebra_module.hpp"
#include "kernels/cuda/libraries.cuh"
#include "kernels/cuda/threads.cuh"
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
                 const NaiveView& view, NaiveField from, NaiveField to, const Stream& stream) {
    if (partner.empty()) return;
    std::vector<int> firm_of;
    for (int firm = 0; firm < view.firms; ++firm) firm_of.resize(start[firm + 1], firm);
    product_.emplace(view.firms, int(partner.size()), firm_.upload(firm_of, stream), partner_.upload(partner, stream),
                     weight_.upload(weight, stream), view.members, view.field(from), view.field(to), stream);
  }
  void apply() {
    if (product_) product_->apply();
  }

 private:
  DeviceBuffer firm_, partner_, weight_;
  std::optional<SparseProduct> product_;
};

class Algebra final : public AlgebraModule {
 public:
  void solve(int device, int size, std::span<const double> matrices, std::span<double> right_sides) const override {
    use_device(device);
    const Stream stream;
    DeviceBuffer factors, sides;
    double* const solutions = sides.upload<double>({right_sides.begin(), right_sides.end()}, stream);
    BatchedLu lu(size, int(right_sides.size() / size),
                 factors.upload<double>({matrices.begin(), matrices.end()}, stream), solutions, stream);
    lu.solve();
    const std::vector<double> solved = to_host(solutions, right_sides.size(), stream);
    std::copy(solved.begin(), solved.end(), right_sides.begin());
  }

  void run_naive(int device, NaiveBatch& batch) const override {
    use_device(device);
    const Stream stream;
    const Graph& graph = *batch.wiring->graph;
    DeviceBuffer members, fields, deviation, increment, squares, matrices;
    const NaiveView view{graph.firms(),
                         int(batch.members.size()),
                         batch.time_step,
                         members.upload(batch.members, stream),
                         fields.upload(batch.fields, stream),
                         deviation.upload(batch.deviation, stream),
                         increment.fill<double>(batch.deviation.size(), 0, stream),
                         squares.upload(batch.squares, stream)};

    std::vector<double> transposed;
    transposed.reserve(graph.links());
    for (const int link : graph.customer_link) transposed.push_back(batch.wiring->coefficient[link]);
    NetworkProduct costs(graph.row_start, graph.supplier, batch.wiring->coefficient, view, NaiveField::Price,
                         NaiveField::InputCost, stream);
    NetworkProduct demands(graph.customer_start, graph.customer, transposed, view, NaiveField::Level,
                           NaiveField::InputDemand, stream);
    BatchedLu lu(2 * view.firms, view.members, matrices.upload(batch.matrices, stream), view.increment, stream);

    const dim3 blocks(blocks_for(std::size_t(view.firms) * view.members));
    stream.launch(advance_kernel, blocks, block_threads, 0, view, -1);
    for (int step = 1; step <= batch.steps && !batch.is_cancelled(); ++step) {
      costs.apply();
      demands.apply();
      stream.launch(right_side_kernel, blocks, block_threads, 0, view, step);
      if (step == 1) batch.first_sides = to_host(view.increment, batch.deviation.size(), stream);
      lu.solve();
      if (step == 1) batch.first_solutions = to_host(view.increment, batch.deviation.size(), stream);
      stream.launch(advance_kernel, blocks, block_threads, 0, view, batch.block_of(step));
      if (!batch.records_step(step)) continue;
      const std::vector<double> snapshot = to_host(view.deviation, batch.deviation.size(), stream);
      batch.records.insert(batch.records.end(), snapshot.begin(), snapshot.end());
    }
    batch.deviation = to_host(view.deviation, batch.deviation.size(), stream);
    batch.squares = to_host(view.squares, batch.squares.size(), stream);
  }
};

}  // namespace
}  // namespace firmnet::kernels

const firmnet::kernels::AlgebraModule* firmnet_cuda_algebra_module() {
  firmnet::kernels::open_libraries();
  static const firmnet::kernels::Algebra module{};
  return &module;
}
