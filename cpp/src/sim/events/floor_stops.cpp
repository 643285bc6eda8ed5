// Work and the stops that break into it.
#include "sim/events/floor.hpp"
#include "sim/setup/stop_start.hpp"

namespace tandemq::sim {
namespace {

std::span<StopState> stops_of(const Server& server) {
  return {server.stops, server.node->plan->stops.size()};
}

bool is_at_work(const Server& server) {
  return server.phase == Phase::kChanging || server.phase == Phase::kWorking ||
         server.phase == Phase::kWorkingUntilBreak || server.phase == Phase::kRestarting;
}

}  // namespace

void Floor::restart_stops(Server& server, const Beginning& beginning) {
  const NodePlan& plan = *server.node->plan;
  const int s = int(&server - server.node->servers);
  for (int k = 0; k < std::ssize(plan.stops); ++k) {
    StopState& stop = server.stops[k];
    stop.ups.start(replication_, stream_name(plan.key, Purpose::kUp, s, k));
    stop.repairs.start(replication_, stream_name(plan.key, Purpose::kRepair, s, k));
    stop.holds_member = false;
    stop.first_repair = -1;
    stop.beyond = kNever;
  }
  for (int k = 0; k < std::ssize(plan.stops); ++k) {
    StopState& stop = server.stops[k];
    const StopStart start(replication_, plan, s, k);
    if (beginning.clock_stops_may_be_down && start.is_down()) {
      stop.first_repair = start.repair_left();
      begin_stop(stop);
    } else if (beginning.staggers_counts && plan.servers > 1 &&
               stop.plan->basis == Basis::kCycles) {
      renew(stop, std::max(std::ceil(start.spare_uniform() * stop.plan->every.mean), 1.0));
    } else {
      renew(stop, start.up_left());
    }
  }
}

void Floor::take_down(Server& server, int given, double given_left) {
  StationState& node = *server.node;
  const auto [k, left] = repair_under_way(blueprint_, replication_, *node.plan,
                                          int(&server - node.servers), given, given_left);
  if (node.plan->stops.empty()) {
    set_phase(server, Phase::kHeldBack);
    return run_for(server, left);
  }
  StopState& stop = server.stops[k];
  stop.first_repair = left;
  if (stop.plan->basis == Basis::kClock) {
    node.idle.push(&server);
    timers_.set(stop.timer, kNever);
  } else {
    server.phase = Phase::kStopped;
    server.own_stop = &stop;
  }
  begin_stop(stop);
}

// Sets the stop's next time. A server counts down only to the first of its operating stops and the
// first of its cycles stops, and each stop holds how far it lies beyond that.
void Floor::renew(StopState& stop, double span) {
  Server& server = *stop.server;
  const Basis basis = stop.plan->basis;
  if (basis == Basis::kClock) return timers_.set(stop.timer, server.node->clock->after(now_, span));
  double& countdown = basis == Basis::kOperating ? server.life : server.cycles;
  double first = span;
  for (StopState& other : stops_of(server)) {
    if (other.plan->basis != basis) continue;
    other.beyond = &other == &stop ? span : other.beyond + countdown;
    first = std::min(first, other.beyond);
  }
  for (StopState& other : stops_of(server)) {
    if (other.plan->basis == basis) other.beyond -= first;
  }
  countdown = first;
}

StopState* Floor::due_stop(Server& server, Basis basis) {
  return &*std::ranges::find_if(stops_of(server), [&](const StopState& stop) {
    return stop.plan->basis == basis && stop.beyond == 0;
  });
}

// During an outage the time is only noted, and starts to run when the last stop is over.
void Floor::run_for(Server& server, double duration) {
  server.ends = duration;
  if (server.outages > 0) return;
  server.ends += open_time(server);
  timers_.set(server.timer, server.node->clock->after(now_, duration));
}

void Floor::begin_work(Server& server) {
  if (server.changeover == 0) return continue_work(server);
  set_phase(server, Phase::kChanging);
  run_for(server, server.changeover);
}

void Floor::continue_work(Server& server) {
  const double stretch = std::min({server.work, server.life, server.attended});
  set_phase(server, stretch == server.work ? Phase::kWorking : Phase::kWorkingUntilBreak);
  server.work -= stretch;
  server.life -= stretch;
  server.attended -= stretch;
  run_for(server, stretch);
}

void Floor::break_work(Server& server) {
  if (server.attended == 0) release_operator(server);
  if (server.life > 0) return continue_work(server);
  server.phase = Phase::kBroken;
  begin_stop(*(server.own_stop = due_stop(server, Basis::kOperating)));
}

void Floor::take_cycles_stop(Server& server) {
  server.phase = Phase::kStopped;
  begin_stop(*(server.own_stop = due_stop(server, Basis::kCycles)));
}

// Until its repair it takes no job and counts as no place.
void Floor::withdraw(Server& server) {
  StationState& node = *server.node;
  for (std::size_t left = node.idle.size(); left > 0; --left) {
    if (Server* const other = node.idle.pop(); other != &server) node.idle.push(other);
  }
}

void Floor::begin_stop(StopState& stop) {
  Server& server = *stop.server;
  if (server.outages++ == 0) {
    if (server.phase == Phase::kIdle || server.phase == Phase::kSeated) withdraw(server);
    if (is_at_work(server)) {
      server.ends = std::max(server.ends - open_time(server), 0.0);
      timers_.set(server.timer, kNever);
    }
  }
  ++stop.sums->count;
  const int crew = stop.plan->crew;
  if (crew == kNoIndex || (server.has_operator && crew == server.crew)) {
    return begin_repair(stop);
  }
  stop.stage = StopState::kCalling;
  stop.sums->waiting -= open_time(server);
  set_phase(server, server.phase);
  call(crew, server, &stop);
}

void Floor::begin_repair(StopState& stop) {
  Server& server = *stop.server;
  if (stop.stage == StopState::kCalling) stop.sums->waiting += open_time(server);
  stop.stage = StopState::kInRepair;
  stop.sums->down -= open_time(server);
  ++server.repairs;
  set_phase(server, server.phase);
  double repair = std::exchange(stop.first_repair, -1);
  if (repair < 0) {
    repair = stop.repairs.time(stop.plan->lasts);
    stop.sums->repair_excess += repair - stop.plan->lasts.mean;
  }
  timers_.set(stop.timer, server.node->clock->after(now_, repair));
}

void Floor::end_repair(StopState& stop) {
  Server& server = *stop.server;
  const StopPlan& plan = *stop.plan;
  stop.stage = StopState::kUp;
  stop.sums->down += open_time(server);
  if (std::exchange(stop.holds_member, false)) release_members(plan.crew, 1, server);
  --server.repairs, --server.outages;
  const double span = stop.ups.time(plan.every);
  stop.sums->interval_excess += span - plan.every.mean;
  renew(stop, span);
  if (plan.basis == Basis::kClock) {
    set_phase(server, server.phase);
    if (is_at_work(server)) run_for(server, server.ends);
    if (server.phase == Phase::kIdle) make_idle(server);
  } else if (server.phase == Phase::kBroken) {
    continue_work(server);
  } else {
    server.cycles > 0 ? make_idle(server) : take_cycles_stop(server);
  }
}

}  // namespace tandemq::sim
