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

struct SheetChoice {
  std::string name;
  std::string key;                        // by which the user can name one, if there is any
  std::function<bool(const Grid&)> fits;  // or empty
};

// The sheet with that name. With no name it is the only one that has cells, or else the only one that fits.
std::size_t find_sheet(const std::vector<Grid>& sheets, const SheetChoice& choice);
Grid read_sheet(const Path& file, const TextOptions& options, const SheetChoice& choice = {});

}  // namespace firmnet
