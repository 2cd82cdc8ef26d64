#include "host/surveys/start_plan.hpp"

namespace firmnet {

bool sweeps_starts(const Axis& axis) {
  const auto is_of_start = [](const Column& column) {
    return column.name.starts_with("start.") && column.key != Key::StartSize;
  };
  return std::ranges::any_of(axis.columns, is_of_start) && std::ranges::all_of(axis.columns, [&](const Column& column) {
           return is_of_start(column) || column.role == Column::Role::Carried;
         });
}

StartPlan::StartPlan(const Experiment& experiment, std::uint64_t random_starts)
    : experiment_(experiment), random_starts_(random_starts), cells_{0} {
  for (std::uint64_t replica = 0; double(replica) < experiment.settings[Key::Replicas]; ++replica)
    points.push_back(replica * experiment.points());
  std::uint64_t stride = experiment.points();
  for (const Axis& axis : experiment.axes) {
    if (sweeps_starts(axis)) start_axes.push_back(int(strides_.size()));
    strides_.push_back(stride /= axis.size());
    std::vector<std::uint64_t>& grown = sweeps_starts(axis) ? cells_ : points;
    for (const std::uint64_t before : std::exchange(grown, {})) {
      for (std::size_t index = 0; index < axis.size(); ++index) grown.push_back(before + index * stride);
    }
  }
}

Request StartPlan::request(std::size_t point, std::uint64_t start) const {
  if (!start_axes.empty()) return {points[point] + cells_[start], nullptr};
  auto settings = std::make_shared<Settings>(experiment_.settings_of(points[point]));
  for (const Key key : {Key::StartDraw, Key::NoiseDraw}) {
    if (key == Key::StartDraw || experiment_.text(Key::NoiseFile).empty())
      settings->set(key, (*settings)[key] + double(start));
  }
  return {points[point], settings};
}

std::vector<std::size_t> StartPlan::neighbours_of(std::size_t point) const {
  std::vector<std::size_t> found;
  const std::vector<std::size_t> at = experiment_.coordinates(points[point]);
  for (std::size_t index = 0; index < at.size(); ++index) {
    const Axis& axis = experiment_.axes[index];
    const Column& column = axis.columns[0];
    if (sweeps_starts(axis) || axis.columns.size() > 1 || !column.is_numeric() || column.key == Key::Seed ||
        column.name.starts_with("network."))
      continue;
    // Listed values need not be in order.
    for (const double sign : {-1.0, 1.0}) {
      std::size_t nearest = at[index];
      const auto ahead = [&](std::size_t k) { return sign * column.numbers[k]; };
      for (std::size_t k = 0; k < axis.size(); ++k) {
        if (ahead(k) > ahead(at[index]) && (nearest == at[index] || ahead(k) < ahead(nearest))) nearest = k;
      }
      const std::uint64_t member = points[point] + nearest * strides_[index] - at[index] * strides_[index];
      if (nearest != at[index]) found.push_back(std::ranges::lower_bound(points, member) - points.begin());
    }
  }
  return found;
}

double uncertainty_exponent(const std::vector<int>& attractors, const std::vector<std::size_t>& sides) {
  std::vector<double> logs;  // of the share, at 1, 2, 4 and 8 cells
  for (std::size_t apart = 1; apart <= 8 && 8 * apart <= std::ranges::min(sides); apart *= 2) {
    double pairs = 0;
    double differing = 0;
    std::size_t stride = attractors.size();
    for (const std::size_t side : sides) {
      stride /= side;
      for (std::size_t cell = 0; cell < attractors.size(); ++cell) {
        if (cell / stride % side + apart >= side || std::min(attractors[cell], attractors[cell + apart * stride]) < 0)
          continue;
        ++pairs;
        differing += attractors[cell] != attractors[cell + apart * stride] ? 1 : 0;
      }
    }
    if (differing == 0) return not_a_number;
    logs.push_back(portable_log(differing / pairs));
  }
  double product = 0;
  double squares = 0;
  for (std::size_t k = 0; k < logs.size(); ++k) {
    const double x = (double(k) - double(logs.size() - 1) / 2) * portable_log(2);
    product += x * logs[k];
    squares += x * x;
  }
  return logs.size() < 2 ? not_a_number : product / squares;
}

}  // namespace firmnet
