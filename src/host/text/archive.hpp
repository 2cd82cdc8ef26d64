// Zip and gzip, unpacked in memory within the limits.
#pragma once

#include <functional>
#include <memory>

#include "host/text/allowance.hpp"
#include "host/text/xml.hpp"

struct zip;

namespace firmnet {

class Archive {
 public:
  // `bytes` must outlive it.
  Archive(std::string_view bytes, std::string file, Allowance& allowance);

  [[nodiscard]] bool has(const std::string& part) const;
  // The files that a user would see: no folders, and nothing that a Mac adds.
  [[nodiscard]] std::vector<std::string> members() const;
  // Before any work, for a workbook, which is needed whole.
  void refuse_if_too_large();
  std::string read(const std::string& part);
  // Streamed, so that memory follows the cells and not the markup.
  void parse(const std::string& part, XmlReader& reader);

  [[noreturn]] void damaged() const;

 private:
  void stream(const std::string& part, const std::function<void(std::string_view)>& take);

  std::string file_;
  Allowance& allowance_;
  std::unique_ptr<zip, void (*)(zip*)> zip_;
};

std::string gunzip(std::string_view bytes, const std::string& file, Allowance& allowance);

}  // namespace firmnet
