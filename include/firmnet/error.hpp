#pragma once

#include <stdexcept>

namespace firmnet {

/// Bad input. The message names the place, the cause and the fix.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A run stopped on request. Its finished members are kept, and it can be resumed.
class Interrupted : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace firmnet
