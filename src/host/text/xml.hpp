// Expat with C++ callbacks. Names come without their namespace prefix.
#pragma once

#include <exception>
#include <functional>
#include <optional>
#include <string>

struct XML_ParserStruct;

namespace firmnet {

struct XmlAttributes {
  const char** pairs;

  // Empty if absent.
  std::string_view operator[](std::string_view name) const;
  [[nodiscard]] bool is_true(std::string_view name) const { return (*this)[name] == "true" || (*this)[name] == "1"; }
};

class XmlReader {
 public:
  using Open = std::function<void(std::string_view name, const XmlAttributes& attributes)>;
  using Close = std::function<void(std::string_view name, const std::string& text)>;
  // Takes all text as it comes, for elements that mix it with others. `Close` then gets none.
  using Characters = std::function<void(std::string_view text)>;

  XmlReader(std::string place, Open open, Close close = {}, Characters characters = {});
  ~XmlReader();
  XmlReader(const XmlReader&) = delete;
  XmlReader& operator=(const XmlReader&) = delete;

  void feed(std::string_view bytes, bool last);
  [[nodiscard]] int line() const;
  [[nodiscard]] std::string place() const;

 private:
  template <class Handle>
  static void guarded(void* self, const Handle& handle);

  std::string place_, text_;
  Open open_;
  Close close_;
  Characters characters_;
  XML_ParserStruct* parser_;
  std::optional<std::string> encoding_;  // once the first bytes have come
  std::exception_ptr failure_;
  int depth_ = 0;
};

}  // namespace firmnet
