// The cell values of an Office Open XML workbook, through libzip and Expat. Parts are streamed, so memory
// follows the cells and not the markup.
#include <zip.h>

#include <array>
#include <map>
#include <memory>

#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/workbook.hpp"
#include "host/text/xml.hpp"

namespace firmnet {
namespace {

class Archive {
 public:
  Archive(const std::string& bytes, std::string file) : file_(std::move(file)) {
    zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
    zip_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (!zip_) {
      zip_source_free(source);
      damaged();
    }
    double unpacked = 0;
    for (zip_int64_t index = 0; index < zip_get_num_entries(zip_.get(), 0); ++index) {
      zip_stat_t entry;
      if (zip_stat_index(zip_.get(), index, 0, &entry) == 0) unpacked += double(entry.size);
    }
    if (unpacked > limits::file_bytes) too_large();
  }

  [[nodiscard]] bool has(const std::string& part) const {
    return zip_name_locate(zip_.get(), part.c_str(), ZIP_FL_NOCASE) >= 0;
  }

  void parse(const std::string& part, XmlReader& reader) {
    const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> entry(zip_fopen(zip_.get(), part.c_str(), ZIP_FL_NOCASE),
                                                                   zip_fclose);
    if (!entry) damaged();
    std::array<char, 1 << 15> block{};
    for (zip_int64_t count = 1; count > 0;) {
      count = zip_fread(entry.get(), block.data(), block.size());
      if (count < 0) damaged();
      // The directory's sizes are only a claim.
      if ((unpacked_ += count) > limits::file_bytes) too_large();
      reader.feed({block.data(), std::size_t(count)}, count == 0);
    }
  }

  [[noreturn]] void damaged() const { refuse("{}: is a damaged workbook. Download or save it again", file_); }

 private:
  [[noreturn]] void too_large() const {
    refuse("{}: unpacks to more than the limit of {}. Save the sheet that you need by itself", file_,
           describe_bytes(limits::file_bytes));
  }

  std::string file_;
  std::unique_ptr<zip_t, decltype(&zip_discard)> zip_{nullptr, zip_discard};
  std::int64_t unpacked_ = 0;
};

std::vector<std::string> read_shared_strings(Archive& archive, const std::string& file) {
  std::vector<std::string> strings;
  if (!archive.has("xl/sharedStrings.xml")) return strings;
  bool phonetic = false;
  XmlReader reader(
      file,
      [&](std::string_view name, const XmlAttributes& /*attributes*/) {
        if (name == "si") strings.emplace_back();
        phonetic = phonetic || name == "rPh";
      },
      [&](std::string_view name, const std::string& text) {
        if (name == "t" && !phonetic && !strings.empty()) strings.back() += text;
        phonetic = phonetic && name != "rPh";
      });
  archive.parse("xl/sharedStrings.xml", reader);
  return strings;
}

void read_cells(Archive& archive, const std::string& part, const std::vector<std::string>& strings, Grid& grid,
                std::int64_t& cells) {
  std::string type;
  std::string value;
  bool formula = false;
  int column = -1;
  const auto open = [&](std::string_view name, const XmlAttributes& attributes) {
    if (name == "row") {
      const int previous = grid.rows() > 0 ? grid.line(grid.rows() - 1) : 0;
      const int line = attributes["r"].empty() ? previous + 1 : parse_column(attributes["r"]).value_or(-1) + 1;
      if (line <= previous) archive.damaged();
      grid.start_row(line);
      column = -1;
    } else if (name == "c") {
      const std::string_view address = attributes["r"];
      column = address.empty() ? column + 1
                               : parse_column(address.substr(0, address.find_first_of("0123456789"))).value_or(-1);
      type = attributes["t"];
      value.clear();
      formula = false;
    }
  };
  const auto close = [&](std::string_view name, const std::string& text) {
    if (name == "v" || name == "t") value += text;
    formula = formula || name == "f";
    if (name != "c") return;
    // Taken as empty, a formula that was never calculated would be a silent zero.
    if (formula && value.empty() && type != "str") value = "(a formula with no saved value)";
    if (value.empty()) return;
    if (grid.rows() == 0 || column < grid.width(grid.rows() - 1)) archive.damaged();
    if (type == "s") {
      const auto index = std::strtoull(value.c_str(), nullptr, 10);
      if (index >= strings.size()) archive.damaged();
      value = strings[index];
    }
    if ((cells += column + 1 - grid.width(grid.rows() - 1) + std::int64_t(value.size() / 16)) > limits::cells) {
      refuse("{}: has more than the limit of {} cells. Save the sheet that you need by itself", grid.file,
             limits::cells);
    }
    grid.skip_to(column);
    grid.add_cell(trimmed(value));
  };
  XmlReader reader(grid.place(), open, close);
  archive.parse(part, reader);
}

}  // namespace

std::vector<Grid> parse_xlsx(const std::string& bytes, const std::string& file) {
  Archive archive(bytes, file);
  if (!archive.has("xl/workbook.xml"))
    refuse("{}: is an archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV", file);
  std::map<std::string, std::string, std::less<>> parts;
  XmlReader relations(file, [&](std::string_view name, const XmlAttributes& attributes) {
    const std::string target(attributes["Target"]);
    if (name == "Relationship")
      parts[std::string(attributes["Id"])] = target.starts_with('/') ? target.substr(1) : "xl/" + target;
  });
  archive.parse("xl/_rels/workbook.xml.rels", relations);

  std::vector<std::pair<std::string, std::string>> listed;
  XmlReader contents(file, [&](std::string_view name, const XmlAttributes& attributes) {
    if (name == "sheet") listed.emplace_back(attributes["name"], parts[std::string(attributes["id"])]);
  });
  archive.parse("xl/workbook.xml", contents);
  if (listed.empty()) archive.damaged();

  const std::vector<std::string> strings = read_shared_strings(archive, file);
  std::vector<Grid> sheets;
  std::int64_t cells = 0;
  for (const auto& [name, part] : listed) {
    Grid& grid = sheets.emplace_back();
    grid.file = file;
    grid.sheet = name;
    read_cells(archive, part, strings, grid, cells);
  }
  return sheets;
}

}  // namespace firmnet
