#pragma once

#include <stdexcept>
#include <string>

namespace tandemq {

// What `evaluate` and its relatives throw. The message names the field, its value and what would
// do.
class Error : public std::runtime_error {
 public:
  enum class Kind {
    kInput,        // a value or an option is not valid
    kUnsupported,  // the plant is valid, but the method cannot model it, or it is past a limit
    kDeadlock,     // stations wait for one another, or for jobs that never come
    kConvergence,  // an iteration did not reach an answer that can be used
  };

  Error(Kind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}
  Kind kind() const { return kind_; }

 private:
  Kind kind_;
};

}  // namespace tandemq
