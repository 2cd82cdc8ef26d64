// Figures as data, and their drawing as SVG.
#pragma once

#include <complex>
#include <string>
#include <vector>

#include "host/analysis/regimes.hpp"

namespace firmnet {

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const char* colour_of(Regime regime);
const char* series_colour(std::size_t index);

// A tick with its own words, such as a date.
struct Mark {
  double value;
  std::string label;
};

struct PlotAxis {
  std::string label;
  bool log = false;
  std::vector<Mark> marks = {};  // in place of round numbers
};

struct Curve {
  // Arrows run from each even point to the next.
  enum class Style : std::uint8_t { Line, Faint, Dashed, Arrows, Points, Band, Solid };

  std::string name;  // in the legend, unless empty
  std::vector<double> x, y;
  Style style = Style::Line;
  std::string colour = "#0072B2";
  std::vector<double> upper = {};  // a band runs from y to here, and is opaque if solid
  // Of points, if they differ: their widths in pixels, and what is written beside them.
  std::vector<double> sizes = {};
  std::vector<std::string> labels = {};

  // A NaN breaks a line.
  void add(double at_x, double at_y) {
    x.push_back(at_x);
    y.push_back(at_y);
  }
  void add(double at_x, double low, double high) {
    add(at_x, low);
    upper.push_back(high);
  }
};

struct Chart {
  std::string title;
  PlotAxis x, y;
  std::vector<Curve> curves;
  bool is_round = false;  // a unit is as long on both axes. If they have no labels, they have no ticks
  double width = 400, height = 260;
};

// Cells are of equal size whatever their values, so an axis may be logarithmic or end at inf.
struct MapAxis {
  std::string label;
  std::string scale;  // linear, log, symlog, or empty for listed values
  std::vector<double> values;
  std::vector<std::string> texts;
  std::size_t longest_text = 16;
  std::vector<Mark> marks = {};
};

struct MapCell {
  int kind = -1;  // an index into the legend; -1 is blank
  std::int64_t member = -1;
  std::string details;
};

struct Swatch {
  std::string name, colour;
};

// Cuts a range of numbers into bands with round edges, from light to dark.
class ColourScale {
 public:
  ColourScale(double low, double high);
  [[nodiscard]] int kind_of(double value) const;
  [[nodiscard]] std::vector<Swatch> legend() const;

 private:
  double first_, width_;
  int bands_ = 1;
};

struct Map {
  std::string title;
  MapAxis x, y;
  std::vector<MapCell> cells;  // x varies fastest
  std::vector<Swatch> legend;
  std::vector<Curve> curves = {};  // drawn over it, in the axes' units
  double height = 320;
};

struct Bar {
  std::string label;
  double value;
  std::string note;
  std::string colour = "#0072B2";
};

struct BarChart {
  std::string title, axis;
  std::vector<Bar> bars;
};

std::vector<Swatch> regime_legend();
// It follows the regimes in the legend of a map.
inline Swatch depressed_swatch() { return {"oscillating, depressed", "#A89A1E"}; }
// A path of many steps as the band between its lows and highs, since a line would fill that solid or invent slow
// cycles.
Curve path_curve(const std::vector<double>& steps, const std::vector<double>& values);
Curve eigenvalue_points(const std::vector<std::complex<double>>& values, const std::string& name, std::size_t colour);
Curve unit_circle();

std::string to_svg(const Chart& chart);
std::string to_svg(const Map& map);
std::string to_svg(const BarChart& chart);

}  // namespace firmnet
