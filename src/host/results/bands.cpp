#include "host/results/bands.hpp"

#include <algorithm>

#include "host/results/tables.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

constexpr std::size_t most_held = 50'000'000;
constexpr std::array levels{0.05, 0.25, 0.5, 0.75, 0.95};

}  // namespace

double quantile(const std::vector<double>& sorted, double level) {
  const double position = level * double(sorted.size() - 1);
  const auto below = std::size_t(position);
  return sorted[below] + (position - double(below)) * (sorted[std::min(below + 1, sorted.size() - 1)] - sorted[below]);
}

Chart empty_band_chart(const std::string& name, const std::string& point) {
  using enum Curve::Style;
  return {point.empty() ? "Across replicas" : point,
          {"step"},
          {name},
          {{"5% to 95%", {}, {}, Band, "#56B4E9"}, {"25% to 75%", {}, {}, Band}, {"median", {}, {}}}};
}

void add_to_bands(Chart& chart, double step, std::vector<double> values) {
  std::ranges::sort(values);
  for (std::size_t k = 0; k < chart.curves.size(); ++k) {
    chart.curves[k].x.push_back(step);
    chart.curves[k].y.push_back(quantile(values, levels[k]));
    if (k < 2) chart.curves[k].upper.push_back(quantile(values, levels[levels.size() - 1 - k]));
  }
}

void Bands::add(std::uint64_t member, const RecordView& records, const std::vector<std::string>& /*firms*/) {
  if ((held_ += records.rows() * records.aggregates()) > most_held) {
    warn("bands.csv is left out: quantiles of over {} recorded aggregates would not fit in memory. Raise record.every",
         most_held);
    points_.clear();
    return;
  }
  Point& point = points_[member % experiment_.points()];
  std::vector<double>& values = point.replicas.emplace_back();
  for (std::size_t row = 0; row < records.rows(); ++row) {
    if (row == point.steps.size()) point.steps.push_back(records.step(row));
    for (std::size_t index = 0; index < records.aggregates(); ++index) values.push_back(records.aggregate(row, index));
  }
}

std::string Bands::note() const {
  return undrawn_.empty() ? ""
                          : fmt::format("These bands are not drawn, and bands.csv has them: {}.", list_of(undrawn_));
}

void Bands::commit() {
  std::erase_if(points_, [](const auto& entry) { return entry.second.replicas.size() < 2; });
  if (points_.empty()) return;
  AtomicFile file(file_);
  file.write("cell" + sweep_header(experiment_) + ",series,step,members,q05,q25,q50,q75,q95\n");
  const SweepCells cells(experiment_);
  const std::vector<std::string> names = experiment_.aggregates();
  for (const auto& [id, point] : points_) {
    std::string place = std::to_string(id);
    cells.append(place, id);
    for (std::size_t index = 0; index < names.size(); ++index) {
      const std::string& name = names[index];
      const std::string opening = fmt::format("{},{}", place, name);
      Chart chart = empty_band_chart(name, describe_point(experiment_, id));
      for (std::size_t row = 1; row < point.steps.size(); ++row) {
        std::vector<double> values;
        for (const std::vector<double>& replica : point.replicas) {
          const std::size_t at = row * names.size() + index;
          if (at < replica.size() && !std::isnan(replica[at])) values.push_back(replica[at]);
        }
        if (values.empty()) continue;
        std::ranges::sort(values);
        std::string text = fmt::format("{},{},{}", opening, point.steps[row], values.size());
        for (const double level : levels) append_number(text += ',', quantile(values, level));
        file.write(text += '\n');
        if ((row - 1) % (point.steps.size() / 600 + 1) == 0) add_to_bands(chart, double(point.steps[row]), values);
      }
      const bool drawn = name == "output" || name == "price_index" || has(experiment_.economy_series, name) ||
                         (points_.size() == 1 && (name == "unemployment" || name == "shortage_share"));
      if (!drawn || chart.curves[0].x.empty()) continue;
      charts.size() < 8 ? charts.push_back(std::move(chart))
                        : undrawn_.push_back(fmt::format("{} ({})", name, chart.title));
    }
  }
  file.commit();
}

}  // namespace firmnet
