#include "host/results/chunk_store.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "host/support/messages.hpp"

namespace firmnet {
namespace {

static_assert(std::endian::native == std::endian::little, "chunk and state files are little-endian");

constexpr std::string_view chunk_magic = "firmnet chunk 1\n";
constexpr std::size_t hash_length = 32;

void put(std::string& bytes, std::uint64_t number) {
  bytes.append(reinterpret_cast<const char*>(&number), sizeof number);
}

void put(std::string& bytes, std::span<const double> numbers) {
  put(bytes, numbers.size());
  if (!numbers.empty()) bytes.append(reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes());
}

struct Unpacker {
  std::string_view rest;
  bool whole = true;

  std::uint64_t integer() {
    std::uint64_t number = 0;
    whole = whole && rest.size() >= sizeof number;
    if (!whole) return 0;
    std::memcpy(&number, rest.data(), sizeof number);
    rest.remove_prefix(sizeof number);
    return number;
  }
  std::vector<double> numbers() {
    const std::uint64_t count = integer();
    whole = whole && count <= rest.size() / sizeof(double);
    if (!whole || count == 0) return {};
    std::vector<double> values(count);
    std::memcpy(values.data(), rest.data(), count * sizeof(double));
    rest.remove_prefix(count * sizeof(double));
    return values;
  }
  std::string text() {
    const std::uint64_t length = integer();
    whole = whole && length <= rest.size();
    if (!whole) return {};
    std::string words(rest.substr(0, length));
    rest.remove_prefix(length);
    return words;
  }
};

}  // namespace

// Small enough to lose little and to share out evenly; large enough that files stay few.
ChunkPlan ChunkPlan::of(std::uint64_t members) {
  return {0, members, std::max(std::clamp<std::uint64_t>(members / 256, 1, 256), members / 65536)};
}

ChunkPlan ChunkPlan::of(const Ensemble& ensemble) {
  const Experiment& experiment = ensemble.experiment();
  ChunkPlan plan;
  plan.first_member = ensemble.first_member();
  plan.members = experiment.settings.given(Key::Member) ? 1 : experiment.members();
  plan.chunk_size = of(plan.members).chunk_size;
  const std::shared_ptr<const Network> network = ensemble.network(plan.first_member);
  double bytes =
      ensemble.records() && (ensemble.listed_for_recording().empty() || ensemble.listed_for_recording().size() > 16)
          ? recorded_bytes(experiment, network->firms())
          : 0;
  if (experiment.settings.on(Key::SaveStates)) bytes += 8.0 * (5 * network->firms() + network->graph->links());
  plan.chunk_size = std::clamp<std::uint64_t>(std::uint64_t(3e7 / (bytes + 1)), 1, plan.chunk_size);
  return plan;
}

// Each round of chunks is dealt from a different shard. Cost varies smoothly along a sweep, and dealing in a
// fixed order could give one shard the same part of every row.
int ChunkPlan::shard_of(std::uint64_t chunk) const {
  const std::uint64_t offset = chunk / shards * 0x9E3779B97F4A7C15ULL >> 40;
  return int((chunk + offset) % shards);
}

std::vector<std::uint64_t> ChunkPlan::own_chunks() const {
  std::vector<std::uint64_t> own;
  for (std::uint64_t chunk = 0; chunk < chunks(); ++chunk) {
    if (shard_of(chunk) == shard) own.push_back(chunk);
  }
  return own;
}

std::uint64_t ChunkPlan::own_members() const {
  std::uint64_t count = 0;
  for (const std::uint64_t chunk : own_chunks()) count += end(chunk) - begin(chunk);
  return count;
}

std::string encode_chunk(const std::string& experiment_hash, std::uint64_t chunk,
                         const std::vector<Outcome>& outcomes) {
  std::string bytes = std::string(chunk_magic) + experiment_hash;
  put(bytes, chunk);
  put(bytes, outcomes.size());
  for (const Outcome& outcome : outcomes) {
    put(bytes, outcome.member);
    put(bytes, outcome.features.values);
    put(bytes, outcome.records);
    put(bytes, outcome.state.numbers);
  }
  // The invalid members' reasons come last, so that a chunk with none is as the first release wrote it.
  for (const Outcome& outcome : outcomes) {
    if (!outcome.features.never_ran()) continue;
    put(bytes, outcome.reason.size());
    bytes += outcome.reason;
  }
  return bytes += hash_of(bytes);
}

Path ChunkStore::path(std::uint64_t chunk) const { return folder_ / fmt::format("{:08}.chunk", chunk); }

void ChunkStore::write(std::uint64_t chunk, std::string_view encoded) const {
  std::filesystem::create_directories(folder_);
  write_file(path(chunk), encoded);
}

std::optional<std::vector<Outcome>> ChunkStore::read(std::uint64_t chunk) const {
  if (!std::filesystem::is_regular_file(path(chunk))) return std::nullopt;
  const std::string bytes = read_file(path(chunk), std::numeric_limits<std::int64_t>::max());
  const std::string opening = std::string(chunk_magic) + hash_;
  if (bytes.size() < opening.size() + hash_length || !bytes.starts_with(opening)) return std::nullopt;
  const std::string_view content = std::string_view(bytes).substr(0, bytes.size() - hash_length);
  if (!bytes.ends_with(hash_of(content))) return std::nullopt;
  Unpacker unpacker{content.substr(opening.size())};
  if (unpacker.integer() != chunk) return std::nullopt;
  std::vector<Outcome> outcomes;
  for (std::uint64_t left = unpacker.integer(); left > 0 && unpacker.whole; --left) {
    Outcome& outcome = outcomes.emplace_back();
    outcome.member = unpacker.integer();
    const std::vector<double> features = unpacker.numbers();
    std::copy_n(features.begin(), std::min(features.size(), outcome.features.values.size()),
                outcome.features.values.begin());
    outcome.records = unpacker.numbers();
    outcome.state.numbers = unpacker.numbers();
  }
  for (Outcome& outcome : outcomes) {
    if (outcome.features.never_ran()) outcome.reason = unpacker.text();
  }
  return unpacker.whole ? std::optional(std::move(outcomes)) : std::nullopt;
}

bool ChunkStore::has(std::uint64_t chunk) const {
  if (read(chunk)) return true;
  if (std::filesystem::exists(path(chunk)))
    warn("{}: is damaged or from another run, and will be redone", path(chunk).string());
  return false;
}

std::vector<Outcome> ChunkStore::require(std::uint64_t chunk) const {
  std::optional<std::vector<Outcome>> outcomes = read(chunk);
  if (!outcomes)
    refuse("{}: is missing or damaged. Run {} again with --resume", path(chunk).string(),
           folder_.parent_path().string());
  return std::move(*outcomes);
}

}  // namespace firmnet
