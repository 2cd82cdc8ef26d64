#include "host/results/digest.hpp"

#include <algorithm>
#include <charconv>

#include "host/report/captions.hpp"
#include "host/support/messages.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

constexpr std::size_t most_panels = 12;
constexpr std::size_t most_cells = 67'000;  // a 257 by 257 map is shown whole
constexpr std::uint8_t not_run = 0xFF;
constexpr std::array trend_features{Feature::CumulativeLoss, Feature::WindowOutput, Feature::MaxDistance,
                                    Feature::RelaxationTime, Feature::Lyapunov,     Feature::VolatilityRatio};

}  // namespace

std::string Digest::details_of(Regime regime, const Features& features) const {
  std::string text = pattern_of(regime, features, experiment_.settings);
  text.reserve(100);
  append_number(text += text.empty() ? "" : ", ", features[Feature::StepsRun]);
  text += " steps";
  for (const Feature feature :
       {Feature::Distance, Feature::Move, Feature::Tension, Feature::Period, Feature::Lyapunov}) {
    if (std::isnan(features[feature])) continue;
    std::array<char, 16> digits{};
    ((text += ", ") += name_of(feature)) += ' ';
    text.append(digits.data(),
                std::to_chars(digits.begin(), digits.end(), features[feature], std::chars_format::general, 3).ptr);
  }
  return text;
}

void Digest::Spread::add(double value) {
  if (!std::isfinite(value)) return;
  const double surprise = value - mean;
  mean += surprise / ++count;
  squares += surprise * (value - mean);
  low = std::min(low, value);
  high = std::max(high, value);
}

int Digest::Cell::commonest() const {
  const auto* const most = std::ranges::max_element(counts);
  return *most == 0 ? -1 : int(most - counts.begin());
}

Digest::Digest(const Experiment& experiment) : experiment_(experiment), stride_(experiment.axes.size(), 1) {
  measures.resize(experiment.list(Key::Measures).size());
  if (experiment.axes.empty() || experiment.settings.given(Key::Member)) return;
  std::vector<int> by_length(experiment.axes.size());
  std::iota(by_length.begin(), by_length.end(), 0);
  std::ranges::stable_sort(by_length, std::greater(), [&](int axis) { return experiment.axes[axis].size(); });
  x_ = by_length.size() > 1 ? std::min(by_length[0], by_length[1]) : 0;
  y_ = by_length.size() > 1 ? std::max(by_length[0], by_length[1]) : -1;

  // Takes every nth value of the longest axis until the axes have few enough cells between them.
  const auto thin = [&](std::span<const int> axes, std::size_t most) {
    while (true) {
      std::size_t cells = 1;
      for (const int axis : axes) cells *= shown(axis);
      if (cells <= most) return cells;
      std::size_t& stride = stride_[std::ranges::max(axes, {}, [&](int axis) { return shown(axis); })];
      stride += 1 + stride / 16;
    }
  };
  const std::size_t mapped = std::min<std::size_t>(by_length.size(), 2);
  const std::size_t panels = thin(std::span(by_length).subspan(mapped), most_panels);
  cells_.resize(panels * thin(std::span(by_length).first(mapped), y_ < 0 ? 6000 : most_cells / panels));
  const std::size_t pictured = std::min(measures.size(), pictured_measures);
  if (y_ < 0) trends_.assign(trend_features.size() + pictured, std::vector<Spread>(cells_.size()));
  if (y_ >= 0) averages_.assign(pictured, std::vector<Average>(cells_.size()));
  if (by_length.size() == 2 && experiment.points() <= 100'000'000) grid_.assign(experiment.points(), not_run);
}

std::optional<std::size_t> Digest::cell_of(std::uint64_t member) const {
  if (cells_.empty()) return std::nullopt;
  std::size_t panel = 0;
  std::size_t across = 0;
  std::size_t up = 0;
  std::uint64_t points = experiment_.points();
  for (int axis = 0; axis < int(stride_.size()); ++axis) {
    const std::size_t size = experiment_.axes[axis].size();
    const std::size_t at = member / (points /= size) % size;
    if (at % stride_[axis] != 0) return std::nullopt;
    std::size_t& index = axis == x_ ? across : axis == y_ ? up : panel;
    index = index * shown(axis) + at / stride_[axis];
  }
  return (panel * shown(y_) + up) * shown(x_) + across;
}

void Digest::add(std::uint64_t member, Regime regime, const Outcome* outcome, std::string details) {
  if (member < grid_.size()) grid_[member] = std::uint8_t(regime);
  ++counts_on_map[std::size_t(regime)];
  const auto mean_of = [&](std::size_t measure) {
    return outcome->measures.empty() ? not_a_number : outcome->measures[measure * std::size_t(Statistic::Count)];
  };
  if (outcome != nullptr) {
    ++counts[std::size_t(regime)];
    economy_steps += outcome->features[Feature::Work];
    lyapunov[std::size_t(regime)].add(outcome->features[Feature::Lyapunov]);
    for (std::size_t k = 0; k < measures.size(); ++k) measures[k].add(mean_of(k));
    if (!first) first.emplace(regime, Outcome{member, outcome->features, {}, {}, outcome->reason, outcome->measures});
  }
  const std::optional<std::size_t> index = cell_of(member);
  if (!index) return;
  Cell& cell = cells_[*index];
  ++cell.counts[std::size_t(regime)];
  // The member offered for replay has the regime that the cell shows.
  if (cell.commonest() == int(regime)) {
    cell.member = std::int64_t(member);
    cell.details = std::move(details);
  }
  if (outcome == nullptr) return;
  // Nothing is known of the output in an inferred cell.
  if (is_depressed(regime, outcome->features[Feature::WindowOutput]) && !experiment_.settings.on(Key::Refine))
    ++cell.depressed;
  for (std::size_t k = 0; k < trends_.size(); ++k)
    trends_[k][*index].add(k < trend_features.size() ? outcome->features[trend_features[k]]
                                                     : mean_of(k - trend_features.size()));
  for (std::size_t k = 0; k < averages_.size(); ++k) {
    Average& average = averages_[k][*index];
    if (const auto value = float(mean_of(k)); std::isfinite(value))
      average.mean += (value - average.mean) / ++average.count;
  }
}

MapAxis map_axis_of(const Axis* axis, std::size_t stride) {
  if (axis == nullptr) return {"", "", {}, {""}};
  const Column& column = axis->columns[0];
  const bool by_row = axis->columns.size() > 1;
  MapAxis result{by_row ? "row of " + axis->file.filename().string() : column.name, axis->scale, {}, {}};
  for (std::size_t k = 0; k < axis->size(); k += stride) {
    result.texts.push_back(by_row ? std::to_string(k) : column.text(k));
    if (column.is_numeric() && !by_row) result.values.push_back(column.numbers[k]);
  }
  return result;
}

MapAxis Digest::map_axis(int index) const {
  return index < 0 ? map_axis_of(nullptr) : map_axis_of(&experiment_.axes[index], stride_[index]);
}

std::string Digest::panel_title(std::size_t panel) const {
  std::vector<std::string> parts;
  for (int axis = int(stride_.size()) - 1; axis >= 0; --axis) {
    if (axis == x_ || axis == y_) continue;
    const MapAxis values = map_axis(axis);
    parts.insert(parts.begin(), values.label + " = " + values.texts[panel % shown(axis)]);
    panel /= shown(axis);
  }
  return list_of(parts);
}

std::vector<Map> Digest::maps() const {
  std::vector<Map> maps;
  for (std::size_t index = 0; index < cells_.size(); ++index) {
    if (index % (shown(x_) * shown(y_)) == 0) {
      const char* const alone = experiment_.settings[Key::Replicas] > 1 ? "Commonest regime" : "Regimes";
      maps.push_back(
          {stride_.size() > 2 ? panel_title(maps.size()) : alone, map_axis(x_), map_axis(y_), {}, regime_legend()});
      maps.back().legend.push_back(depressed_swatch());
    }
    const Cell& cell = cells_[index];
    const std::uint32_t total = std::accumulate(cell.counts.begin(), cell.counts.end(), 0U);
    const std::string share = total > 1 ? fmt::format("{} of {}; ", cell.counts[cell.commonest()], total) : "";
    const bool is_low =
        cell.commonest() == int(Regime::Oscillating) && 2 * cell.depressed > cell.counts[cell.commonest()];
    maps.back().cells.push_back({is_low ? regime_count : cell.commonest(), cell.member, share + cell.details});
  }
  return maps;
}

std::vector<Map> Digest::maps_of_measure(std::size_t measure) const {
  if (measure >= averages_.size()) return {};
  Spread all;
  for (const Average& average : averages_[measure]) all.add(average.count > 0 ? average.mean : not_a_number);
  if (all.count == 0) return {};
  const ColourScale scale(all.low, all.high);
  const std::string name = in_words(experiment_.list(Key::Measures)[measure] + "_mean");
  std::vector<Map> maps;
  for (std::size_t index = 0; index < cells_.size(); ++index) {
    if (index % (shown(x_) * shown(y_)) == 0)
      maps.push_back({stride_.size() > 2 ? name + ", " + panel_title(maps.size()) : name,
                      map_axis(x_),
                      map_axis(y_),
                      {},
                      scale.legend()});
    const auto [mean, count] = averages_[measure][index];
    maps.back().cells.push_back(
        count == 0 ? MapCell()
                   : MapCell{scale.kind_of(mean), cells_[index].member,
                             fmt::format("{:.4g}{}", mean, count > 1 ? fmt::format(" over {} members", count) : "")});
  }
  return maps;
}

std::string Digest::note_on_thinning() const {
  std::vector<std::string> parts;
  for (int axis = 0; axis < int(stride_.size()); ++axis) {
    if (stride_[axis] > 1)
      parts.push_back(
          fmt::format("{} of the {} values of {}", shown(axis), experiment_.axes[axis].size(), map_axis(axis).label));
  }
  return parts.empty() ? ""
                       : fmt::format(" The pictures show {}, evenly spaced; cells.csv has them all.", list_of(parts));
}

bool Digest::is_sample() const {
  const Settings& settings = experiment_.settings;
  return settings.on(Key::Refine) && !settings.given(Key::Member) &&
         std::accumulate(counts_on_map.begin(), counts_on_map.end(), std::uint64_t(0)) < experiment_.points();
}

BarChart Digest::shares() const {
  const double total = std::accumulate(counts_on_map.begin(), counts_on_map.end(), 0.0);
  BarChart chart{"Regime shares",
                 counts != counts_on_map ? "% of cells"
                 : is_sample()           ? "% of the members that ran"
                                         : "% of members",
                 {}};
  for (int regime = 0; regime < regime_count; ++regime) {
    if (const std::uint64_t count = counts_on_map[regime]; count > 0)
      chart.bars.push_back(
          {name_of(Regime(regime)), 100 * double(count) / total, std::to_string(count), colour_of(Regime(regime))});
  }
  return chart;
}

std::vector<Chart> Digest::charts() const {
  if (trends_.empty()) return {};
  const Axis& axis = experiment_.axes[0];
  std::vector<const Column*> keys;
  for (const Column& column : axis.columns) {
    if (column.is_numeric()) keys.push_back(&column);
  }
  if (keys.size() != 1) return {};
  std::vector<Chart> charts;
  const auto [least, greatest] = std::ranges::minmax(keys[0]->numbers);
  const PlotAxis across{keys[0]->name,
                        axis.scale == "log" || (axis.scale.empty() && least > 0 && greatest > 100 * least)};
  for (std::size_t k = experiment_.has_shocks() ? 0 : 1; k < trends_.size(); ++k) {
    Curve range{"", {}, {}, Curve::Style::Band};
    Curve mean{"", {}, {}, Curve::Style::Points};
    for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
      const Spread& spread = trends_[k][cell];
      if (spread.count == 0) continue;
      mean.x.push_back(range.x.emplace_back(keys[0]->numbers[cell * stride_[0]]));
      mean.y.push_back(spread.mean);
      range.y.push_back(spread.low);
      range.upper.push_back(spread.high);
    }
    const bool is_measure = k >= trend_features.size();
    const bool log = !is_measure && k > 1 && trend_features[k] != Feature::Lyapunov;
    const std::string name =
        is_measure ? experiment_.list(Key::Measures)[k - trend_features.size()] + "_mean" : name_of(trend_features[k]);
    if (mean.x.size() > (is_measure ? 1 : 3))
      charts.push_back({name + (experiment_.settings[Key::Replicas] > 1 ? ": mean and range" : ""),
                        across,
                        {name, log},
                        {range, mean}});
  }
  return charts;
}

BarChart Digest::losses() const {
  BarChart chart{"Output lost when one firm is hit", "steps of equilibrium output", {}};
  if (trends_.empty() || experiment_.axes[0].columns[0].role != Column::Role::ShockFirm) return chart;
  for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
    const Spread& loss = trends_[0][cell];
    if (loss.count > 0)
      chart.bars.push_back({experiment_.axes[0].columns[0].labels[cell * stride_[0]], loss.mean,
                            fmt::format("{:.3g}", loss.mean), colour_of(Regime(cells_[cell].commonest()))});
  }
  std::ranges::stable_sort(chart.bars, std::greater(), &Bar::value);
  chart.bars.resize(std::min<std::size_t>(chart.bars.size(), 100));
  return chart;
}

// The mean, over boxes of 5 by 5 cells, of the entropy of the regimes in the box.
double Digest::basin_entropy() const {
  constexpr std::size_t side = 5;
  if (grid_.empty() || std::ranges::count(grid_, not_run) > 0) return not_a_number;
  const std::size_t columns = experiment_.axes[1].size();
  Spread entropy;
  for (std::size_t row = 0; row + side <= experiment_.axes[0].size(); row += side) {
    for (std::size_t column = 0; column + side <= columns; column += side) {
      std::array<double, regime_count> shares{};
      for (std::size_t k = 0; k < side * side; ++k) ++shares[grid_[(row + k / side) * columns + column + k % side]];
      double box = 0;
      for (const double count : shares)
        box -= count > 0 ? count / (side * side) * portable_log(count / (side * side)) : 0;
      entropy.add(box);
    }
  }
  return entropy.count > 0 ? entropy.mean : not_a_number;
}

}  // namespace firmnet
