// OpenDocument and Excel 2003's XML: rows of cells that may be repeated, skipped or merged.
#include <utility>

#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/spreadsheets.hpp"

namespace firmnet {
namespace {

class XmlSheets {
 public:
  XmlSheets(const std::string& file, Allowance& allowance) : file_(file), allowance_(allowance) {}

  std::vector<Grid> sheets;

  void open(std::string_view name, const XmlAttributes& attributes) {
    if (asides_ > 0 || is_aside(name)) return void(++asides_);
    depth_in_cell_ += is_cell(name) || depth_in_cell_ > 0 ? 1 : 0;
    if (name == "table" || name == "Worksheet") {
      const std::string title(attributes[name == "table" ? "name" : "Name"]);
      sheets.push_back(allowance_.new_sheet(file_, title.empty() ? std::to_string(sheets.size() + 1) : title));
      line_ = 1;
    } else if (name == "table-row" || name == "Row") {
      line_ = count(attributes["Index"], line_);
      rows_ = count(attributes["number-rows-repeated"], 1);
      column_ = 0;
      cells_.clear();
    } else if (is_cell(name)) {
      column_ = count(attributes["Index"], column_ + 1) - 1;
      columns_ = count(attributes["number-columns-repeated"], 1);
      merged_ = count(attributes["MergeAcross"], 0);
      text_ = attributes["value"];
      takes_text_ = text_.empty();
      is_formula_ = !attributes["formula"].empty() || !attributes["Formula"].empty();
    } else if (takes_text_ && !text_.empty() && (name == "p" || name == "s" || name == "line-break" || name == "tab")) {
      text_ += ' ';
    }
  }

  void characters(std::string_view text) {
    if (takes_text_ && asides_ == 0) text_ += text;
  }

  void close(std::string_view name) {
    if (asides_ > 0) return void(--asides_);
    depth_in_cell_ = std::max(depth_in_cell_ - 1, 0);
    if ((name == "table" || name == "Worksheet") && !sheets.empty())
      std::exchange(formulas_, {}).warn_if_blank(sheets.back());
    if (is_cell(name)) {
      if (is_formula_) formulas_.note(line_, column_, trimmed(text_));
      if (text_.find_first_not_of(" \t\n") != std::string::npos) cells_.push_back({column_, columns_, text_});
      column_ += columns_ + merged_;
      takes_text_ = false;
    } else if (name == "table-row" || name == "Row") {
      write_rows();
    }
  }

 private:
  struct Run {
    std::int64_t first, count;
    std::string text;
  };

  static bool is_cell(std::string_view name) {
    return name == "table-cell" || name == "covered-table-cell" || name == "Cell";
  }
  // Comments and drawn shapes hold text, and charts hold tables. A cell's own text is in its paragraphs.
  [[nodiscard]] bool is_aside(std::string_view name) const {
    return name == "frame" || name == "custom-shape" ||
           (depth_in_cell_ == 1 && name != "p" && name != "h" && name != "Data");
  }

  [[noreturn]] void damaged() const { refuse("{}: is a damaged workbook. Download or save it again", file_); }

  [[nodiscard]] std::int64_t count(std::string_view text, std::int64_t otherwise) const {
    if (text.empty()) return otherwise;
    const double value = parse_number(text).value_or(-1);
    if (!(value >= 0 && value <= limits::cells)) damaged();
    return std::int64_t(value);
  }

  void write_rows() {
    for (std::int64_t line = line_; line < line_ + rows_ && !cells_.empty(); ++line) {
      allowance_.take_cells(double(cells_.size()) / 16);
      for (const Run& run : cells_) {
        for (std::int64_t column = run.first; column < run.first + run.count; ++column) {
          allowance_.take_cells(double(run.text.size()) / 64);
          if (sheets.empty() || !allowance_.put(sheets.back(), line, column, run.text)) damaged();
        }
      }
    }
    line_ += rows_;
    cells_.clear();
  }

  const std::string& file_;
  Allowance& allowance_;
  std::vector<Run> cells_;
  std::string text_;
  std::int64_t line_ = 1, rows_ = 1, column_ = 0, columns_ = 1, merged_ = 0;
  Formulas formulas_;
  int asides_ = 0, depth_in_cell_ = 0;
  bool takes_text_ = false, is_formula_ = false;
};

}  // namespace

std::vector<Grid> parse_xml_sheets(const std::function<void(XmlReader&)>& feed, const std::string& file,
                                   Allowance& allowance) {
  XmlSheets book(file, allowance);
  XmlReader reader(
      file, [&](std::string_view name, const XmlAttributes& attributes) { book.open(name, attributes); },
      [&](std::string_view name, const std::string& /*text*/) { book.close(name); },
      [&](std::string_view text) { book.characters(text); });
  feed(reader);
  if (book.sheets.empty()) refuse("{}: holds no sheet. Save the table as xlsx or CSV", file);
  return std::move(book.sheets);
}

}  // namespace firmnet
