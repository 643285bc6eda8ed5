// Every ring of limited buffers can lock up, if enough jobs in a row stay in it. So the question is
// how soon. A trial runs the plant to a typical moment, and then raises the shares that keep jobs
// in the ring. If it locks up, the likelihood ratio of the routes that were drawn is the chance
// that the plant itself would have taken that path. The mean of these ratios is unbiased, so a
// plant is refused only on the evidence of paths that are likely enough.
#include "sim/rework_rings.hpp"

#include <cmath>
#include <set>

#include "sim/events/link_run.hpp"

namespace tandemq::sim {
namespace {

// A chance p becomes p^(1 - strength). Small rings fill by a burst, and large ones by a slow drift.
constexpr std::array kStrengths{0.97, 0.8, 0.5, 0.25};
constexpr double kLeastLogRatio = -35;  // of a path that still matters: 6e-16
constexpr int kFewestRounds = 2, kMostRounds = 32;
constexpr double kServicesOfATrial = 1e5;

// A station at which some shares stay in the ring and others leave it.
struct Fork {
  int node;
  std::vector<int> staying;
  double chance = 0;
};

struct Ring {
  std::vector<Fork> forks;
  double log_chance = 0;  // of filling all its places in a row: the tightest ring is tried first
  int rounds = 0;
  std::array<double, kStrengths.size()> chances{};  // for each job, summed over the rounds
  double largest = 0, second = 0;                   // of any one trial
  std::optional<Error> error = {};

  double chance() const { return std::ranges::max(chances) / std::max(rounds, 1); }
  // The ratios have a heavy tail, so one lucky trial counts no more than the next best.
  double sure_chance() const { return chance() - (largest - second) / std::max(rounds, 1); }
};

// The limited forward arcs that can be reached from a node, with the flow or against it.
std::set<int> limited_arcs_from(const Blueprint& blueprint, int node, bool with_flow) {
  std::set<int> arcs;
  for (std::vector<int> open{node}; !open.empty();) {
    const NodePlan& plan = blueprint.nodes[open.back()];
    open.pop_back();
    for (const int a : with_flow ? plan.outputs : plan.inputs) {
      const ArcPlan& arc = blueprint.arcs[a];
      if (blueprint.graph.backward[a] || arc.places == kUnlimited || !arc.used ||
          blueprint.graph.ring[arc.from] != blueprint.graph.ring[arc.to]) {
        continue;
      }
      if (arcs.insert(a).second) open.push_back(with_flow ? arc.to : arc.from);
    }
  }
  return arcs;
}

// One for each link that leads back, with the forward ways that close it.
std::vector<Ring> rings_of(const Blueprint& blueprint) {
  std::vector<Ring> rings;
  for (int a = 0; a < std::ssize(blueprint.plant.arcs); ++a) {
    const ArcPlan& back = blueprint.arcs[a];
    if (!blueprint.graph.backward[a] || back.places == kUnlimited || !back.used) continue;
    std::vector<int> arcs{a};
    std::ranges::set_intersection(limited_arcs_from(blueprint, back.to, true),
                                  limited_arcs_from(blueprint, back.from, false),
                                  std::back_inserter(arcs));
    if (arcs.size() == 1 && back.from != back.to) continue;
    std::map<int, Fork> forks;
    double places = 0;
    for (const int k : arcs) {
      const ArcPlan& arc = blueprint.arcs[k];
      Fork& fork = forks.try_emplace(arc.from, Fork{arc.from, {}}).first->second;
      fork.staying.push_back(k);
      fork.chance += arc.share;
      places += double(arc.places) + 1;
    }
    Ring ring;
    for (const auto& [node, fork] : forks) {
      if (fork.chance >= 1 - kShareRounding) continue;
      ring.forks.push_back(fork);
      ring.log_chance += places * std::log(fork.chance);
    }
    if (!ring.forks.empty()) rings.push_back(std::move(ring));
  }
  std::ranges::stable_sort(rings, std::greater(), &Ring::log_chance);
  return rings;
}

class RingTrials {
 public:
  RingTrials(Blueprint& blueprint, double warm_up, const Poll& poll)
      : blueprint_(blueprint),
        run_(blueprint, {.replications = 1}),
        warm_up_(warm_up),
        poll_(poll) {}

  double services() const { return services_; }

  void run_round(Ring& ring) {
    for (std::size_t k = 0; k < kStrengths.size(); ++k) {
      const std::vector<ArcPlan> usual = blueprint_.arcs;
      const double chance = trial(ring, kStrengths[k], ring.rounds * kStrengths.size() + k);
      ring.chances[k] += chance;
      ring.second = std::max(ring.second, std::min(ring.largest, chance));
      ring.largest = std::max(ring.largest, chance);
      std::ranges::copy(usual, blueprint_.arcs.begin());
    }
    ++ring.rounds;
  }

 private:
  // One sample of the chance that a job begins a run of chance which locks the plant up.
  double trial(Ring& ring, double strength, std::uint64_t replication) {
    run_.restart({.number = replication});
    double time = blueprint_.longest_service;
    for (; run_.services() < warm_up_; time *= 1.3) {
      run_.run_until(time, poll_);
      run_.check_progress();
    }
    services_ += run_.services();
    run_.reset_tallies();
    for (const Fork& fork : ring.forks) raise(fork, strength);

    const double nodes = double(blueprint_.nodes.size());
    double log_ratio = 0, chance = 0;
    try {
      for (double step = blueprint_.longest_service;
           log_ratio > kLeastLogRatio && run_.services() < kServicesOfATrial + nodes * nodes;) {
        run_.run_until(time += step, poll_);
        run_.check_progress();
        const double before = std::exchange(log_ratio, log_likelihood_ratio(ring, strength));
        if (log_ratio > before + kLeastLogRatio / 10) step *= 2;
      }
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::kDeadlock) return services_ += run_.services(), 0;
      log_ratio = log_likelihood_ratio(ring, strength);
      // The trial stands for the paths that begin before the ratio has fallen by a factor of e.
      const double jobs = run_.services() / nodes / std::max(-log_ratio, 1.0);
      if (log_ratio > kLeastLogRatio) chance = std::exp(log_ratio) / std::max(jobs, 1.0);
      if (chance > ring.chance()) ring.error = error;
    }
    services_ += run_.services();
    return chance;
  }

  void raise(const Fork& fork, double strength) {
    const double raised = std::pow(fork.chance, 1 - strength);
    double sum = 0;
    for (const int a : blueprint_.nodes[fork.node].outputs) {
      ArcPlan& arc = blueprint_.arcs[a];
      const bool stays = std::ranges::count(fork.staying, a) > 0;
      sum += arc.share * (stays ? raised / fork.chance : (1 - raised) / (1 - fork.chance));
      if (arc.share_end < 1) arc.share_end = float(sum);
    }
  }

  double log_likelihood_ratio(const Ring& ring, double strength) {
    std::vector<Tallies> seen;
    run_.append_tallies(seen);
    double sum = 0;
    for (const Fork& fork : ring.forks) {
      double stayed = 0, excess = 0;
      for (const int a : fork.staying) {
        stayed += seen[0].arcs[a].jobs;
        excess += seen[0].arcs[a].share_excess;
      }
      const double left = (stayed - excess) / fork.chance - stayed;
      const double raised = std::pow(fork.chance, 1 - strength);
      sum += stayed * std::log(fork.chance / raised) +
             left * std::log((1 - fork.chance) / (1 - raised));
    }
    return sum;
  }

  Blueprint& blueprint_;
  LinkRun run_;
  const double warm_up_;  // in services
  const Poll& poll_;
  double services_ = 0;
};

}  // namespace

std::optional<LockUp> likeliest_full_ring(const Plant& plant, double services_to_fill,
                                          double most_services, const Poll& poll) {
  Blueprint blueprint(plant, {});
  std::vector<Ring> rings = rings_of(blueprint);
  if (rings.empty()) return {};
  const double fewest_trials = double(kFewestRounds * kStrengths.size() * rings.size());
  RingTrials trials(blueprint, std::min(services_to_fill, most_services / fewest_trials / 4), poll);
  for (int round = 0; round < kMostRounds; ++round) {
    for (Ring& ring : rings) {
      const bool may_matter = ring.error || ring.log_chance > kLeastLogRatio;
      if (trials.services() < most_services && (round < kFewestRounds || may_matter)) {
        trials.run_round(ring);
      }
      if (ring.sure_chance() * ring.rounds * kJobsOfALifetime > kMostRounds) {
        return LockUp{1 / ring.sure_chance(), *ring.error};
      }
    }
  }
  const Ring& likeliest = *std::ranges::max_element(rings, {}, &Ring::chance);
  if (!likeliest.error) return {};
  const bool is_sure = likeliest.sure_chance() * kJobsOfALifetime >= 1;
  return LockUp{std::max(1 / likeliest.chance(), is_sure ? 0 : 2 * kJobsOfALifetime),
                *likeliest.error};
}

}  // namespace tandemq::sim
