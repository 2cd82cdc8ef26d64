// Steps a pool by replaying a graph of the phases' kernels. It takes economies of any size.
#pragma once

#include <algorithm>
#include <optional>

#include "kernels/cuda/phase_kernels.cuh"

namespace firmnet::kernels {

template <class N>
class PhasePath final : public Path {
 public:
  using Number = N;

  PhasePath(int shift, const Stream& stream) : stream_(stream), all_{nullptr, nullptr, shift} {}

  void launch(const Slice& slice) override {
    if (slice.roll != roll_) capture(slice.roll);
    if (slice.has_newcomers) prepare(*this);
    for (int done = 0; done < slice.steps; done += steps_a_graph) graph_->replay();
  }

  [[nodiscard]] bool shocked() const { return roll_.shocked; }
  [[nodiscard]] bool recording() const { return roll_.recording; }

  template <class... Stages>
  void firms() const {
    on_every_firm(firms_kernel<N, Stages...>);
  }

  template <class Phase>
  void economy() const {
    using T = TallyOf<N, Phase>;
    static_assert(sizeof(T) <= sizeof(TallyOf<N, Observe>));
    // A warp takes 32 columns, unless there are too few tiles to fill a device: then 8, for four times the blocks.
    const bool few = (tiles() << all_.shift) < 64 && all_.shift <= 3;
    const int column_shift = few ? 3 : 5;
    const int most_depth = most_strand_threads >> column_shift;
    const int terms = (roll_.firms + strands - 1) / strands;
    const int rounds = (terms + most_depth - 1) / most_depth;
    const int threads = std::max(T::size, (terms + rounds - 1) / rounds) << column_shift;
    stream_.launch(strands_kernel<N, Phase>, dim3(strands << all_.shift >> column_shift, tiles()), threads,
                   threads * sizeof(T), all_, partials_, column_shift);
    update<Phase>();
  }

  template <class Phase>
  void update() const {
    stream_.launch(economy_kernel<N, Phase>, dim3(((tiles() << all_.shift) + economy_threads - 1) / economy_threads),
                   economy_threads, 0, all_, partials_, int(tiles()));
  }

 private:
  static constexpr int steps_a_graph = 8;

  [[nodiscard]] unsigned tiles() const { return unsigned(roll_.rooms); }

  void capture(const Roll& roll) {
    roll_ = roll;
    all_.memory = roll.memory;
    all_.seats = roll.seats;
    partials_ = partials_buffer_.grow<TallyOf<N, Observe>>(std::size_t(tiles()) * strands << all_.shift, stream_);
    graph_ = std::make_unique<LaunchGraph>(stream_, [this] {
      for (int k = 0; k < steps_a_graph; ++k) {
        step(*this);
        if (recording()) on_every_firm(record_kernel<N>);
      }
    });
  }
  void on_every_firm(void (*kernel)(Tiles<N>)) const {
    stream_.launch(kernel, dim3(blocks_for(std::size_t(roll_.firms) << all_.shift), tiles()), block_threads, 0, all_);
  }

  const Stream& stream_;
  Tiles<N> all_;
  Roll roll_;
  DeviceBuffer partials_buffer_;
  void* partials_ = nullptr;
  std::unique_ptr<LaunchGraph> graph_;
};

}  // namespace firmnet::kernels
