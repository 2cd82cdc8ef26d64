// Runs a chunk by replaying a graph of the phases' kernels. It takes economies of any size.
#pragma once

#include <algorithm>
#include <optional>

#include "kernels/cuda/phase_kernels.cuh"

namespace firmnet::kernels {

template <class N>
class PhasePath {
 public:
  using Number = N;
  using Real = RealOf<N>;

  PhasePath(std::span<Job* const> jobs, Workspace& workspace)
      : arrangement(arrange_tiled(jobs, format_of<N>)),
        chunk(arrangement, jobs, workspace),
        stream_(workspace.stream),
        all_{chunk.view(), workspace.kinds.upload(arrangement.kinds, stream_),
             workspace.tiles.upload(arrangement.tiles, stream_), arrangement.shift},
        partials_(workspace.partials.reserve<TallyOf<N, Observe>>(arrangement.tiles.size() * strands << all_.shift)) {
    prepare(*this);
    graph_.emplace(stream_, [this] {
      for (int k = 0; k < steps_a_graph; ++k) {
        step(*this);
        if (recording()) on_every_firm(record_kernel<N>);
      }
    });
  }

  // Advances every live member by about `steps` steps, with no host round trip between them.
  void advance(int steps) const {
    for (int done = 0; done < steps; done += steps_a_graph) graph_->replay();
  }

  [[nodiscard]] bool shocked() const { return arrangement.shocked; }
  [[nodiscard]] bool recording() const { return arrangement.recording; }

  template <class... Stages>
  void firms() const {
    on_every_firm(firms_kernel<N, Stages...>);
  }

  template <class Phase>
  void economy() const {
    using T = TallyOf<N, Phase>;
    static_assert(sizeof(T) <= sizeof(TallyOf<N, Observe>));
    // A warp takes 32 columns, unless there are too few tiles to fill a device: then 8, for four times the blocks.
    const bool few = (arrangement.tiles.size() << all_.shift) < 64 && all_.shift <= 3;
    const int column_shift = few ? 3 : 5;
    const int most_depth = most_strand_threads >> column_shift;
    const int terms = (arrangement.firms + strands - 1) / strands;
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

  const TiledArrangement arrangement;
  Chunk<Real> chunk;

 private:
  static constexpr int steps_a_graph = 8;

  [[nodiscard]] unsigned tiles() const { return unsigned(arrangement.tiles.size()); }
  void on_every_firm(void (*kernel)(Tiles<N>)) const {
    stream_.launch(kernel, dim3(blocks_for(std::size_t(arrangement.firms) << all_.shift), tiles()), block_threads, 0,
                   all_);
  }

  const Stream& stream_;
  Tiles<N> all_;
  void* partials_;
  std::optional<LaunchGraph> graph_;
};

}  // namespace firmnet::kernels
