#include "host/loading/saved_states.hpp"

#include <xxhash.h>

#include <algorithm>
#include <set>

#include "host/loading/inputs.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

constexpr std::string_view states_magic = "firmnet states 2";
constexpr std::string_view first_states_magic = "firmnet states 1";

template <class T>
std::string_view bytes_of(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

}  // namespace

StatesWriter::StatesWriter(const Path& file) : file_(file) {
  const std::string fields = StateFields::current().text();
  const std::string opening =
      std::string(states_magic) + std::string(bytes_of(std::vector<std::uint64_t>{fields.size()})) + fields;
  file_.write(opening);
  offset_ = opening.size();
}

void StatesWriter::add(std::uint64_t member, const State& state) {
  const std::string_view bytes = bytes_of(state.numbers);
  index_.insert(index_.end(), {member, offset_, state.numbers.size(), XXH3_64bits(bytes.data(), bytes.size())});
  file_.write(bytes);
  offset_ += bytes.size();
}

void StatesWriter::commit() {
  index_.push_back(offset_);
  file_.write(bytes_of(index_));
  file_.commit();
}

SavedStates::SavedStates(const Path& folder) : file_(folder / file_name), stream_(file_, std::ios::binary) {
  if (!stream_) refuse("{}: has no saved states. Run it with run.save_states = true", folder.string());
  const std::uint64_t size = std::filesystem::file_size(file_);
  std::string magic(states_magic.size(), '\0');
  read(0, magic.data(), magic.size());
  if (magic != states_magic && magic != first_states_magic)
    refuse("{}: is not a states file of this release or an earlier one. Use a newer firmnet", place());
  if (magic == states_magic) {
    std::uint64_t length = 0;
    read(magic.size(), &length, sizeof length);
    std::string names(std::min(length, size), '\0');
    read(magic.size() + sizeof length, names.data(), names.size());
    fields_ = StateFields::parse(names);
    // The names have no checksum, but a damaged one is no longer known.
    for (const auto list : {&StateFields::economy, &StateFields::firm}) {
      for (const std::string& name : fields_.*list) {
        if (std::ranges::count(StateFields::current().*list, name) == 0)
          refuse(
              "{}: is damaged or from a later release, since it has the field \"{}\". Copy it again, or use a newer "
              "firmnet",
              place(), printable(name));
      }
    }
  }
  std::uint64_t index_start = 0;
  read(size - sizeof index_start, &index_start, sizeof index_start);
  const std::uint64_t index_bytes = size - sizeof index_start - index_start;
  if (index_bytes == 0)
    refuse("{}: holds no states, since no member of its run was valid. Start from another", place());
  if (index_bytes > size || index_bytes % sizeof(Entry) != 0)
    refuse("{}: is damaged. Copy it again, or repeat its run", place());
  index_.resize(index_bytes / sizeof(Entry));
  read(index_start, index_.data(), index_bytes);
  if (std::ranges::any_of(
          index_, [&](const Entry& entry) { return entry.count > size / sizeof(double) || entry.count == 0; })) {
    refuse("{}: is damaged. Copy it again, or repeat its run", place());
  }
}

void SavedStates::read(std::uint64_t offset, void* into, std::size_t bytes) const {
  const std::lock_guard lock(mutex_);
  if (!stream_.seekg(std::streamoff(offset)).read(static_cast<char*>(into), std::streamsize(bytes)))
    refuse("{}: is cut short. Copy it again, or repeat its run", place());
}

const SavedStates::Entry& SavedStates::entry_for(std::uint64_t member) const {
  const auto found = std::ranges::lower_bound(index_, member, {}, &Entry::member);
  if (found == index_.end() || found->member != member) {
    refuse_member(place(), "has no state of member {}. Set start.member to one from {} to {}", member,
                  index_.front().member, index_.back().member);
  }
  return *found;
}

State SavedStates::state_for(std::uint64_t id, const Settings& settings) const {
  const Entry& entry = entry_for(std::uint64_t(settings.value_or(Key::StartMember, double(id))));
  std::vector<double> numbers(entry.count);
  read(entry.offset, numbers.data(), entry.count * sizeof(double));
  const bool is_whole = XXH3_64bits(numbers.data(), entry.count * sizeof(double)) == entry.checksum;
  std::optional<State> state = is_whole ? State::from_stored(std::move(numbers), fields_) : std::nullopt;
  if (!state)
    refuse("{}: the state of member {} is damaged. Copy the file again, or repeat its run", place(), entry.member);
  if (state->prints().links == 0) state->set_prints(prints_by_experiment(entry.member));
  return std::move(*state);
}

// An older release's states have no prints, but their folder has the experiment that made them.
Prints SavedStates::prints_by_experiment(std::uint64_t member) const {
  try {
    std::unique_lock lock(mutex_);
    if (!maker_) {
      const WarningCollector given_when_it_ran;
      std::unique_ptr<const Ensemble>& maker = maker_.emplace();
      maker = std::make_unique<Ensemble>(
          read_inputs(load_experiment(file_.parent_path() / "experiment.toml"), Aim::Describe));
    }
    const Ensemble* maker = maker_->get();
    lock.unlock();
    if (maker != nullptr) return Prints::of(maker->experiment(), maker->member(member));
  } catch (const InputError& error) {
    warn("{}: it is not known what made these states, so bursts and losses are counted afresh. {}", place(),
         error.what());
  }
  return {};
}

}  // namespace firmnet
