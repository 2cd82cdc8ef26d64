// Formats that we do not read, each refused by its name and with the Python that passes it in.
#pragma once

#include "host/support/files.hpp"

namespace firmnet {

// Returns only if the bytes are of no such format.
void refuse_if_foreign(std::string_view bytes, const Path& file);

// `load` is a Python expression for a DataFrame, with {} for the file.
[[noreturn]] void refuse_foreign(const Path& file, std::string_view format, std::string_view modules,
                                 std::string_view load);

}  // namespace firmnet
