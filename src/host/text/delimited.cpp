// Splits text into cells, having worked out its delimiter and decimal mark.
#include <map>

#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/grid.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

// A space as the delimiter stands for any run of blanks.
class Splitter {
 public:
  Splitter(std::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {}

  // Adds rows until the text or `most_rows` ends. Returns the line of a quote that never closes, or 0.
  int split_into(Grid& grid, int most_rows) {
    while (at_ < text_.size() && grid.rows() < most_rows) {
      if (text_[at_] == '\n') {
        ++at_;
        ++line_;
        continue;
      }
      grid.start_row(line_);
      do {
        const int opened = line_;
        if (!add_cell(grid)) return opened;
      } while (at_ < text_.size() && text_[at_] != '\n' && ++at_ > 0);
    }
    return 0;
  }

 private:
  [[nodiscard]] bool at_boundary() const {
    return at_ >= text_.size() || text_[at_] == '\n' || text_[at_] == delimiter_ ||
           (delimiter_ == ' ' && text_[at_] == '\t');
  }

  bool add_cell(Grid& grid) {
    while (at_ < text_.size() && (text_[at_] == ' ' || (text_[at_] == '\t' && delimiter_ != '\t'))) ++at_;
    quoted_.clear();
    if (at_ < text_.size() && text_[at_] == '"') {
      for (++at_;; ++at_) {
        if (at_ >= text_.size()) return false;
        if (text_[at_] == '"' && (++at_ >= text_.size() || text_[at_] != '"')) break;
        line_ += text_[at_] == '\n' ? 1 : 0;
        quoted_ += text_[at_];
      }
    }
    const std::size_t start = at_;
    while (!at_boundary()) ++at_;
    quoted_ += text_.substr(start, at_ - start);
    grid.add_cell(unguarded(trimmed(quoted_)));
    return true;
  }

  std::string_view text_;
  char delimiter_;
  std::size_t at_ = 0;
  int line_ = 1;
  std::string quoted_;
};

// The share of the first rows that have the commonest width above one.
double regularity(std::string_view text, char delimiter) {
  Grid sample;
  Splitter(text.substr(0, 1 << 20), delimiter).split_into(sample, 200);
  std::map<int, int> rows_of_width;
  int best = 0;
  for (int row = 0; row < sample.rows(); ++row) {
    if (sample.width(row) > 1) best = std::max(best, ++rows_of_width[sample.width(row)]);
  }
  return best > 1 || sample.rows() == 1 ? double(best) / sample.rows() : 0;
}

// One column of numbers with decimal commas, under a header that has no comma.
bool is_one_column(std::string_view text) {
  Grid sample;
  Splitter(text.substr(0, 1 << 16), '\n').split_into(sample, 50);
  int row = 0;
  while (row < sample.rows() && !parse_number(sample.cell(row, 0), ',')) ++row;
  return row > 0 && row < sample.rows() && sample.cell(row - 1, 0).find_first_of(",;\t| ") == std::string_view::npos;
}

char guess_delimiter(std::string_view text) {
  if (is_one_column(text)) return '\n';
  char best = 0;
  double best_score = 0;
  // Commas also occur in names and numbers, so the others win unless they are clearly less regular.
  for (const char delimiter : {'\t', ';', '|', ','}) {
    const double score = regularity(text, delimiter);
    if (score > 1.5 * best_score) {
      best = delimiter;
      best_score = score;
    }
  }
  const double by_spaces = regularity(text, ' ');
  if (best_score < 0.2 && by_spaces > 0.5) return ' ';
  return best != 0 ? best : ',';
}

char named_delimiter(const std::string& name, const std::string& file) {
  if (name == "tab" || name == "\\t") return '\t';
  if (name == "space") return ' ';
  if (name.size() != 1) refuse("{}: the delimiter \"{}\" is not one character, \"tab\" or \"space\"", file, name);
  return name[0];
}

void weigh_decimal_marks(Grid& grid, char delimiter) {
  long points = 0;
  long commas = 0;
  int doubtful_row = -1;
  std::string_view doubtful;  // the first number that reads either way, with a comma if any has one
  const auto has_comma = [](std::string_view text) { return text.find(',') != std::string_view::npos; };
  for (int row = 0; row < grid.rows(); ++row) {
    for (int column = 0; column < grid.width(row); ++column) {
      const std::string_view text = grid.cell(row, column);
      if (text.find_first_of(".,") == std::string_view::npos) continue;
      const bool as_point = parse_number(text, '.').has_value();
      const bool as_comma = parse_number(text, ',').has_value();
      if (as_point != as_comma) ++(as_point ? points : commas);
      if (as_point && as_comma && (doubtful.empty() || (has_comma(text) && !has_comma(doubtful))))
        std::tie(doubtful, doubtful_row) = std::pair(text, row);
    }
  }
  grid.decimal = commas > points ? ',' : '.';
  if (points + commas > 0 || doubtful.empty() || (!has_comma(doubtful) && (delimiter == ',' || delimiter == '\n')))
    return;
  grid.point_is_usual = delimiter != ';' && !has_comma(doubtful);
  grid.decimal_doubt =
      fmt::format("{}: \"{}\" could have a decimal mark or a thousands separator, and no other number settles it",
                  grid.place(doubtful_row), doubtful);
}

}  // namespace

void choose_decimal_mark(Grid& grid, const TextOptions& options, char delimiter) {
  if (!options.decimal.empty()) grid.decimal = options.decimal[0];
  if (options.decimal.empty()) weigh_decimal_marks(grid, delimiter);
  if (!options.leaves_decimal_open) require_decimal_mark(grid);
}

void require_decimal_mark(const Grid& grid) {
  if (grid.decimal_doubt.empty()) return;
  if (!grid.point_is_usual)
    refuse("{}. Set decimal = \".\" or decimal = \",\" beside the file's name (--decimal for inspect)",
           grid.decimal_doubt);
  warn("{}. It was read with a decimal point; if the point groups thousands, set decimal = \",\"", grid.decimal_doubt);
}

std::string describe_format(const Grid& grid, char decimal) {
  return grid.is_text ? fmt::format("text, with \"{}\" as the decimal mark", decimal) : "workbook";
}

Grid parse_delimited(std::string bytes, const std::string& file, const TextOptions& options) {
  std::string text = decode_text(std::move(bytes), file, options.encoding);
  char delimiter = 0;
  // Excel's own way to name the delimiter.
  if (text.size() > 5 && lower_case(text.substr(0, 4)) == "sep=" && text[5] == '\n') {
    delimiter = text[4];
    text.erase(0, 5);
  }
  if (!options.delimiter.empty()) delimiter = named_delimiter(options.delimiter, file);
  if (delimiter == 0) delimiter = guess_delimiter(text);
  if (delimiter != ' ' && std::ranges::count(text, delimiter) + std::ranges::count(text, '\n') > limits::cells) {
    refuse("{}: has more than the limit of {} cells. Cut it down to the part that you need", file, limits::cells);
  }

  Grid grid;
  grid.file = file;
  if (const int line = Splitter(text, delimiter).split_into(grid, int(limits::cells))) {
    refuse("{}, line {}: a quotation mark opens here and never closes. Close it, or write it twice inside quotes", file,
           line);
  }
  if (grid.rows() == 0) refuse("{}: is empty. Check that it was saved whole", file);
  choose_decimal_mark(grid, options, delimiter);
  return grid;
}

}  // namespace firmnet
