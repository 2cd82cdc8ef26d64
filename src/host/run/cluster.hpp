// The ranks of an MPI job. MPI is a module too, so that the program starts without it.
#pragma once

#include <optional>
#include <string>

namespace firmnet {

class Cluster {
 public:
  struct Message {
    int source;
    std::string bytes;
  };

  virtual ~Cluster() = default;
  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  // Among the ranks on this machine.
  [[nodiscard]] virtual int local_rank() const = 0;
  [[nodiscard]] virtual int local_size() const = 0;
  // Calls must not overlap.
  virtual void send(int destination, std::string_view bytes) const = 0;
  [[nodiscard]] virtual std::optional<Message> poll() const = 0;
  virtual void finalize() const = 0;
};

// Null unless this process is one of several that an MPI launcher started.
const Cluster* join_cluster();

}  // namespace firmnet

extern "C" __attribute__((visibility("default"))) const firmnet::Cluster* firmnet_mpi_module();
