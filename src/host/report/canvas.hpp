// The frame, ticks, legend and text that every kind of figure shares.
#pragma once

#include <functional>

#include "host/report/plot.hpp"

namespace firmnet {

std::string escape_html(std::string_view text);
// With an ellipsis if it has more characters than `most`.
std::string shortened(const std::string& text, std::size_t most);
// A generous estimate, in pixels, since the reader's font is unknown.
double text_width(const std::string& text);

struct Tick {
  double position;  // from 0 to 1 along the axis
  std::string label;
};

std::vector<Tick> ticks_of(const MapAxis& axis);

// Round numbers within a range, and labels with as many digits as tell them apart.
std::vector<double> round_values(double low, double high);
std::string tick_label(double value, double spacing = 0);

using Placement = std::function<double(double)>;

class Canvas {
 public:
  struct Side {
    std::string label;
    std::vector<Tick> ticks;
  };

  Canvas(const std::string& title, Side x, Side y, const std::vector<Swatch>& legend, double height = 260,
         double width = 400);

  [[nodiscard]] double x(double fraction) const { return left_ + fraction * width_; }
  [[nodiscard]] double y(double fraction) const { return top_ + (1 - fraction) * height_; }

  void add(const std::string& markup) { body_ += markup; }
  // `anchor` is start, middle or end.
  void text(double at_x, double at_y, const std::string& words, const char* anchor, const char* attributes = "");
  void rectangle(double left, double bottom, double right, double top, const std::string& attributes);
  void curve(const Curve& curve, const Placement& place_x, const Placement& place_y);
  std::string finish();

  double dot_width = 7;

 private:
  void draw_axes(const Side& across, const Side& up);
  void draw_legend(const std::vector<Swatch>& legend);

  std::string title_, body_;
  double left_ = 0, top_ = 32, width_, height_, total_width_ = 0, total_height_ = 0;
};

}  // namespace firmnet
