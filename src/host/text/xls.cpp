// The cell values of an Excel 5 to 2003 workbook ([MS-XLS]). FreeXL fails on sound files, and libxls is in few
// distributions.
#include <bit>
#include <map>

#include "host/text/compound.hpp"
#include "host/text/decode.hpp"
#include "host/text/numbers.hpp"
#include "host/text/spreadsheets.hpp"

namespace firmnet {
namespace {

using Byte = std::uint8_t;
using Word = std::uint16_t;

// clang-format off
enum class Biff : Word {
  Formula = 0x06, End = 0x0A, Password = 0x2F, Continue = 0x3C, CodePage = 0x42, Sheet = 0x85, PackedNumbers = 0xBD,
  RichLabel = 0xD6, SharedStrings = 0xFC, SharedLabel = 0xFD, Number = 0x203, Label = 0x204, TruthOrError = 0x205,
  FormulaText = 0x207, PackedNumber = 0x27E, Begin = 0x809,
};
// clang-format on

// One record and those that continue it.
class BiffRecord {
 public:
  BiffRecord(const ByteView& stream, std::size_t& offset) : type(stream.at<Biff>(offset)), file_(stream.file) {
    do {
      parts_.push_back(stream.part(offset + 4, stream.at<Word>(offset + 2)));
      offset += 4 + parts_.back().size();
    } while (offset + 4 <= stream.bytes.size() && stream.at<Biff>(offset) == Biff::Continue);
  }

  Biff type;

  [[nodiscard]] std::size_t left_in_part() const { return parts_[part_].size(); }
  [[nodiscard]] bool is_over() const { return part_ + 1 == parts_.size() && left_in_part() == 0; }

  std::string bytes(std::size_t count) {
    std::string taken;
    while (taken.size() < count) {
      if (is_over()) refuse_damaged_xls(file_);
      if (left_in_part() == 0) ++part_;
      const std::string_view piece = parts_[part_].substr(0, count - taken.size());
      taken += piece;
      parts_[part_].remove_prefix(piece.size());
    }
    return taken;
  }

  template <class T>
  T next() {
    return ByteView{bytes(sizeof(T)), file_}.at<T>(0);
  }

  // As UTF-16. Each part of a record says anew whether a character has one byte or two.
  std::string wide_text(std::size_t length) {
    Byte flags = next<Byte>();
    std::size_t trailer = (flags & 8) != 0 ? std::size_t(4) * next<Word>() : 0;
    trailer += (flags & 4) != 0 ? next<std::uint32_t>() : 0;
    std::string text;
    while (text.size() < 2 * length) {
      if (left_in_part() == 0) flags = next<Byte>();
      text += (flags & 1) != 0 ? bytes(2) : bytes(1) + '\0';
    }
    bytes(trailer);
    return text;
  }

 private:
  const std::string& file_;
  std::vector<std::string_view> parts_;
  std::size_t part_ = 0;
};

double unpacked_number(std::uint32_t packed) {
  const double value =
      (packed & 2) != 0 ? double(std::int32_t(packed) >> 2) : std::bit_cast<double>(std::uint64_t(packed & ~3U) << 32);
  return (packed & 1) != 0 ? value / 100 : value;
}

class XlsReader {
 public:
  XlsReader(const std::string& file, Allowance& allowance) : file_(file), allowance_(allowance) {}

  std::vector<Grid> read(std::string_view bytes) {
    const ByteView stream{bytes, file_};
    std::size_t offset = 0;
    if (stream.at<Biff>(0) != Biff::Begin) refuse_damaged_xls(file_);
    has_unicode_ = stream.at<Word>(4) >= 0x600;
    read_part(stream, offset, &XlsReader::read_global);
    std::vector<Grid> sheets;
    for (const auto& [start, name] : names_) {
      if (start < offset) refuse_damaged_xls(file_);
      offset = start;
      read_part(stream, offset, &XlsReader::read_cell);
      Grid& grid = sheets.emplace_back(allowance_.new_sheet(file_, name));
      // Of two records of one cell, the first counts.
      std::ranges::stable_sort(cells_, {}, [](const Cell& cell) { return std::pair(cell.row, cell.column); });
      Formulas formulas;
      for (const Cell& cell : cells_) {
        if (cell.is_formula) formulas.note(cell.row + 1, cell.column, cell.text);
        std::ignore = allowance_.put(grid, cell.row + 1, cell.column, cell.shared ? *cell.shared : cell.text);
      }
      formulas.warn_if_blank(grid);
      cells_.clear();
    }
    if (sheets.empty()) refuse_damaged_xls(file_);
    return sheets;
  }

 private:
  struct Cell {
    int row, column;
    std::string text;
    bool is_formula;
    const std::string* shared = nullptr;
  };

  // A chart within a sheet is a part of its own, with cells of its own.
  void read_part(const ByteView& stream, std::size_t& offset, void (XlsReader::*take)(BiffRecord&)) {
    int depth = 0;
    do {
      BiffRecord record(stream, offset);
      depth += record.type == Biff::Begin ? 1 : record.type == Biff::End ? -1 : 0;
      if (depth == 1) (this->*take)(record);
    } while (depth > 0);
  }

  std::string text(BiffRecord& record, std::size_t length) const {
    return has_unicode_ ? to_utf8(record.wide_text(length), "UTF-16LE", file_)
                        : to_utf8(record.bytes(length), code_page_, file_);
  }

  void read_global(BiffRecord& record) {
    if (record.type == Biff::Password) refuse("{}: is encrypted. Save it again without a password", file_);
    if (record.type == Biff::CodePage) {
      const Word page = record.next<Word>();
      code_page_ = page == 10000 || page == 32768 ? "MACINTOSH"
                   : page > 1258 || page < 437    ? "CP1252"
                                                  : fmt::format("CP{}", page);
    } else if (record.type == Biff::Sheet) {
      const auto start = record.next<std::uint32_t>();
      const bool has_cells = record.next<Word>() >> 8 == 0;
      const std::string name = text(record, record.next<Byte>());
      if (has_cells) names_[start] = name.empty() ? std::to_string(names_.size() + 1) : name;
    } else if (record.type == Biff::SharedStrings) {
      record.bytes(8);
      while (!record.is_over()) {
        allowance_.take_cells(2);
        strings_.push_back(text(record, record.next<Word>()));
      }
    }
  }

  // A formula's result is a number, unless its last two bytes are all ones.
  static std::string formula_result(BiffRecord& record) {
    const auto bits = record.next<std::uint64_t>();
    if (bits >> 48 != 0xFFFF) return format_number(std::bit_cast<double>(bits));
    return (bits & 0xFF) == 1 ? std::to_string(bits >> 16 & 1) : (bits & 0xFF) == 2 ? "#ERROR" : "";
  }

  void read_cell(BiffRecord& record) {
    if (record.type == Biff::FormulaText && !cells_.empty()) cells_.back().text = text(record, record.next<Word>());
    constexpr std::array cell_types{Biff::Formula, Biff::PackedNumbers, Biff::RichLabel,    Biff::SharedLabel,
                                    Biff::Number,  Biff::Label,         Biff::TruthOrError, Biff::PackedNumber};
    if (!has(cell_types, record.type)) return;
    const int row = record.next<Word>();
    int column = record.next<Word>();
    do {
      record.next<Word>();  // its style
      Cell& cell = cells_.emplace_back(Cell{row, column++, "", record.type == Biff::Formula});
      if (record.type == Biff::PackedNumber || record.type == Biff::PackedNumbers) {
        cell.text = format_number(unpacked_number(record.next<std::uint32_t>()));
      } else if (record.type == Biff::Number) {
        cell.text = format_number(record.next<double>());
      } else if (record.type == Biff::Formula) {
        cell.text = formula_result(record);
      } else if (record.type == Biff::TruthOrError) {
        const Word value = record.next<Word>();
        cell.text = value >> 8 != 0 ? "#ERROR" : std::to_string(value);
      } else if (record.type == Biff::SharedLabel) {
        const auto index = record.next<std::uint32_t>();
        if (index >= strings_.size()) refuse_damaged_xls(file_);
        cell.shared = &strings_[index];
      } else {
        cell.text = text(record, record.next<Word>());
      }
    } while (record.type == Biff::PackedNumbers && record.left_in_part() > 2);
  }

  const std::string& file_;
  Allowance& allowance_;
  bool has_unicode_ = true;
  std::string code_page_ = "CP1252";
  std::map<std::size_t, std::string> names_;  // by where the sheet starts
  std::vector<std::string> strings_;
  std::vector<Cell> cells_;
};

}  // namespace

std::vector<Grid> parse_xls(std::string_view bytes, const std::string& file, Allowance& allowance) {
  for (const char* name : {"workbook", "book"}) {
    if (const std::optional<std::string> stream = compound_stream({bytes, file}, name))
      return XlsReader(file, allowance).read(*stream);
  }
  refuse("{}: is an encrypted workbook, or an Office file that is none. Save it as xlsx or CSV, without a password",
         file);
}

}  // namespace firmnet
