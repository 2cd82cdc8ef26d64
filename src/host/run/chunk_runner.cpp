#include "host/run/chunk_runner.hpp"

#include <numeric>

#include "host/run/background_writer.hpp"

namespace firmnet {
namespace {

struct OpenChunk {
  std::uint64_t chunk;
  std::vector<Outcome> outcomes;
  std::size_t missing;
};

}  // namespace

ChunkOrder order_for(const ChunkPlan& plan, std::uint64_t chunk) {
  ChunkOrder order{chunk, std::vector<std::uint64_t>(plan.end(chunk) - plan.begin(chunk))};
  std::iota(order.members.begin(), order.members.end(), plan.begin(chunk));
  return order;
}

void run_chunks(Simulator& simulator, const Accountant& accountant, const std::string& experiment_hash,
                const ChunkSource& source, const ChunkSink& sink, Control* control, std::size_t most_a_batch) {
  BackgroundWriter writer(experiment_hash, sink);
  std::mutex open_mutex;
  std::map<std::uint64_t, OpenChunk> open;  // by the position of its first member
  std::optional<ChunkOrder> current = ChunkOrder{};
  std::size_t taken = 0;
  std::uint64_t position = 0;

  const auto next_member = [&]() -> std::optional<Request> {
    if (current && taken == current->members.size()) {
      current = source();
      taken = 0;
      const std::lock_guard lock(open_mutex);
      if (current)
        open[position] = {current->chunk, std::vector<Outcome>(current->members.size()), current->members.size()};
    }
    if (!current) return std::nullopt;
    ++position;
    return Request{current->members[taken++], nullptr};
  };
  const auto collect = [&](std::uint64_t at, Outcome&& outcome) {
    if (control != nullptr) ++control->done;
    const std::lock_guard lock(open_mutex);
    const auto found = std::prev(open.upper_bound(at));
    found->second.outcomes[at - found->first] = std::move(outcome);
    if (--found->second.missing > 0) return;
    writer.push(found->second.chunk, std::move(found->second.outcomes));
    open.erase(found);
  };
  accountant.run(simulator, next_member, collect, most_a_batch);
  writer.finish();
}

}  // namespace firmnet
