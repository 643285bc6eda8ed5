// Reading and resetting what the servers, stops and crews have counted.
#include "sim/events/floor.hpp"

namespace tandemq::sim {

// With a sign of 1, ends every running sum at the present time; with -1, begins it again.
void Floor::settle(double sign) {
  const double now = sign * now_;
  sums_.wip += double(inside_) * now;
  for (std::size_t c = 0; c < clocks_.size(); ++c) {
    open_times_[c] += sign * clocks_[c].open_time(now_);
  }
  settle_queues(now);
  for (const Server& server : servers_) {
    const double time = sign * open_time(server);
    server.node->time[server.state] += time;
    if (server.has_operator) crews_[server.crew].sums.held += server.members * time;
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

double Floor::services() const {
  double sum = 0;
  for (const StationState* station : stations_) sum += station->services;
  return sum;
}

void Floor::reset_tallies() {
  std::vector<ProductTallies> products = std::move(sums_.products);
  products.assign(blueprint_.products, {});
  sums_ = {};
  sums_.products = std::move(products);
  open_times_.assign(clocks_.size(), 0);
  sojourns_.clear();
  reset_at_ = now_;
  for (StationState* station : stations_) {
    station->time = {};
    station->services = station->work_excess = station->scrap_excess = station->halts = 0;
    std::ranges::fill(station->stop_sums, StopTallies{});
  }
  reset_queue_tallies();
  for (CrewState& crew : crews_) crew.sums = {};
  settle(-1);
}

void Floor::append_tallies(std::vector<Tallies>& all) {
  settle(1);
  Tallies& out = all.emplace_back(sums_);
  out.elapsed = now_ - reset_at_;
  for (const StationState* station : stations_) {
    out.nodes.push_back({station->time, station->services, station->work_excess,
                         station->scrap_excess, station->stop_sums, station->halts});
    out.nodes.back().time[kClosed] =
        station->plan->servers * (out.elapsed - open_times_[station->clock - clocks_.data()]);
  }
  for (const CrewState& crew : crews_) out.crews.push_back(crew.sums);
  add_queue_tallies(out);
  settle(-1);
  finish_tallies(out, blueprint_);
}

}  // namespace tandemq::sim
