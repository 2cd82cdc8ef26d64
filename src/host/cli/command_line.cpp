#include <unistd.h>

#include <csignal>

#include "host/cli/commands.hpp"
#include "host/support/cancel.hpp"
#include "host/support/messages.hpp"

namespace firmnet {

void add_set_option(CLI::App& command, std::vector<std::string>& overrides) {
  command
      .add_option_function<std::vector<std::string>>(
          "--set", [&overrides](const auto& given) { overrides.insert(overrides.end(), given.begin(), given.end()); },
          "set any key, such as model.speed=0.3; may be repeated")
      ->type_name("KEY=VALUE")
      ->allow_extra_args(false);
}

void add_source_options(CLI::App& command, Source& source, const char* meaning) {
  command
      .add_option_function<std::string>(
          "experiment",
          [&source](const std::string& name) {
            if (name.empty()) refuse("the experiment's name is empty. Name a TOML file");
            source.file = name;
          },
          meaning)
      ->required();
  add_set_option(command, source.overrides);
}

void add_machine_options(CLI::App& command, Machine& machine) {
  command.add_option("--backend", machine.backend, "auto, cpu, cuda or reference");
  command.add_option("--threads", machine.threads, "CPU threads; every core by default")->check(CLI::Range(1, 4096));
  command.add_option("--isa", machine.instruction_set, "auto, baseline, avx2, avx512 or neon")->group("Tuning");
  command.add_option("--lanes", machine.lanes, "what SIMD lanes hold: auto, members or firms")->group("Tuning");
  command.add_option("--cuda-path", machine.cuda_path, "auto, resident or phase")->group("Tuning");
}

CLI::Option* add_key_option(CLI::App& command, const std::string& flag, const std::string& key,
                            std::vector<std::string>& overrides, const std::string& meaning) {
  return command.add_option_function<std::string>(
      flag, [&overrides, key](const std::string& value) { overrides.push_back(key + "=" + value); }, meaning);
}

bool wants_colour() { return isatty(STDOUT_FILENO) != 0 && std::getenv("NO_COLOR") == nullptr; }

int run_command_line(int argc, const char* const* argv) {
  const EngineThread thread;
  // A file size limit should fail a write, like a full disk, and not kill the program.
  std::signal(SIGXFSZ, SIG_IGN);
  CLI::App app("Runs ensembles of firm-network economies, and says what became of each.", "firmnet");
  app.set_version_flag("--version", std::string("firmnet ") + version());
  app.footer(R"(
Examples:
  firmnet run demo -o results/demo          a phase diagram
  firmnet init mine.toml                    an experiment to edit
  firmnet inspect table.xlsx                how a published table is read
  firmnet rank table.xlsx -o results/rank   its critical sectors
  firmnet reproduce --quick -o paper        the paper's figures
  firmnet COMMAND --help                    more about one command)");
  app.require_subcommand(1);
  add_run_commands(app, {argv, argv + argc});
  add_data_commands(app);
  add_study_commands(app, {argv, argv + argc});
  const auto fail = [](const std::string& message, int status) {
    std::fflush(stdout);
    fmt::print(stderr, "error: {}\n", printable(message, true));
    return status;
  };
  try {
    std::vector<std::string> commands;
    for (const CLI::App* command : app.get_subcommands({})) commands.push_back(command->get_name());
    if (argc > 1 && argv[1][0] != '-' && std::ranges::count(commands, argv[1]) == 0) {
#ifdef FIRMNET_QUICK
      for (const std::string_view name : {"attractors", "tipping", "odds", "border", "bursts", "reproduce"}) {
        if (name == argv[1]) refuse("this is the demo's quick build, which lacks {}. Run scripts/build", name);
      }
#endif
      refuse("there is no command \"{}\". Did you mean \"{}\"? See firmnet --help", argv[1],
             nearest(argv[1], commands));
    }
    if (argc == 1) fmt::print(stderr, "{}\n", app.help());
    app.parse(argc, argv);
    return std::fflush(stdout) == 0 ? 0 : fail("cannot write to standard output", 1);
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    return fail(fmt::format("{}. See firmnet {}--help", error.what(),
                            app.get_subcommands().empty() ? "" : app.get_subcommands()[0]->get_name() + " "),
                2);
  } catch (const InputError& error) {
    return fail(error.what(), 2);
  } catch (const Interrupted& error) {
    fmt::print(stderr, "{}\n", printable(error.what(), true));
    return 1;
  } catch (const std::bad_alloc&) {
    return fail("out of memory. Use fewer --threads, record less, or see --dry-run", 1);
  } catch (const std::exception& error) {
    return fail(error.what(), 1);
  }
}

}  // namespace firmnet
