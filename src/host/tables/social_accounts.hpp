// A social accounting matrix, in which activities make commodities and pay factors. Its flows among all of those are
// no input-output table, but two of its blocks are a use and a make table.
#pragma once

#include "host/tables/evidence.hpp"

namespace firmnet {

// If the block is one, a reading that fails, says so, and offers those blocks.
std::optional<Reading> as_social_accounts(const Sheet& sheet, const Block& proposed);

}  // namespace firmnet
