// The cell values of each kind of workbook. `file` names it in messages.
#pragma once

#include "host/text/archive.hpp"

namespace firmnet {

std::vector<Grid> parse_xlsx(Archive& archive, const std::string& file, Allowance& allowance);
std::vector<Grid> parse_xls(std::string_view bytes, const std::string& file, Allowance& allowance);

// OpenDocument, zipped or flat, and Excel 2003's XML. `feed` gives the reader the document.
std::vector<Grid> parse_xml_sheets(const std::function<void(XmlReader&)>& feed, const std::string& file,
                                   Allowance& allowance);

// The tables of a web page, which some offices' sites serve under the name .xls, one below the other.
Grid parse_html_tables(std::string_view text, const std::string& file, Allowance& allowance);

}  // namespace firmnet
