#include "host/report/plot.hpp"

#include <algorithm>
#include <numbers>

#include "host/report/canvas.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

// The range of a chart's axis, in logarithms if it is a log axis.
class Span {
 public:
  explicit Span(bool log) : log_(log) {}

  void include(const std::vector<double>& values) {
    for (const double value : values) {
      if (!(std::abs(transformed(value)) < 1e300)) continue;
      low_ = std::min(low_, transformed(value));
      high_ = std::max(high_, transformed(value));
    }
  }
  void pad(double share) {
    if (low_ > high_) low_ = high_ = 0;
    const double margin = high_ - low_ > 1e-13 * std::abs(high_) ? share * (high_ - low_)
                          : log_ || high_ == 0                   ? 1
                                                                 : 0.05 * std::abs(high_);
    low_ -= margin;
    high_ += margin;
  }
  [[nodiscard]] double length() const { return high_ - low_; }
  void widen_to(double wanted) {
    const double margin = std::max(0.0, wanted - length()) / 2;
    low_ -= margin;
    high_ += margin;
  }
  double operator()(double value) const { return (transformed(value) - low_) / (high_ - low_); }

  [[nodiscard]] std::vector<Tick> ticks() const {
    std::vector<Tick> found;
    if (log_ && high_ - low_ > 2) {
      for (const double power : round_values(low_, high_)) {
        if (power == std::floor(power))
          found.push_back({(power - low_) / (high_ - low_), tick_label(std::pow(10, power))});
      }
      return found;
    }
    if (log_ && high_ - low_ > 0.7) {
      for (int power = int(std::floor(low_)); power <= high_; ++power) {
        for (const int digit : {1, 2, 5})
          found.push_back({(*this)(digit * std::pow(10, power)), tick_label(digit * std::pow(10, power))});
      }
      std::erase_if(found, [](const Tick& tick) { return tick.position < 0 || tick.position > 1; });
      return found;
    }
    const std::vector<double> values =
        log_ ? round_values(std::pow(10, low_), std::pow(10, high_)) : round_values(low_, high_);
    for (const double value : values)
      found.push_back({(*this)(value), tick_label(value, values.size() > 1 ? values[1] - values[0] : 0)});
    return found;
  }

 private:
  [[nodiscard]] double transformed(double value) const { return log_ ? std::log10(value) : value; }

  bool log_;
  double low_ = infinity, high_ = -infinity;
};

// Interpolates between the cells' centres; NaN beyond the outer ones.
double place_on(const MapAxis& axis, double value) {
  const std::vector<double>& values = axis.values;
  for (std::size_t k = 0; k + 1 < values.size(); ++k) {
    const double part = axis.scale == "log" ? std::log(value / values[k]) / std::log(values[k + 1] / values[k])
                                            : (value - values[k]) / (values[k + 1] - values[k]);
    if (part >= -1e-9 && part <= 1 + 1e-9) return (double(k) + 0.5 + part) / double(values.size());
  }
  return not_a_number;
}

std::vector<Tick> ticks_at(const std::vector<Mark>& marks, const Placement& place) {
  std::vector<Tick> ticks;
  for (const auto& [value, label] : marks) {
    const double position = place(value);
    if (position >= -0.02 && position <= 1) ticks.push_back({std::max(position, 0.0), label});
  }
  return ticks;
}

}  // namespace

std::vector<Tick> ticks_of(const MapAxis& axis) {
  if (!axis.marks.empty()) return ticks_at(axis.marks, [&](double value) { return place_on(axis, value); });
  std::vector<Tick> ticks;
  if (!axis.scale.empty() && axis.values.size() > 6) {
    const auto [low, high] = std::ranges::minmax(axis.values);
    std::vector<double> values = axis.scale == "linear" ? round_values(low, high) : std::vector<double>{0};
    for (int power = -300; power <= 300 && axis.scale != "linear"; ++power)
      values.insert(values.end(), {std::pow(10, power), -std::pow(10, power)});
    for (const double value : values) {
      const double position = place_on(axis, value);
      const bool crowds_zero = axis.scale == "symlog" && value != 0 && std::abs(position - place_on(axis, 0)) < 0.07;
      if (!std::isnan(position) && !crowds_zero)
        ticks.push_back({position, tick_label(value, axis.scale == "linear" ? (high - low) / 10 : 0)});
    }
  }
  if (ticks.size() >= 2) return ticks;
  ticks.clear();
  for (std::size_t k = 0; k < axis.texts.size(); ++k) {
    ticks.push_back({(double(k) + 0.5) / double(axis.texts.size()),
                     axis.values.empty() ? shortened(axis.texts[k], axis.longest_text) : tick_label(axis.values[k])});
  }
  return ticks;
}

namespace {

std::vector<Swatch> named_curves(const std::vector<Curve>& curves) {
  std::vector<Swatch> legend;
  for (const Curve& curve : curves) {
    if (!curve.name.empty())
      legend.push_back({curve.name, curve.colour + (curve.style == Curve::Style::Band ? "55" : "")});
  }
  return legend;
}

// What the page's script shows when a cell is pointed at.
std::string pointer_data(const Map& map) {
  std::string cells;
  for (const MapCell& cell : map.cells) {
    for (const std::int64_t number : {std::int64_t(cell.kind), std::int64_t(cell.member)})
      (cells += fmt::format_int(number).c_str()) += '|';
    (cells += cell.details) += '\n';
  }
  std::vector<std::string> kinds;
  kinds.reserve(map.legend.size());
  for (const Swatch& swatch : map.legend) kinds.push_back(swatch.name);
  const auto lines = [](const std::string& first, const std::vector<std::string>& rest) {
    std::string text = escape_html(printable(first));
    for (const std::string& line : rest) text += "\n" + escape_html(printable(line));
    return text;
  };
  return fmt::format(
      R"(class="cells" fill="#fff" fill-opacity="0" data-x="{}" data-y="{}" data-kinds="{}" data-cells="{}")",
      lines(map.x.label, map.x.texts), lines(map.y.label, map.y.texts), lines(map.title, kinds), escape_html(cells));
}

}  // namespace

const char* colour_of(Regime regime) {
  constexpr std::array<const char*, regime_count> colours{"#009E73", "#56B4E9", "#CC79A7", "#F0E442",
                                                          "#D55E00", "#2B2B2B", "#BBBBBB", "#7B4FA3"};
  return colours[std::size_t(regime)];
}

const char* series_colour(std::size_t index) {
  constexpr std::array colours{"#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#2B2B2B"};
  return colours[index % colours.size()];
}

std::vector<Swatch> regime_legend() {
  std::vector<Swatch> legend;
  legend.reserve(regime_count);
  for (int regime = 0; regime < regime_count; ++regime)
    legend.push_back({name_of(Regime(regime)), colour_of(Regime(regime))});
  return legend;
}

ColourScale::ColourScale(double low, double high) : first_(low), width_(0) {
  if (high - low <= 1e-5 * std::abs(high)) return;
  const double decade = std::pow(10, std::floor(std::log10((high - low) / 8)));
  for (const double factor : {10.0, 5.0, 2.0, 1.0}) {
    const double width = factor * decade;
    const double first = std::floor(low / width);
    const int bands = int(std::ceil(high / width) - first);
    if (bands <= 10) std::tie(first_, width_, bands_) = std::tuple(first * width, width, bands);
  }
}

int ColourScale::kind_of(double value) const {
  return width_ == 0 ? 0 : std::clamp(int((value - first_) / width_), 0, bands_ - 1);
}

std::vector<Swatch> ColourScale::legend() const {
  constexpr std::array<std::array<double, 3>, 3> stops{{{250, 246, 205}, {60, 170, 180}, {16, 30, 90}}};
  std::vector<Swatch> legend;
  for (int band = 0; band < bands_; ++band) {
    const double along = 2.0 * band / std::max(1, bands_ - 1);
    const int from = std::min(int(along), 1);
    const auto part = [&](int k) { return int(std::lerp(stops[from][k], stops[from + 1][k], along - from)); };
    const auto edge = [&](int k) { return (std::round(first_ / width_) + k) * width_; };
    legend.push_back(
        {width_ == 0 ? fmt::format("{:.6g}", first_) : fmt::format("{:.6g} to {:.6g}", edge(band), edge(band + 1)),
         fmt::format("#{:02X}{:02X}{:02X}", part(0), part(1), part(2))});
  }
  return legend;
}

Curve eigenvalue_points(const std::vector<std::complex<double>>& values, const std::string& name, std::size_t colour) {
  Curve curve{name, {}, {}, Curve::Style::Points, series_colour(colour)};
  for (const std::complex<double> value : values) {
    curve.x.push_back(value.real());
    curve.y.push_back(value.imag());
  }
  return curve;
}

Curve path_curve(const std::vector<double>& steps, const std::vector<double>& values) {
  constexpr std::size_t buckets = 400;
  if (steps.size() <= 2 * buckets) return {"", steps, values};
  Curve envelope{"", {}, {}, Curve::Style::Solid};
  // Each reaches into the next, so that a steep line has no gaps.
  const std::size_t length = steps.size() / buckets + 1;
  for (std::size_t first = 0; first + 1 < steps.size(); first += length) {
    const std::size_t last = std::min(first + length, steps.size() - 1);
    double low = not_a_number;
    double high = not_a_number;
    for (std::size_t k = first; k <= last; ++k)
      std::tie(low, high) = std::pair(std::fmin(low, values[k]), std::fmax(high, values[k]));
    envelope.add((steps[first] + steps[last]) / 2, low, high);
  }
  return envelope;
}

Curve unit_circle() {
  Curve circle{"unit circle", {}, {}, Curve::Style::Dashed, "#888888"};
  for (int degrees = 0; degrees <= 360; degrees += 2) {
    circle.x.push_back(std::cos(degrees * std::numbers::pi / 180));
    circle.y.push_back(std::sin(degrees * std::numbers::pi / 180));
  }
  return circle;
}

std::string to_svg(const Chart& chart) {
  Span across(chart.x.log);
  Span up(chart.y.log);
  for (const Curve& curve : chart.curves) {
    across.include(curve.x);
    up.include(curve.y);
    up.include(curve.upper);
  }
  across.pad(std::ranges::count(chart.curves, Curve::Style::Points, &Curve::style) > 0 ? 0.04 : 0);
  up.pad(0.04);
  const double width = chart.is_round ? std::max(chart.height, 340.0) : chart.width;
  if (chart.is_round) {
    const double length = 1.06 * std::max(across.length(), up.length());
    across.widen_to(length);
    up.widen_to(length);
  }
  const auto side = [&](const PlotAxis& axis, const Span& span) {
    if (!axis.marks.empty()) return Canvas::Side{axis.label, ticks_at(axis.marks, span)};
    return Canvas::Side{axis.label, chart.is_round && axis.label.empty() ? std::vector<Tick>() : span.ticks()};
  };
  Canvas canvas(chart.title, side(chart.x, across), side(chart.y, up), named_curves(chart.curves),
                chart.is_round ? width : chart.height, width);
  std::size_t dots = 0;
  for (const Curve& curve : chart.curves) dots += curve.style == Curve::Style::Points ? curve.x.size() : 0;
  if (dots > 300) canvas.dot_width = 4;
  for (const Curve& curve : chart.curves) canvas.curve(curve, across, up);
  return canvas.finish();
}

std::string to_svg(const Map& map) {
  std::vector<Swatch> legend;
  for (int kind = 0; kind < int(map.legend.size()); ++kind) {
    if (std::ranges::count(map.cells, kind, &MapCell::kind) > 0) legend.push_back(map.legend[kind]);
  }
  for (const Swatch& swatch : named_curves(map.curves)) legend.push_back(swatch);
  const std::size_t columns = map.x.texts.size();
  const std::size_t rows = map.y.texts.size();
  Canvas canvas(map.title, {map.x.label, ticks_of(map.x)}, {map.y.label, ticks_of(map.y)}, legend,
                rows == 1 ? 40 : map.height);
  // One path a colour, of runs of equal cells.
  std::vector<std::string> paths(map.legend.size());
  for (std::size_t first = 0, end = 0; first < map.cells.size(); first = end) {
    const int kind = map.cells[first].kind;
    for (end = first + 1; end % columns != 0 && map.cells[end].kind == kind;) ++end;
    if (kind >= 0) paths[kind] += fmt::format("M{0} {1}h{2}v1h-{2}z", first % columns, first / columns, end - first);
  }
  canvas.add(
      fmt::format(R"svg(<g shape-rendering="crispEdges" transform="translate({:.2f} {:.2f}) scale({:.5f} {:.5f})">)svg",
                  canvas.x(0), canvas.y(0), (canvas.x(1) - canvas.x(0)) / double(columns),
                  (canvas.y(1) - canvas.y(0)) / double(rows)));
  for (std::size_t kind = 0; kind < paths.size(); ++kind) {
    if (!paths[kind].empty())
      canvas.add(fmt::format(R"(<path fill="{}" d="{}"/>)", map.legend[kind].colour, paths[kind]));
  }
  canvas.add("</g>");
  for (const Curve& curve : map.curves)
    canvas.curve(
        curve, [&](double x) { return place_on(map.x, x); }, [&](double y) { return place_on(map.y, y); });
  canvas.rectangle(0, 0, 1, 1, pointer_data(map));
  return canvas.finish();
}

std::string to_svg(const BarChart& chart) {
  constexpr double width = 420;
  const auto count = double(chart.bars.size());
  std::vector<double> values{0};
  std::vector<Tick> names;
  double note_width = 0;
  for (const Bar& bar : chart.bars) {
    names.push_back({1 - (double(names.size()) + 0.5) / count, shortened(bar.label, 44)});
    values.push_back(std::isfinite(bar.value) ? bar.value : 0);
    note_width = std::max(note_width, text_width(bar.note) + 10);
  }
  // The axis runs on past the longest bar, to leave room for the notes.
  const auto [low, high] = std::ranges::minmax(values);
  Span across(false);
  across.include({low, low + (high > low ? high - low : 1) / (1 - std::min(0.7, note_width / width))});
  Canvas canvas(chart.title, {chart.axis, across.ticks()}, {"", names}, {}, 18 * std::max(count, 1.0), width);
  for (std::size_t k = 0; k < chart.bars.size(); ++k) {
    const double end = across(values[k + 1]);
    const double middle = names[k].position;
    canvas.rectangle(std::min(end, across(0)), middle - 0.38 / count, std::max(end, across(0)), middle + 0.38 / count,
                     fmt::format(R"(fill="{}")", chart.bars[k].colour));
    canvas.text(canvas.x(std::max(end, across(0))) + 5, canvas.y(middle) + 4, chart.bars[k].note, "start");
  }
  return canvas.finish();
}

}  // namespace firmnet
