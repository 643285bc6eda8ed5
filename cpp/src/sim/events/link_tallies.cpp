// Reading and resetting what the links have counted.
#include <numeric>

#include "sim/events/link_run.hpp"

namespace tandemq::sim {

void LinkRun::settle_queues(double now) {
  for (ArcState& arc : arcs_) {
    arc.content += double(arc.level) * now;
    if (!arc.level_times.empty()) arc.level_times[arc.level] += now;
  }
}

void LinkRun::reset_queue_tallies() {
  mix_draws_.assign(blueprint_.products, 0);
  for (NodeState& node : nodes_) node.routed = 0;
  for (ArcState& arc : arcs_) {
    arc.content = arc.joined = 0;
    if (counts_levels_ && arc.plan->kind != ArcPlan::kLimit)
      arc.level_times.assign(arc.level + 1, 0);
  }
}

void LinkRun::add_queue_tallies(Tallies& out) const {
  const Plant& plant = blueprint_.plant;
  for (const ArcState& arc : std::span(arcs_).first(plant.arcs.size())) {
    const bool drawn = arc.plan->kind != ArcPlan::kCarriers && arc.source->routed > 0;
    out.arcs.push_back(
        {arc.joined, arc.content, drawn ? arc.joined - arc.plan->share * arc.source->routed : 0});
  }
  if (blueprint_.entry != kNoIndex) out.entry_content = arcs_[blueprint_.entry].content;
  const double drawn = std::reduce(mix_draws_.begin(), mix_draws_.end());
  for (std::size_t p = 0; p < plant.mix.size(); ++p) {
    out.products[p].mix_excess = mix_draws_[p] - plant.mix[p] * drawn;
  }
}

void LinkRun::add_level_times(int arc, std::vector<double>& times) {
  settle(1);
  const std::vector<double>& own = arcs_[arc].level_times;
  times.resize(std::max(times.size(), own.size()));
  for (std::size_t level = 0; level < own.size(); ++level) {
    times[level] += own[level] / blueprint_.ticks_per_unit;
  }
  settle(-1);
}

}  // namespace tandemq::sim
