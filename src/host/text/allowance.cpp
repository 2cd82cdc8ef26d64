#include "host/text/allowance.hpp"

#include "host/support/files.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"

namespace firmnet {

void Allowance::take_bytes(double count) {
  if ((bytes_ -= count) < 0) {
    refuse("{}: unpacks to more than the limit of {}. Save the part that you need by itself", file_,
           describe_bytes(limits::file_bytes));
  }
}

void Allowance::take_cells(double count) {
  if ((cells_ -= count) < 0)
    refuse("{}: has more than the limit of {} cells. Save the sheet that you need by itself", file_, limits::cells);
}

Grid Allowance::new_sheet(const std::string& file, std::string name) {
  take_cells(1000);
  Grid grid;
  grid.file = file;
  grid.sheet = std::move(name);
  grid.is_text = false;
  return grid;
}

bool Allowance::put(Grid& grid, std::int64_t line, std::int64_t column, std::string_view text) {
  text = trimmed(text);
  if (text.empty()) return true;
  const int last_line = grid.rows() > 0 ? grid.line(grid.rows() - 1) : 0;
  const int width = line == last_line && line > 0 ? grid.width(grid.rows() - 1) : 0;
  if (line < std::max(last_line, 1) || line > limits::cells || column < width) return false;
  // A long text that is shared or repeated costs nothing in the file.
  take_cells(double(column + 1 - width) + double(text.size()) / 16);
  if (line > last_line) grid.start_row(int(line));
  grid.skip_to(int(column));
  grid.add_cell(text);
  return true;
}

}  // namespace firmnet
