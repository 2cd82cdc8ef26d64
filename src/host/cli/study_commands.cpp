// stability, the studies of the registry, reproduce, bench and doctor.
#include "host/cli/long_command.hpp"
#include "host/loading/inputs.hpp"
#include "host/paper/reproduce.hpp"
#include "host/run/launcher.hpp"
#include "host/studies/bench.hpp"
#include "host/studies/doctor.hpp"
#include "host/studies/registry.hpp"
#include "host/studies/stability.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

template <class Options>
struct Arguments {
  Source source;
  Options options;
  std::string output;
  bool json = false;
};

template <class Options, class Work>
auto with_progress(const char* unit, Options options, const Work& work) {
  Control control;
  const Watch watch(control, unit, false, [] { return "interrupted"; });
  options.control = &control;
  return work(options);
}

void add_stability(CLI::App& app) {
  const auto arguments = std::make_shared<Arguments<StabilityOptions>>();
  StabilityOptions& options = arguments->options;
  CLI::App* command = app.add_subcommand("stability", "Find the eigenvalues of the equilibrium");
  add_source_options(*command, arguments->source);
  add_key_option(*command, "--member", "run.member", arguments->source.overrides, "whose; member 0 by default")
      ->type_name("K");
  command->add_flag("--json", arguments->json, "as JSON");
  command->add_option("--cone", options.cone, "no_shortage, start, or a direction PRICE,LEVEL,TARGET")
      ->capture_default_str();
  command->add_option("--eigenvalues", options.eigenvalues, "how many")->capture_default_str();
  command->add_flag("--visited", options.visited, "list the cones that the trajectory passes through");
  command->add_flag("--sweep", options.sweep, "give the growth rate at every sweep point");
  command->add_option("--critical", options.critical, "find where stability changes")->type_name("KEY[=FROM:TO]");
  command->add_option("-o,--output", arguments->output, "a folder for a report with the spectrum")->type_name("DIR");
  command->add_flag("--overwrite", options.overwrite, "replace the results in that folder");
  command
      ->add_option_function<std::string>(
          "--matrix", [&options](const std::string& file) { options.matrix = file; },
          "write the matrix, as Matrix Market")
      ->type_name("FILE");
  command->add_option("--threads", options.threads, "every core by default")->check(CLI::Range(1, 4096));
  command->footer(R"(
Examples:
  firmnet stability paper/cone_spectrum --critical model.speed=0.05:0.5
  firmnet stability paper/crises --visited
  firmnet stability paper/naive_volatility)");
  command->callback([arguments] {
    warn_if_one_of_many("firmnet stability");
    arguments->options.output = arguments->output;
    const Json report = stability(Ensemble(read_inputs(load_experiment(arguments->source))), arguments->options);
    fmt::print("{}", arguments->json ? to_text(report) : describe_stability(report));
  });
}

struct StudyArguments : FolderArguments {
  Json own = Json::object();
};

void show_study(const StudyKind& kind, const Json& report, const Path& output, bool json) {
  if (json) return fmt::print("{}", to_text(report));
  fmt::print("{}", kind.describe(report));
  if (!output.empty()) fmt::print("Results are in {0}; open {0}/report.html\n", printable(output.string()));
}

void run_study(const StudyKind& kind, StudyArguments& arguments, const std::vector<std::string>& words) {
  LongCommand command(arguments, words);
  const RunOptions& options = arguments.options;
  Json report;
  command.perform(
      [&] {
        const std::unique_ptr<Study> study =
            kind.study(as_resumed(kind.load(arguments.source), options), arguments.own);
        report = arguments.dry_run ? estimate_of(*study, options) : conduct(*study, options, command.cluster());
      },
      kind.progress_unit);
  if (!command.leads()) return;
  if (arguments.dry_run) return show_estimate(report, arguments.json);
  if (options.shards == 1) return show_study(kind, report, options.output, arguments.json);
  if (arguments.json) return fmt::print("{}", to_text({{"shard", options.shard}, {"shards", options.shards}}));
  fmt::print("Shard {}/{} is in {}; firmnet merge joins the shards\n", options.shard, options.shards,
             printable(arguments.output));
}

void add_study_option(CLI::App& command, const StudyOption& option, Json& given) {
  const Json& usual = option.otherwise;
  const auto set = [&given, &option](const auto& value) { given[option.name] = value; };
  const std::string flag = "--" + option.name;
  if (usual.is_boolean()) {
    command.add_flag_callback(
        usual == true ? "--no-" + option.name : flag, [set, &usual] { set(usual == false); }, option.meaning);
    return;
  }
  CLI::Option* added =
      usual.is_array()
          ? command.add_option_function<std::vector<double>>(flag, set)->delimiter(',')->allow_extra_args(false)
      : usual.is_string()         ? command.add_option_function<std::string>(flag, set)
      : usual.is_number_integer() ? command.add_option_function<int>(flag, set)
                                  : command.add_option_function<double>(flag, set);
  added->description(option.meaning)->default_str(usual.is_string() ? usual.get<std::string>() : usual.dump());
  if (!option.choices.empty()) added->check(CLI::IsMember(option.choices));
}

void add_study(CLI::App& app, const StudyKind& kind, const std::vector<std::string>& words) {
  const auto arguments = std::make_shared<StudyArguments>();
  CLI::App* command = app.add_subcommand(kind.name, kind.summary);
  add_source_options(*command, arguments->source, kind.source_meaning.c_str());
  add_folder_options(*command, *arguments);
  for (const StudyKey& key : kind.keys)
    add_key_option(*command, "--" + key.name, key.key, arguments->source.overrides, key.meaning)
        ->type_name(key.type_name);
  for (const StudyOption& option : kind.options) add_study_option(*command, option, arguments->own);
  if (kind.can_be_estimated) add_dry_run(*command, *arguments);
  command->add_flag("--json", arguments->json, "as JSON");
  command->footer(fmt::format("\nExample:\n  firmnet {} {}", kind.name, kind.example));
  command->callback([&kind, arguments, words] { run_study(kind, *arguments, words); });
}

#ifndef FIRMNET_QUICK
void add_reproduce(CLI::App& app) {
  const auto arguments = std::make_shared<Arguments<ReproduceOptions>>();
  CLI::App* command = app.add_subcommand("reproduce", "Compute the paper's figures, and check its claims");
  command->add_option("figures", arguments->options.figures, "which; all by default");
  command->add_option("-o,--output", arguments->output, "the folder for the report and each run")
      ->type_name("DIR")
      ->required();
  command->add_flag("--overwrite", arguments->options.overwrite, "replace the results in that folder");
  command->add_flag("--quick", arguments->options.quick, "use coarse grids");
  add_machine_options(*command, arguments->options.machine);
  std::string footer = fmt::format("\nFigures:\n  {:<26}The table of numeric claims\n", "claims");
  for (const Figure& figure : paper_figures()) footer += fmt::format("  {:<26}{}\n", figure.name, figure.title);
  command->footer(footer + "\nExample:\n  firmnet reproduce crises basins --quick -o paper");
  command->callback([arguments] {
    arguments->options.output = arguments->output;
    warn_if_one_of_many("firmnet reproduce");
    fmt::print("{}", with_progress("parts", arguments->options, reproduce));
    fmt::print("Results are in {0}; open {0}/report.html\n", printable(arguments->output));
  });
}
#endif

void add_bench(CLI::App& app) {
  const auto arguments = std::make_shared<Arguments<BenchOptions>>();
  BenchOptions& options = arguments->options;
  CLI::App* command = app.add_subcommand("bench", "Check and time every back end on this machine");
  add_machine_options(*command, options.machine);
  command->add_flag("--json", arguments->json, "as JSON");
  command->add_option("--firms", options.firms, "the sizes")->delimiter(',')->capture_default_str();
  command->add_option("--technology", options.technologies, "also leontief_perishable and noise")
      ->delimiter(',')
      ->capture_default_str();
  command->add_option("--seconds", options.seconds, "for each of a row's three timings")->capture_default_str();
  command->add_flag("!--no-jobs", options.jobs, "skip the whole jobs");
  command->footer("\nExample:\n  firmnet bench --firms 100 --technology leontief --seconds 1");
  command->callback([arguments] {
    warn_if_one_of_many("firmnet bench");
    fmt::print(stderr, "back end: {}\n", printable(choose_backend(arguments->options.machine).explain()));
    fmt::print(stderr, "checking and timing; the whole table takes a minute or two\n");
    const Json report = bench(arguments->options);
    fmt::print("{}", arguments->json ? to_text(report) : describe_bench(report));
  });
}

void add_doctor(CLI::App& app) {
  const auto file = std::make_shared<std::string>();
  const auto options = std::make_shared<BenchOptions>();
  CLI::App* command = app.add_subcommand("doctor", "List what is installed, and check any GPU against the CPU");
  CLI::Option* report =
      command->add_option("--report", *file, "also run bench, and write both to a file to send us")->type_name("FILE");
  command->add_option("--firms", options->firms, "the sizes for bench")->delimiter(',')->needs(report);
  command->add_option("--seconds", options->seconds, "for each of its timings")->needs(report);
  command->add_flag("!--no-jobs", options->jobs, "skip its whole jobs")->needs(report);
  command->footer("\nExample:\n  firmnet doctor --report my-gpu.txt");
  command->callback([=] {
    if (!file->empty()) require_new_file(*file);
    const Diagnosis diagnosis = diagnose();
    fmt::print("{}", diagnosis.text);
    if (!file->empty()) {
      fmt::print(stderr, "checking and timing; this takes a minute or two\n");
      std::string timings;
      try {
        timings = describe_bench(bench(*options));
      } catch (const InputError&) {
        throw;
      } catch (const std::runtime_error& error) {
        // A failure is what we most need to hear of.
        timings = fmt::format("bench failed: {}\n", error.what());
      }
      write_new_file(*file, diagnosis.text + "\n" + timings);
      fmt::print("\n{}wrote {}\n", timings, printable(*file));
    }
    if (!diagnosis.healthy)
      throw std::runtime_error("a check failed. Do not trust that back end, and please report the lines above");
  });
}

}  // namespace

void merge_study(const Shards& shards, const Path& output, bool overwrite) {
  const StoredRun& model = shards.model();
  const StudyKind& kind = study_named(model.folder.string(), model.command());
  std::optional<WarningCollector> given_by_each_shard(std::in_place);
  const std::unique_ptr<Study> study = kind.study(model.experiment, model.manifest.value("options", Json::object()));
  given_by_each_shard.reset();
  show_study(kind, merge(*study, shards, output, overwrite), output, false);
}

void add_study_commands(CLI::App& app, const std::vector<std::string>& words) {
  add_stability(app);
  for (const StudyKind& kind : study_kinds()) add_study(app, kind, words);
#ifndef FIRMNET_QUICK
  add_reproduce(app);
#endif
  add_bench(app);
  add_doctor(app);
}

}  // namespace firmnet
