// A server's failures, in every lane. Each starts at a random point of its cycle, so that up times
// that hardly vary do not make all stations and replications fail together.
#pragma once

#include "simulation/prepared.hpp"

namespace tandemq::simulation {

class FailureTimes {
 public:
  FailureTimes(const PreparedStation& station, const Owners& owners, int position, int server);

  // What is left of a repair that is under way, in lane 0. The server is then as good as new.
  double finish_repair();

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
  void renew() { life_ = up_.draw(); }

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

  // A clock that stands still while the server is down.
  Times time_up(Times now) {
    reach(now);
    return min(now, fails_at_) - lost_;
  }

  // The first moment from `now` on at which the server is up.
  Times next_up(Times now) {
    reach(now);
    return select(now > fails_at_, repaired_at_, now);
  }

  Times finish(Times start, Times work) {
    reach(start);
    Times end = min(start, fails_at_) + work;
    for (Mask cut; any(cut = end > fails_at_); next_cycle(cut)) {
      end += select(cut, repaired_at_ - fails_at_, Times{});
    }
    return max(end, start);
  }

  void shift(Times origin) {
    fails_at_ -= origin;
    repaired_at_ -= origin;
    lost_ = Times{};
  }

  void down_until(double time) {
    fails_at_ = Times(-time);
    repaired_at_ = Times(time);
  }

  // Moves the start to a random moment at which the server is up.
  void start_up();

 private:
  void reach(Times now) {
    for (Mask past; any(past = now > repaired_at_);) next_cycle(past);
  }
  void next_cycle(Mask lanes);

  Times fails_at_, repaired_at_, lost_;
};

}  // namespace tandemq::simulation
