// Formats that we do not read, each refused by its name and with the Python that passes it in.
#include "host/support/messages.hpp"
#include "host/text/decode.hpp"
#include "host/text/spreadsheets.hpp"

namespace firmnet {
namespace {

struct ForeignFormat {
  std::vector<std::string_view> openings;
  std::string_view name, modules, load;
};

bool is_json(std::string_view bytes) {
  std::string solid;
  for (const char c : trimmed(bytes.substr(0, 200))) {
    if (c > ' ') solid += c;
  }
  return solid.starts_with("{\"") || solid.starts_with("[{") || solid.starts_with("[[");
}

}  // namespace

void refuse_foreign(const Path& file, std::string_view format, std::string_view modules, std::string_view load) {
  std::string quoted = "\"";
  for (const char c : file.string()) quoted += c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
  refuse(
      "{}: is {}, which firmnet does not read. In Python:\n  import firmnet, {}; {}.to_csv(\"table.csv\")\n  "
      "print(firmnet.inspect(\"table.csv\"))",
      file.string(), format, modules, fmt::format(fmt::runtime(load), quoted + '"'));
}

void refuse_if_foreign(std::string_view bytes, const Path& file) {
  using namespace std::string_view_literals;
  static const std::vector<ForeignFormat> formats{
      {{"PAR1\x15"}, "Parquet", "pandas", "pandas.read_parquet({})"},
      {{"ARROW1\0"sv, "FEA1\0"sv}, "Feather", "pandas", "pandas.read_feather({})"},
      {{"RDX2\n", "RDX3\n", "RDA2\n", "RDA3\n", "X\n\0\0\0"sv},
       "R data",
       "pyreadr",
       "[*pyreadr.read_r({}).values()][0]"},
      {{"<stata_dta>", "\x71\x02\x01\0"sv, "\x72\x02\x01\0"sv, "\x73\x02\x01\0"sv},
       "Stata data",
       "pandas",
       "pandas.read_stata({})"},
      {{"$FL2@", "$FL3@"}, "SPSS data", "pandas", "pandas.read_spss({})"},
      {{"\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x60"sv}, "SAS data", "pandas", "pandas.read_sas({})"},
      {{"MATLAB 5.0 MAT"},
       "a MATLAB file",
       "pandas, scipy.io",
       "pandas.DataFrame([*scipy.io.loadmat({}).values()][-1])"},
      {{"\x89HDF"}, "HDF5", "pandas", "pandas.read_hdf({})"},
      {{"\x80\x04\x95", "\x80\x05\x95"},
       "a pickle, to be opened only if you trust it",
       "pandas",
       "pandas.read_pickle({})"}};
  for (const ForeignFormat& format : formats) {
    for (const std::string_view opening : format.openings) {
      if (bytes.starts_with(opening)) refuse_foreign(file, format.name, format.modules, format.load);
    }
  }
  if (is_json(bytes)) refuse_foreign(file, "JSON", "pandas", "pandas.read_json({})");
  if (bytes.starts_with("%PDF-"))
    refuse("{}: is a PDF, which firmnet does not read. Download the table as a workbook or CSV", file.string());
  const std::string extension = lower_case(file.extension().string());
  for (const auto& [opening, packing] : {std::pair("BZh91AY"sv, "bzip2"),
                                         {"\xFD\x37zXZ"sv, "xz"},
                                         {"\x28\xB5\x2F\xFD"sv, "zstd"},
                                         {"7z\xBC\xAF"sv, "7-Zip"},
                                         {"Rar!\x1A"sv, "RAR"}}) {
    if (!bytes.starts_with(opening)) continue;
    if (extension == ".rda" || extension == ".rdata" || extension == ".rds") refuse_if_foreign("RDX3\n", file);
    refuse("{}: is packed with {}, and firmnet unpacks only zip and gzip. Unpack it first", file.string(), packing);
  }
  if (bytes.size() > 262 && bytes.substr(257, 5) == "ustar" && bytes[99] == '\0')
    refuse("{}: is a tar archive, and firmnet unpacks only zip and gzip. Unpack it first", file.string());
}

}  // namespace firmnet
