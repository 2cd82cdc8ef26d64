// Errors are left to MPI's default handler, which ends the job.
#include <mpi.h>

#include <stdexcept>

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
      throw std::runtime_error("this MPI library does not allow threads. Use Open MPI");
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_rank(machine, &local_rank_);
    MPI_Comm_size(machine, &local_size_);
    MPI_Comm_free(&machine);
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  [[nodiscard]] int local_rank() const override { return local_rank_; }
  [[nodiscard]] int local_size() const override { return local_size_; }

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
  int rank_ = 0, size_ = 1, local_rank_ = 0, local_size_ = 1;
};

}  // namespace
}  // namespace firmnet

const firmnet::Cluster* firmnet_mpi_module() {
  static const firmnet::MpiCluster cluster;
  return &cluster;
}
