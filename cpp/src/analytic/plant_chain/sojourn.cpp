// Mark every job that is in the plant at a random moment. A job that leaves later had a part under
// way at that moment exactly if it carries a mark. So the figure that Little's law needs is the
// mean number of marked good jobs that will yet leave.
//
// Often a state tells that number. It does not where jobs can overtake one another or drop out
// before they are assembled, since marked and new parts then pair up by chance. The marks are then
// followed through a second chain.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "analytic/plant_chain/solved.hpp"

namespace tandemq::plant_chain {
namespace {

class Prospects {
 public:
  explicit Prospects(const Net& net)
      : net_(net), feeds_assembly_(net.stages.size()), worth_(net.stages.size()) {
    const int count = int(net.stages.size());
    for (int i = 0; i < count; ++i) {
      if (net.stages[i].assembles) list_feeders(i);
    }
    for (int i = 0; i < count; ++i) {
      if (!feeds_assembly_[i]) order_.push_back(i);
    }
  }

  bool follow_from_states() const {
    bool chooses = false, changes_count = false;
    for (std::size_t i = 0; i < net_.stages.size(); ++i) {
      const Stage& stage = net_.stages[i];
      const Node& node = net_.plant.nodes[i];
      const bool mixes =
          node.servers > 1 || stage.fates.size() > 1 || stage.chooses || stage.merges;
      if (feeds_assembly_[i] ? mixes : stage.assembles && stage.merges) return false;
      if (feeds_assembly_[i]) continue;
      chooses |= stage.chooses;
      changes_count |=
          node.scrap > 0 || node.yields > 1 || (node.split == Split::kAll && stage.out.size() > 1);
    }
    // Which link a job chooses depends on the state, so its prospects must not depend on the link.
    return !(chooses && changes_count);
  }

  // Rework makes the worth of a station's jobs depend on itself.
  void find_worth(const Poll& poll) {
    for (bool changed = true; changed; poll()) {
      changed = false;
      for (int i = int(worth_.size()) - 1; i >= 0; --i) {
        if (feeds_assembly_[i]) continue;
        double sum = 0;
        for (const Fate& fate : net_.stages[i].fates) sum += fate.chance * worth_of(i, fate);
        changed |= sum > worth_[i] * (1 + 1e-15);
        worth_[i] = sum;
      }
    }
  }

  double marked_to_leave(const State& state) {
    double total = 0;
    to_come_.assign(worth_.size(), 0);
    for (const int i : order_) {
      const Stage& stage = net_.stages[i];
      const Node& node = net_.plant.nodes[i];
      double jobs = 0;
      for (const int k : stage.in) {
        const Link& link = net_.links[k];
        const double parts = state.slots[k] + (link.from == kNoIndex ? 0 : to_come_[link.from]);
        const double made = std::ceil(parts * node.batch / double(link.need));
        jobs = stage.assembles ? std::max(jobs, made) : jobs + parts;
      }
      for (int k = 0; k < node.servers; ++k) {
        const int mode = state.slots[net_.record(i, k) + kMode];
        jobs += mode == kServing ? node.batch : mode == kChoosing;
      }
      if (feeds_assembly_[i]) to_come_[i] = jobs * node.yields;
      total += jobs * node.yields * worth_[i];
    }
    return total;
  }

 private:
  // Puts each station that feeds `last` into `order_`, after those that feed it.
  void list_feeders(int last) {
    for (std::vector<std::pair<int, std::size_t>> path{{last, 0}}; !path.empty();) {
      const auto [node, next] = path.back();
      if (next == net_.stages[node].in.size()) {
        path.pop_back();
        if (!path.empty()) order_.push_back(node);
        continue;
      }
      ++path.back().second;
      const int from = net_.links[net_.stages[node].in[next]].from;
      if (from == kNoIndex || feeds_assembly_[from]) continue;
      feeds_assembly_[from] = true;
      path.emplace_back(from, 0);
    }
  }

  double worth_of(int node, const Fate& fate) const {
    if (fate.links.empty()) return !fate.scrapped;
    if (net_.stages[node].chooses) return 1;
    double sum = 0;
    for (const int k : fate.links) {
      sum += net_.plant.nodes[net_.links[k].to].yields * worth_[net_.links[k].to];
    }
    return sum;
  }

  const Net& net_;
  std::vector<bool> feeds_assembly_;
  std::vector<int> order_;
  std::vector<double> worth_;    // the good jobs that come of one that the station makes
  std::vector<double> to_come_;  // the marked jobs that a feeder has yet to finish
};

double marked_exit_rate(const Net& net, const Events& events, const State& state) {
  double rate = 0;
  for (int i = 0; i < int(net.stages.size()); ++i) {
    const Node& node = net.plant.nodes[i];
    const Fate& fate = net.stages[i].fates.back();
    for (int k = 0; k < node.servers && fate.links.empty(); ++k) {
      const int* server = &state.slots[net.record(i, k)];
      const int jobs = std::popcount(unsigned(server[kMarks])) * node.yields;
      rate += events.finish_rate(i, server) * jobs * fate.chance;
    }
  }
  return rate;
}

// State 0 stands for all states without marks. From there the chain starts afresh, with the
// stationary distribution and all jobs marked, at the rate `restart`.
std::optional<double> follow_marks(const Solved& solved, std::int64_t max_states,
                                   const Poll& poll) {
  constexpr int kMostMarks = 30;  // bits of a field
  const Net& net = solved.net;
  const auto is_large = [](const Node& node) { return node.batch > kMostMarks; };
  if (std::ranges::any_of(net.plant.nodes, is_large)) return {};
  const double restart = 1 / net.plant.nodes[0].service[0].mean;
  Events events(net, true);
  State state = events.start();
  StateTable table;
  Transitions moves;
  table.add(state);
  const Events::Visit add = [&](const State& next, double rate) {
    moves.add(events.has_marks(next) ? table.add(next) : 0, rate);
  };
  solved.for_each(poll, [&](const State& plain, double chance) {
    add(events.with_marks(plain), restart * std::max(chance, 1e-100));
  });
  std::vector<double> exit_rate{0};
  for (moves.end_state(); moves.size() < table.size(); moves.end_state()) {
    if (table.size() > max_states) return {};
    if (moves.size() % 64 == 0) poll();
    table.read(moves.size(), state);
    exit_rate.push_back(marked_exit_rate(net, events, state));
    events.for_each(state, add);
  }
  Numbers all(moves.size());
  std::iota(all.begin(), all.end(), 0);
  chain::Vector x;
  stationary(moves, all, x, poll);
  return std::inner_product(exit_rate.begin(), exit_rate.end(), x.begin(), 0.0) / (restart * x[0]);
}

}  // namespace

bool needs_marks(const Net& net) { return !Prospects(net).follow_from_states(); }

std::optional<double> good_jobs_under_way(const Solved& solved, std::int64_t max_states,
                                          const Poll& poll) {
  Prospects prospects(solved.net);
  if (!prospects.follow_from_states()) return follow_marks(solved, max_states, poll);
  prospects.find_worth(poll);
  double jobs = 0;
  solved.for_each(poll, [&](const State& state, double chance) {
    jobs += chance * prospects.marked_to_leave(state);
  });
  return jobs;
}

}  // namespace tandemq::plant_chain
