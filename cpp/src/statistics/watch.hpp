// The time limit and the progress reports of a long call.
#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <string>

#include "tandemq/evaluate.hpp"

namespace tandemq {

// Thrown by `Watch::strict_poll`, and caught by whoever has an answer to fall back on.
struct OutOfTime {};

class Watch {
 public:
  // Keeps a reference to `control`.
  explicit Watch(const Control& control)
      : control_(&control), limit_(control.time_limit), deadline_(now() + limit_) {}

  static double now() {
    const auto since = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(since).count();
  }

  bool limited() const { return std::isfinite(limit_); }
  // The limit that the user gave. Unlike that of a part, it does not depend on the clock.
  double asked() const {
    return std::min(control_->whole_time_limit.value_or(control_->time_limit), most_asked_);
  }
  double remaining() const { return limited() ? deadline_ - now() : limit_; }
  bool expired() const { return remaining() <= 0; }
  // Whether work that stops now stops for lack of time.
  bool mostly_used() const { return remaining() < limit_ * 0.7; }

  // A watch that runs out when this share of the remaining time has passed.
  Watch part(double share) const {
    Watch part = *this;
    if (!limited()) return part;
    part.limit_ = share * std::max(remaining(), 1e-9);
    part.deadline_ = std::min(deadline_, now() + part.limit_);
    return part;
  }

  // The same deadline, for work that is sized as if the user had allowed at most these seconds.
  Watch sized_for(double seconds) const {
    Watch sized = *this;
    sized.most_asked_ = std::min(most_asked_, seconds);
    return sized;
  }

  Watch unlimited() const {
    Watch free = *this;
    free.limit_ = free.deadline_ = INFINITY;
    return free;
  }

  // The same deadline on another thread, which has its own poll and reports no progress.
  Watch on_thread(const Control& own) const {
    Watch moved = *this;
    moved.control_ = &own;
    return moved;
  }

  void report(const std::string& stage, double done) const {
    if (control_->progress) control_->progress(stage, std::min(done, 1.0));
  }

  const Poll& poll() const { return control_->poll; }

  // For a method that has no answer before its end: throws `OutOfTime` at the deadline.
  Poll strict_poll() const {
    return [*this] {
      control_->poll();
      report("solving", 0);
      if (expired()) throw OutOfTime{};
    };
  }

 private:
  const Control* control_;
  double limit_, deadline_, most_asked_ = INFINITY;
};

}  // namespace tandemq
