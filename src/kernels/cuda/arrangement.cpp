#include "kernels/cuda/arrangement.hpp"

#include <algorithm>
#include <limits>
#include <unordered_map>

namespace firmnet::kernels {

void Arrangement::add_seat(int kind, int index, const Job& job, std::size_t start) {
  seats.push_back({kind, index, start, record_reals});
  record_reals += job.records.size();
  firms = std::max(firms, job.layout.firms);
  links = std::max(links, job.wiring->graph->links());
  steps = std::max(steps, int(job[Macro::LastStep] - job[Macro::Step]));
  shocked = shocked || job.shape.shocked();
  recording = recording || job.shape.recording;
}

std::vector<std::vector<int>> group_by_kind(std::span<Job* const> jobs) {
  std::vector<std::vector<int>> groups;
  std::unordered_map<const Wiring*, std::vector<std::size_t>> by_wiring;
  for (int index = 0; index < int(jobs.size()); ++index) {
    const Job& job = *jobs[index];
    std::vector<std::size_t>& known = by_wiring[job.wiring.get()];
    const auto same = std::ranges::find_if(known, [&](std::size_t group) {
      const Job& first = *jobs[groups[group][0]];
      return first.shape == job.shape && first.recording == job.recording;
    });
    const std::size_t group = same != known.end() ? *same : known.emplace_back(groups.size());
    if (group == groups.size()) groups.emplace_back();
    groups[group].push_back(index);
  }
  return groups;
}

template <class Real>
std::vector<Real> pack(const Arrangement& arrangement, std::span<Job* const> jobs) {
  std::vector<Real> image(arrangement.image_reals, std::numeric_limits<Real>::quiet_NaN());
  for (const Seat& seat : arrangement.seats) {
    const Job& job = *jobs[seat.job];
    const Placement& placement = arrangement.placements[seat.kind];
    const auto put = [&](std::size_t row, int place) {
      if (place == Placement::nowhere) return;
      Real* const value = &image[seat.start + std::size_t(place) * arrangement.spacing];
      *value = Real(job.values[row]);
      if (!job.slopes.empty()) value[placement.slope_offset] = Real(job.slopes[row]);
    };
    for (std::size_t row = 0; row < job.values.size(); ++row) put(row, placement.place[row]);
    for (const auto& [row, place] : placement.copies) put(row, place);
  }
  return image;
}

template <class Real>
void unpack(const Arrangement& arrangement, const std::vector<Real>& image, const std::vector<Real>& records,
            std::span<Job* const> jobs) {
  for (const Seat& seat : arrangement.seats) {
    Job& job = *jobs[seat.job];
    const Placement& placement = arrangement.placements[seat.kind];
    const auto recorded = [&] {
      return std::size_t(job.recording.count(int(job[Macro::Step]))) * job.recording.width(job.layout.firms);
    };
    const std::size_t recorded_before = recorded();
    for (std::size_t row = 0; row < job.values.size(); ++row) {
      if (placement.place[row] == Placement::nowhere) continue;
      const Real* const value = &image[seat.start + std::size_t(placement.place[row]) * arrangement.spacing];
      job.values[row] = *value;
      if (!job.slopes.empty()) job.slopes[row] = value[placement.slope_offset];
    }
    std::copy(records.data() + seat.first_record + recorded_before, records.data() + seat.first_record + recorded(),
              job.records.data() + recorded_before);
  }
}

template std::vector<float> pack(const Arrangement&, std::span<Job* const>);
template std::vector<double> pack(const Arrangement&, std::span<Job* const>);
template void unpack(const Arrangement&, const std::vector<float>&, const std::vector<float>&, std::span<Job* const>);
template void unpack(const Arrangement&, const std::vector<double>&, const std::vector<double>&, std::span<Job* const>);

}  // namespace firmnet::kernels
