// run, merge and relabel.
#include "host/cli/long_command.hpp"
#include "host/loading/inputs.hpp"
#include "host/report/terminal.hpp"
#include "host/run/run.hpp"

namespace firmnet {
namespace {

void show(const RunReport& report, const Path& folder) {
  for (std::size_t k = 0; k < std::min<std::size_t>(report.maps.size(), 4); ++k)
    fmt::print("{}\n", to_terminal(report.maps[k], regime_letters, wants_colour()));
  if (report.maps.size() > 4)
    fmt::print("The report has the other panels, from {} on.\n\n", printable(report.maps[4].title));
  fmt::print("{}Results are in {}; open {}\n", report.text, printable(folder.string()),
             printable((folder / "report.html").string()));
}

void run_experiment(FolderArguments& arguments, const std::vector<std::string>& words) {
  if (arguments.output.empty() && !arguments.dry_run) refuse("no result folder was named. Add -o DIR");
  LongCommand command(arguments, words);
  if (arguments.json && !arguments.dry_run)
    warn("--json is not used without --dry-run; the result folder has run.json");
  Json estimate;
  RunReport report;
  command.perform([&] {
    Run run(load_experiment(arguments.source), arguments.options, command.cluster());
    if (!arguments.dry_run) {
      report = run.execute();
    } else if (command.leads()) {
      estimate = run.estimate();
    }
  });
  if (command.leads()) arguments.dry_run ? show_estimate(estimate, arguments.json) : show(report, arguments.output);
}

}  // namespace

void add_run_commands(CLI::App& app, const std::vector<std::string>& words) {
  const auto arguments = std::make_shared<FolderArguments>();
  const auto add_output = [&](CLI::App* command) {
    command->add_flag("--overwrite", arguments->options.overwrite, "replace the results in that folder");
    return command->add_option("-o,--output", arguments->output, "the result folder")->type_name("DIR");
  };

  CLI::App* run = app.add_subcommand("run", "Run an experiment");
  add_source_options(*run, arguments->source);
  add_folder_options(*run, *arguments);
  add_key_option(*run, "--precision", "run.precision", arguments->source.overrides,
                 "f64, f32, or mixed: f32, with doubtful members rerun in f64");
  add_key_option(*run, "--member", "run.member", arguments->source.overrides, "run this member alone")->type_name("K");
  add_dry_run(*run, *arguments);
  run->add_flag("--json", arguments->json, "with --dry-run: as JSON");
  run->footer(R"(
Examples:
  firmnet run demo -o results/demo --set model.epsilon=100
  firmnet run demo -o results/one --member 700 --set record.series=price
  firmnet run scan.toml -o part3 --shard 3/16 --resume)");
  run->callback([arguments, words] { run_experiment(*arguments, words); });

  const auto folders = std::make_shared<std::vector<std::string>>();
  CLI::App* join = app.add_subcommand("merge", "Join the shards of one run, ranking or search for basins");
  join->add_option("shards", *folders, "their result folders")->required();
  add_output(join)->required();
  join->footer("\nExample:\n  firmnet merge part* -o whole");
  join->callback([=] {
    const Shards shards(std::vector<Path>(folders->begin(), folders->end()));
    if (shards.model().command() != "run") return merge_study(shards, arguments->output, arguments->options.overwrite);
    show(merge(shards, arguments->output, arguments->options.overwrite), arguments->output);
  });

  CLI::App* judge = app.add_subcommand("relabel", "Judge a finished run again under other thresholds");
  judge->add_option("result", *folders, "its result folder")->required()->expected(1);
  add_set_option(*judge, arguments->source.overrides);
  add_output(judge)->required();
  judge->footer("\nExample:\n  firmnet relabel results/demo -o results/strict --set thresholds.stationary=1e-9");
  judge->callback([=] {
    show(relabel(folders->at(0), arguments->source.overrides, arguments->output, arguments->options.overwrite),
         arguments->output);
  });
}

}  // namespace firmnet
