// Errors are left to MPI's default handler, which ends the job.
#include <mpi.h>
#include <sched.h>

#include <stdexcept>
#include <vector>

#include "host/run/cluster.hpp"

namespace firmnet {
namespace {

// A message goes in pieces, since MPI counts bytes in an int. A piece shorter than this is the last.
constexpr int piece_bytes = 1 << 28;

class MpiCluster final : public Cluster {
 public:
  MpiCluster() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    if (provided < MPI_THREAD_SERIALIZED)
      throw std::runtime_error("this MPI library does not allow threads; use Open MPI or MPICH");
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &local_rank_);
    MPI_Comm_size(machine, &local_size_);
    cpu_set_t own{};
    sched_getaffinity(0, sizeof own, &own);
    std::vector<cpu_set_t> all(local_size_);
    MPI_Allgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, machine);
    for (cpu_set_t& common : all) {
      CPU_AND(&common, &common, &own);
      neighbours_ += CPU_COUNT(&common) > 0 ? 1 : 0;
    }
    MPI_Comm_free(&machine);
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] int local_rank() const override { return local_rank_; }
  [[nodiscard]] int local_size() const override { return local_size_; }
  [[nodiscard]] int ranks_on_own_cores() const override { return neighbours_; }

  void send(int destination, std::string_view bytes) const override {
    for (int count = piece_bytes; count == piece_bytes; bytes.remove_prefix(count)) {
      count = int(bytes.substr(0, piece_bytes).size());
      MPI_Send(bytes.data(), count, MPI_BYTE, destination, 0, MPI_COMM_WORLD);
    }
  }

  [[nodiscard]] std::optional<Message> poll() const override {
    int waiting = 0;
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &waiting, &status);
    if (waiting == 0) return std::nullopt;
    Message message{status.MPI_SOURCE, {}};
    for (int count = piece_bytes; count == piece_bytes;) {
      MPI_Probe(message.source, 0, MPI_COMM_WORLD, &status);
      MPI_Get_count(&status, MPI_BYTE, &count);
      message.bytes.resize(message.bytes.size() + count);
      MPI_Recv(message.bytes.data() + message.bytes.size() - count, count, MPI_BYTE, message.source, 0, MPI_COMM_WORLD,
               MPI_STATUS_IGNORE);
    }
    return message;
  }

  void finalize() const override { MPI_Finalize(); }

 private:
  int rank_ = 0, size_ = 1, local_rank_ = 0, local_size_ = 1, neighbours_ = 0;
};

}  // namespace
}  // namespace firmnet

const firmnet::MpiModule* firmnet_mpi_module() {
#ifdef OPEN_MPI
  constexpr bool is_open_mpi = true;
#else
  constexpr bool is_open_mpi = false;
#endif
  static const firmnet::MpiModule module{is_open_mpi, []() -> const firmnet::Cluster* {
                                           static const firmnet::MpiCluster cluster;
                                           return &cluster;
                                         }};
  return &module;
}
