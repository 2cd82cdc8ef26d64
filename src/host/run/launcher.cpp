#include "host/run/launcher.hpp"

#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <set>

#include "host/support/installation.hpp"
#include "host/support/json.hpp"
#include "host/support/messages.hpp"
#include "kernels/shared_library.hpp"

namespace firmnet {
namespace {

struct Launch {
  const char* launcher;
  int rank, size;
};

bool is_set(const char* variable) { return std::getenv(variable) != nullptr; }

// The shell of `srun --pty` has the variables of task 0, though the other tasks have exited. The tasks of a further
// srun inherit its port, but they descend from Slurm's daemon with no terminal.
bool is_in_sruns_shell() {
  const char* task = std::getenv("SLURM_PROCID");
  if (!is_set("SLURM_PTY_PORT") || (task != nullptr && std::atoi(task) != 0)) return false;
  if (std::ifstream("/dev/tty")) return true;
  for (int process = getppid(); process > 1;) {
    std::ifstream status(fmt::format("/proc/{}/status", process));
    process = 0;
    for (std::string line; std::getline(status, line);) {
      if (line == "Name:\tslurmstepd") return false;
      if (line.starts_with("PPid:")) process = std::atoi(&line[5]);
    }
  }
  return true;
}

// A launcher inside an allocation inherits the scheduler's variables, so its own come first. A batch script has
// SLURM_NTASKS too, but only a task of srun has the size of its step.
std::optional<Launch> find_launch() {
  if (is_set("FIRMNET_ALONE")) return std::nullopt;
  const char* pmi = is_set("SLURM_STEP_NUM_TASKS") && !is_set("MPI_LOCALNRANKS") ? "srun" : "MPICH's launcher";
  for (const auto& [launcher, rank, size] :
       {std::tuple("Open MPI's launcher", "OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
        {pmi, "PMI_RANK", "PMI_SIZE"},
        {"srun", "SLURM_PROCID", "SLURM_STEP_NUM_TASKS"}}) {
    if (!is_set(size) || (std::string_view(launcher) == "srun" && is_in_sruns_shell())) continue;
    const Launch launch{launcher, is_set(rank) ? std::atoi(std::getenv(rank)) : 0, std::atoi(std::getenv(size))};
    return launch.size > 1 ? std::optional(launch) : std::nullopt;
  }
  return std::nullopt;
}

#ifdef FIRMNET_WHEEL
// The wheel's modules name no library, since each cluster has its own. Each family keeps one binary interface.
void open_mpi_library(const std::string& module) {
  const std::vector<std::string> open_mpi{"libmpi.so.40"};
  const std::vector<std::string> mpich{"libmpi.so.12", "libmpich.so.12"};
  const kernels::SharedLibrary library(module == "firmnet_mpich" ? mpich : open_mpi,
                                       "load this MPI's module, or name its folder in FIRMNET_LIBRARY_PATH",
                                       RTLD_GLOBAL);
}
#endif

// An MPI library aborts, or runs alone, under a launcher that it cannot talk to. So none is started on chance.
const MpiModule& module_for_this_launcher() {
  const auto load = [](const std::string& name) {
#ifdef FIRMNET_WHEEL
    open_mpi_library(name);
#endif
    return static_cast<const MpiModule*>(
        load_module(name, "FIRMNET_MPI_MODULE", "this build has no MPI", "firmnet_mpi"));
  };
  const bool open_mpi = is_set("OMPI_COMM_WORLD_SIZE");
  const bool pmi = !open_mpi && (is_set("PMI_FD") || is_set("PMI_PORT") || is_set("PMI_CONTROL_PORT"));
  if (!open_mpi && !pmi && !is_set("PMIX_RANK"))
    throw std::runtime_error("the launcher offers MPI no way in; give srun --mpi=pmix or --mpi=pmi2");
  const MpiModule& module = *load(pmi && has_module("firmnet_mpich") ? "firmnet_mpich" : "firmnet_mpi");
  if (pmi && module.is_open_mpi)
    throw std::runtime_error("this build has only Open MPI; use its mpirun, or install MPICH and build again");
  if (open_mpi && !module.is_open_mpi)
    throw std::runtime_error("this build has MPICH, and not Open MPI; use MPICH's mpiexec");
  return module;
}

std::string describe_difference(int rank, const std::vector<std::string>& own, const std::vector<std::string>& first) {
  auto [mine, theirs] = std::ranges::mismatch(own, first);
  const auto from = [](auto word, const std::vector<std::string>& words) {
    if (word != words.begin() && (word == words.end() || !word->starts_with('-')) && word[-1].starts_with('-')) --word;
    return word == words.end() ? "nothing" : fmt::format("`{}`", fmt::join(word, std::min(word + 2, words.end()), " "));
  };
  return fmt::format("rank {} was given {} where rank 0 has {}. Give every rank the same command line", rank,
                     from(mine, own), from(theirs, first));
}

constexpr std::string_view together = "together", apart = "apart";

// Rank 0 compares what the ranks were given, and tells them all.
std::string verdict_on(const Cluster& cluster, const Json& own) {
  if (cluster.rank() != 0) {
    cluster.send(0, to_text(own));
    return cluster.receive().bytes;
  }
  const Json first = Json::parse(to_text(own));
  std::map<int, Json> all{{0, first}};
  while (int(all.size()) < cluster.size()) {
    const Cluster::Message message = cluster.receive();
    all[message.source] = Json::parse(message.bytes);
  }
  std::string verdict(together);
  std::set<Json> shards, outputs;
  for (const auto& [rank, given] : all) {
    shards.insert(given["shard"]);
    outputs.insert(given["output"]);
    if (verdict == together && given["words"] != first["words"])
      verdict = describe_difference(rank, given["words"], first["words"]);
  }
  if (shards.size() == all.size() && outputs.size() == all.size()) verdict = apart;
  for (int rank = 1; rank < cluster.size(); ++rank) cluster.send(rank, verdict);
  return verdict;
}

}  // namespace

const Cluster* join_cluster(const std::vector<std::string>& words, const RunOptions& options) {
  const std::optional<Launch> launch = find_launch();
  if (!launch) return nullptr;
  const std::string who =
      fmt::format("this is task {} of {} that {} started", launch->rank, launch->size, launch->launcher);
  const Cluster* cluster = nullptr;
  try {
    cluster = module_for_this_launcher().join();
    if (cluster->size() != launch->size)
      throw std::runtime_error(fmt::format("MPI sees {} of them, so it does not suit this launcher", cluster->size()));
  } catch (const std::runtime_error& error) {
    if (options.shards == 1) {
      refuse(
          "{}, and they cannot be joined: {}. Or give each task its own --shard and folder, or set FIRMNET_ALONE=1 if "
          "each has a job of its own",
          who, error.what());
    }
    warn("{}; it runs shard {}/{} alone, since {}", who, options.shard, options.shards, error.what());
    return nullptr;
  }
  const std::string verdict = verdict_on(*cluster, {{"words", std::vector(words.begin() + 1, words.end())},
                                                    {"shard", options.shard},
                                                    {"output", options.output.string()}});
  if (verdict == together) return cluster;
  cluster->finalize();
  if (verdict != apart) refuse("{}, or set FIRMNET_ALONE=1 if each has a job of its own", verdict);
  return nullptr;
}

void warn_if_one_of_many(const std::string& what) {
  if (const std::optional<Launch> launch = find_launch()) {
    warn("this is task {} of {} that {} started, and {} does not share its work: each task does all of it",
         launch->rank, launch->size, launch->launcher, what);
  }
}

}  // namespace firmnet
