// The recursion for one replication, which also takes scrap, shares, a mix and parallel servers.
#include "sim/recursion/run.hpp"

namespace tandemq::sim {

std::unique_ptr<Runner> make_run_ahead(const Blueprint& blueprint, const Options& options,
                                       const TierChoice& choice, int first) {
  return std::make_unique<recursion::Run<double>>(blueprint, options, choice, first);
}

bool forecast_by_run_ahead(const Blueprint& blueprint, const Options& options,
                           const TierChoice& choice, const Outlook& outlook, const OrderBook* book,
                           std::span<double> outcomes, const Poll& poll) {
  return recursion::Run<double>(blueprint, options, choice, 0, book)
      .forecast(outlook, outcomes, poll);
}

}  // namespace tandemq::sim
