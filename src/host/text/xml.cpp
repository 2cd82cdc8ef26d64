#include "host/text/xml.hpp"

#include <expat.h>

#include "host/support/limits.hpp"
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"

namespace firmnet {
namespace {

std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }

}  // namespace

std::string_view XmlAttributes::operator[](std::string_view name) const {
  for (const char** pair = pairs; *pair != nullptr; pair += 2) {
    if (without_prefix(pair[0]) == name) return pair[1];
  }
  return {};
}

// An exception must not unwind through Expat's C frames.
template <class Handle>
void XmlReader::guarded(void* self, const Handle& handle) {
  auto& reader = *static_cast<XmlReader*>(self);
  if (reader.failure_) return;
  try {
    handle(reader);
  } catch (...) {
    reader.failure_ = std::current_exception();
    XML_StopParser(reader.parser_, XML_FALSE);
  }
}

XmlReader::XmlReader(std::string place, Open open, Close close, Characters characters)
    : place_(std::move(place)),
      open_(std::move(open)),
      close_(std::move(close)),
      characters_(std::move(characters)),
      parser_(XML_ParserCreate(nullptr)) {
  XML_SetUserData(parser_, this);
  XML_SetStartElementHandler(parser_, [](void* self, const char* name, const char** pairs) {
    guarded(self, [&](XmlReader& reader) {
      if (++reader.depth_ > limits::nesting)
        refuse("{}: nests deeper than the limit of {}. Export it again", reader.place(), limits::nesting);
      reader.text_.clear();
      reader.open_(without_prefix(name), {pairs});
    });
  });
  XML_SetEndElementHandler(parser_, [](void* self, const char* name) {
    guarded(self, [&](XmlReader& reader) {
      --reader.depth_;
      if (reader.close_) reader.close_(without_prefix(name), reader.text_);
    });
  });
  XML_SetCharacterDataHandler(parser_, [](void* self, const char* text, int length) {
    guarded(self, [&](XmlReader& reader) {
      if (reader.characters_) return reader.characters_({text, std::size_t(length)});
      reader.text_.append(text, length);
    });
  });
  XML_SetStartDoctypeDeclHandler(parser_, [](void* self, const char*, const char*, const char*, int has_subset) {
    guarded(self, [&](const XmlReader& reader) {
      if (has_subset != 0)
        refuse("{}: defines its own XML entities, which are not read. Export it without them", reader.place());
    });
  });
}

XmlReader::~XmlReader() { XML_ParserFree(parser_); }

void XmlReader::feed(std::string_view bytes, bool last) {
  // Expat knows only Unicode and Latin-1.
  if (!encoding_ && !(encoding_ = declared_encoding(bytes.starts_with("<?xml") ? bytes : ""))->empty())
    XML_SetEncoding(parser_, "UTF-8");
  const bool is_foreign = !encoding_->empty() && *encoding_ != "utf-8";
  const std::string converted = is_foreign ? to_utf8(bytes, *encoding_, place_) : "";
  if (is_foreign) bytes = converted;
  const XML_Status status = XML_Parse(parser_, bytes.data(), int(bytes.size()), last ? 1 : 0);
  if (failure_) std::rethrow_exception(failure_);
  if (status != XML_STATUS_OK)
    refuse("{}: is not valid XML ({}). Export it again", place(), XML_ErrorString(XML_GetErrorCode(parser_)));
}

// Only the latest Expat has the 64-bit successor, which files of our size do not need.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
int XmlReader::line() const { return int(XML_GetCurrentLineNumber(parser_)); }
#pragma GCC diagnostic pop

std::string XmlReader::place() const { return fmt::format("{}, line {}", place_, line()); }

}  // namespace firmnet
