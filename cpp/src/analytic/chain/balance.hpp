// The balance equations of a sparse Markov chain, and their solution.
#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <vector>

#include "tandemq/poll.hpp"

namespace tandemq::chain {

using Vector = Eigen::VectorXd;

// The transitions, grouped by their target. Each state must be able to reach state 0.
struct Generator {
  std::vector<std::int64_t> first;  // of each target's transitions, and one past the last
  std::vector<std::int32_t> source;
  std::vector<double> rate;
  Vector stay;  // the mean time in each state

  Eigen::Index size() const { return stay.size(); }
  void update_stays();

  // One Gauss-Seidel pass.
  void relax(Vector& x) const;

  // The share of the flow that does not balance.
  double residual(const Vector& x) const;
};

// BiCGSTAB on the Gauss-Seidel iteration. Improves the distribution `x` until a pass changes it by
// less than `goal`, or about `most` passes are made. Returns their number.
int improve(const Generator& generator, Vector& x, double goal, int most, const Poll& poll);

// Elimination without subtraction (Grassmann, Taksar and Heyman 1985), within the band that the
// generator has when its states are sorted by `level`.
class Banded {
 public:
  Banded(const Generator& generator, const std::vector<std::int32_t>& level);

  double cells() const { return double(place_.size()) * (below_ + above_ + 1); }
  double operations() const { return double(place_.size()) * below_ * above_; }
  Vector solve(const Poll& poll) const;

 private:
  const Generator& generator_;
  std::vector<std::int32_t> place_;
  std::int32_t below_ = 0, above_ = 0;
};

struct Balance {
  double residual = 0;
  int passes = 0;
};

// Makes `x` the stationary distribution, by iteration or by elimination, whichever costs less.
Balance balance(const Generator& generator, const std::vector<std::int32_t>& level, Vector& x,
                double max_residual, const Poll& poll);

}  // namespace tandemq::chain
