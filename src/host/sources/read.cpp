// Tells the kinds of network file apart by their content.
#include "host/sources/read.hpp"

#include <algorithm>

#include "host/sources/lists.hpp"
#include "host/sources/matrices.hpp"
#include "host/tables/block.hpp"
#include "host/text/decode.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {
namespace {

// The keys that each way of reading heeds.
constexpr std::array table_keys{Key::Block,  Key::OutputRow, Key::OutputColumn, Key::Output,      Key::FinalDemandFile,
                                Key::Values, Key::Match,     Key::LabelRow,     Key::LabelColumn, Key::Filter};
constexpr std::array list_keys{Key::Filter, Key::HeaderRow, Key::SupplierColumn, Key::BuyerColumn, Key::WeightColumn};

void warn_of_unused_hints(const NetworkFile& read, const Experiment& hints) {
  const auto finding = [&](const char* subject) {
    const auto found = std::ranges::find(read.findings, subject, &Findings::value_type::first);
    return found == read.findings.end() ? "" : found->second;
  };
  const std::string format = finding("format");
  const bool is_text = format.starts_with("text");
  const bool has_other_text = !hints.text(Key::FirmsFile).empty() || !hints.text(Key::CriticalityFile).empty() ||
                              !hints.text(Key::FinalDemandFile).empty();
  const bool is_table = std::holds_alternative<Table>(read.content);
  std::vector<Key> heeded{Key::Transpose};
  if (is_table) heeded.insert(heeded.end(), table_keys.begin(), table_keys.end());
  if (!finding("suppliers").empty()) heeded.insert(heeded.end(), list_keys.begin(), list_keys.end());
  if (format == "GraphML") heeded.push_back(Key::WeightColumn);
  if (!finding("sheet").empty()) heeded.insert(heeded.end(), {Key::Sheet, Key::Decimal});
  if (is_text || has_other_text) heeded.insert(heeded.end(), {Key::Decimal, Key::Encoding});
  if (is_text) heeded.push_back(Key::Delimiter);
  std::vector<std::string> unused;
  for (const KeyInfo& key : all_keys()) {
    if (key.key >= Key::Sheet && key.key <= Key::Encoding && hints.asks_for(key.key) &&
        std::ranges::count(heeded, key.key) == 0)
      unused.push_back(key.name);
  }
  if (unused.empty()) return;
  warn("{}: is read as {} ({}), on which {} of the keys given have no effect: {}", hints.text(Key::File),
       is_table ? "a table" : "links", format, unused.size(), fmt::join(unused, ", "));
}

// Coefficients have columns that sum to less than 1.
bool holds_coefficients(const Matrix& matrix) {
  std::vector<double> sums(matrix.columns);
  for (const Matrix::Entry& entry : matrix.entries) sums[entry.column] += entry.value;
  return matrix.rows == matrix.columns && matrix.rows <= limits::sectors && std::ranges::max(sums) < 1;
}

bool hints_at_a_table(const Experiment& hints) {
  return hints.text(Key::NetworkKind) == "table" ||
         std::ranges::any_of(std::initializer_list<Key>{Key::Block, Key::OutputRow, Key::OutputColumn, Key::Output,
                                                        Key::FinalDemandFile, Key::Values},
                             [&](Key key) { return hints.text(Key::NetworkKind) != "edges" && hints.mentions(key); });
}

NetworkFile from_matrix(const Matrix& matrix, const char* format, const std::string& file, const Experiment& hints) {
  NetworkFile read{{}, {{"format", format}}};
  if (hints_at_a_table(hints) || (hints.text(Key::NetworkKind) != "edges" && holds_coefficients(matrix))) {
    read.content = read_table(as_grid(matrix, file), hints, read.findings);
  } else {
    read.content = as_network(matrix, file, hints, read.findings);
  }
  return read;
}

NetworkFile from_sheet(const Grid& grid, const Experiment& hints) {
  NetworkFile read;
  read.findings.emplace_back(
      "format", grid.is_text ? fmt::format("text, with \"{}\" as the decimal mark", grid.decimal) : "workbook");
  if (!grid.sheet.empty()) read.findings.emplace_back("sheet", grid.sheet);
  const LinkColumns columns = hints.mentions(Key::Block) ? LinkColumns() : find_link_columns(grid, hints);
  const bool edges = hints.text(Key::NetworkKind) == "edges";
  if (columns.header < 0) {
    if (edges || hints.mentions(Key::SupplierColumn) || hints.mentions(Key::BuyerColumn)) {
      throw NoTable(
          fmt::format("{}: no header has the columns supplier and buyer. Rename them, or name them with {} and {}",
                      grid.place(), option_name(Key::SupplierColumn), option_name(Key::BuyerColumn)));
    }
    read.content = read_table(grid, hints, read.findings);
  } else if (edges || (!hints_at_a_table(hints) && !columns.value_is_a_flow)) {
    read.content = read_edge_list(grid, columns, hints, read.findings);
  } else {
    Experiment unfiltered = hints;
    unfiltered.lists.erase(Key::Filter);
    if (hints.text(Key::Match) == "auto") unfiltered.texts[Key::Match] = "code";
    const Grid matrix = pivot(grid, columns, hints, read.findings);
    try {
      read.content = read_table(matrix, unfiltered, read.findings);
    } catch (const InputError& error) {
      refuse("{}. To use the values as the weights of an edge list, set network.kind = \"edges\" (--kind edges)",
             error.what());
    }
  }
  return read;
}

// The one sheet with flows; failing that, the one with coefficients.
NetworkFile from_workbook(const std::vector<Grid>& sheets, const Experiment& hints) {
  std::vector<const Grid*> with_flows;
  std::vector<const Grid*> with_coefficients;
  for (const Grid& grid : sheets) {
    const WarningCollector quiet;
    try {
      const NetworkFile read = from_sheet(grid, hints);
      const Table* table = std::get_if<Table>(&read.content);
      (table != nullptr && table->coefficients ? with_coefficients : with_flows).push_back(&grid);
    } catch (const NoTable&) {
      continue;
    } catch (const InputError&) {
      // A faulty table is still a candidate, if it is one by its codes: another sheet must not win by default.
      if (hints.mentions(Key::Block) || find_link_columns(grid, hints).header >= 0 ||
          (grid.columns() <= 2 * limits::sectors &&
           3 * match_codes(grid, {0, grid.rows(), 0, grid.columns()}, hints).distinct > grid.columns())) {
        with_flows.push_back(&grid);
      }
    }
  }
  const std::vector<const Grid*>& candidates = with_flows.empty() ? with_coefficients : with_flows;
  if (candidates.size() == 1) return from_sheet(*candidates[0], hints);
  std::vector<std::string> names;
  for (const Grid& grid : sheets) {
    if (candidates.empty() || std::ranges::count(candidates, &grid) > 0) names.push_back('"' + grid.sheet + '"');
  }
  refuse("{}: {}. Choose with {}: {}", sheets[0].file,
         candidates.empty() ? "no sheet was recognised as a table" : "several sheets hold a table",
         option_name(Key::Sheet), list_of(names, 60));
}

}  // namespace

NetworkFile parse_network_file(std::string bytes, const Path& file, const Experiment& hints) {
  Allowance allowance(file.string());
  bytes = unpacked(std::move(bytes), file, allowance);
  if (bytes.starts_with("\x93NUMPY")) return from_matrix(parse_npy(bytes, file.string()), "npy", file.string(), hints);
  std::string opening = lower_case(std::string_view(bytes).substr(0, 4096));
  std::erase(opening, '\0');
  if (opening.find("%%matrixmarket") < 4)
    return from_matrix(parse_matrix_market(bytes, file.string()), "Matrix Market", file.string(), hints);
  if (opening.find("<graphml") != std::string::npos && opening.find('<') < 8) {
    if (hints_at_a_table(hints))
      refuse("{}: is GraphML, which holds links and no table. Set network.kind = \"edges\"", file.string());
    return {parse_graphml(bytes, file.string(), hints), {{"format", "GraphML"}}};
  }
  const std::vector<Grid> sheets =
      parse_sheets(std::move(bytes), file, text_options(hints), allowance, {hints.text(Key::Sheet)});
  if (sheets.size() > 1 && hints.text(Key::Sheet).empty()) return from_workbook(sheets, hints);
  return from_sheet(sheets[find_sheet(sheets, hints.text(Key::Sheet))], hints);
}

NetworkFile read_network_file(const Experiment& hints) {
  const Path file = hints.text(Key::File);
  if (file.empty())
    refuse("{}: a network of kind \"{}\" is read from a file. Set network.file", hints.place(Key::NetworkKind),
           hints.text(Key::NetworkKind));
  try {
    require_file(file);
  } catch (const InputError& error) {
    if (hints.place(Key::File).starts_with("--")) throw;
    refuse("{}: {}", hints.place(Key::File), error.what());
  }
  NetworkFile read = parse_network_file(read_file(file), file, hints);
  warn_of_unused_hints(read, hints);
  return read;
}

}  // namespace firmnet
