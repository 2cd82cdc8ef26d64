#include "host/text/archive.hpp"

#include <zip.h>
#include <zlib.h>

#include <array>

#include "host/support/messages.hpp"

namespace firmnet {

Archive::Archive(std::string_view bytes, std::string file, Allowance& allowance)
    : file_(std::move(file)), allowance_(allowance), zip_(nullptr, zip_discard) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  zip_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
  if (zip_) return;
  zip_source_free(source);
  damaged();
}

bool Archive::has(const std::string& part) const {
  return zip_name_locate(zip_.get(), part.c_str(), ZIP_FL_NOCASE) >= 0;
}

std::vector<std::string> Archive::members() const {
  std::vector<std::string> names;
  for (zip_int64_t index = 0; index < zip_get_num_entries(zip_.get(), 0); ++index) {
    const char* found = zip_get_name(zip_.get(), index, 0);
    const std::string name = found != nullptr ? found : "";
    const std::string leaf = name.substr(name.rfind('/') + 1);
    if (!leaf.empty() && !leaf.starts_with('.') && !name.starts_with("__MACOSX/")) names.push_back(name);
  }
  return names;
}

void Archive::refuse_if_too_large() {
  double claimed = 0;
  for (zip_int64_t index = 0; index < zip_get_num_entries(zip_.get(), 0); ++index) {
    zip_stat_t entry;
    if (zip_stat_index(zip_.get(), index, 0, &entry) == 0) claimed += double(entry.size);
  }
  if (claimed > limits::file_bytes) allowance_.take_bytes(claimed);
}

void Archive::stream(const std::string& part, const std::function<void(std::string_view)>& take) {
  zip_int64_t index = zip_name_locate(zip_.get(), part.c_str(), 0);
  if (index < 0) index = zip_name_locate(zip_.get(), part.c_str(), ZIP_FL_NOCASE);
  zip_stat_t claimed;
  if (index < 0 || zip_stat_index(zip_.get(), index, 0, &claimed) != 0) damaged();
  allowance_.take_bytes(double(claimed.size));
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> entry(zip_fopen_index(zip_.get(), index, 0), zip_fclose);
  if (!entry)
    refuse("{}: \"{}\" cannot be unpacked ({}). Unpack it yourself first", file_, part, zip_strerror(zip_.get()));
  std::array<char, 1 << 15> block;
  for (std::uint64_t unpacked = 0;;) {
    const zip_int64_t count = zip_fread(entry.get(), block.data(), block.size());
    // The directory's size is only a claim.
    if (count < 0 || (unpacked += count) > claimed.size) damaged();
    if (count == 0) return;
    take({block.data(), std::size_t(count)});
  }
}

std::string Archive::read(const std::string& part) {
  std::string bytes;
  stream(part, [&](std::string_view block) { bytes += block; });
  return bytes;
}

void Archive::parse(const std::string& part, XmlReader& reader) {
  stream(part, [&](std::string_view block) { reader.feed(block, false); });
  reader.feed("", true);
}

void Archive::damaged() const { refuse("{}: is a damaged workbook or archive. Download or save it again", file_); }

std::string gunzip(std::string_view bytes, const std::string& file, Allowance& allowance) {
  z_stream stream{};
  if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, decltype(&inflateEnd)> closer(&stream, inflateEnd);
  stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(bytes.data()));
  stream.avail_in = uInt(bytes.size());
  std::string text;
  std::array<char, 1 << 15> block;
  while (true) {
    stream.next_out = reinterpret_cast<Bytef*>(block.data());
    stream.avail_out = block.size();
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) refuse("{}: is cut short or damaged. Download it again", file);
    allowance.take_bytes(double(block.size() - stream.avail_out));
    text.append(block.data(), block.size() - stream.avail_out);
    if (status == Z_OK) continue;
    // Streams may follow one another, and zeros may pad the last.
    if (bytes.find_first_not_of('\0', bytes.size() - stream.avail_in) == std::string_view::npos) return text;
    inflateReset(&stream);
  }
}

}  // namespace firmnet
