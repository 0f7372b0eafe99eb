// The exceptions that the library throws.
#pragma once

#include <stdexcept>

namespace fiedler {

/// Bad input. The message names the value, where it stands and what is allowed.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// For a Monitor to throw when the user asks to stop.
class Interrupted : public std::runtime_error {
 public:
  Interrupted() : std::runtime_error("interrupted") {}
};

}  // namespace fiedler
