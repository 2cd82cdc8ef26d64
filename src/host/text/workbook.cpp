#include "host/text/workbook.hpp"

#include <freexl.h>

#include <memory>

#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {

std::vector<Grid> read_xls(const Path& file) {
  const void* handle = nullptr;
  const int status = freexl_open(file.c_str(), &handle);
  const std::unique_ptr<const void, decltype(&freexl_close)> closer(handle, freexl_close);
  unsigned count = 0;
  if (status != FREEXL_OK || freexl_get_info(handle, FREEXL_BIFF_SHEET_COUNT, &count) != FREEXL_OK) {
    refuse("{}: is a damaged or encrypted Excel workbook. Save it again as xlsx or CSV", file.string());
  }
  std::vector<Grid> sheets;
  for (unsigned index = 0; index < count; ++index) {
    const char* name = nullptr;
    unsigned rows = 0;
    unsigned short columns = 0;
    freexl_get_worksheet_name(handle, index, &name);
    freexl_select_active_worksheet(handle, index);
    freexl_worksheet_dimensions(handle, &rows, &columns);
    Grid& grid = sheets.emplace_back();
    grid.file = file.string();
    grid.sheet = name != nullptr ? name : std::to_string(index + 1);
    for (unsigned row = 0; row < rows; ++row) {
      grid.start_row(int(row) + 1);
      for (unsigned short column = 0; column < columns; ++column) {
        FreeXL_CellValue cell{};
        if (freexl_get_cell_value(handle, row, column, &cell) != FREEXL_OK || cell.type == FREEXL_CELL_NULL) {
          grid.add_cell("");
        } else if (cell.type == FREEXL_CELL_INT || cell.type == FREEXL_CELL_DOUBLE) {
          grid.add_cell(format_number(cell.type == FREEXL_CELL_INT ? cell.value.int_value : cell.value.double_value));
        } else {
          grid.add_cell(trimmed(cell.value.text_value));
        }
      }
    }
  }
  return sheets;
}

std::vector<Grid> parse_sheets(std::string bytes, const Path& file, const TextOptions& options) {
  if (bytes.starts_with("PK\x03\x04")) return parse_xlsx(bytes, file.string());
  if (bytes.starts_with("\xD0\xCF\x11\xE0")) return read_xls(file);
  if (bytes.starts_with("\x1F\x8B")) refuse("{}: is compressed. Unpack it first, with gunzip", file.string());
  std::vector<Grid> sheets;
  sheets.push_back(parse_delimited(std::move(bytes), file.string(), options));
  return sheets;
}

Grid choose_sheet(std::vector<Grid> sheets, const std::string& name) {
  std::vector<std::string> names;
  std::vector<Grid*> candidates;
  for (Grid& grid : sheets) {
    names.push_back('"' + grid.sheet + '"');
    if (name.empty() ? grid.columns() > 0 : canonical_name(grid.sheet) == canonical_name(name))
      candidates.push_back(&grid);
  }
  if (candidates.size() == 1) return std::move(*candidates[0]);
  if (sheets.empty()) refuse("the workbook has no sheets. Save it again");
  if (sheets[0].sheet.empty())
    refuse("{}: is text, and has no sheet \"{}\". Leave the sheet out", sheets[0].file, name);
  refuse("{}: {}. Choose one with sheet (--sheet): {}", sheets[0].file,
         name.empty() ? "has several sheets" : fmt::format("has no sheet \"{}\"", name), list_of(names, 40));
}

}  // namespace firmnet
