#pragma once

#include "host/results/chunk_store.hpp"
#include "host/scenario/accountant.hpp"

namespace firmnet {

struct ChunkOrder {
  std::uint64_t chunk;
  std::vector<std::uint64_t> members;
};

ChunkOrder order_for(const ChunkPlan& plan, std::uint64_t chunk);

using ChunkSource = std::function<std::optional<ChunkOrder>()>;
using ChunkSink = std::function<void(std::uint64_t chunk, const ChunkBytes& encoded)>;

// Computes chunks until the source has no more, taking at most `most` members ahead, and gives each to the sink.
using ChunkWorker =
    std::function<void(const std::string& hash, const ChunkSource&, const ChunkSink&, std::size_t most)>;

// Runs chunks until the source has no more. Each goes to the sink, on a thread of its own, as soon as its last
// member is done; those that are whole still get there if the run then fails or is cancelled.
void run_chunks(Simulator& simulator, const Accountant& accountant, const std::string& experiment_hash,
                const ChunkSource& source, const ChunkSink& sink, Control* control, std::size_t most_a_batch = -1);

}  // namespace firmnet
