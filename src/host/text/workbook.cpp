#include "host/text/workbook.hpp"

#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/spreadsheets.hpp"
#include "host/text/unicode.hpp"

namespace firmnet {
namespace {

constexpr int most_wrappings = 4;

bool is_zip(std::string_view bytes) { return bytes.starts_with("PK\x03\x04"); }

bool is_workbook(const Archive& archive) {
  return archive.has("xl/workbook.xml") || archive.has("xl/workbook.bin") ||
         (archive.has("content.xml") && archive.has("META-INF/manifest.xml"));
}

bool names_sheet(const std::string& name, const std::string& sheet) {
  return canonical_name(name) == canonical_name(sheet);
}

struct Opener {
  const Path& path;
  const TextOptions& options;
  Allowance& allowance;

  std::vector<Grid> open(std::string bytes, const std::vector<std::string>& wanted, int depth) {
    const std::string file = path.string();
    bytes = unpacked(std::move(bytes), path, allowance);
    if (bytes.starts_with("\xD0\xCF\x11\xE0")) return parse_xls(bytes, file, allowance);
    if (!is_zip(bytes)) return open_text(std::move(bytes));
    Archive archive(bytes, file, allowance);
    if (is_workbook(archive)) archive.refuse_if_too_large();
    if (archive.has("xl/workbook.xml")) return parse_xlsx(archive, file, allowance);
    if (archive.has("xl/workbook.bin"))
      refuse_foreign(path, "a binary workbook (xlsb)", "pandas", "pandas.read_excel({}, index_col=0)");
    if (is_workbook(archive))
      return parse_xml_sheets([&](XmlReader& reader) { archive.parse("content.xml", reader); }, file, allowance);
    if (depth == most_wrappings) refuse("{}: holds archives within archives. Unpack it first", file);
    return open_members(archive, wanted, depth);
  }

  std::vector<Grid> open_text(std::string bytes) {
    refuse_if_foreign(bytes, path);
    const std::string file = path.string();
    std::string opening = lower_case(trimmed(std::string_view(bytes).substr(0, 4096)));
    std::erase(opening, '\0');
    const auto opens = [&](const char* tag) { return opening.find('<') < 4 && opening.find(tag) != std::string::npos; };
    if (opens("<workbook") || opens(":workbook ") || opens("<office:document"))
      return parse_xml_sheets([&](XmlReader& reader) { reader.feed(bytes, true); }, file, allowance);
    std::vector<Grid> sheets;
    if (opens("<html") || opens("<table")) {
      // A page is often saved again as UTF-8, and keeps its old declaration.
      const std::string encoding =
          options.encoding.empty() && !is_utf8(bytes) ? declared_encoding(bytes) : options.encoding;
      Grid& grid =
          sheets.emplace_back(parse_html_tables(decode_text(std::move(bytes), file, encoding), file, allowance));
      if (grid.rows() == 0) refuse("{}: is a web page with no table. Download the file that it links to", file);
      grid.is_text = true;
      choose_decimal_mark(grid, options, '\t');
    } else if (opens("<?xml")) {
      refuse("{}: is XML, but neither a workbook nor GraphML. Download the table as CSV", file);
    } else {
      sheets.push_back(parse_delimited(std::move(bytes), file, options));
      allowance.take_cells(double(sheets[0].cells()));
    }
    return sheets;
  }

  // Archives also hold notes and pictures, so a file that cannot be read is a fault only if it is the one wanted.
  std::vector<Grid> open_members(Archive& archive, const std::vector<std::string>& wanted, int depth) {
    std::vector<std::string> members = archive.members();
    const auto is_wanted = [&](const std::string& member) {
      return std::ranges::any_of(wanted, [&](const std::string& name) {
        return names_sheet(name, member) || canonical_name(name).starts_with(canonical_name(member) + "/");
      });
    };
    const bool is_narrowed = std::ranges::any_of(members, is_wanted);
    std::vector<Grid> sheets;
    std::vector<std::string> skipped;
    for (const std::string& member : members) {
      if (is_narrowed && !is_wanted(member)) continue;
      allowance.take_cells(1000);
      try {
        const Path inner = path.string() + "/" + member;
        for (Grid& grid : Opener{inner, options, allowance}.open(archive.read(member), {}, depth + 1)) {
          grid.sheet = grid.sheet.empty() ? member : member + "/" + grid.sheet;
          grid.file = path.string();
          sheets.push_back(std::move(grid));
        }
      } catch (const InputError& error) {
        if (is_narrowed) throw;
        if (allowance.is_spent())
          refuse("{}, or choose a file with sheet (--sheet): {}", error.what(), list_of(members, 40));
        skipped.push_back(member);
      }
    }
    if (sheets.empty())
      refuse("{}: holds no text file or workbook that can be read: {}. Unpack it, and give one", path.string(),
             list_of(members));
    if (!skipped.empty())
      warn("{}: these files in it cannot be read, and were skipped: {}", path.string(), list_of(skipped));
    return sheets;
  }
};

}  // namespace

std::string unpacked(std::string bytes, const Path& file, Allowance& allowance) {
  for (int wrapping = 0; wrapping <= most_wrappings; ++wrapping) {
    if (bytes.starts_with("\x1F\x8B")) {
      bytes = gunzip(bytes, file.string(), allowance);
      continue;
    }
    if (!is_zip(bytes)) return bytes;
    std::optional<std::string> only;
    if (Archive archive(bytes, file.string(), allowance); archive.members().size() == 1 && !is_workbook(archive))
      only = archive.read(archive.members()[0]);
    if (!only) return bytes;
    bytes = std::move(*only);
  }
  refuse("{}: holds archives within archives. Unpack it first", file.string());
}

std::vector<Grid> parse_sheets(std::string bytes, const Path& file, const TextOptions& options, Allowance& allowance,
                               const std::vector<std::string>& wanted) {
  return Opener{file, options, allowance}.open(std::move(bytes), wanted, 0);
}

std::size_t find_sheet(const std::vector<Grid>& sheets, const SheetChoice& choice) {
  const std::string& name = choice.name;
  std::vector<std::string> names;
  std::vector<std::size_t> candidates;
  for (const Grid& grid : sheets) {
    if (!name.empty() && grid.sheet == name) return names.size();
    if (name.empty() ? grid.columns() > 0 : names_sheet(name, grid.sheet)) candidates.push_back(names.size());
    names.push_back('"' + grid.sheet + '"');
  }
  if (candidates.size() == 1) return candidates[0];
  const auto fitting = those(candidates, [&](std::size_t sheet) { return choice.fits && choice.fits(sheets[sheet]); });
  if (name.empty() && fitting.size() == 1) {
    warn("{}: of its {} sheets, only {} has the right columns, and is read", sheets[0].file, candidates.size(),
         names[fitting[0]]);
    return fitting[0];
  }
  if (sheets[0].sheet.empty())
    refuse("{}: is text, and has no sheet \"{}\". Leave the sheet out", sheets[0].file, name);
  if (candidates.empty() && name.empty()) refuse("{}: is empty. Check that it was saved whole", sheets[0].file);
  refuse("{}: {}. {}: {}", sheets[0].file,
         name.empty() ? "has several sheets" : fmt::format("has no sheet \"{}\"", name),
         choice.key.empty() ? "Save one as a file of its own" : "Choose one with " + choice.key, list_of(names, 40));
}

Grid read_sheet(const Path& file, const TextOptions& options, const SheetChoice& choice) {
  Allowance allowance(file.string());
  std::vector<Grid> sheets = parse_sheets(read_file(file), file, options, allowance, {choice.name});
  return std::move(sheets[find_sheet(sheets, choice)]);
}

}  // namespace firmnet
