// Where all stations share one calendar, nothing happens while it is closed. The plant is then
// simulated without it, in open time, and a year's calendar costs no more than none.
#pragma once

#include <optional>

#include "tandemq/evaluate.hpp"

namespace tandemq::statistics {

struct InOpenTime {
  Plant plant;
  double share;  // of the elapsed time

  // Turns a result of `plant` into one per elapsed time.
  void restore(Result& result) const;
};

// Conveyors run on at night, which only a flow can follow in open time. So a plant with transit
// times gets here if the options let it run as a flow, or if the caller will see to that.
std::optional<InOpenTime> in_open_time(const Plant& plant, const SimulateOptions& options,
                                       bool as_flow = false);

}  // namespace tandemq::statistics
