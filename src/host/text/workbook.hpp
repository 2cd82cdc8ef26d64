// Any file of cells, told apart by its content: delimited text, xlsx or xls.
#pragma once

#include "host/support/files.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

// `file` names the bytes in messages. An xls workbook is read from that path.
std::vector<Grid> parse_sheets(std::string bytes, const Path& file, const TextOptions& options = {});

// The sheet with that name, or the only one that has cells if `name` is empty.
Grid choose_sheet(std::vector<Grid> sheets, const std::string& name);

std::vector<Grid> parse_xlsx(const std::string& bytes, const std::string& file);
std::vector<Grid> read_xls(const Path& file);

}  // namespace firmnet
