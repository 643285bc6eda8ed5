// A plant's chain with its stationary distribution, and what is read from that.
#pragma once

#include <optional>

#include "analytic/plant_chain/events.hpp"
#include "analytic/plant_chain/transitions.hpp"
#include "tandemq/result.hpp"

namespace tandemq::plant_chain {

struct Solved {
  explicit Solved(const Net& of)
      : net(of), events(of), shape(events.start()), table(events.varying_slots()) {}

  // Calls `visit(state, probability)` for each state that the chain keeps returning to.
  template <class Visit>
  void for_each(const Poll& poll, Visit visit) const {
    State state = shape;
    for (std::size_t j = 0; j < recurrent.size(); ++j) {
      if (j % 1024 == 0) poll();
      table.read(recurrent[j], state);
      visit(std::as_const(state), x[Eigen::Index(j)]);
    }
  }

  const Net& net;
  Events events;
  const State shape;  // any state, for its size
  StateTable table;
  Numbers recurrent;
  chain::Vector x;
};

// All but the sojourn time.
Result figures(const Solved& solved, const Poll& poll);

// Whether the sojourn time needs a second, larger chain.
bool needs_marks(const Net& net);

// The mean number of good jobs of which a part has started and that have not yet left. By Little's
// law it is the throughput times their sojourn time. Empty if that takes more than `max_states`.
std::optional<double> good_jobs_under_way(const Solved& solved, std::int64_t max_states,
                                          const Poll& poll);

}  // namespace tandemq::plant_chain
