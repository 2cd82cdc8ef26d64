// For a scan that must outlive the points at which no economy can be made.
#pragma once

#include <mutex>
#include <optional>

#include "host/ensemble/ensemble.hpp"
#include "host/support/messages.hpp"

namespace firmnet {

class PossibleMembers {
 public:
  explicit PossibleMembers(const Ensemble& ensemble) : ensemble_(ensemble) {}

  // May be called from several threads.
  std::optional<Member> member(std::uint64_t id) { return member(id, ensemble_.experiment().settings_of(id)); }
  std::optional<Member> member(std::uint64_t id, const Settings& settings) {
    try {
      return ensemble_.member(id, settings);
    } catch (const ImpossibleMember& error) {
      const std::lock_guard lock(mutex_);
      if (count_++ == 0 || id < first_) std::tie(first_, reason_) = std::pair(id, error.reason());
      return std::nullopt;
    }
  }

  void warn_of_others() const {
    if (count_ > 0)
      warn("{} of the points tried are invalid, and count as having no equilibrium. At point {}: {}", count_, first_,
           reason_);
  }

 private:
  const Ensemble& ensemble_;
  std::mutex mutex_;
  std::uint64_t count_ = 0, first_ = 0;
  std::string reason_;
};

}  // namespace firmnet
