// A sheet with a header and a record a row, among titles, blank rows and footnotes.
#pragma once

#include <functional>

#include "host/text/grid.hpp"

namespace firmnet {

using HeaderTest = std::function<bool(const std::vector<std::string>& names)>;

std::vector<std::string> names_in(const Grid& grid, int row);
// The first of the top rows whose canonical names pass the test, or -1.
int find_header(const Grid& grid, const HeaderTest& is_header);

class Records {
 public:
  // A publisher may head both a code and its description with one name, and then `namesakes` are allowed.
  Records(const Grid& grid, int header_row, bool namesakes = false);

  const Grid& grid;
  int header;
  std::vector<std::string> names;  // canonical
  std::vector<int> rows;

  // The column with this name, or -1.
  [[nodiscard]] int column(std::string_view name) const;
  [[nodiscard]] bool has_values(int column) const;
  // NaN for an empty cell or column -1.
  [[nodiscard]] double number(int row, int column) const;
  // Refuses a column that looks like a misspelling of a known one, and warns of any other that is not used.
  void check_unused(const std::vector<std::string>& known, const std::vector<int>& also_used) const;
};

}  // namespace firmnet
