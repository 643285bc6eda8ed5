#include "sim/series/failures.hpp"

#include <algorithm>
#include <cmath>

namespace tandemq::simulation {

FailureTimes::FailureTimes(const PreparedStation& station, const Owners& owners, int position,
                           int server)
    : up_(*station.up, owners, stream_name(position, Purpose::kUp, server)),
      repair_(*station.repair, owners, stream_name(position, Purpose::kRepair, server)),
      phase_(owners, 2 * stream_name(position, Purpose::kFailurePhase, server)) {}

// After six cycles for each unit of the SCV, the time to the next failure has all but lost its tie
// to the start. The cap keeps the set-up short for very variable up times.
Times FailureTimes::head_start(double cycle) {
  const double cycles = std::min(6 * (1 + std::ceil(up_.law().scv)), 200.0);
  return cycle * (Times(cycles) + Times(phase_.uniform()));
}

OperatingFailures::OperatingFailures(const PreparedStation& station, const Owners& owners,
                                     int position, int server)
    : FailureTimes(station, owners, position, server), life_(up_.draw()) {
  if (std::holds_alternative<law::Exponential>(up_.law().form)) return;
  life_ -= head_start(up_.law().mean);
  for (Mask over; any(over = Times{} > life_);) life_ += up_.draw(over);
}

// Each round places the next failure of all lanes at once, so the cost of a draw is shared.
void OperatingFailures::add_repairs(Column work, double mean) {
  Floats done[kBlock], total{};
  for (int row = 0; row < work.size; ++row) done[row] = total += work[row];
  const double per_mean = 1 / mean;
  while (true) {
    const Floats life = (per_mean * life_).rounded();
    const Mask fails = life < total;
    if (!any(fails)) break;
    Ints job{};
    for (int row = 0; row < work.size - 1; ++row) job = done[row] <= life ? job + 1 : job;
    const Floats repair = (per_mean * repair_.draw(fails)).rounded();
    life_ += up_.draw(fails);
    for (int lane = 0; lane < kLanes; ++lane) {
      reinterpret_cast<float*>(&work[job[lane]])[lane] += repair[lane];
    }
  }
  life_ = max(life_ - mean * Times(total), Times{});
}

ClockFailures::ClockFailures(const PreparedStation& station, const Owners& owners, int position,
                             int server)
    : FailureTimes(station, owners, position, server) {
  fails_at_ = repaired_at_ = Times{} - head_start(up_.law().mean + repair_.law().mean);
  reach(Times{});
}

void ClockFailures::next_cycle(Mask lanes) {
  fails_at_ = select(lanes, repaired_at_ + up_.draw(lanes), fails_at_);
  repaired_at_ = select(lanes, fails_at_ + repair_.draw(lanes), repaired_at_);
}

}  // namespace tandemq::simulation
