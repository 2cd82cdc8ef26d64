// init, inspect and equilibrium.
#include "host/cli/commands.hpp"
#include "host/ensemble/unused.hpp"
#include "host/experiment/ready_sets.hpp"
#include "host/loading/inputs.hpp"
#include "host/report/terminal.hpp"
#include "host/rules/listing.hpp"
#include "host/sources/inspect.hpp"
#include "host/studies/existence.hpp"
#include "host/support/installation.hpp"
#include "host/support/messages.hpp"
#include "host/support/sequences.hpp"
#include "host/text/numbers.hpp"

namespace firmnet {
namespace {

void write_experiment(const Path& file, const std::string& text) {
  write_new_file(file, text);
  std::string folder = "results";
  for (int number = 2; is_present(folder); ++number) folder = fmt::format("results-{}", number);
  fmt::print(stderr, "wrote {}; try: firmnet run {} -o {}\n", printable(file.string()), shell_path(file.string()),
             folder);
}

std::string commented_experiment() {
  std::string text = "# A firmnet experiment. Every key is shown with its default; remove the # to change one.\n\n";
  std::string section;
  for (const KeyInfo& key : all_keys()) {
    if (key.section() != section) text += fmt::format("\n[{}]\n", section = key.section());
    const std::string value = key.type == KeyType::Flag     ? (key.number != 0 ? "true" : "false")
                              : key.type == KeyType::List   ? "[]"
                              : key.type == KeyType::Choice ? toml_string(key.choices[0])
                              : !key.is_numeric()           ? "\"\""
                              : std::isnan(key.number)      ? "..."
                                                            : format_number(key.number);
    text += fmt::format("# {:<30} # {}{}\n", key.leaf() + " = " + value, key.meaning,
                        key.choices.empty() ? "" : ": " + list_of(key.choices));
  }
  return text + R"(
# Axes multiply. In place of from, to and count: values = [...], or file = "points.csv" with no key.
[[sweep]]
key = "model.speed"
from = 0.05
to = 1.0
count = 20
# scale = "log"

[[sweep]]
key = "model.sigma"
values = [0, 0.25, 0.5, 1, 2, inf]

# [[shock]]
# key = "z"          # or capacity, theta or labour_scale
# firms = ["f01"]    # or sectors or regions; all when left out
# size = -0.2
# start = 5
# duration = 10      # for good when left out
# recovery = 0       # the time constant with which it then fades
)";
}

void add_init(CLI::App& app) {
  const auto file = std::make_shared<std::string>("experiment.toml");
  const auto ready = std::make_shared<std::string>();
  CLI::App* command = app.add_subcommand("init", "Write a commented experiment");
  command->add_option("file", *file, "where; - for standard output")->capture_default_str();
  command->add_option("--from", *ready, "copy a ready experiment, such as demo or paper/basins");
  command->callback([=] {
    const std::string text = ready->empty() ? commented_experiment() : read_file(locate_experiment(*ready));
    *file == "-" ? fmt::print("{}", text) : write_experiment(*file, text);
  });
}

void add_inspect(CLI::App& app) {
  struct Arguments {
    std::string file, write;
    std::vector<std::string> options;
    bool json = false, transpose = false;
  };
  const auto arguments = std::make_shared<Arguments>();
  CLI::App* command = app.add_subcommand("inspect", "Show how a table or a network file is read");
  command
      ->add_option("file", arguments->file,
                   "CSV or other text, xlsx, xls, ods, Matrix Market, npy or GraphML, also as zip or gz")
      ->required();
  command->add_flag("--json", arguments->json, "as JSON");
  command->add_option("--write", arguments->write, "write a starting experiment")->type_name("FILE.toml");
  add_set_option(*command, arguments->options);
  const char* group = "In place of a guess";
  add_key_option(*command, "--kind", "network.kind", arguments->options, "table, flows of money, or edges")
      ->group(group)
      ->check(CLI::IsMember({"table", "flows", "edges"}));
  const auto add_flag_for = [&](const KeyInfo& key, const std::string& flag) {
    const auto store = [arguments, &key](const std::vector<std::string>& values) {
      const auto quoted = fmt::format("{}", fmt::join(each(values, toml_string), ","));
      arguments->options.push_back(key.name + "=" + (key.type == KeyType::List ? "[" + quoted + "]" : quoted));
    };
    if (key.type == KeyType::List) {
      return command
          ->add_option_function<std::vector<std::string>>(flag, store, std::string(key.meaning) + "; may be repeated")
          ->allow_extra_args(false);
    }
    return command->add_option_function<std::string>(
        flag, [store](const std::string& value) { store({value}); },
        key.meaning + (key.choices.empty() ? "" : ": " + list_of(key.choices)));
  };
  const char* for_scenario = "For a scenario, in the open economy";
  for (const KeyInfo& key : all_keys()) {
    if (key.key < Key::Sheet || key.key > Key::Encoding || key.type == KeyType::Flag) continue;
    add_flag_for(key, flag_name(key.key))
        ->group(key.key >= Key::Household && key.key <= Key::Unit ? for_scenario : group);
  }
  add_flag_for(info(Key::FirmsFile), "--firms-file")->group(for_scenario);
  add_flag_for(info(Key::ScenarioFile), "--scenario")->group(for_scenario);
  add_flag_for(info(Key::FirstDate), "--first-date")->group(for_scenario);
  command->add_flag("--transpose", arguments->transpose, info(Key::Transpose).meaning)->group(group);
  command->footer(R"(
Examples:
  firmnet inspect use_table.xlsx --write economy.toml
  firmnet inspect table.xlsx --household "P3 S14" --imports 113 --scenario tariff.csv --first-date 2026-01-01 --write uk.toml
  firmnet inspect wiod.csv --filter Year=2014 --filter Origin=Domestic
  firmnet inspect flows.txt --block A1:GT202 --output column_sums)");
  command->callback([arguments] {
    if (arguments->transpose) arguments->options.emplace_back("network.transpose=true");
    const Experiment hints = reading_hints(arguments->file, arguments->options);
    const Json report = inspect(hints);
    if (!arguments->write.empty())
      write_experiment(arguments->write, starting_experiment(hints, report, arguments->write));
    for (const Json& warning : report["warnings"]) emit_warning(warning);
    fmt::print("{}", arguments->json ? to_text(report) : describe_inspection(report));
  });
}

void show_existence(const Source& source, bool json) {
  const Ensemble ensemble(read_inputs(load_experiment(source)));
  warn_of_unused(ensemble.experiment(), {Use::Command::Equilibrium});
  const std::vector<Existence> answers = equilibrium_exists(ensemble);
  if (json) return fmt::print("{}", to_text(existence_json(ensemble.experiment(), answers)));
  const Map map = existence_map(ensemble.experiment(), answers);
  if (!map.cells.empty()) fmt::print("{}", to_terminal(map, "E.?", wants_colour()));
  fmt::print("An equilibrium exists at {} of {} points\n", std::ranges::count(answers, Existence::Exists),
             answers.size());
  if (const auto open = std::ranges::count(answers, Existence::NotFound); open > 0)
    fmt::print("At {} of the others one was not found, and may exist\n", open);
}

void show_equilibrium(const EquilibriumResult& found, bool json) {
  if (json) return fmt::print("{}", to_text(equilibrium_json(found)));
  fmt::print("{}\nepsilon   {:.10g}\n",
             found.exists
                 ? "An equilibrium exists."
                 : fmt::format("{}: {}.", found.ruled_out ? "No equilibrium exists" : "An equilibrium was not found",
                               printable(found.note)),
             found.epsilon);
  if (found.price.empty()) return;
  fmt::print("residual  {:.2g}\n\n{:>17} {:>17}  firm\n", found.residual, "price", "level");
  for (std::size_t firm = 0; firm < found.firm.size(); ++firm)
    fmt::print("{:>17.10g} {:>17.10g}  {}\n", found.price[firm], found.level[firm], printable(found.firm[firm]));
}

void add_equilibrium(CLI::App& app) {
  const auto source = std::make_shared<Source>();
  CLI::App* command = app.add_subcommand("equilibrium", "Solve for the competitive equilibrium");
  add_source_options(*command, *source);
  add_key_option(*command, "--member", "run.member", source->overrides, "whose; member 0 by default")->type_name("K");
  const CLI::Option* json = command->add_flag("--json")->description("as JSON");
  const CLI::Option* sweep = command->add_flag("--sweep")->description("say for every sweep point whether one exists");
  command->footer(
      "\nExamples:\n  firmnet equilibrium demo --set model.epsilon=-3\n  firmnet equilibrium paper/existence --sweep");
  command->callback(
      [=] { *sweep ? show_existence(*source, bool(*json)) : show_equilibrium(equilibrium(*source), bool(*json)); });
}

void add_rules(CLI::App& app) {
  const auto source = std::make_shared<Source>();
  CLI::App* command = app.add_subcommand("rules", "List what rules can use, or show an experiment's rules");
  add_source_options(*command, *source,
                     "a TOML file, a ready experiment or a ready set; without one, the names are listed");
  command->get_option("experiment")->required(false);
  command->footer(
      "\nExamples:\n  firmnet rules\n  firmnet rules bankruptcy\n  firmnet rules mine.toml --set include=sticky");
  command->callback([source] {
    if (source->file.empty() && !source->overrides.empty())
      refuse("--set changes an experiment. Name one, such as demo");
    if (source->file.empty()) return fmt::print("{}", describe_language());
    const std::string name = source->file.string();
    const bool is_a_set = has(ready_sets(), name) && !is_present(source->file);
    const Ensemble ensemble(
        read_inputs(is_a_set ? parse_experiment("include = " + toml_string(name), name, "", source->overrides)
                             : load_experiment(*source)));
    fmt::print("{}", describe_rules(ensemble.experiment(), ensemble.rules().book));
  });
}

}  // namespace

void add_data_commands(CLI::App& app) {
  add_init(app);
  add_inspect(app);
  add_equilibrium(app);
  add_rules(app);
}

}  // namespace firmnet
