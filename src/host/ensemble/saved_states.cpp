#include "host/ensemble/saved_states.hpp"

#include <xxhash.h>

#include <algorithm>
#include <set>

#include "host/ensemble/job.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

constexpr std::string_view states_magic = "firmnet states 1";

enum StateHeader : std::uint8_t {
  FirmCount,
  NetworkPrint,
  TechnologyCode,
  StockCount,
  HasSlopes,
  PlannedEnd,
  HeaderSize
};

// Visits the rows of a state in their stored order. A row that the job lacks is -1.
template <class Visit>
void each_state_row(const Job& job, int stocks, const Visit& visit) {
  for (int macro = int(Macro::Step); macro < int(Macro::WindowSteps); ++macro) visit(macro);
  for (int row = job.layout.row(Field::Price); row < job.layout.stock; ++row) visit(row);
  for (int firm = 0; firm < job.layout.firms; ++firm)
    visit(job.shape.noise != kernels::Noise::None ? job.layout.row(kernels::ExtraField::Noise) + firm : -1);
  for (int link = 0; link < stocks; ++link) visit(job.layout.stock + link);
}

double technology_code(const Job& job) { return job.shape.buffers ? 3 : int(job.shape.technology); }

double network_print(const Graph& graph) {
  const auto hash = [](const std::vector<int>& values) {
    return XXH3_64bits(values.data(), values.size() * sizeof(int));
  };
  return double((hash(graph.row_start) ^ hash(graph.supplier)) >> 12);
}

template <class T>
std::string_view bytes_of(const std::vector<T>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(T)};
}

}  // namespace

State State::of(const Job& job) {
  const int stocks = job.layout.kept - job.layout.stock;
  State state{{double(job.layout.firms), network_print(*job.wiring->graph), technology_code(job), double(stocks),
               job.slopes.empty() ? 0.0 : 1.0, job[Macro::LastStep]}};
  for (const std::vector<double>* plane : {&job.values, &job.slopes}) {
    if (plane->empty()) continue;
    // A NaN's sign differs between machines, and files must not.
    each_state_row(job, stocks, [&](int row) {
      state.numbers.push_back(row < 0 ? 0 : std::isnan((*plane)[row]) ? not_a_number : (*plane)[row]);
    });
  }
  return state;
}

double State::planned_end() const { return numbers.empty() ? 0 : numbers[PlannedEnd]; }

bool State::has_stocks() const { return !numbers.empty() && numbers[StockCount] > 0; }

void State::restore(Job& job, const std::string& place) const {
  if (numbers[TechnologyCode] != technology_code(job))
    refuse_member(
        place,
        "the state was saved under another technology. Use the same model.q, and buffers in both runs or neither");
  if (numbers[FirmCount] != job.layout.firms || numbers[NetworkPrint] != network_print(*job.wiring->graph)) {
    refuse_member(place, "the state was saved on another network. Use the same network, seed and replica");
  }
  const double fresh_norm = job[Macro::TangentNorm];
  std::size_t next = HeaderSize;
  const auto fill = [&](std::vector<double>& plane) {
    each_state_row(job, int(numbers[StockCount]), [&](int row) {
      const double value = numbers.at(next++);
      if (row >= 0) plane.at(row) = value;
    });
  };
  fill(job.values);
  if (!job.slopes.empty() && numbers[HasSlopes] != 0) {
    fill(job.slopes);
  } else {
    job[Macro::TangentNorm] = fresh_norm;
  }
  if (job[Macro::Stop] != int(kernels::StopReason::BlewUp)) job[Macro::Stop] = int(kernels::StopReason::None);
}

StatesWriter::StatesWriter(const Path& file) : file_(file), offset_(states_magic.size()) { file_.write(states_magic); }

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
  if (magic != states_magic)
    refuse("{}: is not a states file of this release or an earlier one. Use a newer firmnet", place());
  std::uint64_t index_start = 0;
  read(size - sizeof index_start, &index_start, sizeof index_start);
  const std::uint64_t index_bytes = size - sizeof index_start - index_start;
  if (index_bytes == 0)
    refuse("{}: holds no states, since no member of its run was valid. Start from another", place());
  if (index_bytes > size || index_bytes % sizeof(Entry) != 0)
    refuse("{}: is damaged. Copy it again, or repeat its run", place());
  index_.resize(index_bytes / sizeof(Entry));
  read(index_start, index_.data(), index_bytes);
  if (std::ranges::any_of(index_, [&](const Entry& entry) {
        return entry.count > size / sizeof(double) || entry.count < HeaderSize;
      })) {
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
  State state{std::vector<double>(entry.count)};
  read(entry.offset, state.numbers.data(), entry.count * sizeof(double));
  if (XXH3_64bits(state.numbers.data(), entry.count * sizeof(double)) != entry.checksum) {
    refuse("{}: the state of member {} is damaged. Copy the file again, or repeat its run", place(), entry.member);
  }
  return state;
}

void SavedStates::check_covers(const Ensemble& ensemble) const {
  const Experiment& experiment = ensemble.experiment();
  const std::uint64_t last =
      experiment.settings.given(Key::Member) ? ensemble.first_member() : experiment.members() - 1;
  for (const std::uint64_t id : {ensemble.first_member(), last}) make_job(ensemble, ensemble.member(id));
  if (experiment.list(Key::Series).empty() || experiment.text(Key::Format) != "netcdf") return;

  // Otherwise this would come to light only when every member has run.
  std::set<double> first_steps;
  for (std::uint64_t id = ensemble.first_member(); id <= last && first_steps.size() < 2; ++id) {
    if (!ensemble.is_recorded(id)) continue;
    try {
      const State state = state_for(id, experiment.settings_of(id));
      const auto macro = [&](Macro row) { return state.numbers.at(HeaderSize + int(row) - int(Macro::Step)); };
      if (macro(Macro::Stop) != int(kernels::StopReason::BlewUp)) first_steps.insert(macro(Macro::Step));
    } catch (const ImpossibleMember&) {  // NOLINT(bugprone-empty-catch): it will be invalid, and record nothing
    }
  }
  if (first_steps.size() > 1) {
    refuse(
        "{}: the states end at different steps, such as {} and {}, which one NetCDF array cannot hold. Set "
        "record.format = \"csv\"",
        place(), *first_steps.begin(), *first_steps.rbegin());
  }
}

}  // namespace firmnet
