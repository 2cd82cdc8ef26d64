// Any file of cells, told apart by its content: delimited text, a workbook, or an archive of those.
#pragma once

#include "host/support/files.hpp"
#include "host/text/allowance.hpp"

namespace firmnet {

// The content of a gzip file, or of a zip archive with one file in it. Anything else is returned as it is.
std::string unpacked(std::string bytes, const Path& file, Allowance& allowance);

// `file` names the bytes in messages. The sheets of an archive are named after its files, as in "2020.xlsx/Use".
// If any are `wanted`, other files stay packed.
std::vector<Grid> parse_sheets(std::string bytes, const Path& file, const TextOptions& options, Allowance& allowance,
                               const std::vector<std::string>& wanted = {});

// The sheet with that name, or the only one that has cells if `name` is empty.
std::size_t find_sheet(const std::vector<Grid>& sheets, const std::string& name);

// The cells of a file that has one sheet.
Grid read_sheet(const Path& file, const TextOptions& options);

}  // namespace firmnet
