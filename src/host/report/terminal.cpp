#include "host/report/terminal.hpp"

#include <algorithm>

#include "host/report/canvas.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

std::string painted(const std::string& text, const Swatch& swatch, bool colour) {
  if (!colour) return text;
  const unsigned long rgb = std::stoul(swatch.colour.substr(1), nullptr, 16);
  // The 256-colour cube, which more terminals have than true colour.
  const auto level = [&](int shift) { return ((rgb >> shift & 0xFF) + 15) * 5 / 270; };
  return fmt::format("\x1b[{};48;5;{}m{}\x1b[0m", level(8) < 2 ? 37 : 30, 16 + 36 * level(16) + 6 * level(8) + level(0),
                     text);
}

std::string label_at(const MapAxis& axis, std::size_t index) {
  return axis.values.empty() ? printable(shortened(axis.texts[index], 9)) : tick_label(axis.values[index]);
}

std::size_t spread(std::size_t index, std::size_t shown, std::size_t count) {
  return shown < 2 ? 0 : (index * (count - 1) + (shown - 1) / 2) / (shown - 1);
}

std::vector<std::size_t> column_widths(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const std::vector<std::string>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t k = 0; k < row.size(); ++k) widths[k] = std::max(widths[k], row[k].size());
  }
  return widths;
}

}  // namespace

std::string to_terminal(const Map& map, std::string_view letters, bool colour) {
  const std::size_t columns = std::min<std::size_t>(map.x.texts.size(), 64);
  const std::size_t rows = std::min<std::size_t>(map.y.texts.size(), 24);
  const std::size_t repeat = std::clamp<std::size_t>(64 / columns, 1, 4);
  std::string text = fmt::format("{}\n", printable(map.title));
  if (!map.y.label.empty()) text += printable(map.y.label) + "\n";
  for (std::size_t row = rows; row-- > 0;) {
    const std::size_t y = spread(row, rows, map.y.texts.size());
    text += fmt::format("{:>9} |", label_at(map.y, y));
    for (std::size_t column = 0; column < columns; ++column) {
      const int kind = map.cells[y * map.x.texts.size() + spread(column, columns, map.x.texts.size())].kind;
      text +=
          kind < 0 ? std::string(repeat, ' ') : painted(std::string(repeat, letters[kind]), map.legend[kind], colour);
    }
    text += '\n';
  }
  std::string labels;
  for (std::size_t column = 0; column < columns; ++column) {
    if (column > 0 && labels.size() + 3 > column * repeat) continue;
    labels.resize(column * repeat, ' ');
    labels += label_at(map.x, spread(column, columns, map.x.texts.size()));
  }
  text += fmt::format("{0:>9} +{1}\n{0:>9}  {2}\n{0:>9}  {3}\n{0:>9}", "", std::string(columns * repeat, '-'), labels,
                      printable(map.x.label));
  for (int kind = 0; kind < int(map.legend.size()); ++kind) {
    if (std::ranges::count(map.cells, kind, &MapCell::kind) > 0)
      text += "  " + painted({letters[kind]}, map.legend[kind], colour) + " " + map.legend[kind].name;
  }
  return text + "\n";
}

std::string to_terminal(const BarChart& chart, std::size_t most) {
  double longest = 0;
  for (const Bar& bar : chart.bars) longest = std::fmax(longest, std::abs(bar.value));
  std::string text = fmt::format("{}: {}\n", chart.title, chart.axis);
  for (std::size_t k = 0; k < std::min(most, chart.bars.size()); ++k) {
    const Bar& bar = chart.bars[k];
    const std::size_t length = std::abs(bar.value) > 0 ? std::size_t(std::ceil(20 * std::abs(bar.value) / longest)) : 0;
    text += fmt::format("{:>3} {:<40} {:<20} {}\n", k + 1, printable(shortened(bar.label, 40)),
                        std::string(length, bar.value > 0 ? '#' : '-'), bar.note);
  }
  return text;
}

std::string to_terminal(const std::vector<std::vector<std::string>>& rows) {
  const std::vector<std::size_t> widths = column_widths(rows);
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    text += fmt::format("  {:<{}}", printable(row[0]), widths[0]);
    for (std::size_t k = 1; k < row.size(); ++k) text += fmt::format("  {:>{}}", printable(row[k]), widths[k]);
    text += '\n';
  }
  return text;
}

std::string as_columns(const std::vector<std::vector<std::string>>& rows) {
  const std::vector<std::size_t> widths = column_widths(rows);
  std::string text;
  for (const std::vector<std::string>& row : rows) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      if (widths[k] > 0) text += fmt::format("{:<{}}", printable(row[k]), widths[k] + 2);
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

}  // namespace firmnet
