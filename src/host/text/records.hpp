// A sheet with a header and a record a row, among titles, blank rows and footnotes.
#pragma once

#include <functional>

#include "host/text/grid.hpp"

namespace firmnet {

using HeaderTest = std::function<bool(const std::vector<std::string>& names)>;

std::vector<std::string> names_in(const Grid& grid, int row);
// The first of the top rows whose canonical names pass the test, or -1.
int find_header(const Grid& grid, const HeaderTest& is_header);

// What the user says that a file's columns mean, each as OURS=THEIRS.
class ColumnNames {
 public:
  ColumnNames(std::string place, const std::vector<std::string>& pairs);

  // The first row that has one of these under our names, or else all the columns that the user named; or -1.
  [[nodiscard]] int find_header(const Grid& grid, const std::vector<std::string>& wanted) const;
  // Refuses a pair of which either name is unknown.
  void apply(std::vector<std::string>& names, const std::vector<std::string>& known, const std::string& file) const;

 private:
  [[nodiscard]] std::vector<std::string> renamed(std::vector<std::string> names) const;

  std::string place_;
  std::vector<std::pair<std::string, std::string>> pairs_;
};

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
