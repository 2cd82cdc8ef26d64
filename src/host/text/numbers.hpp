// Numbers as people and spreadsheets write them, and as we do.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace firmnet {

// Reads a number whose decimal mark is `decimal`. The other mark, spaces and apostrophes may group thousands.
std::optional<double> parse_number(std::string_view text, char decimal = '.');

// Whether a cell is blank or a publisher's sign for nothing, such as --- or ..
bool means_empty(std::string_view text);

// What a file's cells show about its decimal mark.
class DecimalEvidence {
 public:
  void observe(std::string_view text);
  // The mark, or 0 if numbers such as 1,234 leave it open. `point_is_usual` settles 1.234.
  [[nodiscard]] char verdict(bool point_is_usual) const;
  // The first number that could be read either way.
  [[nodiscard]] const std::string& doubtful() const { return doubtful_; }

 private:
  long points_ = 0, commas_ = 0;
  bool doubtful_comma_ = false;
  std::string doubtful_;
};

// The shortest text that reads back exactly; empty for NaN.
std::string format_number(double value);
std::string toml_number(double value);
void append_number(std::string& text, double value);

}  // namespace firmnet
