// What is thrown where only the user can choose, or where a hint might help. Whoever catches it tries each way
// before offering it.
#pragma once

#include "firmnet/error.hpp"
#include "host/tables/hints.hpp"

namespace firmnet {

class Question : public InputError {
 public:
  enum class Kind : std::uint8_t {
    Choice,  // made for the user if only one way passes
    Open,    // left to the user even then
    Guess,   // the file is at fault, and the ways go beyond what it says
  };

  Question(const std::string& message, std::vector<Hints> ways_to_try, Kind what = Kind::Choice)
      : InputError(message), ways(std::move(ways_to_try)), kind(what) {}

  std::vector<Hints> ways;
  Kind kind;
};

}  // namespace firmnet
