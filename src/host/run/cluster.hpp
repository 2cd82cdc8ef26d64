// The ranks of an MPI job. MPI is a module too, so that the program starts without it.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <thread>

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
  // Those of them, this one included, that may run on any of this one's cores.
  [[nodiscard]] virtual int ranks_on_own_cores() const = 0;
  // Calls must not overlap.
  virtual void send(int destination, std::string_view bytes) const = 0;
  [[nodiscard]] virtual std::optional<Message> poll() const = 0;
  virtual void finalize() const = 0;

  // MPI's own waits spin, and would take a core from the simulation.
  static void pause() { std::this_thread::sleep_for(std::chrono::microseconds(500)); }
  [[nodiscard]] Message receive() const {
    for (;; pause()) {
      if (std::optional<Message> message = poll()) return std::move(*message);
    }
  }
};

struct MpiModule {
  bool is_open_mpi;  // the others are of MPICH's family
  const Cluster* (*join)();
};

}  // namespace firmnet

extern "C" __attribute__((visibility("default"))) const firmnet::MpiModule* firmnet_mpi_module();
