// An experiment that is read and checked once, and then run for any values of some keys, from memory to memory.
#pragma once

#include "host/simulation/simulator.hpp"

namespace firmnet {

class PreparedModel {
 public:
  // An output is an aggregate, a series for all firms, or "SERIES:FIRM".
  PreparedModel(Experiment experiment, const std::vector<std::string>& keys, const std::vector<std::string>& outputs,
                Machine machine);

  // Without its keys' sweep.
  [[nodiscard]] Experiment experiment() const;
  [[nodiscard]] const std::vector<std::string>& columns() const { return names_; }
  [[nodiscard]] std::vector<std::int64_t> steps() const;

  // `theta` has a row of the keys' values for each point, and `seeds` one each or none. `result` is by point, step and
  // column. Returns the seconds spent stepping.
  double run(std::size_t points, std::span<const double> theta, std::span<const double> seeds, std::span<double> result,
             Control* control) const;

 private:
  struct Output {
    std::size_t entry;                // in a record
    std::optional<double> once_dead;  // otherwise its last value stays
  };

  void add_output(const std::string& output);
  [[nodiscard]] std::vector<Request> requests(std::size_t points, std::span<const double> theta,
                                              std::span<const double> seeds) const;
  [[nodiscard]] Backend backend_for(std::size_t points) const;
  void copy_out(std::span<double> records, std::span<double> result) const;

  Ensemble ensemble_;
  Machine machine_;
  std::size_t record_width_;
  std::vector<Output> outputs_;
  std::vector<std::string> names_;
  mutable std::mutex mutex_;
  mutable std::map<int, Backend> backends_;  // by the bits in the number of points
};

}  // namespace firmnet
