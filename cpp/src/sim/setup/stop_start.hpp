// Where in its cycle a stop is at time 0. Without a random start, stops whose times hardly vary
// would come together at all stations and in all replications.
#pragma once

#include "sim/setup/blueprint.hpp"

namespace tandemq::sim {

// Any number of consecutive runs have lots that are spread evenly from 0 to 1, and the first has 0.
inline double lot_of(std::uint64_t run) { return double(run * 0x9e3779b97f4a7c15 >> 11) * 0x1p-53; }

class StopStart {
 public:
  StopStart(const Replication& replication, const NodePlan& node, int server, int stop)
      : replication_(replication),
        key_(node.key),
        servers_(node.servers),
        server_(server),
        stop_(stop),
        plan_(node.stops[stop]) {}

  // Only a stop that goes by the clock can be down.
  bool is_down() const;
  double up_left() const;
  double repair_left() const;
  float spare_uniform() const { return phase(2); }
  // That `up_left` is below `window` in a run that is not forced.
  double chance_within(double window) const;

 private:
  double forced_up_left() const;
  double remainder(const Duration& time, Purpose purpose) const;
  float phase(int index) const;

  const Replication& replication_;
  std::uint64_t key_;
  int servers_, server_, stop_;
  const StopPlan& plan_;
};

// Which stop a server that is down has, drawn by the share of time that each takes.
int stop_under_way(const Replication& replication, const NodePlan& node, int server);

// Its stop and the ticks that are left of the repair. A `stop` of kNoIndex and a negative time
// `left` are drawn.
std::pair<int, double> repair_under_way(const Blueprint& blueprint, const Replication& replication,
                                        const NodePlan& node, int server, int stop, double left);

}  // namespace tandemq::sim
