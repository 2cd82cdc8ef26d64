// Each function adds commands to the parser, with callbacks that carry them out.
#pragma once

#include <CLI/CLI.hpp>

#include "firmnet/firmnet.hpp"

namespace firmnet {

// `words` is the command line as it was typed.
void add_run_commands(CLI::App& app, const std::vector<std::string>& words);
void add_study_commands(CLI::App& app, const std::vector<std::string>& words);

class Shards;
// Joins the shards of a study, and prints what that command would have.
void merge_study(const Shards& shards, const std::filesystem::path& output, bool overwrite);
void add_data_commands(CLI::App& app);

// EXPERIMENT and --set.
void add_source_options(CLI::App& command, Source& source,
                        const char* meaning = "a TOML file, or a ready experiment such as demo");
void add_set_option(CLI::App& command, std::vector<std::string>& overrides);
void add_machine_options(CLI::App& command, Machine& machine);
// A flag that stands for --set KEY=VALUE.
CLI::Option* add_key_option(CLI::App& command, const std::string& flag, const std::string& key,
                            std::vector<std::string>& overrides, const std::string& meaning);

bool wants_colour();

}  // namespace firmnet
