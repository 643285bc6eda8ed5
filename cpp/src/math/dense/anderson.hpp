#pragma once

#include <Eigen/Core>

namespace tandemq {

// Anderson mixing for an iteration x <- x + step(x): extrapolates from the earlier steps.
class Anderson {
 public:
  using Vector = Eigen::Map<Eigen::VectorXd>;

  // Forgets the history. Allocates only if the iteration is larger than any before.
  void restart(Eigen::Index size, int depth) {
    if (storage_.size() < 2 * size * (depth + 1)) storage_.resize(2 * size * (depth + 1));
    size_ = size;
    depth_ = depth;
    kept_ = -1;
  }

  // Replaces `step`, taken at `x`, by a better one.
  void mix(Vector x, Vector step) {
    if (kept_ == depth_) kept_ = 0;
    if (kept_ >= 0) remember(x, step);
    kept_ = std::max(kept_, 0);
    const Vector plain = step_change(depth_) = step;
    target_change(depth_) = x + step;
    for (int k = 0; k < kept_; ++k) step -= step_change(k).dot(plain) * target_change(k);
  }

 private:
  // The changes of the step are kept orthonormal. Slot `depth_` holds the previous values.
  Vector step_change(int k) { return {storage_.data() + 2 * k * size_, size_}; }
  Vector target_change(int k) { return {storage_.data() + (2 * k + 1) * size_, size_}; }

  void remember(Vector x, Vector step) {
    Vector change = step_change(kept_), target = target_change(kept_);
    change = step - step_change(depth_);
    target = x + step - target_change(depth_);
    const double before = change.norm();
    for (int k = 0; k < kept_; ++k) {
      const double overlap = step_change(k).dot(change);
      change -= overlap * step_change(k);
      target -= overlap * target_change(k);
    }
    const double length = change.norm();
    if (!(length > 1e-8 * before)) return;
    change /= length;
    target /= length;
    ++kept_;
  }

  Eigen::VectorXd storage_;
  Eigen::Index size_ = 0;
  int depth_ = 0;
  int kept_ = -1;
};

}  // namespace tandemq
