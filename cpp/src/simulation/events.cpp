#include "simulation/events.hpp"

namespace tandemq::simulation {
namespace {

// Whatever uses vectors stays out of line, so that the event loop needs no aligned stack.
template <class Supply, class Fill>
[[gnu::noinline]] void refill(Supply& supply, Fill fill) {
  Floats block[kBlock];
  fill(Column{block, 1, kBlock});
  for (int row = 0; row < kBlock; ++row) supply.values[row] = block[row][0];
  supply.next = 0;
}

template <class Supply, class Fill>
float take(Supply& supply, Fill fill) {
  if (supply.next == kBlock) [[unlikely]]
    refill(supply, fill);
  return supply.values[supply.next++];
}

[[gnu::noinline]] double time_up_by(ClockFailures& clock, double time) {
  return clock.time_up(Times(time))[0];
}

[[gnu::noinline]] double finish_by(ClockFailures& clock, double start, double work) {
  return clock.finish(Times(start), Times(work))[0];
}

[[gnu::noinline]] double with_repairs(OperatingFailures& failures, double work, double mean) {
  Floats lanes = floats(work);
  failures.add_repairs({&lanes, 1, 1}, mean);
  return lanes[0];
}

std::size_t timer_count(const PreparedLine& line) {
  std::size_t count = line.arrivals.has_value();
  for (const PreparedStation& station : line.stations)
    count += station.servers + (station.transit > 0);
  return count;
}

}  // namespace

EventRunner::EventRunner(const PreparedLine& line, const Options& options, int replication,
                         const Outlook* outlook)
    : Runner(line),
      line_(line),
      agenda_(timer_count(line)),
      cards_(line.wip_limit),
      counts_sojourns_(options.sojourn_histogram),
      counts_levels_(options.level_histograms),
      outlook_(outlook != nullptr) {
  const Owners owners = owners_of(options, replication, 0);
  const int count = int(line.stations.size());
  nodes_.reserve(count);
  for (int i = 0; i < count; ++i) {
    add_node(i, stream_key(options, i), owners, held_until(options, replication, i),
             outlook ? outlook->down[i] : 0);
  }
  for (int i = 0; outlook && i < count; ++i) {
    for (std::int64_t job = 0; job < outlook->contents[i]; ++job)
      nodes_[i].queue.push({0, -kNever});
    nodes_[i].room -= outlook->contents[i];
    if (i > 0) cards_ -= outlook->contents[i];
  }
  if (line.arrivals) {
    arrivals_.emplace(*line.arrivals, owners, stream_name(0, Purpose::kArrival));
    timers_.push_back({0, kArrival});
    schedule_arrival();
  }
  for (int i = 0; i < count; ++i) start_jobs(i);
}

void EventRunner::add_node(int i, int key, const Owners& owners, double held, int down) {
  const PreparedStation& station = line_.stations[i];
  Node& node = nodes_.emplace_back(
      Node{.station = station,
           .room = station.buffer + station.servers,
           .first_timer = timers_.size(),
           .service{station.service, owners, stream_name(key, Purpose::kService)},
           .scrap{owners, 2 * stream_name(key, Purpose::kScrap)}});
  if (station.fails_in_blocks) {
    node.failures = std::make_unique<OperatingFailures>(station, owners, key, 0);
  }
  node.servers.resize(station.servers);
  for (int s = 0; s < station.servers; ++s) {
    Server& server = node.servers[s];
    double free_at = held;
    if (station.fails_by_clock) {
      server.clock = std::make_unique<ClockFailures>(station, owners, key, s);
      if (s < down) server.clock->down_until(server.clock->finish_repair());
      if (s >= down && outlook_) server.clock->start_up();
      server.up_since = time_up(server, 0);
    } else if (station.up) {
      if (!node.failures)
        server.operating = std::make_unique<OperatingFailures>(station, owners, key, s);
      OperatingFailures& failures = node.failures ? *node.failures : *server.operating;
      if (s < down) {
        free_at = failures.finish_repair();
        failures.renew();
      }
    }
    timers_.push_back({i, s});
    server.held = free_at > 0;
    server.held ? agenda_.set(node.first_timer + s, free_at) : node.idle.push(s);
  }
  if (station.transit > 0) timers_.push_back({i, kEndOfTransit});
}

inline double EventRunner::time_up(Server& server, double time) const {
  return server.clock ? time_up_by(*server.clock, time) : time;
}

inline double EventRunner::next_work(Node& node) {
  return take(node.work, [&](Column out) {
    node.service.fill(out);
    if (node.failures) node.failures->add_repairs(out, node.station.service.mean);
  });
}

inline bool EventRunner::is_scrap(Node& node) {
  const auto fill = [&](Column out) {
    for (int row = 0; row < out.size; ++row) out[row] = node.scrap.uniform();
  };
  return node.station.scrap > 0 && take(node.scrap_numbers, fill) <= node.station.scrap;
}

// Call before the level changes. A job that waits on a free server is not in the buffer.
inline void EventRunner::note_level(Node& node) const {
  if (counts_levels_) count_level(node);
}

[[gnu::noinline]] void EventRunner::count_level(Node& node) const {
  const std::size_t seated = std::min(node.queue.size() - node.in_transit, node.idle.size());
  const std::size_t level = node.queue.size() - seated;
  if (level >= node.level_times.size()) node.level_times.resize(level + 1);
  node.level_times[level] += now_ - node.level_since;
  node.level_since = now_;
}

[[gnu::noinline]] void EventRunner::prefer_a_server_that_is_up(Node& node) {
  const auto next_up = [&](std::size_t k) {
    return node.servers[node.idle[k]].clock->next_up(Times(now_))[0];
  };
  for (std::size_t k = 1; k < node.idle.size() && next_up(0) > now_; ++k) {
    if (next_up(k) < next_up(0)) std::swap(node.idle[0], node.idle[k]);
  }
}

inline void EventRunner::start_job(Node& node, double entered, double arrived) {
  const PreparedStation& station = node.station;
  if (station.fails_by_clock) prefer_a_server_that_is_up(node);
  const int s = node.idle.pop();
  Server& server = node.servers[s];
  const double seated = std::max(arrived + station.transit, server.since);
  const double up_when_seated = std::max(time_up(server, seated), server.up_since);
  node.sums[kWait] += arrived > -kNever ? seated - arrived : 0;
  node.sums[kStarved] += up_when_seated - server.up_since;
  node.sums[kBlocked] += time_up(server, now_) - up_when_seated;
  server.entered = entered;
  double work = next_work(node);
  if (server.operating) work = with_repairs(*server.operating, work, station.service.mean);
  work *= station.service.mean;
  node.sums[kWork] += work;
  agenda_.set(node.first_timer + s,
              server.clock ? finish_by(*server.clock, now_, work) : now_ + work);
}

inline void EventRunner::start_jobs(int i) {
  Node& node = nodes_[i];
  const bool saturated = i == 0 && !arrivals_;
  const bool reserves = line_.block_before_service && i + 1 < int(nodes_.size());
  while (!node.idle.empty() && (saturated || node.queue.size() > node.in_transit)) {
    if ((i == 0 && cards_ <= 0) || (reserves && nodes_[i + 1].room <= 0)) return;
    if (i == 0) --cards_;
    if (reserves) --nodes_[i + 1].room;
    const Job job = saturated ? Job{now_, -kNever} : node.queue.pop();
    start_job(node, job.entered, job.arrived);
  }
}

inline void EventRunner::enqueue(int i, double entered) {
  Node& node = nodes_[i];
  note_level(node);
  node.queue.push({entered, now_});
  if (node.station.transit > 0 && ++node.in_transit == 1) {
    agenda_.set(node.first_timer + node.station.servers, now_ + node.station.transit);
  }
}

[[gnu::noinline]] void EventRunner::end_transit(int i) {
  Node& node = nodes_[i];
  note_level(node);
  if (--node.in_transit > 0) {
    const double next =
        node.queue[node.queue.size() - node.in_transit].arrived + node.station.transit;
    agenda_.set(node.first_timer + node.station.servers, std::max(next, now_));
  }
  start_jobs(i);
}

[[gnu::noinline]] void EventRunner::arrive() {
  // After very long gaps the clock would have too few digits left for a service time.
  if (now_ > 1e8 * line_.least_work && !outlook_) start_epoch();
  if (nodes_[0].room > 0) {
    --nodes_[0].room;
    enqueue(0, now_);
    start_jobs(0);
  } else {
    ++sums_[kLostArrivals];
  }
  schedule_arrival();
}

void EventRunner::schedule_arrival() {
  const double mean = line_.arrivals->mean;
  const double gap = mean * take(gaps_, [&](Column out) { arrivals_->fill(out); });
  sums_[kArrivalExcess] += gap - mean;
  agenda_.set(timers_.size() - 1, now_ + gap);
}

inline void EventRunner::leave_line(double entered, bool good) {
  ++exits_;
  ++cards_;
  sums_[kStay] += now_ - entered;
  if (!good) return;
  ++sums_[kGoodJobs];
  sums_[kGoodSojourn] += now_ - entered;
  if (counts_sojourns_) sojourns.add(now_ - entered);
}

// A job has left this server. The place that it frees can release a whole row of blocked ones.
inline void EventRunner::vacate(int i, int s) {
  for (;; --i) {
    Node& node = nodes_[i];
    Server& server = node.servers[s];
    const double up_now = time_up(server, now_);
    node.sums[kBlocked] += up_now - server.up_since;
    server.since = now_;
    server.up_since = up_now;
    note_level(node);
    node.idle.push(s);
    if (i == 0 || nodes_[i - 1].blocked.empty()) break;
    s = nodes_[i - 1].blocked.pop();
    enqueue(i, nodes_[i - 1].servers[s].entered);
    start_jobs(i);
  }
  ++nodes_[i].room;
  start_jobs(i);
  if (line_.block_before_service && i > 0) start_jobs(i - 1);
}

inline void EventRunner::complete(int i, int s) {
  Node& node = nodes_[i];
  Server& server = node.servers[s];
  server.up_since = time_up(server, now_);
  const bool last = i + 1 == int(nodes_.size()), scrap = is_scrap(node);
  const bool reserved = line_.block_before_service;
  if (last || scrap) {
    leave_line(server.entered, !scrap);
    if (reserved && !last) ++nodes_[i + 1].room;
    vacate(i, s);
    if (line_.wip_limit != kUnlimited) start_jobs(0);
  } else if (reserved || nodes_[i + 1].room > 0) {
    if (!reserved) --nodes_[i + 1].room;
    enqueue(i + 1, server.entered);
    start_jobs(i + 1);
    vacate(i, s);
  } else {
    node.blocked.push(s);
  }
}

inline void EventRunner::handle_next(const Poll& poll) {
  if (++events_ % 4096 == 0) poll();
  now_ = agenda_.next_time();
  const auto [i, s] = timers_[agenda_.next_timer()];
  agenda_.set(agenda_.next_timer(), kNever);
  if (s < 0) [[unlikely]]
    return s == kArrival ? arrive() : end_transit(i);
  Server& server = nodes_[i].servers[s];
  if (!server.held) [[likely]]
    return complete(i, s);
  release(i, s);
}

[[gnu::noinline]] void EventRunner::release(int i, int s) {
  Server& server = nodes_[i].servers[s];
  server.held = false;
  server.since = now_;
  server.up_since = time_up(server, now_);
  note_level(nodes_[i]);
  nodes_[i].idle.push(s);
  start_jobs(i);
}

[[gnu::flatten]] void EventRunner::advance(std::int64_t jobs, const Poll& poll) {
  for (; jobs > 0; --jobs) {
    for (const std::int64_t before = exits_; exits_ == before;) handle_next(poll);
    if (exits_ % (16 * kJobsPerEpoch) == 0) start_epoch();
  }
}

double EventRunner::outcome(const Outlook& outlook, const Poll& poll) {
  if (outlook.good_jobs > 0) {
    while (sums_[kGoodJobs] < double(outlook.good_jobs)) handle_next(poll);
    return now_;
  }
  const double end = outlook.horizon * (1 + 1e-12);  // a sum of constant times may round upward
  while (agenda_.next_time() <= end) handle_next(poll);
  return sums_[kGoodJobs];
}

[[gnu::noinline]] void EventRunner::start_epoch() {
  agenda_.shift(now_);
  for (Node& node : nodes_) {
    for (std::size_t k = 0; k < node.queue.size(); ++k) {
      node.queue[k].entered -= now_;
      node.queue[k].arrived -= now_;
    }
    for (Server& server : node.servers) {
      server.up_since -= time_up(server, now_);
      if (server.clock) server.clock->shift(Times(now_));
      server.up_since += time_up(server, 0);
      server.since -= now_;
      server.entered -= now_;
    }
    node.level_since -= now_;
  }
  reset_at_ -= now_;
  now_ = 0;
}

void EventRunner::reset_tallies() {
  sums_.fill(0);
  reset_at_ = now_;
  sojourns.clear();
  for (Node& node : nodes_) {
    node.sums.fill(0);
    node.level_times.clear();
    node.level_since = now_;
  }
}

void EventRunner::append_tallies(std::vector<double>& rows) const {
  rows.insert(rows.end(), sums_.begin(), sums_.end());
  rows[rows.size() - kLineTallies + kElapsed] = now_ - reset_at_;
  for (const Node& node : nodes_) rows.insert(rows.end(), node.sums.begin(), node.sums.end());
}

void EventRunner::add_level_times(int station, std::vector<double>& times) const {
  const std::vector<double>& own = nodes_[station].level_times;
  times.resize(std::max(times.size(), own.size()));
  for (std::size_t level = 0; level < own.size(); ++level) times[level] += own[level];
}

}  // namespace tandemq::simulation
