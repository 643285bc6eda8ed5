#include "statistics/plant_warm_up.hpp"

#include "model/loads.hpp"
#include "model/wording.hpp"
#include "statistics/capacity.hpp"
#include "statistics/measurement.hpp"
#include "statistics/series_run.hpp"

namespace tandemq::statistics {
namespace {

// An unlimited buffer that holds this many jobs and is still filling may never stop.
constexpr double kSuspectLevel = 40;

struct Change {
  double level, rise, noise;

  Change(const Queue& before, const Queue& after) {
    const Regression plain(after.level.size());
    Column change = after.level;
    add(change, -1, before.level);
    level = plain.mean(after.level);
    rise = plain.mean(change);
    noise = length(plain.noise(change));
  }

  // From one stretch to the next a steady surplus adds half of the level, and a queue between
  // equal rates three tenths.
  bool is_filling() const { return rise > std::max(noise, 0.15 * level); }
};

// The jobs that join a queue less those that leave it, over those that leave.
struct Surplus {
  double mean, noise;

  explicit Surplus(const Queue& queue) {
    const Regression plain(queue.in.size());
    Column net = queue.in;
    add(net, -1, queue.out);
    const double flow = std::max(plain.mean(queue.out), 1.0);
    mean = plain.mean(net) / flow;
    noise = length(plain.noise(net)) / flow;
  }

  bool drains() const { return mean < -2 * noise - 1e-9; }
};

// In nominal nanoseconds.
double least_warm_up_work(const Plant& shop, int replications) {
  constexpr double kPassages = 24, kOperation = 100, kMost = 3e10;
  const Scales scales(shop);
  return std::min(kPassages * scales.passage * scales.service_rate * kOperation * replications,
                  kMost);
}

class Settler {
 public:
  Settler(const Plant& plant, const SimulateOptions& options, const PlantSearch& search,
          const Watch& watch)
      : plant_(plant),
        options_(options),
        search_(search),
        watch_(watch),
        means_(warm_up_means(options, watch, search.share)),
        pace_(first_pace(plant, search.replications, search.fluid,
                         std::min(1e9 * search.share * watch.asked(), 1.5 * means_))) {
    // Cards and pallets bound every buffer that they pass, however large it is.
    if (plant.wip_limit != kUnlimited) bounded_ += double(plant.wip_limit);
    for (const Arc& arc : plant.arcs) bounded_ += double(arc.carriers);
    if (!plant.is_shop()) return;
    // No warm-up is shorter than a few passages, and a wafer fab's take long.
    means_ = std::max(means_, std::min(least_warm_up_work(plant, search.replications),
                                       1e9 * search.share * watch.asked()));
  }

  // Nothing if the last of the arcs turns out not to grow.
  std::optional<Settled> settle(const std::vector<int>& endless_arcs) {
    Pace pace = pace_;
    pace.endless_arcs = endless_arcs;
    const auto launch = [&](std::vector<simulation::Start> starts) {
      return replicate(plant_, options_, search_.replications, pace, std::move(starts));
    };
    std::vector<int> tried = endless_arcs;
    std::optional<Settled> with_more;
    bool drains = false;
    const auto ends = [&](Replications& run, const std::vector<Queue>& before,
                          const SumTable& sums) {
      if (search_.is_stable || !may_grow(plant_)) return false;
      const std::vector<Queue> queues = run.queues(sums);
      if (plant_.is_shop()) return refuse_divergence(before, queues), false;
      drains = !endless_arcs.empty() && Surplus(queues[endless_arcs.back()]).drains();
      if (drains) return true;
      if (plant_.arrivals) require_capacity(run, {before.back(), queues.back()}, sums);
      const int arc = filling_arc(before, queues, tried);
      if (arc == kNoIndex) return false;
      tried.push_back(arc);
      std::vector<int> more = endless_arcs;
      more.push_back(arc);
      return (with_more = settle(more)).has_value();
    };
    Settled found = find_warm_up({launch, means_, search_.from_empty, ends}, watch_);
    if (with_more) return with_more;
    if (drains || (!endless_arcs.empty() && !keeps_growing(found, endless_arcs.back()))) return {};
    return found;
  }

 private:
  // The fullest of the unlimited arcs that are filling fast. One is tried at a time, since the
  // slower feeder of an assembly would seem to drain if the faster one were endless too.
  int filling_arc(const std::vector<Queue>& before, const std::vector<Queue>& queues,
                  const std::vector<int>& tried) const {
    int filling = kNoIndex;
    double highest = kSuspectLevel + bounded_;
    for (int k = 0; k < int(plant_.arcs.size()) && !watch_.expired(); ++k) {
      if (plant_.arcs[k].places != kUnlimited || std::ranges::count(tried, k)) continue;
      const Change arc(before[k], queues[k]);
      if (arc.is_filling() && arc.level > highest) highest = arc.level, filling = k;
    }
    return filling;
  }

  // Runs on until the rates in and out of an endless arc are told apart, or agree to 0.04%. At
  // equal rates a buffer has no long-run level either.
  bool keeps_growing(Settled& found, int arc) const {
    Replications& run = *found.run;
    while (!found.readings.empty()) {
      const Surplus surplus(run.queues(found.readings[1].sums - found.readings[0].sums)[arc]);
      if (surplus.drains()) return false;
      if (surplus.mean > 2 * surplus.noise || surplus.noise < 2e-4 || watch_.expired() ||
          run.position() * run.cost > means_) {
        break;
      }
      found.readings[1] = run.read(run.whole(2 * run.position()), watch_, "warming up");
    }
    return true;
  }

  // With all loads below 1 a shop fills as the root of time at most, unless its rules waste
  // capacity. Then its queues double from one stretch to the next.
  void refuse_divergence(const std::vector<Queue>& before, const std::vector<Queue>& queues) {
    constexpr double kManyLots = 2000;
    Queue earlier{Column(queues[0].level.size()), {}, {}, {}, {}}, later = earlier;
    for (std::size_t i = 0; i < queues.size(); ++i) {
      add(earlier.level, 1, before[i].level), add(later.level, 1, queues[i].level);
    }
    const Change all(earlier, later);
    doublings_ = all.rise > std::max(0.4 * all.level, all.noise) ? doublings_ + 1 : 0;
    if (doublings_ < 2) return;
    const Traffic traffic(plant_);
    double size = 0, in_batches = 0;
    for (std::size_t r = 0; r < plant_.routes.size(); ++r)
      size += traffic.released[r] * plant_.routes[r].lot;
    for (const Operation& each : traffic.operations) in_batches += plant_.nodes[each.node].batch;
    if (all.level / size < kManyLots + in_batches) return;
    std::string growing;
    for (std::size_t i = 0; i < queues.size(); ++i) {
      if (Change(before[i], queues[i]).rise < 0.5 * all.rise / double(queues.size())) continue;
      growing += (growing.empty() ? "" : ", ") + shown(plant_.nodes[i].name) + " (load " +
                 figure(loads(plant_).load[i], 3) + ")";
    }
    throw invalid("the shop diverges: its lots pile up without bound at " + growing +
                  ", since there is too much work, or time is lost to its rules, set-ups, crews or "
                  "blocking; give fewer lots, another rule or a wip_limit");
  }

  // Once the queue of arrivals is long and growing, sets the arrivals beside an endless supply.
  void require_capacity(const Replications& run, const Change& queue, const SumTable& sums) {
    if (plant_.entry_buffer != kUnlimited || capacity_checked_ || queue.level < kSuspectLevel ||
        !queue.is_filling()) {
      return;
    }
    capacity_checked_ = true;
    Plant saturated = plant_;
    saturated.arrivals.reset();
    // Arrivals that turn into a queue are taken in at the plant's capacity, whatever comes of them.
    const double supply = 1 / plant_.arrivals->mean;
    const double taken = supply - 8.0 / 3 * queue.rise / run.position();
    const double yield = run.estimate(sums, false).result.throughput / taken;
    for (const double tolerance : {0.02, 0.002}) {
      const Result result = run_plant(saturated, screening(options_, tolerance), watch_.part(0.4));
      const double capacity = result.throughput / yield;
      const double error = 2 * *result.throughput_error / yield;
      if (taken > 0 && supply < capacity - error) return;
      // A time limit that cut the measurement short is no evidence of overload.
      if (supply > capacity + error || (tolerance < 0.01 && result.converged)) {
        throw overloaded(supply, taken > 0 ? capacity : result.throughput, {}, plant_.time_unit);
      }
    }
  }

  const Plant& plant_;
  const SimulateOptions& options_;
  const PlantSearch& search_;
  Watch watch_;
  double means_;
  Pace pace_;
  double bounded_ = 0;
  bool capacity_checked_ = false;
  int doublings_ = 0;
};

}  // namespace

Settled settle(const Plant& plant, const SimulateOptions& options, const PlantSearch& search,
               const Watch& watch) {
  if (plant.is_shop()) tandemq::require_capacity(plant);
  std::vector<std::string> warnings =
      sim::check_for_deadlock(plant, watch.poll(), 0.3 * search.share * watch.asked());
  Settled found = *Settler(plant, options, search, watch).settle({});
  found.warnings = std::move(warnings);
  return found;
}

Result run_plant(const Plant& plant, const SimulateOptions& options, const Watch& watch,
                 bool is_stable) {
  PlantSearch search{.replications = replication_count(options, 4 * size_of(plant)),
                     .fluid = suits_fluid(plant, options),
                     .from_empty = options.warmup.has_value(),
                     .is_stable = is_stable};
  if (plant.is_shop()) {
    tandemq::require_capacity(plant);
    if (options.buffer_histograms) {
      throw Error(Error::Kind::kUnsupported,
                  "buffer_histograms cannot model routes; the result's queue has the means");
    }
    // Each replication has a warm-up and random streams of its own, so a large shop gets few.
    constexpr double kAffordable = 3e9, kMostStreams = 2e5;
    double steps = 0;
    for (const Route& route : plant.routes) steps += double(route.steps.size());
    while (!options.replications && search.replications > 8 * (1 + options.antithetic) &&
           (least_warm_up_work(plant, search.replications) > kAffordable ||
            steps * search.replications > kMostStreams)) {
      search.replications /= 2;
    }
  }
  Settled found;
  const bool knows_pace = options.warmup && plant.is_shop() && plant.is_open();
  if (!knows_pace) found = settle(plant, options, search, warm_up_part(options, watch));
  if (options.warmup) {
    const Pace pace = knows_pace
                          ? first_pace(plant, search.replications, false, 1e9 * watch.asked())
                          : pace_of(found);
    found.run = replicate(plant, options, search.replications, pace);
    found.warm_up = {double(*options.warmup) * pace.job_length};
  }
  return measure(std::move(found), options, watch);
}

}  // namespace tandemq::statistics
