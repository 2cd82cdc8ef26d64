#include "host/report/canvas.hpp"

#include <algorithm>
#include <numbers>

#include "host/report/captions.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

bool starts_a_character(char byte) { return (byte & 0xC0) != 0x80; }

std::string fitted(const std::string& label, std::size_t most) {
  const std::string words = in_words(label);
  return shortened(words.size() <= most || words == label ? words : words_by_name().at(label), most);
}

// Drops the ticks whose labels would touch the one before.
void thin_out(std::vector<Tick>& ticks, double length, const std::function<double(const Tick&)>& room) {
  std::ranges::sort(ticks, {}, &Tick::position);
  for (std::size_t stride = 1; stride <= ticks.size(); ++stride) {
    std::vector<Tick> kept;
    bool fits = true;
    for (std::size_t k = 0; k < ticks.size() && fits; k += stride) {
      fits = kept.empty() ||
             (ticks[k].position - kept.back().position) * length >= (room(ticks[k]) + room(kept.back())) / 2;
      kept.push_back(ticks[k]);
    }
    if (!fits) continue;
    ticks = kept;
    return;
  }
}

}  // namespace

std::string escape_html(std::string_view text) {
  std::string shown = printable(text, true);
  if (std::ranges::none_of(std::string_view("<>&\"'"), [&](char c) { return shown.find(c) != std::string::npos; }))
    return shown;
  std::string escaped;
  escaped.reserve(shown.size());
  for (const char c : shown) {
    const char* entity = c == '<'    ? "&lt;"
                         : c == '>'  ? "&gt;"
                         : c == '&'  ? "&amp;"
                         : c == '"'  ? "&quot;"
                         : c == '\'' ? "&#39;"
                                     : nullptr;
    entity != nullptr ? escaped += entity : escaped += c;
  }
  return escaped;
}

std::string shortened(const std::string& text, std::size_t most) {
  if (std::size_t(std::ranges::count_if(text, starts_a_character)) <= most) return text;
  std::size_t end = 0;
  for (std::size_t characters = 0; (characters += starts_a_character(text[end]) ? 1 : 0) < most;) ++end;
  return text.substr(0, end) + "\xE2\x80\xA6";
}

double text_width(const std::string& text) {
  double width = 0;
  for (const char c : text) {
    const bool narrow = std::string_view(" .,:;-()/ijlftr").find(c) != std::string_view::npos;
    const bool wide = (c >= 'A' && c <= 'Z') || c == 'm' || c == 'w' || c == '%' || c == '=' || c == '<' || c == '>' ||
                      (c & 0x80) != 0;
    width += !starts_a_character(c) ? 0 : narrow ? 4.7 : wide ? 10.5 : 7.7;
  }
  return width;
}

std::vector<double> round_values(double low, double high) {
  const double rough = (high - low) / 6;
  if (!(rough > 0 && std::isfinite(rough))) return {low};
  const double decade = std::pow(10, std::floor(std::log10(rough)));
  const double spacing = decade * (rough > 5 * decade ? 10 : rough > 2 * decade ? 5 : rough > decade ? 2 : 1);
  std::vector<double> values;
  const double first = std::ceil(low / spacing - 1e-9);
  for (int k = 0; k < 10 && (first + k) * spacing <= high + 1e-9 * spacing; ++k)
    values.push_back((first + k) * spacing + 0.0);
  return values;
}

std::string tick_label(double value, double spacing) {
  if (std::isinf(value)) return "inf";
  const int digits = spacing > 0 && value != 0 ? std::clamp(int(std::log10(std::abs(value) / spacing)) + 2, 3, 15) : 3;
  const bool plain = std::abs(value) >= 1000 && std::abs(value) < 1e5 && digits <= 5;
  std::string label = plain ? fmt::format("{:.0f}", value) : fmt::format("{:.{}g}", value, digits);
  if (const std::size_t e = label.find('e'); e != std::string::npos)
    label = label.substr(0, e + 1) + std::to_string(std::stoi(label.substr(e + 1)));
  return label;
}

Canvas::Canvas(const std::string& title, Side across, Side up, const std::vector<Swatch>& legend, double height,
               double width)
    : title_(title), width_(width), height_(height) {
  thin_out(across.ticks, width_, [](const Tick& tick) { return text_width(tick.label) + 8; });
  thin_out(up.ticks, height_, [](const Tick& /*tick*/) { return 15.0; });
  double right = 14;
  left_ = 34;
  for (const Tick& tick : up.ticks) left_ = std::max(left_, text_width(tick.label) + (up.label.empty() ? 12 : 34));
  for (const Tick& tick : across.ticks) {
    left_ = std::max(left_, text_width(tick.label) / 2 - tick.position * width_ + 2);
    right = std::max(right, text_width(tick.label) / 2 - (1 - tick.position) * width_ + 2);
  }
  total_width_ = left_ + width_ + right;
  total_height_ = top_ + height_ + 46;
  std::string heading = title;
  for (std::size_t most = title.size(); most > 4 && 1.15 * text_width(heading) > total_width_; --most)
    heading = shortened(title, most);
  text(std::min(x(0.5), total_width_ - 0.575 * text_width(heading)), 18, heading, "middle", " font-weight=\"bold\"");
  draw_axes(across, up);
  draw_legend(legend);
}

void Canvas::draw_axes(const Side& across, const Side& up) {
  for (const Tick& tick : across.ticks) {
    add(fmt::format(R"(<path d="M{:.1f} {:.1f}v4" stroke="#444"/>)", x(tick.position), y(0)));
    text(x(tick.position), y(0) + 18, tick.label, "middle");
  }
  for (const Tick& tick : up.ticks) {
    add(fmt::format(R"(<path d="M{:.1f} {:.1f}h-4" stroke="#444"/>)", x(0), y(tick.position)));
    text(x(0) - 7, y(tick.position) + 4, tick.label, "end");
  }
  text(x(0.5), y(0) + 37, fitted(across.label, 58), "middle");
  text(-y(0.5), 14, fitted(up.label, std::size_t(height_ / 6.2)), "middle", " transform=\"rotate(-90)\"");
}

void Canvas::draw_legend(const std::vector<Swatch>& legend) {
  double at = total_width_;
  for (const Swatch& swatch : legend) {
    const std::string name = shortened(swatch.name, 40);
    const double room = 28 + text_width(name);
    if (at + room > total_width_) {
      at = std::min(left_, 40.0);
      total_height_ += 18;
    }
    add(fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="12" height="12" fill="{}" stroke="#888" stroke-width=".5"/>)",
                    at, total_height_ - 17, swatch.colour));
    text(at + 16, total_height_ - 7, name, "start");
    at += room;
  }
}

void Canvas::text(double at_x, double at_y, const std::string& words, const char* anchor, const char* attributes) {
  if (!words.empty())
    add(fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}"{}>{}</text>)", at_x, at_y, anchor, attributes,
                    escape_html(words)));
}

void Canvas::rectangle(double left, double bottom, double right, double top, const std::string& attributes) {
  add(fmt::format(R"(<rect x="{:.2f}" y="{:.2f}" width="{:.2f}" height="{:.2f}" {}/>)", x(left), y(top),
                  x(right) - x(left), y(bottom) - y(top), attributes));
}

void Canvas::curve(const Curve& curve, const Placement& place_x, const Placement& place_y) {
  using enum Curve::Style;
  for (std::size_t k = 0; k < curve.sizes.size(); ++k) {
    add(fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{:.1f}" fill="{}" fill-opacity=".85"/>)",
                    x(place_x(curve.x[k])), y(place_y(curve.y[k])), curve.sizes[k] / 2, curve.colour));
  }
  for (std::size_t k = 0; k < curve.labels.size(); ++k) {
    const double rise = 4 + (curve.sizes.empty() ? 3 : curve.sizes[k] / 2);
    text(x(place_x(curve.x[k])), y(place_y(curve.y[k])) - rise, shortened(curve.labels[k], 16), "middle");
  }
  for (std::size_t k = 0; curve.style == Arrows && k + 1 < curve.x.size(); k += 2) {
    const std::complex from(x(place_x(curve.x[k])), y(place_y(curve.y[k])));
    const std::complex to(x(place_x(curve.x[k + 1])), y(place_y(curve.y[k + 1])));
    if (const double length = std::abs(to - from); length > 12) {
      add(fmt::format(
          R"svg(<path d="M4 0H{:.1f}m-7-3l7 3-7 3" transform="translate({:.1f} {:.1f}) rotate({:.1f})" fill="none" stroke="{}"/>)svg",
          length - 5, from.real(), from.imag(), std::arg(to - from) * 180 / std::numbers::pi, curve.colour));
    }
  }
  if (!curve.sizes.empty() || curve.style == Arrows) return;
  std::string path;
  bool joined = false;
  const auto visit = [&](double at_x, double at_y) {
    const double across = place_x(at_x);
    const double up = place_y(at_y);
    const bool inside = across >= -1e-9 && across <= 1 + 1e-9 && up >= -1e-9 && up <= 1 + 1e-9;
    if (inside)
      path += fmt::format("{}{:.1f} {:.1f}{}", joined ? 'L' : 'M', x(across), y(up), curve.style == Points ? "h0" : "");
    joined = curve.style >= Band ? joined || inside : inside && curve.style != Points;
  };
  for (std::size_t k = 0; k < curve.x.size(); ++k) visit(curve.x[k], curve.y[k]);
  for (std::size_t k = curve.upper.size(); k-- > 0;) visit(curve.x[k], curve.upper[k]);
  if (path.empty()) return;
  if (curve.style == Band)
    return add(fmt::format(R"(<path d="{}Z" fill="{}" fill-opacity=".25"/>)", path, curve.colour));
  if (curve.style == Solid) return add(fmt::format(R"(<path d="{0}Z" fill="{1}" stroke="{1}"/>)", path, curve.colour));
  const double thickness = curve.style == Points ? (dot_width) : curve.style == Faint ? 0.7 : 1.6;
  add(fmt::format(
      R"(<path d="{}" fill="none" stroke="{}" stroke-width="{}" stroke-linecap="round" stroke-linejoin="round"{}/>)",
      path, curve.colour, thickness,
      curve.style == Dashed  ? R"( stroke-dasharray="5 4")"
      : curve.style == Faint ? R"( stroke-opacity=".55")"
                             : ""));
}

std::string Canvas::finish() {
  rectangle(0, 0, 1, 1, R"(fill="none" stroke="#444")");
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" role="img" aria-label="{3}" width="{0:.0f}" height="{1:.0f}" viewBox="0 0 {0:.0f} {1:.0f}" )"
      R"(font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#222"><rect width="100%" height="100%" fill="#fff"/>{2}</svg>)",
      total_width_, total_height_, body_, escape_html(title_));
}

}  // namespace firmnet
