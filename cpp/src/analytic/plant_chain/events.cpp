#include "analytic/plant_chain/events.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace tandemq::plant_chain {
namespace {

double binomial(int count, int hits, double chance) {
  if (count == 1) return hits ? chance : 1 - chance;
  double log_ways = 0;
  for (int k = 1; k <= hits; ++k) log_ways += std::log(double(count - hits + k) / k);
  return std::exp(log_ways + hits * std::log(chance) + (count - hits) * std::log1p(-chance));
}

}  // namespace

Events::Events(const Net& net, std::vector<bool> followed)
    : net_(net), followed_(std::move(followed)), pool_(net.links.size()), work_(1) {
  const auto follows = [&](int i) { return !followed_.empty() && i != kNoIndex && followed_[i]; };
  for (const Link& link : net.links) {
    keeps_marks_.push_back(!link.carriers && (follows(link.from) || follows(link.to)));
  }
  std::iota(pool_.begin(), pool_.end(), 0);
  for (int i = 0; i < int(net.stages.size()); ++i) {
    const Stage& stage = net.stages[i];
    phases_.push_back(process_phases({net.plant.nodes[i].service[0]}));
    // Which link a job waits on matters only to the link's level and to the server that it holds.
    const auto is_free = [&](int k) {
      return net.links[k].places == kUnlimited && keeps_marks_[k] == keeps_marks_[stage.in[0]];
    };
    const bool pools = stage.merges && !followed_.empty() && std::ranges::all_of(stage.in, is_free);
    order_.push_back(stage.merges && !pools ? int(net.links.size()) + i : kNoIndex);
    for (const int k : stage.in) pool_[k] = pools ? stage.in[0] : k;
    if (stage.chooses) choosers_.insert(choosers_.begin(), i);
    if (net.plant.nodes[i].servers > 1) parallel_.push_back(i);
    std::vector<int>& served = served_.emplace_back();
    const auto add = [&](const std::vector<int>& links) {
      for (const int k : links) served.push_back(net.links[k].to);
    };
    add(stage.out), add(stage.carriers_out);
    for (const Fate& fate : stage.fates) add(fate.frees);
  }
}

std::vector<int> Events::varying_slots() const {
  std::vector<int> slots;
  for (int k = 0; k < net_.stages[0].first; ++k) {
    if (k >= std::ssize(pool_) || pool_[k] == k) slots.push_back(k);
  }
  for (int i = 0; i < int(net_.stages.size()); ++i) {
    const Stage& stage = net_.stages[i];
    std::vector<bool> varies(stage.width, true);
    varies[kPhase] = phases_[i].size() > 1 || stage.chooses;
    varies[kMarks] = !followed_.empty() && followed_[i];
    varies[kOperator] = net_.plant.nodes[i].operator_crew != kNoIndex;
    for (const auto* links : {&stage.out, &stage.carriers_out}) {
      for (const int k : *links) varies[net_.links[k].hold] = net_.links[k].places != kUnlimited;
    }
    for (int field = 0; field < net_.plant.nodes[i].servers * stage.width; ++field) {
      if (varies[field % stage.width]) slots.push_back(stage.first + field);
    }
  }
  return slots;
}

State Events::start() {
  State state{std::vector<int>(net_.slots), {}};
  for (std::size_t k = 0; k < net_.links.size(); ++k) state.slots[k] = int(net_.links[k].carriers);
  for (int i = 0; i < int(net_.stages.size()); ++i) woken_.push_back(i);
  settle(state);
  return state;
}

bool Events::works(int node, const int* server) const {
  const int* stops = server + kFirstStop;
  return server[kMode] == kServing && server[kOperator] <= kAnswered &&
         std::all_of(stops, stops + net_.plant.nodes[node].stops.size(),
                     [](int call) { return call == kNone; });
}

void Events::for_each(const State& state, const Visit& visit) {
  visit_ = &visit;
  if (net_.entry != kNoIndex) {
    State& next = work_[0] = state;
    put(next, net_.entry, 1, 0, nullptr);
    woken_.push_back(net_.links[net_.entry].to);
    settle(next);
    const bool lost = next.slots[net_.entry] > net_.links[net_.entry].places;
    if (!lost) visit(next, 1 / net_.plant.arrivals->mean);
  }
  for (int i = 0; i < int(net_.stages.size()); ++i) {
    const int servers = net_.plant.nodes[i].servers, width = net_.stages[i].width;
    for (int server = 0, copies; server < servers; server += copies) {
      const int* own = &state.slots[net_.record(i, server)];
      copies = 1;
      if (own[kMode] != kServing && net_.plant.nodes[i].stops.empty()) continue;
      while (server + copies < servers && std::equal(own, own + width, own + copies * width))
        ++copies;
      add_server_events(state, i, net_.record(i, server), copies);
    }
  }
}

void Events::add_server_events(const State& state, int node, int record, double copies) {
  const int* server = &state.slots[record];
  const bool working = works(node, server);
  if (working) {
    const Phase& phase = phases_[node][server[kPhase]];
    for (const auto& [to, rate] : phase.moves) {
      (work_[0] = state).slots[record + kPhase] = to;
      sort_servers(work_[0]);
      (*visit_)(work_[0], copies* rate);
    }
    if (phase.exit > 0) finish(state, node, record, copies * phase.exit);
  }
  int slot = record + kFirstStop;
  for (const Stop& stop : net_.plant.nodes[node].stops) {
    const int crew = net_.crew_called(node, stop);
    const bool ticks = stop.basis == Basis::kClock || (stop.basis == Basis::kOperating && working);
    if (state.slots[slot] == kNone && ticks) {
      (work_[0] = state).slots[slot] = crew == kNoIndex ? kAnswered : kNew;
      emit(work_[0], node, copies / stop.every.mean);
    } else if (state.slots[slot] == kAnswered) {
      (work_[0] = state).slots[slot] = kNone;
      release(work_[0], crew);
      emit(work_[0], node, copies / stop.lasts.mean);
    }
    ++slot;
  }
}

void Events::finish(const State& state, int node, int record, double rate) {
  const Stage& stage = net_.stages[node];
  State& next = work_[0] = state;
  int* server = &next.slots[record];
  const Finish of{node, record, server[kMarks]};
  server[kMode] = kHolding;
  server[kPhase] = server[kMarks] = server[kOperator] = 0;
  release(next, net_.plant.nodes[node].operator_crew);
  for (const int counter : stage.counter) {
    if (counter != kNoIndex) ++server[counter];
  }
  for (const int k : stage.carriers_out) put(next, k, int(net_.links[k].returned), 0, server);
  share_out(of, 0, 0, 0, 0, 1, rate);
}

// Gives the jobs from `job` to before `end`, which have equal marks, the fates from `fate` on in
// all possible numbers, and then goes on to the later jobs. The state so far is `work_[depth]`.
void Events::share_out(const Finish& of, std::size_t depth, int job, int end, std::size_t fate,
                       double chance_left, double rate) {
  const Stage& stage = net_.stages[of.node];
  const int yields = net_.plant.nodes[of.node].yields;
  const auto mark = [&](int k) { return of.marks ? of.marks >> (k / yields) & 1 : 0; };
  if (job == stage.made) return emit(work_[depth], of.node, rate);
  if (job == end) {
    while (end < stage.made && mark(end) == mark(job)) ++end;
    fate = 0;
    chance_left = 1;
  }
  const Fate& own = stage.fates[fate];
  if (fate + 1 == stage.fates.size()) {
    send(work_[depth], of, own, end - job, mark(job));
    return share_out(of, depth, end, end, 0, 1, rate);
  }
  if (work_.size() == depth + 1) work_.emplace_back();
  const double chance = std::min(own.chance / chance_left, 1 - 1e-16);
  for (int jobs = 0; jobs <= end - job; ++jobs) {
    send(work_[depth + 1] = work_[depth], of, own, jobs, mark(job));
    // A transition that is too rare for a double must still connect its states.
    const double part = std::max(binomial(end - job, jobs, chance), 1e-100);
    share_out(of, depth + 1, job + jobs, end, fate + 1, chance_left - own.chance, rate * part);
  }
}

void Events::send(State& state, const Finish& of, const Fate& fate, int jobs, int mark) const {
  if (jobs == 0) return;
  int* server = &state.slots[of.record];
  for (const int k : fate.frees) put(state, k, jobs, 0, nullptr);
  if (fate.scrapped || !net_.stages[of.node].chooses) {
    for (const int k : fate.links) put(state, k, jobs, mark, server);
    return;
  }
  for (int other = 0; other < net_.plant.nodes[of.node].servers; ++other) {
    server[kPhase] += state.slots[net_.record(of.node, other) + kMode] == kChoosing;
  }
  server[kMode] = kChoosing;
  server[kMarks] = mark;
}

// `server`, if there is one, is held while these jobs stand beyond the link's places.
void Events::put(State& state, int given, int jobs, int mark, int* server) const {
  const int k = pool_[given];
  const Link& link = net_.links[k];
  state.slots[k] += jobs;
  if (server && state.slots[k] > link.places) server[link.hold] = int(state.slots[k] - link.places);
  if (link.carriers) return;
  if (order_[link.to] != kNoIndex) state.queues.push(order_[link.to], k, jobs);
  if (!mark || !keeps_marks_[k]) return;
  state.queues.push(k, 0, state.slots[k] - jobs - state.queues.length(k));
  state.queues.push(k, 1, jobs);
}

// Returns the job's mark.
int Events::take(State& state, int k) {
  const Link& link = net_.links[k];
  if (state.slots[k]-- > link.places && link.from != kNoIndex) {
    for (int server = 0; server < net_.plant.nodes[link.from].servers; ++server) {
      int& hold = state.slots[net_.record(link.from, server) + link.hold];
      hold -= hold > 0;
    }
    woken_.push_back(link.from);
  }
  return keeps_marks_[k] ? state.queues.pop(k) : 0;
}

// A member comes free, so each waiting call moves up, and the first is answered.
void Events::release(State& state, int crew) const {
  if (crew == kNoIndex) return;
  --state.slots[net_.crew_slot(crew)];
  for (const Caller& caller : net_.callers[crew]) {
    state.slots[caller.slot] -= state.slots[caller.slot] > kAnswered;
  }
}

// After an event at this station.
void Events::emit(State& state, int node, double rate) {
  move_on(state, node);
  for (const int target : served_[node]) move_on(state, target);
  settle(state);
  (*visit_)(state, rate);
}

// Each link has one taker, so the order of the moves matters only to a job that chooses its link.
// That job waits until everything else has moved.
void Events::settle(State& state) {
  do {
    while (!woken_.empty()) {
      const int node = woken_.back();
      woken_.pop_back();
      move_on(state, node);
    }
  } while (std::ranges::any_of(choosers_, [&](int node) { return choose_link(state, node); }));
  queue_calls(state);
  sort_servers(state);
}

// Frees the servers whose jobs have places, and starts what is due.
void Events::move_on(State& state, int node) {
  const Stage& stage = net_.stages[node];
  const Node& given = net_.plant.nodes[node];
  for (int k = 0; k < given.servers; ++k) {
    int* server = &state.slots[net_.record(node, k)];
    if (server[kMode] == kServing) continue;
    const auto holds = [&](int link) { return server[net_.links[link].hold] > 0; };
    if (server[kMode] == kHolding && std::ranges::none_of(stage.out, holds) &&
        std::ranges::none_of(stage.carriers_out, holds)) {
      server[kMode] = kIdle;
    }
    const auto is_in_cycles_stop = [&] {
      for (std::size_t s = 0; s < given.stops.size(); ++s) {
        if (stage.counter[s] != kNoIndex && server[kFirstStop + s] != kNone) return true;
      }
      return false;
    };
    for (std::size_t s = 0; s < given.stops.size(); ++s) {
      const int counter = stage.counter[s];
      if (counter == kNoIndex || server[counter] < given.stops[s].every.mean) continue;
      if (server[kMode] != kIdle || is_in_cycles_stop()) break;
      server[counter] = 0;
      server[kFirstStop + s] = given.stops[s].crew == kNoIndex ? kAnswered : kNew;
    }
    if (is_ready(node, server)) start_service(state, node, server);
  }
}

bool Events::is_ready(int node, const int* server) const {
  const int* stops = server + kFirstStop;
  return server[kMode] == kIdle && std::all_of(stops, stops + net_.plant.nodes[node].stops.size(),
                                               [](int call) { return call == kNone; });
}

void Events::start_service(State& state, int node, int* server) {
  const Stage& stage = net_.stages[node];
  const Node& given = net_.plant.nodes[node];
  const auto is_filled = [&](int k) { return state.slots[k] >= net_.links[k].need; };
  bool from_links = std::ranges::all_of(stage.in, is_filled);
  if (stage.merges) {
    std::int64_t waiting = 0;
    for (const int k : stage.in) waiting += state.slots[k];
    from_links = waiting >= net_.links[stage.in[0]].need;
  }
  if (!(from_links || stage.endless) || !std::ranges::all_of(stage.carriers_in, is_filled)) return;
  for (const int k : stage.carriers_in) {
    for (std::int64_t left = net_.links[k].need; left > 0; --left) take(state, k);
  }
  for (const int k : stage.in) {
    if (!from_links) break;
    const std::int64_t need = net_.links[k].need;
    for (std::int64_t part = 0; part < need; ++part) {
      const int from = order_[node] == kNoIndex ? k : state.queues.pop(order_[node]);
      if (take(state, from)) server[kMarks] |= 1 << (part * given.batch / need);
    }
    if (stage.merges) break;
  }
  server[kMode] = kServing;
  if (given.operator_crew != kNoIndex) server[kOperator] = kNew;
}

bool Events::choose_link(State& state, int node) {
  const auto servers_of = [&](int at, const auto& visit) {
    for (int k = 0; k < net_.plant.nodes[at].servers; ++k) visit(&state.slots[net_.record(at, k)]);
  };
  int* first = nullptr;
  servers_of(node, [&](int* server) {
    if (server[kMode] == kChoosing && server[kPhase] == 0) first = server;
  });
  if (!first) return false;
  for (const int k : net_.stages[node].out) {
    const Link& link = net_.links[k];
    bool has_room = state.slots[k] < link.places;
    if (link.places == 0)
      servers_of(link.to, [&](int* own) { has_room |= is_ready(link.to, own); });
    if (!has_room) continue;
    put(state, k, 1, first[kMarks], first);
    first[kMode] = kHolding;
    first[kMarks] = 0;
    servers_of(node, [&](int* server) { server[kPhase] -= server[kMode] == kChoosing; });
    woken_ = {node, link.to};
    return true;
  }
  return false;
}

void Events::queue_calls(State& state) const {
  for (int crew = 0; crew < int(net_.callers.size()); ++crew) {
    int& calls = state.slots[net_.crew_slot(crew)];
    for (const Caller& caller : net_.callers[crew]) {
      int& call = state.slots[caller.slot];
      if (call == kNew) call = kAnswered + std::max(++calls - net_.plant.crews[crew].size, 0);
    }
  }
}

// Servers are alike and nothing refers to them, so states that differ only in their order are one.
void Events::sort_servers(State& state) const {
  for (const int i : parallel_) {
    const int width = net_.stages[i].width;
    int* first = &state.slots[net_.stages[i].first];
    for (int k = 1; k < net_.plant.nodes[i].servers; ++k) {
      for (int* at = first + k * width;
           at > first && std::lexicographical_compare(at - width, at, at, at + width);
           at -= width) {
        std::swap_ranges(at - width, at, at);
      }
    }
  }
}

State Events::with_marks(const State& plain) const {
  State state = plain;
  std::erase_if(state.queues.runs, [&](const Queues::Run& run) {
    return order_[run.queue - net_.links.size()] == kNoIndex;
  });
  for (int k = 0; k < int(net_.links.size()); ++k) {
    const int jobs = plain.slots[k];
    state.slots[k] -= jobs, state.slots[pool_[k]] += jobs;
    if (keeps_marks_[k]) state.queues.push(pool_[k], 1, jobs);
  }
  for (int i = 0; i < int(net_.stages.size()); ++i) {
    for (int k = 0; k < net_.plant.nodes[i].servers && followed_[i]; ++k) {
      int* server = &state.slots[net_.record(i, k)];
      const bool has_jobs = server[kMode] == kServing || server[kMode] == kChoosing;
      if (has_jobs) server[kMarks] = (1 << net_.plant.nodes[i].batch) - 1;
    }
  }
  return state;
}

bool Events::has_marks(const State& state) const {
  if (!state.queues.runs.empty() && state.queues.runs[0].queue < std::ssize(net_.links))
    return true;
  for (int i = 0; i < int(net_.stages.size()); ++i) {
    for (int k = 0; k < net_.plant.nodes[i].servers; ++k) {
      if (state.slots[net_.record(i, k) + kMarks]) return true;
    }
  }
  return false;
}

}  // namespace tandemq::plant_chain
