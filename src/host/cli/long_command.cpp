#include "host/cli/long_command.hpp"

#include "host/run/attempt.hpp"
#include "host/run/launcher.hpp"

namespace firmnet {
namespace {

// Resuming needs no launcher, and we cannot know the flags that this one was given.
std::string resume_command(std::vector<std::string> words, const Cluster* cluster) {
  auto end = std::ranges::find(words, "--");
  end = words.erase(std::remove_if(words.begin(), end,
                                   [](const std::string& word) {
                                     const std::string flag = word.substr(0, word.find('='));
                                     return flag == "--resume" || flag == "--overwrite";
                                   }),
                    end);
  words.insert(end, "--resume");
  std::ranges::transform(words, words.begin(), shell_word);
  return fmt::format("{}{}", fmt::join(words, " "),
                     cluster != nullptr ? "\nPut your launcher before it, with any number of ranks." : "");
}

}  // namespace

void add_folder_options(CLI::App& command, FolderArguments& arguments) {
  command.add_option("-o,--output", arguments.output, "the result folder")->type_name("DIR");
  command.add_flag("--overwrite", arguments.options.overwrite, "replace the results in that folder");
  command.add_flag("--resume", arguments.options.resume, "go on from what the folder has");
  command.add_option("--shard", arguments.shard, "do part I of N, counted from 0")->type_name("I/N");
  command.add_flag_callback(
      "--quick", [&arguments] { arguments.source.overrides.emplace_back("run.quick=true"); },
      "stop members whose regime is plain");
  command.add_flag("--quiet", arguments.quiet, "no progress");
  add_machine_options(command, arguments.options.machine);
}

void add_dry_run(CLI::App& command, FolderArguments& arguments) {
  command.add_flag("--dry-run", arguments.dry_run, "print members, memory, disk and time, and write nothing");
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

LongCommand::LongCommand(FolderArguments& arguments, const std::vector<std::string>& words) : arguments_(arguments) {
  RunOptions& options = arguments.options;
  options.output = arguments.output;
  read_shard(arguments.shard, options);
  if (options.output.empty()) {
    warn_if_one_of_many("a command with no result folder");
    return;
  }
  cluster_ = join_cluster(words, options);
  if (leads()) {
    advice_ = " Finished members are kept. To go on:\n  " + resume_command(words, cluster_);
  } else {
    repeated_by_every_rank_.emplace();
  }
}

void LongCommand::perform(const std::function<void()>& work, const std::string& unit) {
  Control control;
  // Until the folder holds this run, --resume would be refused for the one that it was to replace.
  const auto advice = [&] { return control.can_resume ? advice_ : ""; };
  try {
    const Watch watch(control, unit, arguments_.quiet || !leads(), [&] { return "Interrupted." + advice(); });
    arguments_.options.control = &control;
    work();
  } catch (const Interrupted&) {
    throw Interrupted("Interrupted." + advice());
  } catch (const InputError&) {
    throw;
  } catch (const std::exception& error) {
    if (!control.can_resume) throw;
    throw std::runtime_error(fmt::format(
        "{}.{}", dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what(), advice_));
  }
  arguments_.options.control = nullptr;
  if (cluster_ != nullptr) cluster_->finalize();
}

}  // namespace firmnet
