// The file that holds members' final states. docs/formats.md gives the layout.
#pragma once

#include <fstream>

#include "host/ensemble/ensemble.hpp"
#include "host/ensemble/state.hpp"

namespace firmnet {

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

class SavedStates final : public SavedStarts {
 public:
  static constexpr const char* file_name = "states.bin";

  explicit SavedStates(const Path& folder);
  [[nodiscard]] std::string place() const override { return file_.string(); }
  [[nodiscard]] State state_for(std::uint64_t id, const Settings& settings) const override;

 private:
  struct Entry {
    std::uint64_t member, offset, count, checksum;
  };
  [[nodiscard]] const Entry& entry_for(std::uint64_t member) const;
  void read(std::uint64_t offset, void* into, std::size_t bytes) const;
  [[nodiscard]] Prints prints_by_experiment(std::uint64_t member) const;

  Path file_;
  StateFields fields_ = StateFields::of_format_1();
  std::vector<Entry> index_;
  mutable std::mutex mutex_;
  mutable std::ifstream stream_;
  mutable std::optional<std::unique_ptr<const Ensemble>> maker_;  // of states without prints; null if it is lost
};

}  // namespace firmnet
