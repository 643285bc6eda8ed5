#include "model/flow_rules.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/fields.hpp"
#include "model/graph.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

// Jobs per service. Counts are doubles here, since products of them may pass any integer's range.
double taken(const Node& node) { return double(node.batch) * node.pack; }
double made(const Node& node) { return double(node.batch) * node.yields; }

bool differ(double one, double other) { return std::abs(one - other) > 1e-9 * other; }

class FlowRules {
 public:
  explicit FlowRules(const Plant& plant)
      : plant_(plant),
        nodes_(plant.nodes),
        arcs_(plant.arcs),
        graph_(plant),
        carried_(arcs_.size()) {}

  void check() {
    std::vector<bool> ring_is_left(nodes_.size());
    for (const Arc& arc : arcs_) {
      const int ring = graph_.ring[arc.from];
      if (arc.carriers == 0 && ring != graph_.ring[arc.to]) ring_is_left[ring] = true;
    }
    for (int i = 0; i < int(nodes_.size()); ++i) {
      check_join(i);
      check_split(i, ring_is_left[graph_.ring[i]]);
    }
    check_lone_stations();
    check_way_in();
    check_way_out(ring_is_left);
    for (int i = 0; i < int(nodes_.size()); ++i) {
      check_room(i);
      check_room_ahead(i);
      check_controls(i);
    }
    for (const CarrierLoop& loop : graph_.loops) check_loop(loop);
    check_wip_limit();
  }

 private:
  Error fault(int node, const std::string& text) const {
    return {Error::Kind::kInput, place_of(nodes_[node]) + ": " + text};
  }

  Error never_starts(int node, const std::string& reason) const {
    return {Error::Kind::kDeadlock, place_of(nodes_[node]) + " can never start: " + reason};
  }

  std::string link(int arc) const { return "the " + place_of(plant_, arcs_[arc]); }

  void check_join(int i) const {
    const std::vector<int>& in = graph_.jobs_in[i];
    if (graph_.is_first[i] && !in.empty() && nodes_[i].join != Join::kAny) {
      throw Error(Error::Kind::kDeadlock,
                  "nothing reaches " + place_of(nodes_[i]) + ": its jobs only come back by " +
                      link(in[0]) +
                      "; give it join='any' if new jobs start here, or give that link carriers if "
                      "it returns pallets");
    }
    if (in.size() > 1 && nodes_[i].join == Join::kUnset) {
      throw fault(i, std::to_string(in.size()) +
                         " links lead in, but join is missing; give 'all' to assemble or 'any' to "
                         "merge");
    }
    for (const int k : in) {
      if (nodes_[i].join == Join::kAny && arcs_[k].quantity > 1) {
        throw fault(i, link(k) +
                           " has a quantity, but join='any' takes one job at a time; give "
                           "join='all', or give the station a pack");
      }
    }
  }

  void check_split(int i, bool ring_is_left) const {
    const std::vector<int>& out = graph_.jobs_out[i];
    const auto shared =
        std::ranges::find_if(out, [&](int k) { return arcs_[k].share.has_value(); });
    if (shared == out.end()) {
      if (out.size() < 2 || nodes_[i].split != Split::kUnset) return;
      throw fault(i, std::to_string(out.size()) +
                         " links lead out, but split is missing; give 'all' or 'free', or give "
                         "each link a share");
    }
    if (nodes_[i].split != Split::kUnset) {
      throw fault(i, "split is given, and " + link(*shared) + " has a share; give one of them");
    }
    double sum = 0;
    for (const int k : out) {
      if (!arcs_[k].share) throw fault(i, link(k) + " has no share; give each link out a share");
      sum += *arcs_[k].share;
    }
    const bool all_lead_back = std::ranges::all_of(out, [&](int k) {
      return graph_.backward[k] || (!ring_is_left && graph_.ring[arcs_[k].to] == graph_.ring[i]);
    });
    if (sum > 1 + kShareRounding || (graph_.exit_share[i] > 0 && !all_lead_back)) {
      throw fault(i, "the shares of its links out sum to " + general(sum, 12) +
                         "; give shares that sum to 1");
    }
  }

  // A station without links is most likely a slip, unless it is there for the crew that it calls.
  void check_lone_stations() const {
    if (arcs_.empty()) return;
    for (int i = 0; i < int(nodes_.size()); ++i) {
      const bool calls_a_crew =
          nodes_[i].operator_crew != kNoIndex ||
          std::ranges::any_of(nodes_[i].stops, [](const Stop& s) { return s.crew != kNoIndex; });
      if (graph_.jobs_in[i].empty() && graph_.jobs_out[i].empty() &&
          graph_.carriers_in[i].empty() && !calls_a_crew) {
        throw Error(Error::Kind::kInput, "nothing reaches " + place_of(nodes_[i]) +
                                             ", and no link leaves it; give it a link");
      }
    }
  }

  void check_way_in() const {
    std::vector<int> started = graph_.first, missing(nodes_.size());
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      if (graph_.is_first[i]) continue;
      missing[i] = nodes_[i].join == Join::kAll ? int(graph_.jobs_in[i].size()) : 1;
    }
    for (std::size_t k = 0; k < started.size(); ++k) {
      for (const int arc : graph_.jobs_out[started[k]]) {
        if (--missing[arcs_[arc].to] == 0) started.push_back(arcs_[arc].to);
      }
    }
    for (const int i : graph_.order) {
      if (missing[i] <= 0) continue;
      const int empty = *std::ranges::find_if(graph_.jobs_in[i],
                                              [&](int k) { return missing[arcs_[k].from] > 0; });
      throw never_starts(i, "join='all' waits for " + link(empty) +
                                ", which only brings jobs back; give join='any' for rework, or "
                                "give that link carriers if it returns pallets");
    }
  }

  void check_way_out(std::vector<bool> ring_is_left) const {
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      if (graph_.exit_share[i] > 0) ring_is_left[graph_.ring[i]] = true;
    }
    for (int k = 0; k < int(arcs_.size()); ++k) {
      if (!graph_.backward[k] || ring_is_left[graph_.ring[arcs_[k].from]]) continue;
      throw fault(arcs_[k].from, "good jobs can never leave the plant; give " + link(k) +
                                     " a share below 1 if it is rework, or carriers if it returns "
                                     "pallets");
    }
  }

  // The most jobs that can stand in an arc, with those that hold a server of its source.
  double room(int k) const {
    const Node& source = nodes_[arcs_[k].from];
    const double places = double(arcs_[k].places), lot = made(source);
    if (arcs_[k].transit > 0 || plant_.block_before_service) {
      return places + nodes_[arcs_[k].to].servers;  // only jobs that have a place get through
    }
    const bool whole_lots = source.scrap == 0 && !arcs_[k].share && source.split != Split::kFree;
    return (whole_lots ? lot * std::floor(places / lot) : places) + lot * source.servers;
  }

  void check_room(int i) const {
    const Node& node = nodes_[i];
    const auto require = [&](double needed, double most, const std::string& holder) {
      if (needed <= most) return;
      const char* in_stages = node.pack > 1 ? ", or pack in two stations, as by layers" : "";
      throw never_starts(i, "it needs " + grouped(needed) + " jobs at once, and " + holder +
                                " can gather " + grouped(most) + "; give a larger buffer" +
                                in_stages);
    };
    const std::vector<int>& in = graph_.jobs_in[i];
    if (graph_.is_first[i]) {
      if (i != graph_.entry || !plant_.arrivals) return;
      require(taken(node), double(plant_.entry_buffer) + node.servers, "entry_buffer");
    } else if (node.join == Join::kAny && in.size() > 1) {
      double most = 0;
      for (const int k : in) most += room(k);
      require(taken(node), most, "its links");
    } else {
      for (const int k : in) {
        const double needed = taken(node) * arcs_[k].quantity;
        if (needed > room(k)) require(needed, room(k), link(k));
      }
    }
  }

  void check_controls(int i) const {
    const std::vector<int>& in = graph_.jobs_in[i];
    const auto has_level = [&](int k) { return arcs_[k].catch_up_level > 0; };
    if (nodes_[i].catch_up > 1 && std::ranges::none_of(in, has_level)) {
      throw fault(i, "catch_up is given, but no link in has a catch_up_level; give it one");
    }
    for (const int k : in) {
      const double level = double(arcs_[k].start_level);
      if (level <= 1) continue;
      if (graph_.is_first[i]) {
        throw fault(i, link(k) + " has a start_level, but a first station is never starved; " +
                           "leave it out");
      }
      // Blocking before service lets only whole lots in.
      const double spare = plant_.block_before_service ? made(nodes_[arcs_[k].from]) - 1 : 0;
      if (level <= room(k) - spare) continue;
      throw never_starts(i, "start_level is " + grouped(level) + ", and " + link(k) +
                                " can gather " + grouped(room(k) - spare) +
                                "; give a lower start_level or a larger buffer");
    }
  }

  // A station that blocks before service needs a place for every job of a service.
  void check_room_ahead(int i) const {
    const std::vector<int>& out = graph_.jobs_out[i];
    if (!plant_.block_before_service || out.empty()) return;
    double most = 0;
    for (const int k : out) most += room(k);
    if (nodes_[i].split != Split::kFree) {
      for (const int k : out) most = std::min(most, room(k));
    }
    if (made(nodes_[i]) <= most) return;
    throw never_starts(i, "with blocking='before' it needs places for " + grouped(made(nodes_[i])) +
                              " jobs, and has " + grouped(most) +
                              " after it; give a larger buffer");
  }

  void check_loop(const CarrierLoop& loop) {
    const Arc& back = arcs_[loop.arc];
    const auto unbalanced = [&](const std::string& reason) {
      return Error(Error::Kind::kInput,
                   place_of(plant_, back) + ": its carriers cannot balance, since " + reason);
    };
    if (loop.nodes.empty()) {
      throw unbalanced("no job gets from " + shown(nodes_[back.to].name) + " to " +
                       shown(nodes_[back.from].name) +
                       "; lead the link from the loop's last station back to its first");
    }
    const auto require = [&](int i, double needed) {
      if (needed <= double(back.carriers) * (1 + 1e-9)) return;
      throw never_starts(i, "it needs " + grouped(needed) + " carriers at once, and " +
                                link(loop.arc) + " has carriers=" + std::to_string(back.carriers) +
                                "; give more");
    };
    for (std::size_t k = 0; k < loop.arcs.size(); ++k) {
      carried_[loop.arcs[k]] = loop.per_job_in_arc[k];
    }
    for (std::size_t n = 0; n < loop.nodes.size(); ++n) {
      const int i = loop.nodes[n];
      const Node& node = nodes_[i];
      // The carriers that come with each job that the station takes in.
      double brought = i == back.to ? made(node) / taken(node) : 0;
      for (const int k : graph_.jobs_in[i]) {
        if (i == back.to) break;
        if (node.join != Join::kAny) {
          brought += carried_[k];
        } else if (carried_[k] == 0 || graph_.is_first[i]) {
          throw unbalanced("jobs without a carrier also reach " + place_of(node) +
                           "; let them join before the loop or after it");
        } else if (const double other = std::exchange(brought, carried_[k]);
                   other > 0 && differ(brought, other)) {
          throw unbalanced("the jobs that merge at " + place_of(node) +
                           " stand for different numbers of carriers; merge like with like");
        }
      }
      require(i, loop.per_job_made[n] * made(node));
      for (const int k : graph_.jobs_in[i]) {
        check_start_level(k, carried_[k], double(back.carriers), "carriers");
      }
      if (i == back.from && differ(brought, 1)) {
        throw unbalanced(place_of(node) + " gives back " + general(1 / brought) +
                         " for each that is taken; end the loop where the jobs count as at its "
                         "start (see pack, yields, quantity and split)");
      }
    }
    for (const int k : loop.arcs) carried_[k] = 0;
  }

  // Each job of the link counts `each` towards the limit.
  void check_start_level(int k, double each, double limit, const std::string& field) const {
    const double level = double(arcs_[k].start_level);
    if (level <= 1 || level * each <= limit * (1 + 1e-9)) return;
    throw never_starts(arcs_[k].to, link(k) + " has a start_level of " + grouped(level) +
                                        ", which " + field + "=" + grouped(limit) +
                                        " cannot fill; give a lower start_level");
  }

  // `counted` is the least number of the entry's jobs that go into one job of a station.
  void check_wip_limit() const {
    if (plant_.wip_limit == kUnlimited) return;
    std::vector<double> counted(nodes_.size());
    for (const int i : graph_.order) {
      const Node& node = nodes_[i];
      double per_job = i == graph_.entry;
      bool any_seen = graph_.is_first[i];
      for (const int k : graph_.jobs_in[i]) {
        if (graph_.backward[k]) continue;
        check_start_level(k, counted[arcs_[k].from], double(plant_.wip_limit), "wip_limit");
        const double brought = counted[arcs_[k].from] * arcs_[k].quantity;
        per_job = node.join == Join::kAny && any_seen ? std::min(per_job, brought)
                                                      : std::max(per_job, brought);
        any_seen = true;
      }
      const double needed = per_job * taken(node);
      if (needed > double(plant_.wip_limit) * (1 + 1e-9)) {
        throw never_starts(i, "it needs " + grouped(needed) + " jobs at once, and wip_limit is " +
                                  std::to_string(plant_.wip_limit) + "; give a larger limit");
      }
      counted[i] = needed / made(node);
    }
  }

  const Plant& plant_;
  const std::vector<Node>& nodes_;
  const std::vector<Arc>& arcs_;
  const Graph graph_;
  std::vector<double> carried_;  // per job in each arc of the loop at hand, and else 0
};

}  // namespace

void check_flow(const Plant& plant) { FlowRules(plant).check(); }

}  // namespace tandemq
