// A server's failures, in every lane. Each starts at a random point of its cycle, so that up times
// that hardly vary do not make all stations and replications fail together.
#pragma once

#include "sim/series/prepared.hpp"

namespace tandemq::simulation {

class FailureTimes {
 public:
  FailureTimes(const PreparedStation& station, const Owners& owners, int position, int server);

 protected:
  // A time by which the first cycles are forgotten.
  Times head_start(double cycle);

  Sampler up_, repair_;
  Stream phase_;
};

class OperatingFailures : public FailureTimes {
 public:
  OperatingFailures(const PreparedStation& station, const Owners& owners, int position, int server);

  // Lengthens successive service times, given in units of `mean`, by their repairs.
  void add_repairs(Column work, double mean);

 private:
  Times life_;  // operating time to the next failure
};

// The times that are passed in must not decrease.
class ClockFailures : public FailureTimes {
 public:
  ClockFailures(const PreparedStation& station, const Owners& owners, int position, int server);

  // Calls visit(from, to) for the present outage and the later ones, until one lasts to the time
  // that `visit` returns. A lane that is already there gets an empty outage.
  template <class Visit>
  void each_outage(Visit visit) {
    for (Times to = repaired_at_;;) {
      const Mask past = visit(fails_at_, to) > repaired_at_;
      if (!any(past)) return;
      next_cycle(past);
      to = select(past, repaired_at_, fails_at_);
    }
  }

  void shift(Times origin) {
    fails_at_ -= origin;
    repaired_at_ -= origin;
  }

 private:
  void reach(Times now) {
    for (Mask past; any(past = now > repaired_at_);) next_cycle(past);
  }
  void next_cycle(Mask lanes);

  Times fails_at_, repaired_at_;
};

}  // namespace tandemq::simulation
