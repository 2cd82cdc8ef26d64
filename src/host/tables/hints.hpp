// The [network] keys that say how to read a file, as the user gives them and as we offer them.
#pragma once

#include "host/experiment/experiment.hpp"
#include "host/text/grid.hpp"

namespace firmnet {

// Keys with their values. A filter adds to those already given.
using Hints = std::vector<std::pair<Key, std::string>>;

Experiment with_hints(Experiment given, const Hints& more);

// The command that reads the file with these hints, to be pasted into a shell.
std::string inspect_command(const Experiment& hints);

// Whether the user has said where total output is.
bool gives_output(const Experiment& hints);

TextOptions text_options(const Experiment& hints);
// The file of a key such as network.firms_file, which has a delimiter of its own.
Grid read_side_file(const Experiment& hints, Key key);

// "network.block (--block)"
std::string option_name(Key key);
std::string flag_name(Key key);

}  // namespace firmnet
