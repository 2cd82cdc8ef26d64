// Members' final states, and the file that holds them. docs/formats.md gives the layout.
#pragma once

#include <fstream>

#include "host/ensemble/ensemble.hpp"

namespace firmnet {

struct State {
  std::vector<double> numbers;

  static State of(const kernels::Job& job);
  [[nodiscard]] bool has_stocks() const;
  // Its own step, unless it blew up before.
  [[nodiscard]] double planned_end() const;
  // Puts the state and the whole-run statistics into a new job on the same network.
  void restore(kernels::Job& job, const std::string& place) const;
};

class StatesWriter {
 public:
  explicit StatesWriter(const Path& file);
  // In ascending order of member.
  void add(std::uint64_t member, const State& state);
  void commit();

 private:
  AtomicFile file_;
  std::vector<std::uint64_t> index_;
  std::uint64_t offset_;
};

class SavedStates {
 public:
  static constexpr const char* file_name = "states.bin";

  explicit SavedStates(const Path& folder);
  [[nodiscard]] std::string place() const { return file_.string(); }
  [[nodiscard]] State state_for(std::uint64_t id, const Settings& settings) const;
  // Refuses an experiment whose members have no state, or one that does not fit.
  void check_covers(const Ensemble& ensemble) const;

 private:
  struct Entry {
    std::uint64_t member, offset, count, checksum;
  };
  [[nodiscard]] const Entry& entry_for(std::uint64_t member) const;
  void read(std::uint64_t offset, void* into, std::size_t bytes) const;

  Path file_;
  std::vector<Entry> index_;
  mutable std::mutex mutex_;
  mutable std::ifstream stream_;
};

}  // namespace firmnet
