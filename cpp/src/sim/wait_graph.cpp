// Finds the stations of a run that can never start a job again.
//
// It begins with what is under way, and adds all that this could make possible, until nothing is
// left to add. Every doubt is settled in favour of progress, so a station that is left is stuck.
#include "model/wording.hpp"
#include "sim/events/link_run.hpp"

namespace tandemq::sim {

class WaitGraph {
 public:
  explicit WaitGraph(const LinkRun& run)
      : run_(run),
        blueprint_(run.blueprint_),
        nodes_(run.nodes_.size()),
        crew_frees_(run.crews_.size()),
        arc_fills_(run.arcs_.size()),
        held_by_(run.servers_.size()) {
    for (std::size_t c = 0; c < run.crews_.size(); ++c) crew_frees_[c] = run.crews_[c].free > 0;
    if (blueprint_.limit != kNoIndex) find_counted();
    const std::vector<int>& order = blueprint_.graph.order;
    for (bool changed = true; changed && live_ < nodes_.size();) {
      changed = false;
      for (auto i = order.rbegin(); i != order.rend(); ++i) changed |= update(*i);
      for (const int i : order) changed |= update(i);
    }
  }

  void check() const {
    const auto stuck = std::ranges::find_if(blueprint_.nodes, [&](const NodePlan& node) {
      return node.reached && !nodes_[node.index].starts;
    });
    if (stuck == blueprint_.nodes.end()) return;
    // Each stuck station waits for another one, so a walk among them comes round.
    std::vector<int> path;
    std::vector<bool> seen(nodes_.size());
    int i = stuck->index;
    for (; !seen[i]; i = awaited(i)) seen[i] = true, path.push_back(i);
    if (blueprint_.nodes[i].reached) path.erase(path.begin(), std::ranges::find(path, i));
    throw Error(Error::Kind::kDeadlock, "the plant locks up: " + story(path) + "; " + advice(path));
  }

 private:
  enum Need { kRoom, kJobs, kCarriers, kLimit, kCrew, kStartLevel, kResumeLevel };
  struct Prospect {
    bool starts = false, finishes = false;  // ever again
    bool counted = false;                   // jobs under the WIP limit get here
    int free_servers = 0;                   // now or later
    Need need = kRoom;
    int lacking = 0;  // an arc or a crew
  };

  void find_counted() {
    std::vector<int> found{blueprint_.graph.entry};
    nodes_[found[0]].counted = true;
    for (std::size_t k = 0; k < found.size(); ++k) {
      for (const int a : blueprint_.nodes[found[k]].outputs) {
        const int to = blueprint_.arcs[a].to;
        if (!std::exchange(nodes_[to].counted, true)) found.push_back(to);
      }
    }
  }

  bool update(int i) {
    Prospect& own = nodes_[i];
    const NodePlan& plan = blueprint_.nodes[i];
    const auto before = std::tuple(own.starts, own.finishes, own.free_servers, freed_crews_);
    count_servers(i);
    if (!own.starts && own.free_servers > 0 && can_start(i)) own.starts = true, ++live_;
    own.finishes |= own.starts;
    const auto fill = [&](const std::vector<Return>& returns) {
      for (const Return& back : returns) arc_fills_[back.arc] = true;
    };
    if (own.finishes) {
      fill(plan.returns);
      if (plan.scrap > 0) fill(plan.scrap_returns);
      if (blueprint_.graph.exit_share[i] > 0) fill(plan.exit_returns);
      for (const int a : plan.outputs) {
        if (blueprint_.arcs[a].used) arc_fills_[a] = true, fill(blueprint_.arcs[a].returns);
      }
      const bool has_exit = plan.scrap > 0 || blueprint_.graph.exit_share[i] > 0;
      if (own.counted && has_exit) arc_fills_[blueprint_.limit] = true;
    } else if (!run_.nodes_[i].offers.empty()) {
      for (const int a : plan.outputs) {
        if (drains(a)) fill(blueprint_.arcs[a].returns);
      }
    }
    return before != std::tuple(own.starts, own.finishes, own.free_servers, freed_crews_);
  }

  std::int64_t room(int a) const {
    const ArcPlan& arc = blueprint_.arcs[a];
    if (run_.arcs_[a].stands && !nodes_[arc.to].starts) return run_.arcs_[a].placed;
    return arc.places + (arc.uses_free_servers ? nodes_[arc.to].free_servers : 0);
  }

  bool drains(int a) const {
    return nodes_[blueprint_.arcs[a].to].starts || run_.arcs_[a].placed < room(a);
  }

  void count_servers(int i) {
    const NodeState& node = run_.nodes_[i];
    const NodePlan& plan = *node.plan;
    Prospect& own = nodes_[i];
    const auto held_by = [&](const Server* server) -> int& {
      return held_by_[server - run_.servers_.data()];
    };
    const std::span servers(node.servers, plan.servers);
    for (const Server& server : servers) held_by(&server) = kNoIndex;
    for (const auto* arcs : {&plan.outputs, &plan.carriers_out}) {
      for (const int a : *arcs) {
        const ArcState& arc = run_.arcs_[a];
        if (nodes_[arc.plan->to].starts) continue;
        const std::size_t first = std::max<std::int64_t>(room(a) - arc.placed, 0);
        for (std::size_t k = first; k < arc.holders.size(); ++k) {
          if (arc.holders[k]) held_by(arc.holders[k]) = a;
        }
      }
    }
    if (std::ranges::none_of(plan.outputs, [&](int a) { return drains(a); })) {
      for (std::size_t k = 0; k < node.offers.size(); ++k) {
        held_by(node.offers[k].server) = plan.outputs[0];
      }
    }
    own.free_servers = 0;
    for (const Server& server : servers) {
      if (const int crew = lacking_crew(server); crew != kNoIndex) {
        if (own.free_servers == 0) own.need = kCrew, own.lacking = crew;
        continue;
      }
      if (server.has_operator) free_crew(plan.operator_crew);
      own.finishes |= server.load > 0;
      if (held_by(&server) == kNoIndex) {
        ++own.free_servers;
      } else {
        own.need = kRoom, own.lacking = held_by(&server);
      }
    }
  }

  int lacking_crew(const Server& server) {
    const NodePlan& plan = *server.node->plan;
    int lacking = kNoIndex;
    if (server.phase == Phase::kCalling && !crew_frees_[plan.operator_crew]) {
      lacking = plan.operator_crew;
    }
    for (const StopState& stop : std::span(server.stops, plan.stops.size())) {
      if (stop.holds_member) free_crew(stop.plan->crew);
      if (stop.stage == StopState::kCalling && !crew_frees_[stop.plan->crew]) {
        lacking = stop.plan->crew;
      }
    }
    return lacking;
  }

  void free_crew(int crew) {
    freed_crews_ += !crew_frees_[crew];
    crew_frees_[crew] = true;
  }

  // The most that an arc can come to hold, ready to be taken.
  std::int64_t supply(int a) const {
    const ArcState& arc = run_.arcs_[a];
    std::int64_t most = arc.size;
    if (arc.plan->offered) {
      const std::int64_t offers = arc.source->offers.size();
      most += arc.plan->pulls_offers ? offers : std::clamp<std::int64_t>(room(a) - most, 0, offers);
    }
    if (arc_fills_[a] || arc.plan->kind == ArcPlan::kEntry) most = kUnlimited;
    return arc.plan->transit > 0 || arc.plan->kind == ArcPlan::kEntry ? std::min(most, room(a))
                                                                      : most;
  }

  // The first of the arcs that is stuck. Where any one of them would do, all must be.
  static int stuck_arc(const std::vector<int>& arcs, bool one_will_do, auto is_stuck) {
    const auto found = std::ranges::find_if(arcs, is_stuck);
    if (found == arcs.end() || (one_will_do && !std::ranges::all_of(arcs, is_stuck)))
      return kNoIndex;
    return *found;
  }

  // A link whose level keeps the station in its halt for ever.
  int undrained(int i) const {
    const NodePlan& plan = blueprint_.nodes[i];
    if (!run_.nodes_[i].backed_up) return kNoIndex;
    return stuck_arc(plan.outputs, plan.route == NodePlan::kFree, [&](int a) {
      const ArcState& arc = run_.arcs_[a];
      return arc.full_since < kNever && !nodes_[arc.plan->to].starts &&
             arc.plan->resume_level < std::min(arc.size, arc.places);
    });
  }

  int unfilled(int i) const {
    const NodePlan& plan = blueprint_.nodes[i];
    if (!run_.nodes_[i].gathering) return kNoIndex;
    return stuck_arc(plan.inputs, plan.merges, [&](int a) {
      return supply(a) < std::max<std::int64_t>(run_.arcs_[a].awaited, plan.merges);
    });
  }

  bool can_start(int i) {
    const NodePlan& plan = blueprint_.nodes[i];
    const auto lacks = [&](Need need, int a) {
      nodes_[i].need = need, nodes_[i].lacking = a;
      return false;
    };
    if (const int a = undrained(i); a != kNoIndex) return lacks(kResumeLevel, a);
    if (const int a = unfilled(i); a != kNoIndex) return lacks(kStartLevel, a);
    const std::int64_t made = std::int64_t(plan.batch) * plan.yields;
    std::int64_t lacking = std::int64_t(plan.batch) * plan.pack;
    for (const int a : plan.inputs) {
      if (plan.merges) {
        lacking -= std::min(lacking, supply(a));
      } else if (supply(a) < lacking * blueprint_.arcs[a].quantity) {
        return lacks(kJobs, a);
      }
    }
    if (plan.merges && lacking > 0) {
      if (!plan.first) {
        const auto by_reach = [&](int a) {
          return blueprint_.nodes[blueprint_.arcs[a].from].reached;
        };
        return lacks(kJobs, std::ranges::max(plan.inputs, {}, by_reach));
      }
      if (plan.entry != kNoIndex && supply(plan.entry) < lacking) return lacks(kJobs, plan.entry);
      if (plan.limit != kNoIndex && supply(plan.limit) < lacking) return lacks(kLimit, plan.limit);
    }
    for (const int a : plan.carriers_in) {
      if (supply(a) < made) return lacks(kCarriers, a);
    }
    if (!plan.reserves) return true;
    std::int64_t total = 0;
    for (const int a : plan.outputs) {
      const ArcPlan& arc = blueprint_.arcs[a];
      std::int64_t free = made;
      if (arc.places < kUnlimited)
        free = room(a) - (nodes_[arc.to].starts ? 0 : run_.arcs_[a].size);
      if (free < made && plan.route != NodePlan::kFree) return lacks(kRoom, a);
      total += std::clamp<std::int64_t>(free, 0, made);
    }
    return total >= made || lacks(kRoom, plan.outputs[0]);
  }

  // The stuck station that this one waits for, or itself if there is none.
  int awaited(int i) const {
    const Prospect& own = nodes_[i];
    int other = i;
    if (own.need == kCrew) {
      for (const Server& server : run_.servers_) {
        const NodePlan& plan = *server.node->plan;
        if (server.has_operator && plan.operator_crew == own.lacking) other = plan.index;
      }
    } else if (own.need == kLimit) {
      for (const ArcState& arc : run_.arcs_) {
        if (!arc.jobs.empty() && arc.jobs[0].cards > 0) other = arc.plan->to;
      }
    } else {
      const ArcPlan& arc = blueprint_.arcs[own.lacking];
      other = own.need == kRoom || own.need == kResumeLevel ? arc.to : arc.from;
    }
    return other == kNoIndex || nodes_[other].starts ? i : other;
  }

  std::string name(int i) const {
    return i == kNoIndex ? "the arrivals" : shown(blueprint_.plant.nodes[i].name);
  }

  std::string link(int a) const {
    return "the link from " + name(blueprint_.arcs[a].from) + " to " + name(blueprint_.arcs[a].to);
  }

  std::string story(const std::vector<int>& ring) const {
    constexpr std::size_t kMostNamed = 12;
    std::string text;
    for (std::size_t k = 0; k < std::min(ring.size(), kMostNamed); ++k) {
      const auto& [need, what] = std::pair(nodes_[ring[k]].need, nodes_[ring[k]].lacking);
      text += (k == 0 ? "" : k + 1 == ring.size() ? ", and " : ", ") + name(ring[k]);
      if (need == kRoom) text += " waits for room at " + name(blueprint_.arcs[what].to);
      if (need == kJobs) text += " waits for jobs from " + name(blueprint_.arcs[what].from);
      if (need == kCarriers) text += " waits for carriers from " + name(blueprint_.arcs[what].from);
      if (need == kStartLevel) text += " waits for the start_level of " + link(what);
      if (need == kResumeLevel) text += " waits for the resume_level of " + link(what);
      if (need == kLimit) text += " is held back by wip_limit";
      if (need == kCrew) text += " waits for the crew " + shown(blueprint_.plant.crews[what].name);
    }
    if (ring.size() > kMostNamed) text += ", and so on round " + grouped(ring.size()) + " stations";
    return text;
  }

  std::string advice(const std::vector<int>& ring) const {
    const auto find = [&](Need need, bool backward) {
      const auto found = std::ranges::find_if(ring, [&](int i) {
        const int a = nodes_[i].lacking;
        return nodes_[i].need == need && (!backward || blueprint_.graph.backward[a]);
      });
      return found == ring.end() ? kNoIndex : nodes_[*found].lacking;
    };
    if (const int a = find(kStartLevel, false); a != kNoIndex) {
      return "give " + link(a) + " a lower start_level";
    }
    if (const int a = find(kResumeLevel, false); a != kNoIndex) {
      return "give " + link(a) + " a higher resume_level";
    }
    if (const int a = find(kRoom, true); a != kNoIndex) {
      return "give " + link(a) + " an unlimited buffer";
    }
    if (const int a = find(kRoom, false); a != kNoIndex) {
      return "give " + link(a) + " a larger buffer" +
             (ring.size() > 1 ? ", and see that both ways bring equally many jobs" : "");
    }
    if (const int crew = find(kCrew, false); crew != kNoIndex) {
      return "give the crew " + shown(blueprint_.plant.crews[crew].name) + " more members";
    }
    if (const int a = find(kCarriers, false); a != kNoIndex)
      return "give " + link(a) + " more carriers";
    if (find(kLimit, false) != kNoIndex) return "give a larger wip_limit";
    return "give " + link(find(kJobs, false)) + " a larger buffer";
  }

  const LinkRun& run_;
  const Blueprint& blueprint_;
  std::vector<Prospect> nodes_;
  std::vector<bool> crew_frees_, arc_fills_;
  std::vector<int> held_by_;  // per server, an arc that will never have room for its job
  std::size_t live_ = 0, freed_crews_ = 0;
};

void LinkRun::check_progress() const { WaitGraph(*this).check(); }

}  // namespace tandemq::sim
