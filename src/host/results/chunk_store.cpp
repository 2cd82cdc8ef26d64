#include "host/results/chunk_store.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

#include "host/support/messages.hpp"

namespace firmnet {
namespace {

static_assert(std::endian::native == std::endian::little, "chunk and state files are little-endian");

constexpr std::string_view chunk_magic = "firmnet chunk 2\n";
constexpr std::string_view first_chunk_magic = "firmnet chunk 1\n";
constexpr std::size_t hash_length = 32;

void put(std::string& bytes, std::uint64_t number) {
  bytes.append(reinterpret_cast<const char*>(&number), sizeof number);
}

void put(std::string& bytes, std::span<const double> numbers) {
  put(bytes, numbers.size());
  if (!numbers.empty()) bytes.append(reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes());
}

void put(std::string& bytes, const std::string& text) {
  put(bytes, text.size());
  bytes += text;
}

std::string fields_now() {
  std::string text = "features";
  for (int feature = 0; feature < int(Feature::Count); ++feature) text += fmt::format(" {}", name_of(Feature(feature)));
  return text + fmt::format("\naggregates {}\n", fmt::join(aggregate_names(), " ")) + StateFields::current().text();
}

std::string fields_of_format_1() {
  return "features steps_run stop precision has_equilibrium noisy distance max_distance min_distance "
         "distance_ratio move move_ratio price_level price_range drift tension output window_steps bursts "
         "burst_interval calm_length since_burst synchrony period lyapunov relaxation_time relaxation_cycles "
         "relaxation_irregularity peak_loss cumulative_loss recovery_time volatility volatility_ratio "
         "price_volatility price_volatility_error level_volatility level_volatility_error first_step work "
         "\naggregates savings wage_growth labour_supply labour_demand output consumption price_index inflation "
         "unemployment shortage_share distance\n" +
         StateFields::of_format_1().text();
}

// Feature::Count stands for one that this release lacks.
std::vector<Feature> features_named(const std::vector<std::string>& names) {
  std::vector<Feature> features;
  for (const std::string& name : names) {
    int feature = 0;
    while (feature < int(Feature::Count) && name != name_of(Feature(feature))) ++feature;
    features.push_back(Feature(feature));
  }
  return features;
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
  static const std::string fields = fields_now();
  put(bytes, fields);
  put(bytes, chunk);
  put(bytes, outcomes.size());
  for (const Outcome& outcome : outcomes) {
    put(bytes, outcome.member);
    put(bytes, outcome.features.values);
    put(bytes, outcome.records);
    put(bytes, outcome.state.numbers);
  }
  for (const Outcome& outcome : outcomes) {
    if (outcome.features.never_ran()) put(bytes, outcome.reason);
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
  const bool is_format_1 = bytes.starts_with(first_chunk_magic);
  const std::string opening = std::string(is_format_1 ? first_chunk_magic : chunk_magic) + hash_;
  if (bytes.size() < opening.size() + hash_length || !bytes.starts_with(opening)) return std::nullopt;
  const std::string_view content = std::string_view(bytes).substr(0, bytes.size() - hash_length);
  if (!bytes.ends_with(hash_of(content))) return std::nullopt;
  Unpacker unpacker{content.substr(opening.size())};
  const std::string fields = is_format_1 ? fields_of_format_1() : unpacker.text();
  if (unpacker.integer() != chunk || names_on_line(fields, "aggregates") != aggregate_names()) return std::nullopt;
  const std::vector<Feature> stored_features = features_named(names_on_line(fields, "features"));
  const StateFields state_fields = StateFields::parse(fields);
  std::vector<Outcome> outcomes;
  for (std::uint64_t left = unpacker.integer(); left > 0 && unpacker.whole; --left) {
    Outcome& outcome = outcomes.emplace_back();
    outcome.member = unpacker.integer();
    const std::vector<double> features = unpacker.numbers();
    for (std::size_t k = 0; k < std::min(features.size(), stored_features.size()); ++k) {
      if (stored_features[k] != Feature::Count) outcome.features[stored_features[k]] = features[k];
    }
    outcome.records = unpacker.numbers();
    std::optional<State> state = State::from_stored(unpacker.numbers(), state_fields);
    if (!state) return std::nullopt;
    outcome.state = std::move(*state);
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
