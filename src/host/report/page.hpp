// One HTML file that needs no network. All text is escaped here.
#pragma once

#include "host/report/plot.hpp"

namespace firmnet {

class Page {
 public:
  explicit Page(std::string title) : title_(std::move(title)) {}

  void heading(const std::string& text);
  void paragraph(const std::string& text);
  // Stands out. It is given as for warn(), and made a sentence.
  void warning(std::string text);
  // The first row is the header.
  void table(const std::vector<std::vector<std::string>>& rows);
  void folded(const std::string& summary, const std::string& text, bool open = false);
  // `replay` is the command that runs one of a map's members, up to its number.
  void figures(const std::vector<std::string>& svgs, const std::string& replay = "");

  [[nodiscard]] std::string html() const;

 private:
  std::string title_, body_;
};

}  // namespace firmnet
