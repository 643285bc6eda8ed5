// Setting a run up, and keeping it in order.
#include "network/event_run.hpp"

#include "model/wording.hpp"

namespace tandemq::network {
namespace {

constexpr int kEventsPerRound = 4096;
// Whole numbers are exact up to 2^53, and the timers use the lowest bits for themselves.
constexpr double kLatestTime = 0x1p40;
// All replications together may hold this many jobs, which take about 1 GB.
constexpr std::int64_t kMostJobs = 32'000'000;
constexpr std::int64_t kMostRoundsInInstant = 25'000;

}  // namespace

EventRun::EventRun(const Layout& layout, const Options& options)
    : layout_(layout),
      nodes_(layout.nodes.size()),
      arcs_(layout.arcs.size()),
      crews_(layout.plant.crews.size()),
      clocks_(layout.timetables.size() + 1),
      woken_(nodes_.size()),
      most_jobs_(std::max<std::int64_t>(kMostJobs / options.replications, 100'000)),
      counts_sojourns_(options.sojourn_histogram),
      counts_levels_(options.level_histograms),
      sojourns_(layout.sojourn_scale()) {
  std::size_t servers = 0, loads = 0, stops = 0;
  for (const NodePlan& plan : layout.nodes) {
    servers += plan.servers;
    loads += std::size_t(plan.servers) * plan.batch;
    stops += plan.servers * plan.stops.size();
  }
  servers_.resize(servers);
  loads_.resize(loads);
  stops_.reserve(stops);
  Server* server = servers_.data();
  Job* load = loads_.data();
  for (const NodePlan& plan : layout.nodes) {
    NodeState& node = nodes_[plan.index];
    node.plan = &plan;
    node.clock = plan.calendar == kNoIndex ? &clocks_.back() : &clocks_[plan.calendar];
    if (!plan.inputs.empty()) node.input = &arcs_[plan.inputs[0]];
    if (!plan.outputs.empty()) node.output = &arcs_[plan.outputs[0]];
    node.takes_next = !plan.merges && plan.inputs.size() == 1 && plan.carriers_in.empty();
    node.takes_more = !plan.carriers_in.empty() || (!plan.merges && plan.inputs.size() > 1);
    node.passes_on = plan.route == NodePlan::kEvery && plan.scrap == 0 && plan.returns.empty();
    node.direct = is_direct(plan);
    node.servers = server;
    node.stop_sums.resize(plan.stops.size());
    for (int s = 0; s < plan.servers; ++s, ++server, load += plan.batch) {
      server->node = &node;
      server->jobs = load;
      server->stops = stops_.data() + stops_.size();
      for (std::size_t k = 0; k < plan.stops.size(); ++k) {
        stops_.push_back({&plan.stops[k], server, &node.stop_sums[k], 0});
      }
    }
  }
  for (std::size_t a = 0; a < arcs_.size(); ++a) {
    const ArcPlan& plan = layout.arcs[a];
    arcs_[a].plan = &plan;
    arcs_[a].source = plan.from == kNoIndex ? nullptr : &nodes_[plan.from];
    arcs_[a].target = &nodes_[plan.to];
    arcs_[a].places = plan.places;
  }
  add_timers();
}

bool EventRun::is_direct(const NodePlan& node) const {
  const auto is_simple = [&](int a) {
    const ArcPlan& arc = layout_.arcs[a];
    return (arc.kind == ArcPlan::kJobs || arc.kind == ArcPlan::kCarriers) &&
           !arc.uses_free_servers && !arc.offered && arc.carriers <= arc.places &&
           arc.returns.empty() && (arc.to != node.index || arc.quantity == 1);
  };
  for (const auto* arcs : {&node.inputs, &node.outputs, &node.carriers_in, &node.carriers_out}) {
    if (!std::ranges::all_of(*arcs, is_simple)) return false;
  }
  return !counts_levels_ && node.batch * node.pack == 1 && node.yields == 1 && !node.seats &&
         !node.has_clock_stops && (node.outputs.size() < 2 || node.route == NodePlan::kShares);
}

void EventRun::add_timers() {
  const auto add = [&](Timer::Kind kind, std::ptrdiff_t index) {
    timer_owners_.push_back({kind, int(index)});
    timer_servers_.push_back(kind == Timer::kServer ? &servers_[index] : nullptr);
    return int(timer_owners_.size()) - 1;
  };
  for (std::size_t c = 0; c < layout_.timetables.size(); ++c) add(Timer::kOpening, c);
  for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node) {
    const NodePlan& plan = *node->plan;
    for (Server& server : std::span(node->servers, plan.servers)) {
      server.timer = add(Timer::kServer, &server - servers_.data());
      for (StopState& stop : std::span(server.stops, plan.stops.size())) {
        const bool own = stop.plan->basis == Basis::kClock;
        stop.timer = own ? add(Timer::kClockStop, &stop - stops_.data()) : server.timer;
      }
    }
    for (const auto* inputs : {&plan.inputs, &plan.carriers_in}) {
      for (const int a : *inputs) {
        if (layout_.arcs[a].transit > 0) arcs_[a].timer = add(Timer::kTransit, a);
      }
    }
  }
  if (layout_.entry != kNoIndex) add(Timer::kArrival, 0);
  timers_ = Timers(timer_owners_.size());
}

void EventRun::restart(const Replication& replication, const Beginning& beginning) {
  replication_ = replication;
  now_ = origin_ = last_round_ = 0;
  inside_ = rounds_since_shift_ = rounds_in_instant_ = rounds_since_check_ = 0;
  events_to_housekeeping_ = kEventsPerRound;
  good_jobs_to_halt_ = events_left_ = kNever;
  awake_ = 0;
  crews_called_ = false;
  timers_.clear();
  for (std::size_t c = 0; c < layout_.timetables.size(); ++c) {
    clocks_[c] = OpenClock(layout_.timetables[c], beginning.phase);
    timers_.set(c, clocks_[c].next_opening());
  }
  for (std::size_t c = 0; c < crews_.size(); ++c) {
    crews_[c].free = layout_.plant.crews[c].size;
    crews_[c].calls.clear();
  }
  for (ArcState& arc : arcs_) {
    arc.jobs.clear(), arc.holders.clear(), arc.arrivals.clear(), arc.runs.clear();
    arc.size = arc.plan->kind == ArcPlan::kEndless ? kUnlimited : arc.plan->carriers;
    arc.level = arc.placed = std::min(arc.plan->carriers, arc.places);
    for (auto extra = arc.placed; extra < arc.plan->carriers; ++extra) arc.holders.push(nullptr);
    arc.absent = arc.plan->transit > 0 ? arc.size - arc.placed : 0;
    arc.given = arc.taken = arc.owed = 0;
    arc.last_product = layout_.plant.sequence.empty() ? 0 : layout_.plant.sequence[0].product;
    arc.forgets = false;
  }
  for (Server& server : servers_) server.state = kStarved;
  for (StopState& stop : stops_) stop.stage = StopState::kUp;
  for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node) restart_node(*node, beginning);
  reset_tallies();
  if (layout_.entry != kNoIndex) {
    gaps_.start(replication_, stream_name(0, Purpose::kArrival));
    await_arrival();
  }
}

void EventRun::restart_node(NodeState& node, const Beginning& beginning) {
  const NodePlan& plan = *node.plan;
  node.service.start(replication_, stream_name(plan.key, Purpose::kService));
  if (layout_.products == 1) node.next_work = node.service.time(plan.service[0]);
  node.changeover.start(replication_, stream_name(plan.key, Purpose::kChangeover));
  node.attended.start(replication_, stream_name(plan.key, Purpose::kAttended));
  node.scrap.start(replication_, stream_name(plan.key, Purpose::kScrap));
  node.route.start(replication_, stream_name(plan.key, Purpose::kRoute));
  node.mix.start(replication_, stream_name(plan.key, Purpose::kMix));
  node.idle.clear(), node.offers.clear();
  node.seated = node.reserved = 0;
  layout_.enter_sequence(replication_.jobs_before, node.campaign, node.campaign_jobs);
  node.woken = false;
  wake(node);
  for (Server& server : std::span(node.servers, plan.servers)) {
    server = {.node = &node, .timer = server.timer, .jobs = server.jobs, .stops = server.stops};
    node.idle.push(&server);
    restart_stops(server, beginning);
  }
}

void EventRun::hold(std::span<const double> until) {
  for (NodeState& node : nodes_) {
    const double held = layout_.ticks(until[node.plan->index]);
    if (held == 0) continue;
    node.idle.clear();
    for (Server& server : std::span(node.servers, node.plan->servers)) {
      set_phase(server, Phase::kHeldBack);
      timers_.set(server.timer, held);
    }
  }
}

void EventRun::advance_to(std::span<const double> times, const Poll& poll) {
  run_until(layout_.ticks(times[0]), poll);
  check_progress();
}

void EventRun::handle_rare(Timer timer) {
  switch (timer.kind) {
    case Timer::kClockStop: {
      StopState& stop = stops_[timer.index];
      return stop.stage == StopState::kUp ? begin_stop(stop) : end_repair(stop);
    }
    case Timer::kTransit:
      return end_transit(arcs_[timer.index]);
    case Timer::kOpening:
      return open(timer.index);
    case Timer::kArrival:
      // A gap can be so much longer than a service that the time would lose that one's digits.
      if (inside_ == 0 && now_ > kLatestTime) shift_origin();
      return arrive();
    case Timer::kServer:
      return handle_server(servers_[timer.index]);
  }
}

void EventRun::open(int calendar) {
  OpenClock& clock = clocks_[calendar];
  clock.open();
  timers_.set(calendar, clock.next_opening());
  for (NodeState& node : nodes_) {
    if (node.clock == &clock) wake(node);
  }
}

// Work that takes as long as the plant is large waits until it is small beside that of the events.
void EventRun::keep_house(const Poll& poll) {
  events_to_housekeeping_ = kEventsPerRound;
  poll();
  if ((events_left_ -= kEventsPerRound) <= 0) halt();
  rounds_in_instant_ = time() == last_round_ ? rounds_in_instant_ + 1 : 0;
  last_round_ = time();
  if (rounds_in_instant_ > kMostRoundsInInstant) {
    throw Error(Error::Kind::kUnsupported,
                "the plant makes jobs without any time passing; give its stations longer times");
  }
  if (inside_ > most_jobs_) {
    const ArcState& arc =
        *std::ranges::max_element(arcs_, {}, [](const ArcState& each) { return each.jobs.size(); });
    throw Error(Error::Kind::kUnsupported,
                "more than " + grouped(double(most_jobs_)) + " jobs have piled up, most of them " +
                    "in front of " + shown(layout_.plant.nodes[arc.plan->to].name) +
                    "; give that buffer a smaller size");
  }
  const std::int64_t size = std::ssize(servers_) + std::ssize(stops_) + std::ssize(arcs_);
  if (++rounds_since_check_ * kEventsPerRound > 256 * size && !trace_) {
    rounds_since_check_ = 0;
    check_progress();
  }
  if (++rounds_since_shift_ * kEventsPerRound > size + inside_ && now_ > kLatestTime) {
    rounds_since_shift_ = 0;
    shift_origin();
  }
}

void EventRun::shift_origin() {
  settle(1);
  for (Server& server : servers_) {
    if (server.outages == 0) server.ends -= open_time(server);
    for (Job& job : std::span(server.jobs, server.load)) job.started -= now_;
  }
  const auto shift_job = [&](Job& job) { job.started -= now_, job.joined -= now_; };
  for (ArcState& arc : arcs_) {
    for (std::size_t k = 0; k < arc.jobs.size(); ++k) shift_job(arc.jobs[k]);
    for (std::size_t k = 0; k < arc.arrivals.size(); ++k) arc.arrivals[k] -= now_;
  }
  for (NodeState& node : nodes_) {
    for (std::size_t k = 0; k < node.offers.size(); ++k) shift_job(node.offers[k].job);
  }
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

}  // namespace tandemq::network
