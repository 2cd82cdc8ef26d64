// Tells the kinds of network file apart by their content.
#include "host/sources/read.hpp"

#include <deque>

#include "host/sources/flows.hpp"
#include "host/sources/lists.hpp"
#include "host/sources/long_table.hpp"
#include "host/sources/matrices.hpp"
#include "host/sources/partners.hpp"
#include "host/support/messages.hpp"
#include "host/tables/readings.hpp"
#include "host/text/decode.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {
namespace {

// The keys that only a table heeds.
constexpr std::array table_keys{Key::OutputFile,      Key::OutputRow, Key::OutputColumn, Key::Output,
                                Key::FinalDemandFile, Key::Values,    Key::Block};

void warn_of_unused_hints(const NetworkFile& read, const Experiment& hints) {
  using enum Key;
  const auto found = [&](const char* subject) { return has(read.findings, subject, &Findings::value_type::first); };
  const std::string& format = read.findings[0].second;
  const bool is_text = format.starts_with("text");
  const bool has_other_text = std::ranges::any_of(std::array{FirmsFile, CriticalityFile, OutputFile, FinalDemandFile},
                                                  [&](Key key) { return hints.mentions(key); });
  const bool is_table = std::holds_alternative<Table>(read.content);
  std::vector<std::string> unused;
  for (const KeyInfo& key : all_keys()) {
    const auto heeds = [&](bool is_read_so, std::initializer_list<Key> keys) {
      return is_read_so && has(keys, key.key);
    };
    const bool is_heeded =
        heeds(!found("supply"), {Transpose}) || heeds(found("flows") || found("cells"), {Block}) ||
        heeds(found("supply"),
              {SupplyFile, SupplySheet, SupplyBlock, Sheet, Filter, SupplierColumn, BuyerColumn, WeightColumn}) ||
        heeds(is_table && !found("supply"), {OutputFile, OutputRow, OutputColumn, Output, FinalDemandFile, Values,
                                             Match, LabelRow, LabelColumn, Filter}) ||
        heeds(read.needs_calibration(), {Household, Imports, ValueAdded, Unit}) ||
        heeds(read.is_money, {OutputFile, OutputRow, OutputColumn, FinalDemandFile, Values}) ||
        heeds(found("suppliers"), {Filter, HeaderRow, SupplierColumn, BuyerColumn, WeightColumn, Repeats}) ||
        heeds(found("suppliers") && !is_table, {Separator}) ||
        heeds(found("partners"), {Partners, HeaderRow, Repeats}) ||
        heeds(format == "GraphML", {WeightColumn, Repeats}) ||
        heeds(format == "Matrix Market" && !is_table, {Repeats}) || heeds(found("sheet"), {Sheet, Decimal}) ||
        heeds(is_text || has_other_text, {Decimal, Encoding}) || heeds(is_text, {Delimiter});
    if (key.key >= Sheet && key.key <= Encoding && hints.asks_for(key.key) && !is_heeded) unused.push_back(key.name);
  }
  if (!unused.empty()) {
    warn("{}: is read as {} ({}), on which {} of the keys given have no effect: {}", hints.text(File),
         is_table ? "a table" : "links", format, unused.size(), fmt::join(unused, ", "));
  }
  std::vector<std::string> ways;
  for (const Key key : {hints.mentions(OutputFile) ? OutputFile : OutputRow, OutputColumn, Output, FinalDemandFile}) {
    const bool is_implied =
        key == Output ? hints.text(key) == "auto" || (hints.text(key) == "row_sums" && hints.mentions(FinalDemandFile))
                      : key == OutputColumn && hints.mentions(OutputFile);
    if (is_table && hints.asks_for(key) && !is_implied) ways.push_back(info(key).name);
  }
  if (ways.size() > 1)
    warn("{}: total output is given in {} ways, and only the first is used: {}", hints.text(File), ways.size(),
         list_of(ways));
}

// Coefficients have columns that sum to less than 1.
bool holds_coefficients(const Matrix& matrix) {
  std::vector<double> sums(matrix.columns);
  for (const Matrix::Entry& entry : matrix.entries) sums[entry.column] += entry.value;
  return matrix.rows == matrix.columns && matrix.rows <= limits::sectors && std::ranges::max(sums) < 1;
}

bool wants_links(const Experiment& hints) {
  return hints.text(Key::NetworkKind) == "edges" || hints.text(Key::NetworkKind) == "flows";
}

bool hints_at_a_table(const Experiment& hints) {
  return hints.text(Key::NetworkKind) == "table" ||
         (!wants_links(hints) && std::ranges::any_of(table_keys, [&](Key key) { return hints.mentions(key); }));
}

NetworkFile from_reading(Reading reading, const Experiment& hints) {
  for (const std::string& warning : reading.warnings) emit_warning(warning);
  if (!reading.grid->sheet.empty())
    reading.findings.insert(reading.findings.begin() + 1, {"sheet", reading.grid->sheet});
  return {std::move(reading.table),
          std::move(reading.findings),
          std::move(reading.evidence),
          reading.grade,
          reading.is_transposed && !hints.settings.on(Key::Transpose),
          reading.is_balanced};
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
  // A use table balances only with its supply table, which may be at hand.
  const auto is_settled = [](const Reading& own) { return own.is_balanced || own.grade < Grade::Unbalanced; };
  const bool has_table =
      std::ranges::any_of(readings, [](const Reading& reading) { return reading.is_balanced && reading.passes(); });
  const bool is_hinted = hints.mentions(Key::Block) || gives_output(hints) || hints.text(Key::Values) != "auto" ||
                         hints.text(Key::Match) != "auto" || !hints.list(Key::Filter).empty();
  const bool has_doubt = std::ranges::any_of(sheets, [](const Grid* grid) { return !grid->decimal_doubt.empty(); });
  if (!is_hinted && !has_doubt && !(has_table && std::ranges::all_of(readings, is_settled))) {
    for (Reading& pair : paired_readings(sheets, sheets, hints)) {
      const auto is_its_use = [&](const Reading& own) {
        return own.grid == pair.grid && own.area.overlaps(pair.area) && own.supply_grid == nullptr;
      };
      if (std::ranges::any_of(readings, [&](const Reading& own) {
            return is_its_use(own) && (own.is_balanced || own.table.coefficients || own.grade > pair.grade);
          }))
        continue;
      std::erase_if(readings, [&](const Reading& own) {
        return is_its_use(own) ||
               (!own.is_balanced && own.grid == pair.supply_grid && own.area.overlaps(pair.supply_area));
      });
      readings.push_back(std::move(pair));
    }
  }
  return from_reading(choose_reading(std::move(readings), sheets, hints), hints);
}

NetworkFile from_matrix(const Matrix& matrix, const char* format, const std::string& file, const Experiment& hints) {
  NetworkFile read{{}, {{"format", format}}};
  read.is_money = hints_at_a_table(hints) && matrix.rows == matrix.columns && matrix.rows > limits::sectors;
  if (!read.is_money && (hints_at_a_table(hints) || (!wants_links(hints) && holds_coefficients(matrix)))) {
    const Grid grid = as_grid(matrix, file);
    read = read_or_ask([&](const Experiment& tried) { return from_tables({&grid}, tried); }, hints);
    read.findings[0].second = format;
  } else {
    read.content = as_network(matrix, file, hints, read.findings);
  }
  return read;
}

NetworkFile opened(const Grid& grid) {
  NetworkFile read{{}, {{"format", describe_format(grid, grid.decimal)}}};
  if (!grid.sheet.empty()) read.findings.emplace_back("sheet", grid.sheet);
  return read;
}

// A list is a table if its values are named like flows, or if they have a table's accounts.
NetworkFile from_list(const Grid& grid, LinkColumns columns, const Experiment& hints) {
  const bool is_edges = wants_links(hints);
  const bool is_table = !is_edges && (hints_at_a_table(hints) || columns.value_is_a_flow);
  LinkColumns valued = columns;
  if (columns.value < 0 && !is_edges) valued.value = guess_value_column(grid, columns);
  const bool is_money = is_table && is_list_of_flows(grid, valued, hints);
  if (!is_money && (is_table || (valued.value != columns.value && has_accounts(grid, valued, hints))))
    return from_reading(read_long_table(grid, valued, hints), hints);
  require_decimal_mark(grid);
  refuse_rows_of_partners(grid, columns);
  NetworkFile read = opened(grid);
  read.content = read_edge_list(grid, is_money ? valued : columns, hints, read.findings);
  read.is_money = is_money;
  return read;
}

// Where a sheet is no table, it may be a list of links under names that we do not know.
NetworkFile from_unknown_sheet(const Grid& grid, const Experiment& hints) {
  const bool is_edges = wants_links(hints);
  const bool names_columns = hints.mentions(Key::SupplierColumn) || hints.mentions(Key::BuyerColumn);
  if (!is_edges && !names_columns && !hints.mentions(Key::Block)) {
    if (const LinkColumns columns = guess_link_columns(grid, hints, true); columns.header >= 0)
      return from_reading(read_long_table(grid, columns, hints), hints);
  }
  std::vector<Hints> ways;
  if (is_edges && !names_columns) {
    const std::optional<Area> square = square_in(grid, hints);
    // Three columns of numbers may as well be a list.
    if (square && (grid.columns() > 3 || hints.mentions(Key::Block))) {
      require_decimal_mark(grid);
      NetworkFile read = opened(grid);
      read.findings.emplace_back("cells", square->address(grid));
      read.content = as_network(matrix_in(grid, *square), grid.place(), hints, read.findings);
      return read;
    }
    ways = ways_to_read_links(grid, hints);
    if (square) ways.push_back({{Key::Block, square->address(grid)}});
  }
  try {
    if (!is_edges && !names_columns) return from_tables({&grid}, hints);
  } catch (const Question& question) {
    if (question.kind == Question::Kind::Guess && !hints_at_a_table(hints)) ways = ways_to_read_links(grid, hints);
    if (ways.empty()) throw;
  }
  throw Question(
      fmt::format("{}: {}no header has the columns supplier and buyer. Rename them, or name them with {} and {}. With "
                  "no header, set {} to 0 and give their numbers",
                  grid.place(), is_edges || names_columns ? "" : "holds no table of flows, and ",
                  option_name(Key::SupplierColumn), option_name(Key::BuyerColumn), option_name(Key::HeaderRow)),
      ways, Question::Kind::Guess);
}

NetworkFile from_sheet(const Grid& grid, const Experiment& hints) {
  if (hints.text(Key::Partners) != "none") {
    NetworkFile read = opened(grid);
    read.content = read_rows_of_partners(grid, hints, read.findings);
    return read;
  }
  const LinkColumns columns = hints.mentions(Key::Block) ? LinkColumns() : find_link_columns(grid, hints);
  return columns.header >= 0 ? from_list(grid, columns, hints) : from_unknown_sheet(grid, hints);
}

std::vector<const Grid*> sheets_named(const std::vector<Grid>& all, const std::string& name) {
  const auto sheets = those(each(all, [](const Grid& grid) { return &grid; }),
                            [&](const Grid* grid) { return name.empty() && grid->columns() > 0; });
  return sheets.empty() ? std::vector{&all[find_sheet(all, {name, option_name(Key::Sheet)})]} : sheets;
}

// Either table may be long. One whose columns were guessed is tried both ways round.
NetworkFile from_supply_and_use(std::vector<const Grid*> uses, std::vector<const Grid*> supplies,
                                const Experiment& hints) {
  std::deque<Grid> matrices;
  for (std::vector<const Grid*>* sheets : {&uses, &supplies}) {
    const Grid& grid = *sheets->front();
    if (sheets->size() > 1 || hints.mentions(sheets == &uses ? Key::Block : Key::SupplyBlock)) continue;
    Experiment own = hints;
    LinkColumns columns = find_link_columns(grid, hints);
    if (columns.header < 0) columns = guess_link_columns(grid, hints, true);
    if (columns.header < 0) continue;
    if (columns.value < 0) columns.value = guess_value_column(grid, columns);
    // A supply table has no column for domestic and imported use.
    std::erase_if(own.lists[Key::Filter], [&](const std::string& filter) {
      return sheets == &supplies &&
             Records(grid, columns.header, true).column(canonical_name(filter.substr(0, filter.find('=')))) < 0;
    });
    *sheets = {&matrices.emplace_back(as_matrix(grid, columns, own))};
    std::swap(columns.supplier, columns.buyer);
    if (columns.is_guessed && sheets == &uses) sheets->push_back(&matrices.emplace_back(as_matrix(grid, columns, own)));
  }
  std::vector<Reading> readings = paired_readings(uses, supplies, hints);
  if (readings.empty()) {
    refuse(
        "{}: no use table in it has the industries and products of a supply table in {}, with costs below what they "
        "make. Check that the two are of one classification, and that the use table is the one given first",
        hints.text(Key::File), supplies.size() == 1 ? supplies[0]->place() : supplies[0]->file);
  }
  return from_reading(choose_reading(std::move(readings), uses, hints), hints);
}

NetworkFile from_sheets(const std::vector<Grid>& all, const std::vector<Grid>& supplies, const Experiment& hints) {
  const std::vector<const Grid*> sheets = sheets_named(all, hints.text(Key::Sheet));
  if (gives_supply(hints)) {
    const bool is_apart = !supplies.empty() || !hints.text(Key::SupplySheet).empty();
    return from_supply_and_use(
        sheets, is_apart ? sheets_named(supplies.empty() ? all : supplies, hints.text(Key::SupplySheet)) : sheets,
        hints);
  }
  if (sheets.size() == 1) return from_sheet(*sheets[0], hints);
  const auto is_list = [&](const Grid* grid) {
    return !hints.mentions(Key::Block) &&
           (find_link_columns(*grid, hints).header >= 0 || guess_link_columns(*grid, hints, true).header >= 0);
  };
  if (!wants_links(hints) && hints.text(Key::Partners) == "none" && std::ranges::none_of(sheets, is_list))
    return from_tables(sheets, hints);
  throw Question(all[0].file + ": has several sheets", each(sheets, [](const Grid* grid) {
                   return Hints{{Key::Sheet, grid->sheet}};
                 }));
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
      refuse(
          "{}: is GraphML, which holds links and no table. Set network.kind = \"edges\", or \"flows\" to calibrate "
          "them as money",
          file.string());
    const auto read = [&](const Experiment& tried) {
      return NetworkFile{parse_graphml(bytes, file.string(), tried), {{"format", "GraphML"}}};
    };
    return read_or_ask(read, hints);
  }
  TextOptions options = text_options(hints);
  options.leaves_decimal_open = true;
  std::vector<Grid> sheets =
      parse_sheets(std::move(bytes), file, options, allowance, {hints.text(Key::Sheet), hints.text(Key::SupplySheet)});
  std::vector<Grid> supplies;
  if (const Path supply = hints.text(Key::SupplyFile); !supply.empty()) {
    Allowance own(supply.string());
    supplies = parse_sheets(read_file(supply), supply, options, own, {hints.text(Key::SupplySheet)});
  }
  std::size_t cells = 0;
  for (std::vector<Grid>* grids : {&sheets, &supplies}) {
    for (Grid& grid : *grids) {
      unfold_eurostat_years(grid);
      if (hints.settings[Key::HeaderRow] == 0 && hints.mentions(Key::SupplierColumn)) grid.add_numbered_header();
      cells = std::max(cells, grid.cells());
    }
  }
  return read_or_ask([&](const Experiment& tried) { return from_sheets(sheets, supplies, tried); }, hints, cells);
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
  read.is_money |= hints.text(Key::NetworkKind) == "flows" && !read.needs_calibration();
  warn_of_unused_hints(read, hints);
  return read;
}

Calibration calibrate(NetworkFile read, const Grid* firms, const Experiment& hints) {
  const Table* table = std::get_if<Table>(&read.content);
  const bool holds_coefficients = table != nullptr ? table->coefficients : hints.text(Key::Values) == "coefficients";
  Network network =
      table != nullptr ? in_money(*table, hints) : as_money(std::move(std::get<Network>(read.content)), hints);
  if (firms != nullptr)
    network =
        with_firms_file(std::move(network), *firms, hints, table != nullptr ? FirmsFrom::Table : FirmsFrom::Flows);
  Calibration calibration = calibrate(std::move(network), holds_coefficients, hints.text(Key::File));
  for (const Adjustment& change : calibration.adjustments) warn("{}: {}", hints.text(Key::File), change.describe());
  return calibration;
}

}  // namespace firmnet
