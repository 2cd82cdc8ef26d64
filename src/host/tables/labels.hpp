// Step 2: the header lines and label columns of a panel that name the same things.
#pragma once

#include "host/tables/hints.hpp"
#include "host/tables/panels.hpp"

namespace firmnet {

// The labels along one axis, in one spelling.
struct Spelling {
  int position = 0;  // the header line or label column
  bool is_stripped = false;
  std::vector<std::string> labels, keys;  // in the order of the lines asked for; empty where there is none
};

// Each of the `positions` that holds labels, as written and without a prefix that marks the whole axis.
std::vector<Spelling> spellings(const Lines& lines, const std::vector<int>& which, const std::vector<int>& positions);
// Keys without such a prefix, as CPA_ or the D of D01; empty if there is none.
std::vector<std::string> without_prefixes(std::vector<std::string> keys);

struct Labelled {
  int line;
  int key;  // equal where a row and a column have the same label
  std::string label;
};

// The lines whose labels stand on both axes. A key repeats where tables are stacked.
struct Labelling {
  std::vector<int> header_rows, label_columns;  // one for each level, such as region and sector
  std::vector<Labelled> rows, columns;
  int distinct = 0;
  bool is_index = false;  // 1, 2, 3 in order, which says no more than position
  double merit = 0;
};

// The likeliest first. `area` is the panel's body, or the user's block.
std::vector<Labelling> propose_labellings(const Sheet& sheet, const Panel& panel, const Area& area,
                                          const Experiment& hints);

}  // namespace firmnet
