// A station that is interrupted tells its neighbours the cause: those before it at once, and those
// behind it after the transit time. A station that waits takes the last cause that it has heard
// from that side, and hands it on. A cause is used up when a wait for it ends. Without one, the
// neighbour was at work all along, and its pace is to blame.
#include "sim/lost_time.hpp"

#include <queue>

#include "model/features.hpp"
#include "model/wording.hpp"
#include "sim/fluid/fluid_run.hpp"
#include "sim/setup/trace.hpp"

namespace tandemq::sim {
namespace {

class Blame {
 public:
  // `lost` has the stops and the pace of each station in turn. Times before `from` do not count.
  Blame(const Plant& plant, int station, double ticks_per_unit, double from,
        std::vector<double>& lost)
      : plant_(plant), traced_(station), since_(from), lost_(lost), stations_(plant.nodes.size()) {
    for (const Arc& arc : plant.arcs) {
      Station &source = stations_[arc.from], &target = stations_[arc.to];
      target.sides[kBefore].neighbours.push_back({arc.from, 0});
      source.sides[kBehind].neighbours.push_back({arc.to, arc.transit * ticks_per_unit});
    }
  }

  void follow(std::span<const StationChange> changes, double end) {
    for (std::size_t k = 0; k < changes.size(); ++k) {
      const StationChange& change = changes[k];
      // Of a station's changes in one instant only the last takes any time.
      bool is_last = true;
      for (std::size_t n = k + 1; is_last && n < changes.size() && changes[n].time == change.time;
           ++n)
        is_last = changes[n].node != change.node;
      if (!is_last) continue;
      hear_until(change.time * (1 + kSameInstant));
      apply(change);
    }
    hear_until(end);
    count_until(end);
  }

 private:
  enum Way { kBefore, kBehind };
  static constexpr double kSameInstant = 1e-13, kSomeServers = 1e-9;

  struct Side {
    std::vector<std::pair<int, double>> neighbours;  // and how long news takes to reach each
    int interrupted = 0;                             // of those
    int heard = kNoIndex;
    double relieved_at = -1;  // when its last wait for this side ended or eased
  };

  struct Station {
    Side sides[2];
    StationChange now = {};
    int waits_for = kNoIndex, told = kNoIndex;  // causes

    bool waits_at(Way way) const {
      return way == kBehind ? now.blocked > kSomeServers
                            : now.starved > kSomeServers && now.blocked <= kSomeServers;
    }
  };

  struct News {
    double time;
    std::int64_t number;
    int node;
    Way way;
    int cause, more_interrupted, hops;

    bool operator<(const News& other) const {
      return std::pair(time, number) > std::pair(other.time, other.number);
    }
  };

  void count_until(double time) {
    if (time <= since_) return;
    const Station& own = stations_[traced_];
    const double servers = own.now.starved + own.now.blocked + own.now.restarting;
    if (own.waits_for != kNoIndex) lost_[own.waits_for] += servers * (time - since_);
    since_ = time;
  }

  void apply(const StationChange& change) {
    count_until(change.time);
    Station& own = stations_[change.node];
    const StationChange before = std::exchange(own.now, change);
    for (const Way way : {kBefore, kBehind}) {
      const auto servers = way == kBefore ? &StationChange::starved : &StationChange::blocked;
      Side& side = own.sides[way];
      if (change.*servers < before.*servers - kSomeServers) {
        side.relieved_at = change.time;
        if (side.interrupted == 0) side.heard = kNoIndex;
      }
      if (own.waits_at(way) && std::abs(change.*servers - before.*servers) > kSomeServers) {
        own.waits_for = cause_at(change.node, way);
      }
    }
    tell(change.node, change.time, 0);
  }

  // Without a neighbour it waits for arrivals or for a limit, which count as its own pace.
  int cause_at(int node, Way way) const {
    const Side& side = stations_[node].sides[way];
    if (side.heard != kNoIndex) return side.heard;
    return 2 * (side.neighbours.empty() ? node : side.neighbours[0].first) + 1;
  }

  void tell(int node, double time, int hops) {
    Station& own = stations_[node];
    const bool waits = own.now.starved + own.now.blocked + own.now.restarting > kSomeServers;
    const int cause = own.now.stopped > kSomeServers ? 2 * node : waits ? own.waits_for : kNoIndex;
    const int before = std::exchange(own.told, cause);
    if (cause == before) return;
    const int more = (cause != kNoIndex) - (before != kNoIndex);
    for (const Way way : {kBefore, kBehind}) {
      for (const auto& [other, delay] : own.sides[way].neighbours) {
        news_.push({time + delay, ++numbers_, other, Way(1 - way), cause, more, hops + 1});
      }
    }
  }

  void hear_until(double time) {
    while (!news_.empty() && news_.top().time <= time) {
      const News news = news_.top();
      news_.pop();
      count_until(news.time);
      Station& own = stations_[news.node];
      Side& side = own.sides[news.way];
      side.interrupted += news.more_interrupted;
      // Two causes could chase each other round a ring for ever.
      if (news.hops > 2 * std::ssize(plant_.nodes)) continue;
      const bool is_used_up = side.interrupted == 0 && side.relieved_at == news.time;
      if (news.cause == kNoIndex && !is_used_up) continue;
      side.heard = news.cause;
      if (own.waits_at(news.way)) own.waits_for = cause_at(news.node, news.way);
      tell(news.node, news.time, news.hops);
    }
  }

  const Plant& plant_;
  const int traced_;
  double since_;
  std::vector<double>& lost_;
  std::vector<Station> stations_;
  std::priority_queue<News> news_;
  std::int64_t numbers_ = 0;
};

std::vector<StationChange> changes_of(const Plant& plant, Trace all) {
  std::ranges::stable_sort(all.intervals, {}, &Trace::Interval::from);
  std::vector<std::vector<State>> states;
  std::vector<std::array<double, kStates>> counts(plant.nodes.size());
  for (const Node& node : plant.nodes) {
    counts[states.size()][kBusy] = node.servers;
    states.emplace_back(node.servers, kBusy);
  }
  std::vector<StationChange> changes;
  for (const Trace::Interval& each : all.intervals) {
    auto& own = counts[each.node];
    --own[std::exchange(states[each.node][each.server], each.state)], ++own[each.state];
    changes.push_back({each.from, each.node,
                       own[kDown] + own[kSettingUp] + own[kWaiting] + own[kClosed], own[kStarved],
                       own[kBlocked], own[kRestarting]});
  }
  return changes;
}

}  // namespace

LostTime lost_time(const Plant& given, int station, std::uint64_t seed, const Poll& poll) {
  constexpr double kMostBias = 0.01, kChangesInRun = 4e4, kServicesInRun = 2e5, kWarmUp = 0.1;
  constexpr int kRuns = 8;
  require_only(given, kLinkFeatures, "tracing lost time");
  if (station < 0 || station >= std::ssize(given.nodes)) {
    throw refusal("station", std::to_string(station), "the position of one of the line's");
  }
  // A night that all share interrupts nobody.
  Plant plant = given;
  const int calendar = plant.nodes[station].calendar;
  if (std::ranges::count(plant.nodes, calendar, &Node::calendar) == std::ssize(plant.nodes)) {
    for (Node& node : plant.nodes) node.calendar = kNoIndex;
    plant.calendars.clear();
  }
  const Flow flow(plant);
  const Blueprint blueprint(plant, {});
  double services = 0, open = 0;
  for (const Node& node : plant.nodes) {
    services += node.servers * node.catch_up / std::ranges::min(node.service, {}, &Time::mean).mean;
  }
  std::vector<double> lost(2 * plant.nodes.size());
  for (int r = 0; r < kRuns; ++r) {
    const Options options{seed, 1, std::uint64_t(r)};
    std::vector<StationChange> changes;
    double end = kServicesInRun / services, ticks = 1;
    if (flow.bias <= kMostBias) {
      ticks = blueprint.ticks_per_unit;
      end = ticks * kChangesInRun / flow.changes * flow.piece / flow.rate;
      FluidRun run(blueprint, flow);
      run.restart(replication_of(options, 0));
      run.record_into(changes);
      run.run(end, kNever, poll);
      open += (1 - kWarmUp) * end * plant.nodes[station].servers;
    } else {
      Trace all = trace(plant, options, end, poll);
      for (const auto& [node, server, state, from, to] : all.intervals) {
        if (node == station && state != kClosed)
          open += std::max(to - std::max(from, kWarmUp * end), 0.0);
      }
      changes = changes_of(plant, std::move(all));
    }
    Blame(plant, station, ticks, kWarmUp * end, lost).follow(changes, end);
  }
  LostTime found;
  for (std::size_t k = 0; k < lost.size(); ++k) {
    (k % 2 ? found.by_pace : found.by_stops).push_back(open > 0 ? lost[k] / open : 0);
  }
  return found;
}

}  // namespace tandemq::sim
