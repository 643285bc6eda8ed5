// Where in its cycle a stop is at time 0. Without a random start, stops whose times hardly vary
// would come together at all stations and in all replications.
#pragma once

#include "network/layout.hpp"

namespace tandemq::network {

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

 private:
  double remainder(const Duration& time, Purpose purpose) const;
  float phase(int index) const;

  const Replication& replication_;
  std::uint64_t key_;
  int servers_, server_, stop_;
  const StopPlan& plan_;
};

// Which stop a server that is down has, drawn by the share of time that each takes.
int stop_under_way(const Replication& replication, const NodePlan& node, int server);

}  // namespace tandemq::network
