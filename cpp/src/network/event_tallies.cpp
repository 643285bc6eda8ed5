// Reading and resetting what a run has counted.
#include <numeric>

#include "network/event_run.hpp"

namespace tandemq::network {

// With a sign of 1, ends every running sum at the present time; with -1, begins it again.
void EventRun::settle(double sign) {
  const double now = sign * now_;
  sums_.wip += double(inside_) * now;
  for (std::size_t c = 0; c < clocks_.size(); ++c) {
    open_times_[c] += sign * clocks_[c].open_time(now_);
  }
  for (ArcState& arc : arcs_) {
    arc.content += double(arc.level) * now;
    if (!arc.level_times.empty()) arc.level_times[arc.level] += now;
  }
  for (const Server& server : servers_) {
    const double time = sign * open_time(server);
    server.node->time[server.state] += time;
    if (server.has_operator) crews_[server.node->plan->operator_crew].sums.held += time;
  }
  for (const StopState& stop : stops_) {
    const double time = sign * open_time(*stop.server);
    if (stop.stage == StopState::kCalling) stop.sums->waiting += time;
    if (stop.stage == StopState::kInRepair) stop.sums->down += time;
    if (stop.holds_member) crews_[stop.plan->crew].sums.held += time;
  }
  for (CrewState& crew : crews_) {
    for (const Call& waiting : crew.calls) crew.sums.wait += sign * open_time(*waiting.server);
  }
}

double EventRun::services() const {
  double sum = 0;
  for (const NodeState& node : nodes_) sum += node.services;
  return sum;
}

void EventRun::reset_tallies() {
  std::vector<ProductTallies> products = std::move(sums_.products);
  products.assign(layout_.products, {});
  sums_ = {};
  sums_.products = std::move(products);
  open_times_.assign(clocks_.size(), 0);
  mix_draws_.assign(layout_.products, 0);
  sojourns_.clear();
  reset_at_ = now_;
  for (NodeState& node : nodes_) {
    node.time = {};
    node.services = node.work_excess = node.scrap_excess = node.routed = 0;
    std::ranges::fill(node.stop_sums, StopTallies{});
  }
  for (ArcState& arc : arcs_) {
    arc.content = arc.joined = 0;
    if (counts_levels_ && arc.plan->kind != ArcPlan::kLimit)
      arc.level_times.assign(arc.level + 1, 0);
  }
  for (CrewState& crew : crews_) crew.sums = {};
  settle(-1);
}

void EventRun::append_tallies(std::vector<Tallies>& all) {
  const Plant& plant = layout_.plant;
  settle(1);
  Tallies& out = all.emplace_back(sums_);
  out.elapsed = now_ - reset_at_;
  for (const NodeState& node : nodes_) {
    out.nodes.push_back(
        {node.time, node.services, node.work_excess, node.scrap_excess, node.stop_sums});
    out.nodes.back().time[kClosed] =
        node.plan->servers * (out.elapsed - open_times_[node.clock - clocks_.data()]);
  }
  for (const ArcState& arc : std::span(arcs_).first(plant.arcs.size())) {
    const bool drawn = arc.plan->kind != ArcPlan::kCarriers && arc.source->routed > 0;
    out.arcs.push_back(
        {arc.joined, arc.content, drawn ? arc.joined - arc.plan->share * arc.source->routed : 0});
  }
  for (const CrewState& crew : crews_) out.crews.push_back(crew.sums);
  if (layout_.entry != kNoIndex) out.entry_content = arcs_[layout_.entry].content;
  const double drawn = std::reduce(mix_draws_.begin(), mix_draws_.end());
  for (std::size_t p = 0; p < plant.mix.size(); ++p) {
    out.products[p].mix_excess = mix_draws_[p] - plant.mix[p] * drawn;
  }
  settle(-1);
  finish_tallies(out, layout_);
}

void EventRun::add_level_times(int arc, std::vector<double>& times) {
  settle(1);
  const std::vector<double>& own = arcs_[arc].level_times;
  times.resize(std::max(times.size(), own.size()));
  for (std::size_t level = 0; level < own.size(); ++level) {
    times[level] += own[level] / layout_.ticks_per_unit;
  }
  settle(-1);
}

}  // namespace tandemq::network
