// Mark every job that is in the plant at a random moment. A job that leaves later had a part under
// way at that moment exactly if it carries a mark. So the figure that Little's law needs is the
// mean number of marked good jobs that will yet leave.
//
// Often a state tells that number. It does not where jobs can overtake one another or drop out
// before they are assembled, since marked and new parts then pair up by chance. The marks are then
// followed through a second chain, as far as the last assembly.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "analytic/plant_chain/solved.hpp"

namespace tandemq::plant_chain {
namespace {

int jobs_at(const Net& net, const State& state, int node) {
  int jobs = 0;
  for (int k = 0; k < net.plant.nodes[node].servers; ++k) {
    const int mode = state.slots[net.record(node, k) + kMode];
    jobs += mode == kServing ? net.plant.nodes[node].batch : mode == kChoosing;
  }
  return jobs;
}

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
    for (std::size_t i = 0; i < net_.stages.size(); ++i) {
      const Stage& stage = net_.stages[i];
      const bool mixes = net_.plant.nodes[i].servers > 1 || stage.fates.size() > 1 ||
                         stage.chooses || stage.merges;
      if (feeds_assembly_[i] ? mixes : stage.assembles && stage.merges) return false;
    }
    return has_worth();
  }

  // The stations at which a job's prospects depend on the other jobs.
  std::vector<bool> followed() const {
    return has_worth() ? feeds_assembly_ : std::vector<bool>(worth_.size(), true);
  }

  // The good jobs that come of one that starts at a station which is not followed.
  double worth(int node) const { return net_.plant.nodes[node].yields * worth_[node]; }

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
      jobs += jobs_at(net_, state, i);
      if (feeds_assembly_[i]) to_come_[i] = jobs * node.yields;
      total += jobs * worth(i);
    }
    return total;
  }

 private:
  // Which link a job chooses depends on the state, so its prospects must not depend on the link.
  bool has_worth() const {
    bool chooses = false, changes_count = false;
    for (std::size_t i = 0; i < net_.stages.size(); ++i) {
      if (feeds_assembly_[i]) continue;
      const Stage& stage = net_.stages[i];
      const Node& node = net_.plant.nodes[i];
      chooses |= stage.chooses;
      changes_count |=
          node.scrap > 0 || node.yields > 1 || (node.split == Split::kAll && stage.out.size() > 1);
    }
    return !(chooses && changes_count);
  }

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
    for (const int k : fate.links) sum += worth(net_.links[k].to);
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

// Rework can put the jobs in its loop into any order, and so also as many behind the loop. Nearly
// every way to mark these jobs is therefore a state of the second chain.
double markings_by_rework(const Solved& solved, std::vector<bool> in_loop, const Poll& poll) {
  const Net& net = solved.net;
  const auto comes = [&](int k) {
    return net.links[k].from != kNoIndex && in_loop[net.links[k].from];
  };
  const auto stays = [&](int k) { return bool(in_loop[net.links[k].to]); };
  for (bool changed = true; std::exchange(changed, false);) {
    for (std::size_t i = 0; i < in_loop.size(); ++i) {
      const Stage& stage = net.stages[i];
      if (std::ranges::any_of(stage.in, comes) && std::ranges::any_of(stage.out, stays)) continue;
      if (in_loop[i]) in_loop[i] = false, changed = true;
    }
  }
  double markings = 0;
  int longest = 0;  // of the queues in a loop so far
  solved.for_each(poll, [&](const State& state, double) {
    int jobs = 0;
    for (int i = 0; i < std::ssize(in_loop); ++i) {
      if (!in_loop[i]) continue;
      jobs += jobs_at(net, state, i);
      for (const int k : net.stages[i].out) {
        if (stays(k)) longest = std::max(longest, state.slots[k]);
        jobs += std::min(state.slots[k], longest + 1);
      }
    }
    markings += std::ldexp(1.0, std::min(jobs, 100));
  });
  return markings;
}

// State 0 stands for all states without marks. From there the chain starts afresh, with the
// stationary distribution and all jobs marked, at the rate `restart`. A job that reaches a station
// which is not followed gives up its mark, and counts with its worth.
std::optional<double> follow_marks(const Solved& solved, const Prospects& prospects,
                                   std::int64_t max_states, const Poll& poll) {
  constexpr int kMostMarks = 30;  // bits of a field
  // The markings count a state several times where the order at a merge is left out.
  constexpr double kHopeless = 8;
  const Net& net = solved.net;
  const auto is_large = [](const Node& node) { return node.batch > kMostMarks; };
  if (std::ranges::any_of(net.plant.nodes, is_large)) return {};
  const std::vector<bool> followed = prospects.followed();
  if (markings_by_rework(solved, followed, poll) > kHopeless * double(max_states)) return {};
  const double restart = 1 / net.plant.nodes[0].service[0].mean;
  Events events(net, followed);
  std::vector<int> others;
  std::vector<std::pair<int, double>> arrivals;  // where marks reach those, and their worth
  for (int i = 0; i < std::ssize(followed); ++i) {
    if (followed[i]) continue;
    others.push_back(i);
    if (std::ranges::none_of(net.stages[i].in, [&](int k) { return events.keeps_marks(k); }))
      continue;
    for (int k = 0; k < net.plant.nodes[i].servers; ++k) {
      arrivals.emplace_back(net.record(i, k) + kMarks, prospects.worth(i));
    }
  }
  State state = events.start();
  StateTable table(events.varying_slots());
  Transitions moves;
  table.add(state);
  std::vector<double> exit_rate{0};
  const Events::Visit add = [&](State& next, double rate) {
    for (const auto& [slot, worth] : arrivals) {
      const unsigned marks = std::exchange(next.slots[slot], 0);
      if (marks) exit_rate.back() += rate * std::popcount(marks) * worth;
    }
    moves.add(events.has_marks(next) ? table.add(next) : 0, rate);
  };
  double beyond = 0;  // the worth of the jobs that need no mark
  solved.for_each(poll, [&](const State& plain, double chance) {
    for (const int i : others) {
      int jobs = jobs_at(net, plain, i);
      for (const int k : net.stages[i].in) jobs += events.keeps_marks(k) ? 0 : plain.slots[k];
      beyond += chance * jobs * prospects.worth(i);
    }
    State marked = events.with_marks(plain);
    add(marked, restart * std::max(chance, 1e-100));
  });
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
  return beyond +
         std::inner_product(exit_rate.begin(), exit_rate.end(), x.begin(), 0.0) / (restart * x[0]);
}

}  // namespace

bool needs_marks(const Net& net) { return !Prospects(net).follow_from_states(); }

std::optional<double> good_jobs_under_way(const Solved& solved, std::int64_t max_states,
                                          const Poll& poll) {
  Prospects prospects(solved.net);
  prospects.find_worth(poll);
  if (!prospects.follow_from_states()) return follow_marks(solved, prospects, max_states, poll);
  double jobs = 0;
  solved.for_each(poll, [&](const State& state, double chance) {
    jobs += chance * prospects.marked_to_leave(state);
  });
  return jobs;
}

}  // namespace tandemq::plant_chain
