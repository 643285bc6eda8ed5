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

std::optional<InOpenTime> in_open_time(const Plant& plant, const SimulateOptions& options);

}  // namespace tandemq::statistics
