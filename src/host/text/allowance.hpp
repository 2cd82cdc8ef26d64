// What one file may still unpack to, over all its parts and sheets.
#pragma once

#include "host/support/limits.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

class Allowance {
 public:
  explicit Allowance(std::string file) : file_(std::move(file)) {}

  // Each refuses the file once the limit is passed.
  void take_bytes(double count);
  void take_cells(double count);
  [[nodiscard]] bool is_spent() const { return bytes_ < 0 || cells_ < 0; }

  Grid new_sheet(const std::string& file, std::string name);
  // Adds a cell to a workbook's sheet, unless the text is empty. False if that cell is not after the last one.
  [[nodiscard]] bool put(Grid& grid, std::int64_t line, std::int64_t column, std::string_view text);

 private:
  std::string file_;
  double bytes_ = limits::file_bytes, cells_ = limits::cells;
};

}  // namespace firmnet
