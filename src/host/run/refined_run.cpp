#include "host/run/refined_run.hpp"

#include <list>

#include "host/analysis/refinement.hpp"
#include "host/run/background_writer.hpp"

namespace firmnet {
namespace {

// A cell runs as soon as it is known to be wanted, so no round waits for its slowest member. Chunks still go by rounds,
// each of which follows from those before, so that a resumed run numbers them the same way.
class RefinedRun {
 public:
  RefinedRun(const Experiment& experiment, const ChunkStore& store, std::size_t chunk_size, Control* control)
      : experiment_(experiment),
        store_(store),
        chunk_size_(chunk_size),
        control_(control),
        rounds_(experiment.axes[0].size(), experiment.axes[1].size()),
        ahead_(rounds_) {}

  std::optional<Request> next() {
    if (wanted_.empty() && std::exchange(has_news_, false)) {
      store_whole_chunks();
      std::ranges::remove_copy_if(ahead_.wanted_now(), std::back_inserter(wanted_),
                                  [&](std::uint64_t cell) { return ahead_.knows(cell); });
      if (control_ != nullptr) control_->total += wanted_.size();
    }
    if (wanted_.empty()) return std::nullopt;
    const std::uint64_t cell = wanted_.front();
    wanted_.pop_front();
    return Request{cell, nullptr};
  }

  void take(Outcome outcome) {
    if (control_ != nullptr) ++control_->done;
    const std::lock_guard lock(mutex_);
    has_news_ = true;
    ahead_.set(outcome.member, regime_of(outcome));
    unstored_[outcome.member] = std::move(outcome);
    if (++taken_ % chunk_size_ == 0) store_whole_chunks();
  }

  RefinedMap finish() {
    store_whole_chunks();
    writer_.finish();
    FIRMNET_EXPECT(orders_.empty());
    return {rounds_.filled(), chunks_};
  }

 private:
  [[nodiscard]] Regime regime_of(const Outcome& outcome) const {
    return classify(outcome.features, experiment_.settings);
  }

  void store_whole_chunks() {
    const auto store_if_whole = [&](const ChunkOrder& order) {
      if (!std::ranges::all_of(order.members, [&](std::uint64_t cell) { return unstored_.contains(cell); }))
        return false;
      std::vector<Outcome> outcomes;
      for (const std::uint64_t cell : order.members)
        rounds_.set(cell, regime_of(outcomes.emplace_back(std::move(unstored_.extract(cell).mapped()))));
      writer_.push(order.chunk, std::move(outcomes));
      return true;
    };
    do {
      orders_.remove_if(store_if_whole);
    } while (orders_.empty() && begin_round());
  }

  bool begin_round() {
    const std::vector<std::uint64_t> cells = rounds_.next_round();
    for (std::size_t first = 0; first < cells.size(); first += chunk_size_, ++chunks_) {
      if (!store_.has(chunks_)) {
        orders_.push_back(
            {chunks_, {cells.data() + first, cells.data() + std::min(first + chunk_size_, cells.size())}});
        continue;
      }
      for (const Outcome& outcome : store_.require(chunks_)) {
        for (Refinement* map : {&rounds_, &ahead_}) map->set(outcome.member, regime_of(outcome));
      }
    }
    return !cells.empty();
  }

  const Experiment& experiment_;
  const ChunkStore& store_;
  std::size_t chunk_size_;
  Control* control_;
  Refinement rounds_, ahead_;
  std::mutex mutex_;
  std::deque<std::uint64_t> wanted_;
  bool has_news_ = true;
  std::unordered_map<std::uint64_t, Outcome> unstored_;
  std::list<ChunkOrder> orders_;  // those of this round that are not yet whole
  std::uint64_t chunks_ = 0, taken_ = 0;
  ChunkSink sink_ = [this](std::uint64_t chunk, const ChunkBytes& bytes) { store_.write(chunk, bytes); };
  BackgroundWriter writer_{store_.hash(), sink_};
};

}  // namespace

RefinedMap run_refined(Simulator& simulator, const Accountant& accountant, const ChunkStore& store,
                       std::size_t chunk_size, Control* control) {
  RefinedRun run(simulator.ensemble().experiment(), store, chunk_size, control);
  accountant.run(
      simulator, [&] { return run.next(); },
      [&](std::uint64_t /*position*/, Outcome&& outcome) { run.take(std::move(outcome)); });
  return run.finish();
}

}  // namespace firmnet
