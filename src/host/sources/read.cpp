// Tells the kinds of network file apart by their content.
#include "host/sources/read.hpp"

#include <algorithm>

#include "host/sources/answers.hpp"
#include "host/sources/lists.hpp"
#include "host/sources/matrices.hpp"
#include "host/support/messages.hpp"
#include "host/tables/choice.hpp"
#include "host/tables/question.hpp"
#include "host/tables/readings.hpp"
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
  std::vector<std::string> ways;
  for (const Key key : {Key::OutputRow, Key::OutputColumn, Key::Output, Key::FinalDemandFile}) {
    const bool is_implied =
        key == Key::Output &&
        (hints.text(key) == "auto" || (hints.text(key) == "row_sums" && hints.mentions(Key::FinalDemandFile)));
    if (is_table && hints.asks_for(key) && !is_implied) ways.push_back(info(key).name);
  }
  if (ways.size() > 1)
    warn("{}: total output is given in {} ways, and only the first is used: {}", hints.text(Key::File), ways.size(),
         list_of(ways));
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

NetworkFile from_reading(Reading reading, const Experiment& hints) {
  for (const std::string& warning : reading.warnings) emit_warning(warning);
  if (!reading.grid->sheet.empty())
    reading.findings.insert(reading.findings.begin() + 1, {"sheet", reading.grid->sheet});
  return {std::move(reading.table), std::move(reading.findings), std::move(reading.evidence), reading.grade,
          reading.is_transposed && !hints.settings.on(Key::Transpose)};
}

NetworkFile from_tables(const std::vector<const Grid*>& sheets, const Experiment& hints) {
  std::vector<Reading> readings;
  for (const Grid* grid : sheets) {
    try {
      std::ranges::move(readings_of(*grid, hints), std::back_inserter(readings));
    } catch (const InputError&) {
      // A hint that does not fit this sheet may fit another.
      if (sheets.size() == 1) throw;
    }
  }
  return from_reading(choose_reading(std::move(readings), sheets, hints), hints);
}

NetworkFile from_matrix(const Matrix& matrix, const char* format, const std::string& file, const Experiment& hints) {
  NetworkFile read{{}, {{"format", format}}};
  if (hints_at_a_table(hints) || (hints.text(Key::NetworkKind) != "edges" && holds_coefficients(matrix))) {
    const Grid grid = as_grid(matrix, file);
    read = read_or_ask([&](const Experiment& tried) { return from_tables({&grid}, tried); }, hints);
    read.findings[0].second = format;
  } else {
    read.content = as_network(matrix, file, hints, read.findings);
  }
  return read;
}

NetworkFile from_list(const Grid& grid, const LinkColumns& columns, const Experiment& hints) {
  NetworkFile read{{}, {{"format", describe_format(grid, grid.decimal)}}};
  if (!grid.sheet.empty()) read.findings.emplace_back("sheet", grid.sheet);
  if (hints.text(Key::NetworkKind) == "edges" || (!hints_at_a_table(hints) && !columns.value_is_a_flow)) {
    require_decimal_mark(grid);
    read.content = read_edge_list(grid, columns, hints, read.findings);
    return read;
  }
  Experiment unfiltered = hints;
  unfiltered.lists.erase(Key::Filter);
  if (hints.text(Key::Match) == "auto") unfiltered.texts[Key::Match] = "code";
  const Grid matrix = pivot(grid, columns, hints, read.findings);
  NetworkFile table = from_tables({&matrix}, unfiltered);
  table.findings.insert(table.findings.erase(table.findings.begin()), read.findings.begin(), read.findings.end());
  return table;
}

NetworkFile from_sheets(const std::vector<Grid>& all, const Experiment& hints) {
  std::vector<const Grid*> sheets;
  for (const Grid& grid : all) {
    if (hints.text(Key::Sheet).empty() && grid.columns() > 0) sheets.push_back(&grid);
  }
  if (sheets.empty()) sheets = {&all[find_sheet(all, hints.text(Key::Sheet))]};
  const auto list_in = [&](const Grid* grid) {
    return hints.mentions(Key::Block) ? LinkColumns() : find_link_columns(*grid, hints);
  };
  if (std::ranges::none_of(sheets, [&](const Grid* grid) { return list_in(grid).header >= 0; })) {
    if (hints.text(Key::NetworkKind) == "edges" || hints.mentions(Key::SupplierColumn) ||
        hints.mentions(Key::BuyerColumn)) {
      refuse("{}: no header has the columns supplier and buyer. Rename them, or name them with {} and {}",
             sheets.size() > 1 ? all[0].file : sheets[0]->place(), option_name(Key::SupplierColumn),
             option_name(Key::BuyerColumn));
    }
    return from_tables(sheets, hints);
  }
  if (sheets.size() == 1) return from_list(*sheets[0], list_in(sheets[0]), hints);
  std::vector<Hints> ways;
  for (const Grid* grid : sheets) ways.push_back({{Key::Sheet, grid->sheet}});
  throw Question(all[0].file + ": has several sheets", ways);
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
  TextOptions options = text_options(hints);
  options.leaves_decimal_open = true;
  const std::vector<Grid> sheets = parse_sheets(std::move(bytes), file, options, allowance, {hints.text(Key::Sheet)});
  return read_or_ask([&](const Experiment& tried) { return from_sheets(sheets, tried); }, hints);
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
