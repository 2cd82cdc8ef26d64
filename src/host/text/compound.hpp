// Microsoft's compound file, the container of an xls workbook ([MS-CFB]).
#pragma once

#include <cstring>
#include <optional>
#include <string>
#include <string_view>

namespace firmnet {

[[noreturn]] void refuse_damaged_xls(const std::string& file);

// Little-endian numbers from bytes that may end too soon.
struct ByteView {
  std::string_view bytes;
  const std::string& file;

  [[nodiscard]] std::string_view part(std::size_t offset, std::size_t size) const {
    if (offset > bytes.size() || size > bytes.size() - offset) refuse_damaged_xls(file);
    return bytes.substr(offset, size);
  }

  template <class T>
  [[nodiscard]] T at(std::size_t offset) const {
    T value;
    std::memcpy(&value, part(offset, sizeof value).data(), sizeof value);
    return value;
  }
};

// The first stream with this name, which is in lower case.
std::optional<std::string> compound_stream(const ByteView& whole, std::string_view name);

}  // namespace firmnet
