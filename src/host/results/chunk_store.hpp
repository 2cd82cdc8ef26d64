// Finished members on disk. A chunk is written whole or not at all; resuming, shards and MPI all rest on that.
#pragma once

#include "host/analysis/outcome.hpp"

namespace firmnet {

// How a run's members fall into chunks, and chunks into shards.
struct ChunkPlan {
  std::uint64_t first_member = 0, members = 0, chunk_size = 1;
  int shard = 0, shards = 1;

  // The size depends on the experiment alone, so every way of splitting a run has the same chunks.
  static ChunkPlan of(const Ensemble& ensemble);
  static ChunkPlan of(std::uint64_t members);

  [[nodiscard]] std::uint64_t chunks() const { return (members + chunk_size - 1) / chunk_size; }
  [[nodiscard]] std::uint64_t begin(std::uint64_t chunk) const { return first_member + chunk * chunk_size; }
  [[nodiscard]] std::uint64_t end(std::uint64_t chunk) const {
    return first_member + std::min(members, (chunk + 1) * chunk_size);
  }
  [[nodiscard]] int shard_of(std::uint64_t chunk) const;
  [[nodiscard]] std::vector<std::uint64_t> own_chunks() const;
  [[nodiscard]] std::uint64_t own_members() const;
};

// Gives a chunk's bytes in parts, so that long records are never copied.
using ChunkBytes = std::function<void(const std::function<void(std::string_view)>& write)>;

// The outcomes must outlive it.
ChunkBytes encode_chunk(const std::string& experiment_hash, std::uint64_t chunk, std::span<const Outcome> outcomes);

class ChunkStore {
 public:
  ChunkStore(const Path& result_folder, std::string experiment_hash)
      : folder_(result_folder / "chunks"), hash_(std::move(experiment_hash)) {}

  [[nodiscard]] const std::string& hash() const { return hash_; }
  [[nodiscard]] Path path(std::uint64_t chunk) const;
  void write(std::uint64_t chunk, const ChunkBytes& encoded) const;
  // Nothing if the chunk is missing, damaged or of another experiment.
  [[nodiscard]] std::optional<std::vector<Outcome>> read(std::uint64_t chunk) const;
  // The same, with a warning for one that is there but of no use.
  [[nodiscard]] bool has(std::uint64_t chunk) const;
  [[nodiscard]] std::vector<Outcome> require(std::uint64_t chunk) const;

 private:
  Path folder_;
  std::string hash_;
};

}  // namespace firmnet
