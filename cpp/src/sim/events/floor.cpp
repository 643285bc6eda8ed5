// Setting the servers up, and keeping a run in order.
#include "sim/events/floor.hpp"

#include <ranges>

#include "model/wording.hpp"

namespace tandemq::sim {
namespace {

constexpr int kEventsPerRound = 4096;
// Whole numbers are exact up to 2^53, and the timers use the lowest bits for themselves.
constexpr double kLatestTime = 0x1p40;
// All replications together may hold this many jobs, which take about 1 GB.
constexpr std::int64_t kMostJobs = 32'000'000;
constexpr std::int64_t kMostRoundsInInstant = 25'000;

}  // namespace

Floor::Floor(const Blueprint& blueprint, const Options& options)
    : blueprint_(blueprint),
      crews_(blueprint.plant.crews.size()),
      clocks_(blueprint.timetables.size() + 1),
      woken_(blueprint.nodes.size()),
      most_jobs_(std::max<std::int64_t>(kMostJobs / options.replications, 100'000)),
      counts_sojourns_(options.sojourn_histogram),
      sojourns_(blueprint.sojourn_scale()) {
  std::size_t servers = 0, stops = 0;
  for (const NodePlan& plan : blueprint.nodes) {
    servers += plan.servers;
    stops += plan.servers * plan.stops.size();
  }
  servers_.reserve(servers);
  stops_.reserve(stops);
  for (std::size_t c = 0; c < blueprint.timetables.size(); ++c) add_timer(Timer::kOpening, c);
}

void Floor::add_station(StationState& station) {
  const NodePlan& plan = blueprint_.nodes[stations_.size()];
  stations_.push_back(&station);
  station.plan = &plan;
  station.clock = plan.calendar == kNoIndex ? &clocks_.back() : &clocks_[plan.calendar];
  station.servers = servers_.data() + servers_.size();
  station.stop_sums.resize(plan.stops.size());
  for (int s = 0; s < plan.servers; ++s) {
    servers_.push_back({.node = &station, .stops = stops_.data() + stops_.size()});
    for (std::size_t k = 0; k < plan.stops.size(); ++k) {
      stops_.push_back({&plan.stops[k], &servers_.back(), &station.stop_sums[k], 0});
    }
  }
}

int Floor::add_timer(Timer::Kind kind, std::ptrdiff_t index) {
  timer_owners_.push_back({kind, int(index)});
  timer_servers_.push_back(kind == Timer::kServer ? &servers_[index] : nullptr);
  return int(timer_owners_.size()) - 1;
}

void Floor::add_timers(StationState& station) {
  for (Server& server : station.all_servers()) {
    server.timer = add_timer(Timer::kServer, &server - servers_.data());
    for (StopState& stop : std::span(server.stops, station.plan->stops.size())) {
      const bool own = stop.plan->basis == Basis::kClock;
      stop.timer = own ? add_timer(Timer::kClockStop, &stop - stops_.data()) : server.timer;
    }
  }
}

void Floor::restart_floor(const Replication& replication, const Beginning& beginning) {
  replication_ = replication;
  now_ = origin_ = last_round_ = 0;
  inside_ = rounds_since_shift_ = rounds_in_instant_ = rounds_since_check_ = 0;
  events_left_in_round_ = kEventsPerRound;
  events_left_ = kNever;
  awake_ = 0;
  crews_called_ = false;
  timers_.clear();
  for (std::size_t c = 0; c < blueprint_.timetables.size(); ++c) {
    clocks_[c] = OpenClock(blueprint_.timetables[c], beginning.phase);
    timers_.set(c, clocks_[c].next_opening());
  }
  for (std::size_t c = 0; c < crews_.size(); ++c) {
    crews_[c].free = blueprint_.plant.crews[c].size;
    crews_[c].calls.clear();
  }
  for (StopState& stop : stops_) stop.stage = StopState::kUp;
  for (StationState* station : stations_ | std::views::reverse) {
    const NodePlan& plan = *station->plan;
    station->changeover.start(replication_, stream_name(plan.key, Purpose::kChangeover));
    station->attended.start(replication_, stream_name(plan.key, Purpose::kAttended));
    station->idle.clear();
    station->woken = false;
    wake(*station);
    for (Server& server : station->all_servers()) {
      server = {.node = station, .timer = server.timer, .jobs = server.jobs, .stops = server.stops};
      server.crew = plan.operator_crew;
      station->idle.push(&server);
      restart_stops(server, beginning);
    }
  }
  reset_tallies();
}

void Floor::hold(std::span<const double> until) {
  for (StationState* station : stations_) {
    const double held = blueprint_.ticks(until[station->plan->index]);
    if (held == 0) continue;
    station->idle.clear();
    for (Server& server : station->all_servers()) {
      set_phase(server, Phase::kHeldBack);
      timers_.set(server.timer, held);
    }
  }
}

void Floor::advance_to(std::span<const double> times, const Poll& poll) {
  run_until(blueprint_.ticks(times[0]), poll);
  check_progress();
}

void Floor::handle(Timer timer) {
  switch (timer.kind) {
    case Timer::kClockStop: {
      StopState& stop = stops_[timer.index];
      return stop.stage == StopState::kUp ? begin_stop(stop) : end_repair(stop);
    }
    case Timer::kTransit:
      return end_transit(timer.index);
    case Timer::kOpening:
      return open(timer.index);
    case Timer::kArrival:
      // A gap can be so much longer than a service that the time would lose that one's digits.
      if (inside_ == 0 && now_ > kLatestTime) shift_origin();
      return arrive(timer.index);
    case Timer::kServer:
      return handle_server(servers_[timer.index]);
  }
}

void Floor::handle_server(Server& server) {
  switch (server.phase) {
    case Phase::kWorking:
      return complete(server);
    case Phase::kChanging:
      return end_changeover(server);
    case Phase::kWorkingUntilBreak:
      return break_work(server);
    case Phase::kHeldBack:
    case Phase::kRestarting:
      return make_idle(server);
    default:
      return end_repair(*server.own_stop);
  }
}

void Floor::open(int calendar) {
  OpenClock& clock = clocks_[calendar];
  clock.open();
  timers_.set(calendar, clock.next_opening());
  for (StationState* station : stations_) {
    if (station->clock == &clock) wake(*station);
  }
}

// Work that takes as long as the plant is large waits until it is small beside that of the events.
void Floor::between_rounds(const Poll& poll) {
  events_left_in_round_ = kEventsPerRound;
  poll();
  if ((events_left_ -= kEventsPerRound) <= 0) halt();
  rounds_in_instant_ = time() == last_round_ ? rounds_in_instant_ + 1 : 0;
  last_round_ = time();
  if (rounds_in_instant_ > kMostRoundsInInstant) {
    throw Error(Error::Kind::kUnsupported,
                "the plant makes jobs without any time passing; give its stations longer times");
  }
  if (inside_ > most_jobs_) {
    throw Error(Error::Kind::kUnsupported,
                "more than " + grouped(double(most_jobs_)) + " jobs have piled up, most of them " +
                    "in front of " + shown(blueprint_.plant.nodes[longest_queue()].name) +
                    "; give that buffer a smaller size");
  }
  const std::int64_t size = std::ssize(servers_) + std::ssize(stops_) + std::ssize(blueprint_.arcs);
  if (++rounds_since_check_ * kEventsPerRound > 256 * size && !trace_) {
    rounds_since_check_ = 0;
    check_progress();
  }
  if (++rounds_since_shift_ * kEventsPerRound > size + inside_ && now_ > kLatestTime) {
    rounds_since_shift_ = 0;
    shift_origin();
  }
}

// Makes the present time the new time 0.
void Floor::shift_origin() {
  settle(1);
  for (Server& server : servers_) {
    if (server.outages == 0) server.ends -= open_time(server);
  }
  shift_jobs();
  for (CrewState& crew : crews_) {
    for (Call& waiting : crew.calls) waiting.time -= now_;
  }
  for (OpenClock& clock : clocks_) clock.shift(now_);
  timers_.shift(now_);
  origin_ += now_;
  reset_at_ -= now_;
  until_ -= now_;
  now_ = 0;
}

}  // namespace tandemq::sim
