// What is thrown where only the user can choose, or where a hint might help. Whoever catches it tries each way
// before offering it.
#pragma once

#include "firmnet/error.hpp"
#include "host/tables/hints.hpp"

namespace firmnet {

class Question : public InputError {
 public:
  // A `Choice` is made for the user if only one way passes. A `Guess` goes beyond what the file says, and never is.
  enum class Kind : std::uint8_t { Choice, Guess };

  Question(const std::string& message, std::vector<Hints> ways_to_try, Kind what = Kind::Choice)
      : InputError(message), ways(std::move(ways_to_try)), kind(what) {}

  std::vector<Hints> ways;
  Kind kind;
};

}  // namespace firmnet
