// The cell values of an Office Open XML workbook.
#include <charconv>
#include <map>

#include "host/text/spreadsheets.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

// A character that XML cannot hold is written _xHHHH_, as is the underscore of a name that looks so.
std::string unescaped(std::string_view text) {
  std::string plain;
  for (; !text.empty(); text.remove_prefix(1)) {
    int code = 0;
    const bool is_escape = text.starts_with("_x") && text.size() > 6 && text[6] == '_' &&
                           std::from_chars(&text[2], &text[6], code, 16).ptr == &text[6];
    // A line break is a return and a line feed.
    if (is_escape &&
        ((code == '\r' && text.substr(7).starts_with('\n')) || append_character(plain, code == '\r' ? '\n' : code))) {
      text.remove_prefix(6);
    } else {
      plain += text[0];
    }
  }
  return plain;
}

std::vector<std::string> read_shared_strings(Archive& archive, const std::string& file) {
  std::vector<std::string> strings;
  if (!archive.has("xl/sharedStrings.xml")) return strings;
  bool phonetic = false;
  XmlReader reader(
      file,
      [&](std::string_view name, const XmlAttributes& /*attributes*/) {
        if (name == "si") strings.emplace_back();
        phonetic = phonetic || name == "rPh";
      },
      [&](std::string_view name, const std::string& text) {
        if (name == "t" && !phonetic && !strings.empty()) strings.back() += unescaped(text);
        phonetic = phonetic && name != "rPh";
      });
  archive.parse("xl/sharedStrings.xml", reader);
  return strings;
}

void read_cells(Archive& archive, const std::string& part, const std::vector<std::string>& strings, Grid& grid,
                Allowance& allowance, bool is_stale) {
  Formulas formulas;
  std::string type;
  std::string value;
  bool formula = false;
  int line = 0;
  int column = -1;
  const auto open = [&](std::string_view name, const XmlAttributes& attributes) {
    if (name == "row") {
      const int previous = line;
      line = attributes["r"].empty() ? previous + 1 : parse_column(attributes["r"]).value_or(-1) + 1;
      if (line <= previous) archive.damaged();
      column = -1;
    } else if (name == "c") {
      const std::string_view address = attributes["r"];
      column = address.empty() ? column + 1
                               : parse_column(address.substr(0, address.find_first_of("0123456789"))).value_or(-1);
      type = attributes["t"];
      value.clear();
      formula = false;
    }
  };
  const auto close = [&](std::string_view name, const std::string& text) {
    if (name == "v" || name == "t") value += unescaped(text);
    formula = formula || name == "f";
    if (name != "c") return;
    if (formula && type != "str") formulas.note(line, column, value);
    // Taken as empty, a formula that was never calculated would be a silent zero.
    if (formula && value.empty() && type != "str") value = "(a formula with no saved value)";
    if (value.empty()) return;
    if (type == "s") {
      const auto index = std::strtoull(value.c_str(), nullptr, 10);
      if (index >= strings.size()) archive.damaged();
      value = strings[index];
    }
    if (!allowance.put(grid, line, column, value)) archive.damaged();
  };
  XmlReader reader(grid.place(), open, close);
  archive.parse(part, reader);
  formulas.warn_if_blank(grid, is_stale);
}

}  // namespace

std::vector<Grid> parse_xlsx(Archive& archive, const std::string& file, Allowance& allowance) {
  std::map<std::string, std::string, std::less<>> parts;
  XmlReader relations(file, [&](std::string_view name, const XmlAttributes& attributes) {
    const std::string target(attributes["Target"]);
    if (name == "Relationship")
      parts[std::string(attributes["Id"])] = target.starts_with('/') ? target.substr(1) : "xl/" + target;
  });
  archive.parse("xl/_rels/workbook.xml.rels", relations);

  std::vector<std::pair<std::string, std::string>> listed;
  bool is_stale = false;
  XmlReader contents(file, [&](std::string_view name, const XmlAttributes& attributes) {
    if (name == "sheet") listed.emplace_back(unescaped(attributes["name"]), parts[std::string(attributes["id"])]);
    if (name == "calcPr") is_stale = attributes.is_true("fullCalcOnLoad");
  });
  archive.parse("xl/workbook.xml", contents);
  if (listed.empty()) archive.damaged();

  const std::vector<std::string> strings = read_shared_strings(archive, file);
  std::vector<Grid> sheets;
  for (const auto& [name, part] : listed)
    read_cells(archive, part, strings, sheets.emplace_back(allowance.new_sheet(file, name)), allowance, is_stale);
  return sheets;
}

}  // namespace firmnet
