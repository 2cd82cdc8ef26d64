#include "host/sources/matrices.hpp"

#include <cstring>
#include <sstream>

#include "host/sources/lists.hpp"
#include "host/support/messages.hpp"
#include "host/tables/evidence.hpp"
#include "host/tables/sums.hpp"
#include "host/tables/words.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

void set_size(Matrix& matrix, double rows, double columns, const std::string& place) {
  if (!(rows >= 1 && columns >= 1 && rows <= limits::firms && columns <= limits::firms + 1)) {
    refuse("{}: a matrix of {} by {} is empty or beyond the limit of {} firms. Check the file", place, rows, columns,
           limits::firms);
  }
  matrix.rows = int(rows);
  matrix.columns = int(columns);
}

// The text after 'name': in an npy header.
std::string_view npy_field(std::string_view header, const std::string& name) {
  const std::size_t at = header.find("'" + name + "':");
  return at == std::string_view::npos ? "" : trimmed(header.substr(at + name.size() + 3));
}

template <class T>
double decode(const char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return double(value);
}

}  // namespace

Matrix parse_matrix_market(const std::string& bytes, const std::string& file) {
  std::istringstream lines(decode_text(bytes, file));
  std::string line;
  std::getline(lines, line);
  const std::string banner = lower_case(line);
  const auto says = [&](const char* word) { return banner.find(word) != std::string::npos; };
  if (says("complex") || says("skew") || says("hermitian"))
    refuse("{}, line 1: only real matrices describe a network. Save it as real general", file);
  const bool listed = says("coordinate");
  Matrix matrix;
  double expected = -1;
  double seen = 0;
  int row = 0;
  int column = 0;
  for (int number = 2; std::getline(lines, line); ++number) {
    if (trimmed(line).empty() || line[0] == '%') continue;
    const auto place = [&] { return fmt::format("{}, line {}", file, number); };
    std::istringstream words(line);
    std::vector<double> values;
    for (std::string word; words >> word && values.size() < 4;)
      values.push_back(parse_number(word).value_or(not_a_number));
    const std::size_t wanted = expected < 0 ? (listed ? 3 : 2) : !listed ? 1 : says("pattern") ? 2 : 3;
    if (values.size() != wanted || !std::isfinite(sum(values)))
      refuse("{}: {} finite numbers belong here. Correct the line", place(), wanted);
    if (expected < 0) {
      set_size(matrix, values[0], values[1], place());
      if (says("symmetric") && matrix.rows != matrix.columns)
        refuse("{}: a symmetric matrix must be square. Correct the size", place());
      expected = listed              ? std::max(values[2], 0.0)
                 : says("symmetric") ? values[0] * (values[0] + 1) / 2
                                     : values[0] * values[1];
      continue;
    }
    if (listed) {
      row = int(std::clamp(values[0], 0.0, 1e9)) - 1;
      column = int(std::clamp(values[1], 0.0, 1e9)) - 1;
    }
    if (row < 0 || column < 0 || row >= matrix.rows || column >= matrix.columns)
      refuse("{}: this entry lies outside the matrix; indices count from 1. Correct it", place());
    const double value = wanted == 2 ? 1 : values.back();
    if (value != 0) matrix.entries.push_back({row, column, value});
    if (value != 0 && says("symmetric") && row != column) matrix.entries.push_back({column, row, value});
    ++seen;
    if (!listed && ++row == matrix.rows) {
      ++column;
      row = says("symmetric") ? column : 0;
    }
  }
  if (seen != expected)
    refuse("{}: has {} entries where its header promises {}. Download it again", file, seen, std::max(expected, 0.0));
  return matrix;
}

Matrix parse_npy(const std::string& bytes, const std::string& file) {
  const auto damaged = [&] { refuse("{}: is cut short or damaged. Save it again with numpy.save", file); };
  if (bytes.size() < 12) damaged();
  const std::size_t start = bytes[6] == 1 ? 10 : 12;
  const auto length = std::size_t(start == 10 ? decode<std::uint16_t>(&bytes[8]) : decode<std::uint32_t>(&bytes[8]));
  if (length > bytes.size() - start) damaged();
  const std::string_view header = std::string_view(bytes).substr(start, length);

  const std::map<std::string_view, double (*)(const char*)> readers{
      {"f8", decode<double>},        {"f4", decode<float>},         {"i8", decode<std::int64_t>},
      {"i4", decode<std::int32_t>},  {"i2", decode<std::int16_t>},  {"i1", decode<std::int8_t>},
      {"u8", decode<std::uint64_t>}, {"u4", decode<std::uint32_t>}, {"u2", decode<std::uint16_t>},
      {"u1", decode<std::uint8_t>},  {"b1", decode<std::uint8_t>}};
  const std::string_view type = npy_field(header, "descr");
  if (type.size() < 5 || type[4] != '\'' || !readers.contains(type.substr(2, 2)))
    refuse("{}: does not hold plain numbers. Save array.astype(float)", file);
  const std::size_t width = type[3] - '0';

  std::istringstream shape{std::string(npy_field(header, "shape"))};
  double rows = 0;
  double columns = 0;
  char mark = 0;
  if (!(shape >> mark >> rows >> mark >> columns >> mark) || mark != ')')
    refuse("{}: is not a two-dimensional array. Save a matrix", file);
  Matrix matrix;
  set_size(matrix, rows, columns, file);
  const std::size_t count = std::size_t(matrix.rows) * matrix.columns;
  if (count * width > bytes.size() - start - length) damaged();
  if (std::int64_t(count) > limits::cells)
    refuse("{}: has more than the limit of {} cells. Save it as Matrix Market", file, limits::cells);

  const bool by_columns = npy_field(header, "fortran_order").starts_with("True");
  const auto read = readers.at(type.substr(2, 2));
  std::array<char, 8> item{};
  for (std::size_t index = 0; index < count; ++index) {
    std::copy_n(&bytes[start + length + index * width], width, item.begin());
    if (type[1] == '>') std::reverse(item.begin(), item.begin() + std::ptrdiff_t(width));
    const Matrix::Entry entry{int(by_columns ? index % matrix.rows : index / matrix.columns),
                              int(by_columns ? index / matrix.rows : index % matrix.columns), read(item.data())};
    if (!std::isfinite(entry.value))
      refuse("{}: the entry [{}, {}] is not finite. Replace it, by 0 for no link", file, entry.row, entry.column);
    if (entry.value != 0) matrix.entries.push_back(entry);
  }
  return matrix;
}

std::optional<Area> square_in(const Grid& grid, const Experiment& hints) {
  if (hints.mentions(Key::Block)) return given_area(grid, hints, Key::Block);
  const std::vector<int> rows = Area{0, grid.rows()}.filled_lines(grid, true);
  int width = grid.columns();
  while (width > 0 && std::ranges::all_of(rows, [&](int row) { return grid.cell(row, width - 1).empty(); })) --width;
  if (rows.size() < 2 || !(grid.number(rows[1], 1) || means_empty(grid.cell(rows[1], 1)))) return std::nullopt;
  const int left = !grid.number(rows[0], 0) && (int(rows.size()) == width || !grid.number(rows[1], 0)) ? 1 : 0;
  const int top = int(rows.size()) - width + left;
  return top == 0 || top == 1 ? std::optional(Area{rows[top], rows.back() + 1, left, width}) : std::nullopt;
}

Matrix matrix_in(const Grid& grid, Area area) {
  const Sheet sheet(grid, grid.decimal);
  std::vector<int> columns = area.lines(false);
  std::vector<int> rows = area.lines(true).size() == columns.size() ? area.lines(true) : area.filled_lines(grid, true);
  if (rows.size() > 3 && find_sums({sheet, true}, rows, columns).back() == Sum::OfAll &&
      find_sums({sheet, false}, columns, rows).back() == Sum::OfAll) {
    warn("{}: is the sum of the others, and was left out with its column", grid.place(rows.back()));
    rows.pop_back();
    columns.pop_back();
  }
  // R writes no cell above the rows' labels.
  const int shift =
      area.first_row > 0 && area.first_column == 1 && grid.width(area.first_row - 1) + 1 == grid.columns() ? 1 : 0;
  const auto down = each(rows, [&](int row) { return std::string(grid.cell(row, area.first_column - 1)); });
  const auto across = each(columns, [&](int own) { return std::string(grid.cell(area.first_row - 1, own - shift)); });
  if (are_distinct_names(down) && are_distinct_names(across) && down != across) {
    const bool are_same = std::ranges::is_permutation(down, across);
    if (!are_same) warn("{}: rows and columns have different labels, and were paired by position", grid.place());
    for (std::size_t k = 0; are_same && k < down.size(); ++k)
      columns[k] = area.first_column + int(std::ranges::find(across, down[k]) - across.begin());
  }
  Matrix matrix{int(rows.size()), int(columns.size())};
  if (are_distinct_names(down) || (rows.size() == columns.size() && are_distinct_names(across)))
    matrix.names = are_distinct_names(down) ? down : across;
  for (int row = 0; row < matrix.rows; ++row) {
    for (int column = 0; column < matrix.columns; ++column) {
      if (const std::string fault = sheet.fault(rows[row], columns[column]); !fault.empty()) refuse("{}", fault);
      if (const double value = sheet.value(rows[row], columns[column]); value != 0)
        matrix.entries.push_back({row, column, value});
    }
  }
  return matrix;
}

Network as_network(const Matrix& matrix, const std::string& file, const Experiment& hints, Findings& findings) {
  const bool labour_first = matrix.columns == matrix.rows + 1;
  if (!labour_first && matrix.columns != matrix.rows) {
    refuse(
        "{}: is {} by {}. A network is N by N, or N by N + 1 with labour first; for a table with margins set "
        "network.kind = \"table\"",
        file, matrix.rows, matrix.columns);
  }
  const bool row_buys = labour_first != hints.settings.on(Key::Transpose);
  findings.emplace_back("weights", fmt::format("the row {} the column{}", row_buys ? "buys from" : "sells to",
                                               labour_first ? ", with labour in the first column" : ""));
  EdgeCollector collector(hints);
  for (const std::string& name : matrix.names.empty() ? numbered_names(matrix.rows) : matrix.names)
    collector.firm(name);
  if (collector.firms() < matrix.rows) refuse("{}: two firms have the same name. Make the labels distinct", file);
  std::vector<double> labour(matrix.rows);
  for (const Matrix::Entry& entry : matrix.entries) {
    const int column = entry.column - (labour_first ? 1 : 0);
    if (column < 0) {
      labour[entry.row] = entry.value;
      continue;
    }
    collector.add({row_buys ? column : entry.row, row_buys ? entry.row : column, entry.value}, entry.row + 1,
                  [&] { return fmt::format("{}, row {}, column {}", file, entry.row + 1, entry.column + 1); });
  }
  Network network = collector.finish(file);
  for (int firm = 0; labour_first && firm < matrix.rows; ++firm) {
    check_value(fmt::format("{}, row {}, column 1", file, firm + 1), "labour", info(Key::Labour).range, false,
                labour[firm]);
  }
  if (labour_first) network.columns["labour"] = labour;
  return network;
}

Grid as_grid(const Matrix& matrix, const std::string& file) {
  if (std::max(matrix.rows, matrix.columns) > limits::sectors)
    refuse(
        "{}: has more than the limit of {} sectors for a table. Set network.kind = \"flows\", which calibrates any "
        "number of firms",
        file, limits::sectors);
  std::vector<double> dense(std::size_t(matrix.rows) * matrix.columns);
  for (const Matrix::Entry& entry : matrix.entries)
    dense[std::size_t(entry.row) * matrix.columns + entry.column] += entry.value;
  Grid grid;
  grid.file = file;
  for (std::size_t index = 0; index < dense.size(); ++index) {
    if (index % matrix.columns == 0) grid.start_row(grid.rows() + 1);
    grid.add_cell(format_number(dense[index]));
  }
  return grid;
}

}  // namespace firmnet
