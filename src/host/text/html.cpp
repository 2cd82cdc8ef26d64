// Such pages are seldom valid XML, so only the tags of tables are heeded.
#include <charconv>
#include <map>

#include "host/text/decode.hpp"
#include "host/text/spreadsheets.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

std::string without_entities(std::string_view text) {
  static const std::map<std::string_view, std::string_view> named{{"nbsp", " "}, {"amp", "&"},   {"lt", "<"},
                                                                  {"gt", ">"},   {"quot", "\""}, {"apos", "'"}};
  std::string plain;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const std::size_t length = text[at] == '&' ? text.substr(at + 1, 10).find(';') : std::string_view::npos;
    const std::string_view name = length == std::string_view::npos ? "" : text.substr(at + 1, length);
    int code = 0;
    const bool is_hex = name.starts_with("#x");
    if (name.starts_with('#'))
      std::from_chars(name.data() + (is_hex ? 2 : 1), name.data() + name.size(), code, is_hex ? 16 : 10);
    if (named.contains(name)) plain += named.at(name);
    if (named.contains(name) || append_character(plain, code)) {
      at += length + 1;
    } else {
      plain += text[at];
    }
  }
  return plain;
}

int span_in(std::string_view tag, std::string_view attribute) {
  const std::size_t at = tag.find(attribute);
  const std::size_t digits = at == std::string_view::npos ? at : tag.find_first_of("0123456789", at);
  int span = 1;
  if (digits != std::string_view::npos) std::from_chars(tag.data() + digits, tag.data() + tag.size(), span);
  return std::clamp(span, 1, 1 << 16);
}

}  // namespace

Grid parse_html_tables(std::string_view text, const std::string& file, Allowance& allowance) {
  Grid grid = allowance.new_sheet(file, "");
  std::vector<int> taken_to_line;  // by column, for cells that span rows
  int line = 0;
  std::size_t next_column = 0;
  std::optional<std::size_t> open_column;
  std::string cell;
  const auto close_cell = [&] {
    if (open_column) std::ignore = allowance.put(grid, line, std::int64_t(*open_column), without_entities(cell));
    open_column.reset();
    cell.clear();
  };
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t start = std::min(text.find('<', at), text.size());
    if (open_column) cell += text.substr(at, start - at);
    const std::size_t end =
        std::min(text.find(text.substr(start).starts_with("<!--") ? "-->" : ">", start), text.size());
    const std::string tag = lower_case(text.substr(start, std::min<std::size_t>(end - start, 1000)));
    const std::string_view name = std::string_view(tag).substr(0, tag.find_first_of(" \t\n/", 2));
    at = end + (tag.starts_with("<!--") ? 3 : 1);
    if (name == "<br") cell += ' ';
    if (name == "</td" || name == "</th" || name == "</table" || name == "<tr") close_cell();
    if (name == "<tr") {
      ++line;
      next_column = 0;
    }
    if (name != "<td" && name != "<th") continue;
    close_cell();
    const std::size_t before = next_column;
    while (next_column < taken_to_line.size() && taken_to_line[next_column] >= line) ++next_column;
    open_column = next_column;
    next_column += span_in(tag, "colspan");
    allowance.take_cells(double(next_column - before) / 2);
    taken_to_line.resize(std::max(taken_to_line.size(), next_column));
    std::fill(&taken_to_line[*open_column], taken_to_line.data() + next_column, line + span_in(tag, "rowspan") - 1);
  }
  close_cell();
  return grid;
}

}  // namespace firmnet
