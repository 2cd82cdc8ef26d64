#include "host/text/compound.hpp"

#include <cstdint>

#include "host/support/messages.hpp"
#include "host/text/decode.hpp"

namespace firmnet {
namespace {

using Sector = std::uint32_t;
constexpr Sector first_special_sector = 0xFFFFFFFA;

// Sectors of one size, and the table that says which follows which.
struct Sectors {
  ByteView data;
  std::size_t size;
  std::string successors;

  // Writers often leave the last one short.
  [[nodiscard]] std::string_view sector(Sector number) const {
    if (number * size >= data.bytes.size()) refuse_damaged_xls(data.file);
    return data.bytes.substr(number * size, size);
  }

  [[nodiscard]] std::string chain(Sector first, std::size_t length = std::string::npos) const {
    std::string bytes;
    for (Sector at = first; at < first_special_sector && bytes.size() < length;) {
      if (bytes.size() > data.bytes.size()) refuse_damaged_xls(data.file);
      bytes += sector(at);
      if (bytes.size() < length) at = ByteView{successors, data.file}.at<Sector>(sizeof(Sector) * at);
    }
    if (length != std::string::npos) bytes = ByteView{bytes, data.file}.part(0, length);
    return bytes;
  }
};

// The header lists the first 109 sectors of the table, and a chain of further lists the rest.
Sectors main_sectors(const ByteView& whole) {
  const auto shift = whole.at<std::uint16_t>(30);
  const std::size_t size = shift == 12 ? 4096 : 512;
  if ((shift != 9 && shift != 12) || whole.bytes.size() < size) refuse_damaged_xls(whole.file);
  Sectors sectors{{whole.bytes.substr(size), whole.file}, size, ""};
  const auto count = whole.at<std::uint32_t>(44);
  if (count * size > whole.bytes.size()) refuse_damaged_xls(whole.file);
  std::string list(whole.part(76, 109 * sizeof(Sector)));
  for (auto next = whole.at<Sector>(68); list.size() < count * sizeof(Sector);) {
    const ByteView more{sectors.sector(next), whole.file};
    list += more.part(0, size - sizeof(Sector));
    next = more.at<Sector>(size - sizeof(Sector));
  }
  for (std::size_t k = 0; k < count; ++k) {
    const auto number = ByteView{list, whole.file}.at<Sector>(k * sizeof(Sector));
    if (number < first_special_sector) sectors.successors += sectors.sector(number);
  }
  return sectors;
}

}  // namespace

void refuse_damaged_xls(const std::string& file) {
  refuse("{}: is a damaged Excel workbook. Download it again, or save it as xlsx or CSV", file);
}

std::optional<std::string> compound_stream(const ByteView& whole, std::string_view name) {
  constexpr std::size_t entry_size = 128;
  const Sectors sectors = main_sectors(whole);
  const std::string directory = sectors.chain(whole.at<Sector>(48));
  const ByteView entries{directory, whole.file};
  for (std::size_t entry = 0; entry + entry_size <= directory.size(); entry += entry_size) {
    std::string own;
    for (std::size_t at = entry; at < entry + 64 && directory[at] != '\0'; at += 2) own += directory[at];
    if (directory[entry + 66] != 2 || lower_case(own) != name) continue;
    const auto first = entries.at<Sector>(entry + 116);
    const auto length = entries.at<std::uint32_t>(entry + 120);
    if (length >= whole.at<std::uint32_t>(56)) return sectors.chain(first, length);
    // Short streams lie in small sectors, within the root entry's own stream.
    const std::string small = sectors.chain(entries.at<Sector>(116));
    return Sectors{{small, whole.file}, 64, sectors.chain(whole.at<Sector>(60))}.chain(first, length);
  }
  return std::nullopt;
}

}  // namespace firmnet
