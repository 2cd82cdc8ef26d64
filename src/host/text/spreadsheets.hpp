// The cell values of each kind of workbook. `file` names it in messages.
#pragma once

#include "host/support/files.hpp"
#include "host/support/messages.hpp"
#include "host/text/archive.hpp"

namespace firmnet {

// Programs that write workbooks seldom calculate, and store 0 or nothing as each formula's value.
class Formulas {
 public:
  void note(std::int64_t line, std::int64_t column, std::string_view value) {
    const bool is_blank = value.empty() || value == "0";
    if (is_blank && blank_++ == 0) first_ = column_letters(int(column)) + std::to_string(line);
    has_values_ = has_values_ || !is_blank;
  }
  // A sheet in which some have values was calculated, unless it says otherwise.
  void warn_if_blank(const Grid& grid, bool is_stale = false) const {
    if (blank_ == 0 || (has_values_ && !is_stale)) return;
    warn(
        "{}: {} formulas, from cell {} on, hold 0 or nothing and may never have been calculated. Open the workbook in "
        "a spreadsheet, and save it again",
        grid.place(), blank_, first_);
  }

 private:
  int blank_ = 0;
  bool has_values_ = false;
  std::string first_;
};

std::vector<Grid> parse_xlsx(Archive& archive, const std::string& file, Allowance& allowance);
std::vector<Grid> parse_xls(std::string_view bytes, const std::string& file, Allowance& allowance);

// OpenDocument, zipped or flat, and Excel 2003's XML. `feed` gives the reader the document.
std::vector<Grid> parse_xml_sheets(const std::function<void(XmlReader&)>& feed, const std::string& file,
                                   Allowance& allowance);

// The tables of a web page, which some offices' sites serve under the name .xls, one below the other.
Grid parse_html_tables(std::string_view text, const std::string& file, Allowance& allowance);

// Returns only if the bytes are of no format that we know and do not read.
void refuse_if_foreign(std::string_view bytes, const Path& file);

// `load` is a Python expression for a DataFrame, with {} for the file.
[[noreturn]] void refuse_foreign(const Path& file, std::string_view format, std::string_view modules,
                                 std::string_view load);

}  // namespace firmnet
