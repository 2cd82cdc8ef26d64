#include "host/results/chunk_store.hpp"

#include <algorithm>
#include <bit>
#include <fstream>

#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"

namespace firmnet {
namespace {

static_assert(std::endian::native == std::endian::little, "chunk and state files are little-endian");

constexpr std::string_view chunk_magic = "firmnet chunk 2\n";
constexpr std::string_view first_chunk_magic = "firmnet chunk 1\n";
constexpr std::size_t hash_length = 32;

class Packer {
 public:
  explicit Packer(const std::function<void(std::string_view)>& write) : write_(write) {}

  void bytes(std::string_view part) {
    constexpr std::size_t most_waiting = 1 << 16;
    if (waiting_.size() + part.size() > most_waiting) flush();
    part.size() > most_waiting ? pass(part) : void(waiting_ += part);
  }
  void put(std::uint64_t number) { bytes({reinterpret_cast<const char*>(&number), sizeof number}); }
  void put(std::span<const double> numbers) {
    put(numbers.size());
    bytes({reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes()});
  }
  void put(const std::string& text) {
    put(text.size());
    bytes(text);
  }
  void seal() {
    flush();
    write_(hasher_.hash());
  }

 private:
  void pass(std::string_view part) {
    hasher_.add(part);
    write_(part);
  }
  void flush() {
    pass(waiting_);
    waiting_.clear();
  }

  const std::function<void(std::string_view)>& write_;
  Hasher hasher_;
  std::string waiting_;
};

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

// Reads straight into what it returns. Nothing is to be trusted until is_sealed().
class Unpacker {
 public:
  explicit Unpacker(const Path& file) : stream_(file, std::ios::binary), left_(std::filesystem::file_size(file)) {
    if (!stream_) refuse("{}: cannot be opened. Check its permissions", file.string());
  }

  bool whole = true;

  template <class Sequence>
  Sequence take(std::uint64_t count) {
    using Item = typename Sequence::value_type;
    whole = whole && count <= left_ / sizeof(Item);
    Sequence items(whole ? count : 0, Item());
    read(items.data(), items.size() * sizeof(Item));
    return items;
  }
  std::uint64_t integer() {
    std::uint64_t number = 0;
    read(&number, sizeof number);
    return whole ? number : 0;
  }
  std::vector<double> numbers() { return take<std::vector<double>>(integer()); }
  std::string text() { return take<std::string>(integer()); }

  // A later release may have added to the end.
  bool is_sealed() {
    if (left_ < hash_length) return false;
    take<std::string>(left_ - hash_length);
    const std::string hash = hasher_.hash();
    return take<std::string>(hash_length) == hash && whole;
  }

 private:
  void read(void* into, std::size_t bytes) {
    whole = whole && bytes <= left_;
    if (!whole || bytes == 0) return;
    whole = std::size_t(stream_.rdbuf()->sgetn(static_cast<char*>(into), std::streamsize(bytes))) == bytes;
    hasher_.add({static_cast<const char*>(into), bytes});
    left_ -= bytes;
  }

  std::ifstream stream_;
  std::uint64_t left_;
  Hasher hasher_;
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

ChunkBytes encode_chunk(const std::string& experiment_hash, std::uint64_t chunk, std::span<const Outcome> outcomes) {
  return [=](const std::function<void(std::string_view)>& write) {
    static const std::string fields = fields_now();
    Packer packer(write);
    packer.bytes(std::string(chunk_magic) + experiment_hash);
    const bool has_measures = std::ranges::any_of(outcomes, [](const Outcome& own) { return !own.measures.empty(); });
    const bool has_books = std::ranges::any_of(
        outcomes, [](const Outcome& own) { return own.books.size() + own.unshocked_books.size() > 0; });
    const std::string more = std::string(has_measures ? " measures" : "") + (has_books ? " books" : "");
    packer.put(more.empty() ? fields : fields + "then" + more + "\n");
    packer.put(chunk);
    packer.put(outcomes.size());
    for (const Outcome& outcome : outcomes) {
      packer.put(outcome.member);
      packer.put(outcome.features.values);
      packer.put(outcome.records);
      packer.put(outcome.state.numbers);
    }
    for (const Outcome& outcome : outcomes) {
      if (outcome.features.never_ran()) packer.put(outcome.reason);
    }
    for (const Outcome& outcome : outcomes.first(has_measures ? outcomes.size() : 0)) {
      packer.put(outcome.measures);
      packer.put(outcome.reason);
    }
    for (const Outcome& outcome : outcomes.first(has_books ? outcomes.size() : 0)) {
      packer.put(outcome.books);
      packer.put(outcome.unshocked_books);
    }
    packer.seal();
  };
}

Path ChunkStore::path(std::uint64_t chunk) const { return folder_ / fmt::format("{:08}.chunk", chunk); }

void ChunkStore::write(std::uint64_t chunk, const ChunkBytes& encoded) const {
  std::filesystem::create_directories(folder_);
  AtomicFile file(path(chunk));
  encoded([&](std::string_view bytes) { file.write(bytes); });
  file.commit();
}

std::optional<std::vector<Outcome>> ChunkStore::read(std::uint64_t chunk) const {
  if (!std::filesystem::is_regular_file(path(chunk))) return std::nullopt;
  Unpacker unpacker(path(chunk));
  const auto magic = unpacker.take<std::string>(chunk_magic.size());
  const bool is_format_1 = magic == first_chunk_magic;
  if ((!is_format_1 && magic != chunk_magic) || unpacker.take<std::string>(hash_.size()) != hash_) return std::nullopt;
  const std::string fields = is_format_1 ? fields_of_format_1() : unpacker.text();
  if (unpacker.integer() != chunk || names_on_line(fields, "aggregates") != aggregate_names()) return std::nullopt;
  const std::vector<Feature> stored_features = each(names_on_line(fields, "features"), feature_named);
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
  const bool has_measures = firmnet::has(names_on_line(fields, "then"), "measures");
  for (Outcome& outcome : std::span(outcomes).first(has_measures ? outcomes.size() : 0)) {
    outcome.measures = unpacker.numbers();
    outcome.reason = unpacker.text();
  }
  const bool has_books = firmnet::has(names_on_line(fields, "then"), "books");
  for (Outcome& outcome : std::span(outcomes).first(has_books ? outcomes.size() : 0)) {
    outcome.books = unpacker.numbers();
    outcome.unshocked_books = unpacker.numbers();
  }
  return unpacker.is_sealed() ? std::optional(std::move(outcomes)) : std::nullopt;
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
