// The recursion with a replication in each lane of a vector.
#include "sim/recursion/run.hpp"

namespace tandemq::sim {

int lanes_per_runner() { return kLanes; }

std::unique_ptr<Runner> make_lanes(const Blueprint& blueprint, const Options& options,
                                   const TierChoice& choice, int first) {
  return std::make_unique<recursion::Run<Times>>(blueprint, options, choice, first);
}

bool forecast_in_lanes(const Blueprint& blueprint, const Options& options, const TierChoice& choice,
                       const Outlook& outlook, const OrderBook* book, std::span<double> outcomes,
                       const Poll& poll) {
  return recursion::Run<Times>(blueprint, options, choice, 0, book)
      .forecast(outlook, outcomes, poll);
}

}  // namespace tandemq::sim
