// The linearised coupling equations. A subsystem hears only from its two neighbours, so the
// Jacobian is block tridiagonal and a Newton step costs time linear in the line's length.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "analytic/decomposition/coupling.hpp"

namespace tandemq::decomposition {

class Jacobian {
 public:
  // By finite differences around `unknowns`, for which `coupling` must hold the outcomes.
  // If `roughly`, subsystems with the same stations and nearly the same unknowns share their
  // derivatives, which only guide the steps and do not move the fixed point.
  void differentiate(Coupling& coupling, Columns unknowns, bool roughly);

  // `damping` is an inverse step of pseudo-time for the arrival means: at 0 the step is Newton's,
  // and at 1 the means move about as far as in a sweep.
  void factorise(double damping);

  // The step of the arrival unknowns that cancels their `defects`, if the others follow it.
  void solve(Arrivals defects, Arrivals step) const;

 private:
  using Sensitivity = Eigen::Matrix<double, kArrivalUnknowns, kDepartureUnknowns>;

  // Elimination runs downstream, since the upstream part of a line is itself a well-posed line.
  // It leaves a subsystem's arrival unknowns, and the values that it sends downstream, as
  // affine functions of its departure unknowns.
  struct Block {
    Derivatives derivatives;
    int taken_at;  // the subsystem whose derivatives these are
    Eigen::Matrix3d pivot_inverse;
    Sensitivity arrival, sent;
  };
  std::vector<Block> blocks_;
};

}  // namespace tandemq::decomposition
