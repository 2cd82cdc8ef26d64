// run, merge and relabel.
#include "host/cli/commands.hpp"
#include "host/cli/watch.hpp"
#include "host/report/terminal.hpp"
#include "host/run/run.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

struct RunArguments {
  Source source;
  RunOptions options;
  std::string output, shard;
  bool dry_run = false, json = false, quiet = false;
};

void show(const RunReport& report, const Path& folder) {
  for (std::size_t k = 0; k < std::min<std::size_t>(report.maps.size(), 4); ++k)
    fmt::print("{}\n", to_terminal(report.maps[k], regime_letters, wants_colour()));
  fmt::print("{}Results are in {}; open {}\n", report.text, printable(folder.string()),
             printable((folder / "report.html").string()));
}

std::string resume_command(const std::vector<std::string>& words, const Cluster* cluster) {
  std::string command = cluster != nullptr ? fmt::format("mpirun -n {} ", cluster->size()) : "";
  for (const std::string& word : words) {
    if (word != "--resume" && word != "--overwrite") command += shell_word(word) + " ";
  }
  return command + "--resume";
}

void show_estimate(const Json& estimate, bool json) {
  if (json) return fmt::print("{}", to_text(estimate));
  fmt::print(
      "members   {} in {} chunks\nback end  {}\nmemory    about {}\ndisk      about {}\ntime      about {}, or less if "
      "members stop early\n",
      estimate["members"].dump(), estimate["chunks"].dump(), estimate["backend"].get<std::string>(),
      describe_bytes(estimate["memory_bytes"]), describe_bytes(estimate["disk_bytes"]),
      describe_duration(estimate["seconds"]));
}

void run_experiment(RunArguments& arguments, const std::vector<std::string>& words) {
  RunOptions& options = arguments.options;
  options.output = arguments.output;
  if (options.output.empty() && !arguments.dry_run) refuse("no result folder was named. Add -o DIR");
  char slash = 0;
  if (std::istringstream text(arguments.shard);
      !arguments.shard.empty() &&
      (!(text >> options.shard >> slash >> options.shards) || slash != '/' || !text.eof())) {
    refuse("--shard {}: is not I/N. Write, for example, 0/4", arguments.shard);
  }
  const Cluster* cluster = join_cluster();
  const bool leads = cluster == nullptr || cluster->rank() == 0;
  const std::string advice = leads ? "Finished members are kept. To go on:\n  " + resume_command(words, cluster) : "";
  std::optional<WarningCollector> repeated_by_every_rank;
  if (!leads) repeated_by_every_rank.emplace();

  std::optional<Watch> watch(std::in_place, "members", arguments.quiet || !leads,
                             [&] { return "Interrupted. " + advice; });
  options.control = &watch->control;
  Run run(load_experiment(arguments.source), options, cluster);
  try {
    if (arguments.dry_run) {
      if (leads) show_estimate(run.estimate(), arguments.json);
    } else {
      const RunReport report = run.execute();
      watch.reset();
      if (leads) show(report, options.output);
    }
  } catch (const Interrupted&) {
    throw Interrupted("Interrupted. " + advice);
  } catch (const InputError&) {
    throw;
  } catch (const std::exception& error) {
    if (!run.has_begun()) throw;
    throw std::runtime_error(fmt::format(
        "{}. {}", dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what(), advice));
  }
  if (cluster != nullptr) cluster->finalize();
}

}  // namespace

void add_run_commands(CLI::App& app, const std::vector<std::string>& words) {
  const auto arguments = std::make_shared<RunArguments>();
  const auto add_output = [&](CLI::App* command) {
    command->add_flag("--overwrite", arguments->options.overwrite, "replace the results in that folder");
    return command->add_option("-o,--output", arguments->output, "the result folder")->type_name("DIR");
  };

  CLI::App* run = app.add_subcommand("run", "Run an experiment");
  add_source_options(*run, arguments->source);
  add_output(run);
  add_machine_options(*run, arguments->options.machine);
  add_key_option(*run, "--precision", "run.precision", arguments->source.overrides,
                 "f64, f32, or mixed: f32, with doubtful members rerun in f64");
  add_key_option(*run, "--member", "run.member", arguments->source.overrides, "run this member alone")->type_name("K");
  run->add_option("--shard", arguments->shard, "run part I of N, counted from 0")->type_name("I/N");
  run->add_flag("--resume", arguments->options.resume, "go on from the members that the folder has");
  run->add_flag("--dry-run", arguments->dry_run, "print members, memory, disk and time, and write nothing");
  run->add_flag("--json", arguments->json, "with --dry-run: as JSON");
  run->add_flag("--quiet", arguments->quiet, "no progress");
  run->footer(R"(
Examples:
  firmnet run demo -o results/demo --set model.epsilon=100
  firmnet run demo -o results/one --member 700 --set record.series=price
  firmnet run scan.toml -o part3 --shard 3/16 --resume)");
  run->callback([arguments, words] { run_experiment(*arguments, words); });

  const auto folders = std::make_shared<std::vector<std::string>>();
  CLI::App* join = app.add_subcommand("merge", "Join the shards of one run");
  join->add_option("shards", *folders, "their result folders")->required();
  add_output(join)->required();
  join->footer("\nExample:\n  firmnet merge part* -o whole");
  join->callback([=] {
    show(merge({folders->begin(), folders->end()}, arguments->output, arguments->options.overwrite), arguments->output);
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
