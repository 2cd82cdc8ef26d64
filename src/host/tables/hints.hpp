// The [network] keys that say how to read a file, as the user gives them and as we offer them.
#pragma once

#include "firmnet/error.hpp"
#include "host/experiment/experiment.hpp"
#include "host/text/workbook.hpp"

namespace firmnet {

// Keys with their values. A filter adds to those already given.
using Hints = std::vector<std::pair<Key, std::string>>;

Experiment with_hints(Experiment given, const Hints& more);

// The command that reads the file with these hints, to be pasted into a shell.
std::string inspect_command(const Experiment& hints);

// Whether the user has said where total output is.
bool gives_output(const Experiment& hints);
// The row of network.output_row, or else the column of output_column; -1 if it is not given.
int given_output_line(const Grid& grid, const Experiment& hints, bool of_rows);

TextOptions text_options(const Experiment& hints);
// The file of a key such as network.firms_file, which has a delimiter of its own.
Grid read_side_file(const Experiment& hints, Key key, const SheetChoice& choice = {});

// "network.block (--block)"
std::string option_name(Key key);
std::string flag_name(Key key);

// Thrown where only the user can choose, or where a hint might help. Each way is tried before it is offered.
class Question : public InputError {
 public:
  enum class Kind : std::uint8_t {
    Choice,  // made for the user if only one way passes
    Open,    // left to the user even then
    Guess,   // the file is at fault, and the ways go beyond what it says
  };

  Question(const std::string& message, std::vector<Hints> ways_to_try, Kind what = Kind::Choice)
      : InputError(message), ways(std::move(ways_to_try)), kind(what) {}

  std::vector<Hints> ways;
  Kind kind;
};

}  // namespace firmnet
