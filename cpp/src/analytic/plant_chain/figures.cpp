#include <algorithm>

#include "analytic/plant_chain/solved.hpp"
#include "model/series.hpp"
#include "model/traffic.hpp"

namespace tandemq::plant_chain {
namespace {

// Adds up, state by state, the shares of time and the mean numbers of jobs and calls.
class Tally {
 public:
  explicit Tally(const Solved& solved)
      : net_(solved.net),
        plant_(net_.plant),
        events_(solved.events),
        result_(blank_result(plant_)),
        services_(plant_.nodes.size()),
        calls_(plant_.crews.size()) {}

  void add(const State& state, double chance) {
    for (std::size_t k = 0; k < net_.links.size(); ++k) {
      const Link& link = net_.links[k];
      const double level = chance * double(std::min<std::int64_t>(state.slots[k], link.places));
      if (k < plant_.arcs.size()) result_.buffer_level[k] += level;
      if (int(k) == net_.entry) result_.entry_level += level;
      if (!link.carriers) result_.wip += chance * state.slots[k];
    }
    for (int crew = 0; crew < int(calls_.size()); ++crew) {
      const int open = state.slots[net_.crew_slot(crew)], size = plant_.crews[crew].size;
      result_.crews[crew].load += chance * std::min(open, size) / size;
      result_.crews[crew].wait += chance * std::max(open - size, 0);
    }
    StopLoss* losses = result_.stops.data();
    for (int i = 0; i < int(services_.size()); losses += plant_.nodes[i++].stops.size()) {
      for (int k = 0; k < plant_.nodes[i].servers; ++k) {
        add_server(state, i, k, chance, losses);
      }
    }
  }

  Result finished() {
    const Pieces pieces(plant_);
    for (int i = 0; i < int(services_.size()); ++i) {
      const Stage& stage = net_.stages[i];
      if (const int crew = plant_.nodes[i].operator_crew; crew != kNoIndex)
        calls_[crew] += services_[i];
      for (const Fate& fate : stage.fates) {
        const double flow = services_[i] * stage.made * fate.chance;
        if (fate.links.empty() && fate.scrapped) result_.scrap_rate += flow / pieces.of_station[i];
        if (fate.links.empty() && !fate.scrapped) result_.throughput += flow;
        for (const int k : fate.links) {
          if (plant_.has_links) result_.link_flow[k] += flow;
        }
      }
    }
    // Where the source does not decide it by chance, a link's flow is what its target takes.
    const auto taken = [&](int k) {
      return services_[net_.links[k].to] * double(net_.links[k].need);
    };
    for (int k = 0; k < int(result_.link_flow.size()); ++k) {
      if (net_.links[k].carriers || net_.stages[net_.links[k].from].chooses) {
        result_.link_flow[k] = taken(k);
      }
    }
    if (net_.entry != kNoIndex) {
      result_.loss_probability = std::max(1 - taken(net_.entry) * plant_.arrivals->mean, 0.0);
    }
    for (std::size_t crew = 0; crew < calls_.size(); ++crew) {
      if (calls_[crew] > 0) result_.crews[crew].wait /= calls_[crew];  // Little's law
    }
    return std::move(result_);
  }

 private:
  // An idle server that the WIP limit holds back counts as blocked. Idle servers come last.
  bool lacks_only_a_card(const State& state, int node, int server) const {
    if (net_.cards == kNoIndex || net_.links[net_.cards].to != node) return false;
    const int services = plant_.nodes[node].servers - server;
    return std::ranges::all_of(net_.stages[node].carriers_in, [&](int k) {
      return k == net_.cards || state.slots[k] >= services * net_.links[k].need;
    });
  }

  void add_server(const State& state, int i, int k, double chance, StopLoss* losses) {
    const int* server = &state.slots[net_.record(i, k)];
    const Node& node = plant_.nodes[i];
    services_[i] += chance * events_.finish_rate(i, server);
    if (server[kMode] == kServing || server[kMode] == kChoosing) result_.wip += chance * node.batch;
    const int *stops = server + kFirstStop, *end = stops + node.stops.size();
    const bool down = std::find(stops, end, kAnswered) != end;
    const bool waiting = std::any_of(stops, end, [](int call) { return call > kAnswered; });
    const double share = chance / node.servers;
    for (std::size_t s = 0; s < node.stops.size(); ++s) {
      // Stops that overlap each count in full.
      if (stops[s] > kAnswered) losses[s].waiting += share;
      if (stops[s] != kAnswered) continue;
      losses[s].down += share;
      const int crew = net_.crew_called(i, node.stops[s]);
      if (crew != kNoIndex) calls_[crew] += chance / node.stops[s].lasts.mean;
    }
    auto& shares = down                                                       ? result_.down
                   : waiting || server[kOperator] > kAnswered                 ? result_.waiting
                   : server[kMode] == kServing                                ? result_.busy
                   : server[kMode] != kIdle || lacks_only_a_card(state, i, k) ? result_.blocked
                                                                              : result_.starved;
    shares[i] += share;
  }

  const Net& net_;
  const Plant& plant_;
  const Events& events_;
  Result result_;
  std::vector<double> services_, calls_;  // per time, of each station and of each crew
};

}  // namespace

Result figures(const Solved& solved, const Poll& poll) {
  Tally tally(solved);
  solved.for_each(poll, [&](const State& state, double chance) { tally.add(state, chance); });
  return tally.finished();
}

}  // namespace tandemq::plant_chain
