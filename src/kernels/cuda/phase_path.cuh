// Steps a pool by replaying a graph of the phases' kernels. It takes economies of any size.
#pragma once

#include <algorithm>
#include <optional>

#include "kernels/cuda/phase_kernels.cuh"

namespace firmnet::kernels {

// Launches each phase as its kernels.
template <class All>
struct PhaseMachine {
  using Number = typename All::Number;

  const Stream& stream;
  const Roll& roll;
  All all;
  void* partials;

  [[nodiscard]] bool shocked() const { return roll.shocked; }
  [[nodiscard]] bool recording() const { return roll.recording; }

  template <class... Stages>
  void firms() const {
    on_every_firm(firms_kernel<All, Stages...>);
  }
  void formulas() const requires All::has_rules { firms<Formulas>(); }

  template <class Phase>
  void economy() const {
    using T = TallyOf<All, Phase>;
    static_assert(sizeof(T) <= sizeof(TallyOf<All, Observe>));
    // A warp takes 32 columns, unless there are too few tiles to fill a device: then 8, for four times the blocks.
    const bool few = (tiles() << all.shift) < 64 && all.shift <= 3;
    const int column_shift = few ? 3 : 5;
    const int most_depth = most_strand_threads >> column_shift;
    const int terms = (roll.firms + strands - 1) / strands;
    const int rounds = (terms + most_depth - 1) / most_depth;
    const int threads = std::max(T::size, (terms + rounds - 1) / rounds) << column_shift;
    stream.launch(strands_kernel<All, Phase>, dim3(strands << all.shift >> column_shift, tiles()), threads,
                  threads * sizeof(T), all, partials, column_shift);
    update<Phase>();
  }

  template <class Phase>
  void update() const {
    stream.launch(economy_kernel<All, Phase>, dim3(((tiles() << all.shift) + economy_threads - 1) / economy_threads),
                  economy_threads, 0, all, partials, int(tiles()));
  }

  void on_every_firm(void (*kernel)(All)) const {
    stream.launch(kernel, dim3(blocks_for(std::size_t(roll.firms) << all.shift), tiles()), block_threads, 0, all);
  }
  [[nodiscard]] unsigned tiles() const { return unsigned(roll.rooms); }
};

template <class All>
class PhasePath final : public Path {
 public:
  PhasePath(Route route, const Stream& stream) : route_(std::move(route)), machine_{stream, roll_, {}, nullptr} {
    machine_.all.shift = route_.shift;
  }

  void launch(const Slice& slice) override {
    if (slice.roll != roll_) capture(slice.roll);
    if (slice.has_newcomers) run(false);
    for (int done = 0; done < slice.steps; done += steps_a_graph) graph_->replay();
  }

 private:
  // A step, or what prepares for one.
  void run(bool steps) {
    if constexpr (All::has_rules) {
      const std::vector<Move> moves = moves_of(steps ? route_.program->step : route_.program->prepare, roll_.shocked,
                                               roll_.recording, Traits<typename All::Number>::dual);
      follow(moves.data(), [&](const Move& move) {
        machine_.all.move = move;
        return machine_;
      });
    } else {
      steps ? step(machine_) : prepare(machine_);
    }
  }

  void capture(const Roll& roll) {
    roll_ = roll;
    machine_.all.memory = roll.memory;
    machine_.all.seats = roll.seats;
    machine_.partials =
        partials_.grow<TallyOf<All, Observe>>(std::size_t(roll.rooms) * strands << route_.shift, machine_.stream);
    graph_ = std::make_unique<LaunchGraph>(machine_.stream, [this] {
      for (int k = 0; k < steps_a_graph; ++k) {
        run(true);
        if (roll_.recording) machine_.on_every_firm(record_kernel<All>);
      }
    });
  }

  Route route_;
  Roll roll_;
  PhaseMachine<All> machine_;
  DeviceBuffer partials_;
  std::unique_ptr<LaunchGraph> graph_;
};

}  // namespace firmnet::kernels
