// The columns of a file that has a link a row, by their names or else by what they hold.
#pragma once

#include "host/tables/hints.hpp"
#include "host/tables/table.hpp"
#include "host/text/records.hpp"

namespace firmnet {

struct LinkColumns {
  int header = -1;  // -1 if the sheet is no list
  int supplier = -1, buyer = -1, value = -1;
  bool value_is_a_flow = false;
  bool is_guessed = false;  // so that the supplier may be the buyer
};

// By the user's keys, or by the usual names.
LinkColumns find_link_columns(const Grid& grid, const Experiment& hints);

// The two columns that name the same things. With `dense`, only if they pair most of them, as a table does.
LinkColumns guess_link_columns(const Grid& grid, const Experiment& hints, bool dense);
// The numeric column with the most distinct values, or -1.
int guess_value_column(const Grid& grid, const LinkColumns& columns);
// Two further columns that name the same things, as the seller's and the buyer's region do.
std::optional<std::pair<int, int>> guess_region_columns(const Grid& grid, const LinkColumns& columns,
                                                        const std::vector<int>& rows);

// To read them as an edge list: each by its name if that picks it out, and otherwise by its number.
Hints hints_for_links(const Grid& grid, const LinkColumns& columns, bool is_reversed = false);

// The rows that pass the filters and name a link.
std::vector<int> link_rows(const Records& records, const LinkColumns& columns, const Experiment& hints);

// For rows of which some have the same pair: the filters that would tell them apart.
std::vector<Hints> filters_for_repeats(const Records& records, const LinkColumns& columns, const std::vector<int>& rows,
                                       const std::vector<std::int64_t>& pairs);

void check_unused_columns(const Records& records, const LinkColumns& columns, const Experiment& hints,
                          const std::vector<std::string>& known, std::vector<int> taken = {});
void note_columns(const Grid& grid, const LinkColumns& columns, Findings& findings);

}  // namespace firmnet
