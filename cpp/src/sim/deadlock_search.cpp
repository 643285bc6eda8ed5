// Lock-ups that need a long run of chance, such as scrap that puts two feeders out of step. Those
// of rework are in rework_rings.cpp.
//
// A bias makes one such chance likely, and changes nothing that is certain. So if the biased plant
// locks up in a short run, the plant itself can do the same. How long that takes is extrapolated
// from runs with less and less bias.
#include <cmath>
#include <functional>
#include <numeric>

#include "model/wording.hpp"
#include "sim/events/link_run.hpp"
#include "sim/rework_rings.hpp"

namespace tandemq::sim {
namespace {

constexpr double kMostJobsForNote = 1e12;
constexpr double kMostServicesPerRun = 2e6, kMostServices = 1e7;  // a few tenths of a second
constexpr double kFewestServices = 1e5, kServicesPerSecond = 1e7;
constexpr double kFullBias = 0.999;
constexpr double kLargestSlowdown = 1000;

// Changes the plant by a strength from 0 to 1. A chance p becomes p^(1 - strength).
using Bias = std::function<void(Plant&, double strength)>;

std::optional<LockUp> run_briefly(const Plant& plant, double services, int replication,
                                  const Poll& poll) {
  const Blueprint blueprint(plant, {});
  LinkRun run(blueprint, {.replications = 1});
  run.restart({.number = std::uint64_t(replication)});
  run.limit_events(4 * services);
  try {
    for (double time = blueprint.longest_service; run.has_events_left() && time < kNever;
         time *= 1.5) {
      run.run_until(time, poll);
      run.check_progress();
      if (run.services() >= services) break;
    }
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::kDeadlock) return {};
    return LockUp{std::max(run.services() / double(plant.nodes.size()), 1.0), error};
  }
  return {};
}

bool varies(const Node& node) {
  return std::ranges::any_of(node.service, [](const Time& time) { return time.scv > 0; }) ||
         !node.stops.empty();
}

void stretch(Time& time, double factor) { time = {time.mean * factor, time.scv}; }

class DeadlockSearch {
 public:
  DeadlockSearch(const Plant& plant, double most_services, const Poll& poll)
      : plant_(plant), graph_(plant), most_services_(most_services), poll_(poll) {}

  // The lock-up that comes soonest, or the first that is found to come within a plant's life.
  std::optional<LockUp> soonest() {
    add_crew_bias();
    const bool may_jam = may_run_out_of_step();
    if (may_jam) add_route_biases();
    const auto closes_ring = [&](const Arc& arc) {
      return graph_.backward[&arc - plant_.arcs.data()] && arc.places < kUnlimited;
    };
    if (!may_jam && biases_.empty() && std::ranges::none_of(plant_.arcs, closes_ring)) return {};
    check_size(Blueprint(plant_, {}), 1);
    const double services =
        std::min(services_to_fill(), most_services_ / double(biases_.size() + 1));
    if (const auto found = run_briefly(plant_, services, 0, poll_)) throw found->error;
    std::optional<LockUp> soonest =
        likeliest_full_ring(plant_, services, 0.4 * most_services_, poll_);
    int estimates = 0;
    for (const Bias& bias : biases_) {
      if (soonest && soonest->jobs <= kJobsOfALifetime) break;
      auto found = run_briefly(biased(bias, kFullBias), services, 0, poll_);
      if (!found) continue;
      found->jobs = jobs_to_lock_up(bias, found->jobs, services);
      if (!soonest || found->jobs < soonest->jobs) soonest = found;
      if (++estimates == 8) break;  // each takes some tens of milliseconds
    }
    return soonest;
  }

 private:
  // A ring would fill under a bias too, and far sooner than the extrapolation can tell.
  Plant biased(const Bias& bias, double strength) const {
    Plant plant = plant_;
    for (std::size_t a = 0; a < plant.arcs.size(); ++a) {
      Arc& arc = plant.arcs[a];
      if (graph_.backward[a] && plant.nodes[arc.from].split != Split::kFree)
        arc.places = kUnlimited;
    }
    bias(plant, strength);
    return plant;
  }

  // Enough for every station to serve all that the buffers can hold, several times over.
  double services_to_fill() const {
    double places = 0, lot = 1;
    for (const Arc& arc : plant_.arcs) {
      places += double(arc.places < kUnlimited ? arc.places : arc.carriers);
      lot = std::max<double>(lot, arc.quantity);
    }
    for (const Node& node : plant_.nodes) {
      places += double(node.servers) * node.batch;
      lot = std::max<double>({lot, double(node.pack), double(node.yields)});
    }
    if (plant_.wip_limit < kUnlimited) places += double(plant_.wip_limit);
    return std::min((8 * places + 64) * lot * double(plant_.nodes.size()), kMostServicesPerRun);
  }

  // The logarithm of the time to a lock-up is close to linear in the strength, and steeper for
  // weaker ones. So a straight line through the weakest that was seen to lock up errs on the early
  // side.
  double jobs_to_lock_up(const Bias& bias, double jobs_at_full, double services) const {
    constexpr int kRuns = 4, kHalvings = 5;
    services = std::clamp(16 * services, 50'000.0, kMostServicesPerRun);
    struct Point {
      double strength, log_jobs;
    };
    std::vector<Point> locked{{kFullBias, std::log(jobs_at_full)}};
    Point free{0, std::log(services / double(plant_.nodes.size()))};
    for (int halving = 0; halving < kHalvings; ++halving) {
      const double strength = (free.strength + locked.back().strength) / 2;
      const Plant plant = biased(bias, strength);
      double jobs = 0;
      for (int r = 0; r < kRuns && jobs < kNever; ++r) {
        const auto found = run_briefly(plant, services, r, poll_);
        jobs += found ? found->jobs / kRuns : kNever;
      }
      if (jobs < kNever) {
        locked.push_back({strength, std::log(jobs)});
      } else {
        free.strength = strength;
      }
    }
    const Point last = locked.back();
    // A point that is too near would give a slope of mere noise.
    const auto far = std::find_if(locked.rbegin(), locked.rend() - 1,
                                  [&](Point point) { return point.log_jobs < last.log_jobs - 2; });
    const Point end = locked.size() > 1 ? last : free;
    const double slope = (end.log_jobs - far->log_jobs) / (far->strength - end.strength);
    return std::exp(end.log_jobs + slope * end.strength);
  }

  // Of each station's shares, those of the chosen arcs grow together.
  Bias favour(std::vector<bool> chosen) const {
    return [this, chosen](Plant& plant, double strength) {
      for (const std::vector<int>& out : graph_.jobs_out) {
        double chance = 0;
        for (const int a : out) chance += chosen[a] ? plant.arcs[a].share.value_or(0) : 0;
        if (chance <= 0 || chance >= 1 - kShareRounding) continue;
        const double raised = std::pow(chance, 1 - strength);
        for (const int a : out) {
          *plant.arcs[a].share *= chosen[a] ? raised / chance : (1 - raised) / (1 - chance);
        }
      }
    };
  }

  // The arcs on the forward ways to these nodes.
  std::vector<bool> ways_to(std::vector<int> nodes) const {
    std::vector<bool> arcs(plant_.arcs.size()), seen(plant_.nodes.size());
    for (const int i : nodes) seen[i] = true;
    for (std::size_t k = 0; k < nodes.size(); ++k) {
      for (const int a : graph_.jobs_in[nodes[k]]) {
        const int from = plant_.arcs[a].from;
        if (graph_.backward[a]) continue;
        arcs[a] = true;
        if (!seen[from]) nodes.push_back(from);
        seen[from] = true;
      }
    }
    return arcs;
  }

  static void slow_down(Node& node, double strength) {
    if (!varies(node)) return;
    for (Time& time : node.service) stretch(time, std::pow(kLargestSlowdown, strength));
  }

  // Operators can wait for one another's crews, if their stations stop at the same time.
  void add_crew_bias() {
    std::vector<bool> operates(plant_.crews.size());
    for (const Node& node : plant_.nodes) {
      if (node.operator_crew != kNoIndex) operates[node.operator_crew] = true;
    }
    std::vector<std::pair<int, int>> stops;
    for (int i = 0; i < std::ssize(plant_.nodes); ++i) {
      const Node& node = plant_.nodes[i];
      for (int k = 0; k < std::ssize(node.stops) && node.operator_crew != kNoIndex; ++k) {
        const Stop& stop = node.stops[k];
        if (stop.basis == Basis::kCycles || stop.crew == kNoIndex) continue;
        if (stop.crew != node.operator_crew && operates[stop.crew]) stops.emplace_back(i, k);
      }
    }
    if (stops.size() < 2) return;
    biases_.push_back([stops](Plant& plant, double strength) {
      for (const auto& [i, k] : stops) {
        Time& every = plant.nodes[i].stops[k].every;
        const double service = plant.nodes[i].service[0].mean;
        if (service > 0 && service < every.mean)
          stretch(every, std::pow(service / every.mean, strength));
      }
    });
  }

  // Whether a station that gathers jobs can wait for one that its own waiting holds up. That needs
  // a second way between the two, or a buffer that is too small for the gathering.
  bool may_run_out_of_step() const {
    std::vector<int> leader(plant_.nodes.size());
    std::iota(leader.begin(), leader.end(), 0);
    const auto find = [&](int i) {
      while (leader[i] != i) i = leader[i] = leader[leader[i]];
      return i;
    };
    bool two_ways = false, assembles = false, gathers = false, tight = false;
    for (const Arc& arc : plant_.arcs) {
      if (arc.carriers > 0) {
        tight |= arc.places < arc.carriers;
        continue;
      }
      const int from = find(arc.from), to = find(arc.to);
      two_ways |= from == to;
      leader[from] = to;
      const Node &source = plant_.nodes[arc.from], &target = plant_.nodes[arc.to];
      const std::int64_t needed = std::int64_t(arc.quantity) * target.batch * target.pack;
      const std::int64_t lot = std::int64_t(source.batch) * source.yields;
      assembles |= target.join == Join::kAll && graph_.jobs_in[arc.to].size() > 1;
      gathers |= needed > 1 || lot > 1 || arc.start_level > 1;
      tight |= arc.places + 1 < (plant_.block_before_service ? needed + lot - 1 : needed);
    }
    const std::size_t limits = graph_.loops.size() + (plant_.wip_limit < kUnlimited);
    return tight || (two_ways && (assembles || limits > 1)) ||
           (gathers && (limits > 0 || (two_ways && plant_.block_before_service)));
  }

  void add_route_biases() {
    for (int i = 0; i < std::ssize(plant_.nodes); ++i) {
      const Node& node = plant_.nodes[i];
      if (node.scrap > 0) {
        biases_.push_back([this, i](Plant& plant, double strength) {
          favour(ways_to({i}))(plant, strength);
          // Some jobs must get through, to gather wherever they do.
          const double scrap = plant.nodes[i].scrap;
          plant.nodes[i].scrap = std::max(scrap, std::min(std::pow(scrap, 1 - strength), 0.6));
        });
      }
      for (const int a : graph_.jobs_out[i]) {
        if (plant_.arcs[a].share) {
          biases_.push_back([this, i, a](Plant& plant, double strength) {
            std::vector<bool> chosen = ways_to({i});
            chosen[a] = true;
            favour(chosen)(plant, strength);
          });
        } else if (const int to = plant_.arcs[a].to; node.split == Split::kFree) {
          biases_.push_back(
              [to](Plant& plant, double strength) { slow_down(plant.nodes[to], strength); });
        }
      }
    }
  }

  const Plant& plant_;
  const Graph graph_;
  const double most_services_;
  const Poll& poll_;
  std::vector<Bias> biases_;
};

}  // namespace

std::vector<std::string> check_for_deadlock(const Plant& plant, const Poll& poll, double seconds) {
  if (plant.is_shop()) return {};  // its runs look for a lock-up themselves
  const double services = std::clamp(seconds * kServicesPerSecond, kFewestServices, kMostServices);
  const std::optional<LockUp> found = DeadlockSearch(plant, services, poll).soonest();
  if (!found || found->jobs > kMostJobsForNote) return {};
  const std::string story = found->error.what();
  if (found->jobs <= kJobsOfALifetime) {
    throw Error(Error::Kind::kDeadlock, "sooner or later " + story);
  }
  return {"by a very rare chance, less than once in a billion jobs, " + story};
}

}  // namespace tandemq::sim
