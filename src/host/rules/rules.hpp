// An ensemble's rules, with the programs that its members run.
#pragma once

#include <mutex>

#include "host/rules/compiler.hpp"

namespace firmnet {

class Rules {
 public:
  // `columns` are the names of those that the network has for its firms.
  Rules(const Experiment& experiment, const std::set<std::string>& columns);

  const Rulebook book;

  // Null if that edition has nothing to do. It may be called from several threads.
  [[nodiscard]] std::shared_ptr<const CompiledRules> program(Edition edition) const;
  // The names in record.series that are the economy's.
  [[nodiscard]] std::vector<std::string> economy_series(const Experiment& experiment) const;

 private:
  std::set<kernels::ShockTarget> shocked_;
  mutable std::array<std::once_flag, std::size_t(Edition::Count)> is_compiled_;
  mutable std::array<std::shared_ptr<const CompiledRules>, std::size_t(Edition::Count)> programs_;
};

}  // namespace firmnet
