#include "statistics/plant_warm_up.hpp"

#include <numeric>

#include "model/wording.hpp"
#include "network/fluid.hpp"
#include "statistics/capacity.hpp"
#include "statistics/measurement.hpp"
#include "statistics/series_run.hpp"

namespace tandemq::statistics {
namespace {

constexpr double kBudgetNanoseconds = 3e9;
constexpr double kLeastJobs = 32;  // of a replication, in a stretch that is judged
// An unlimited buffer that holds this many jobs and is still filling may never stop.
constexpr double kSuspectLevel = 40;

struct Change {
  double level, rise, noise;

  Change(const Column& before, Column after) {
    const Regression plain(before.size());
    level = plain.mean(after);
    for (std::size_t r = 0; r < after.size(); ++r) after[r] -= before[r];
    rise = plain.mean(after);
    noise = length(plain.noise(after));
  }

  bool exceeds(double half_widths, double jobs) const {
    return std::abs(rise) > std::max(half_widths * noise, jobs);
  }

  // From one stretch to the next a steady surplus adds half of the level, and a queue between
  // equal rates three tenths.
  bool is_filling() const { return rise > std::max(noise, 0.15 * level); }
};

class Settler {
 public:
  Settler(const Plant& plant, const SimulateOptions& options, int count, bool fluid,
          const Watch& watch)
      : plant_(plant), options_(options), count_(count), fluid_(fluid), watch_(watch) {
    // Cards and pallets bound every buffer that they pass, however large it is.
    if (plant.wip_limit != kUnlimited) bounded_ += double(plant.wip_limit);
    for (const Arc& arc : plant.arcs) bounded_ += double(arc.carriers);
  }

  // Nothing if the last of the arcs turns out not to grow.
  std::optional<Settled> settle(const std::vector<int>& endless_arcs) {
    const Scales scales(plant_);
    Pace pace{scales.passage, scales.service_rate, scales.passage, endless_arcs, {}, fluid_};
    if (fluid_) pace.job_length = scales.fastest;
    Settled found{std::make_unique<PlantReplications>(plant_, options_, count_, pace), {}, {}, {}};
    PlantReplications& run = *found.run;
    std::vector<int> tried = endless_arcs;
    Table before;
    Reading start = run.read(0, watch_, "warming up");
    for (double end = run.whole(first_stretch(scales));; end = run.whole(2 * run.position())) {
      Reading reading = run.read(end, watch_, "warming up");
      Table sums = reading.sums - start.sums;
      const Column exits = sums.column(kGoodJobs);
      const double good = std::accumulate(exits.begin(), exits.end(), 0.0) / count_;
      if (good == 0) {
        refuse_if_hopeless(run);
        start = std::move(reading);
        continue;
      }
      const Estimate estimate = run.estimate(sums, false);
      const bool offsets_cover_a_cycle = learn(pace, estimate, scales, run.position());
      run.set_pace(pace);
      if (before.cells.empty() && watch_.expired()) {
        found.warm_up = {run.position(), std::min(estimate.result.sojourn, run.position()), 1};
        return found;
      }
      const bool out_of_means = watch_.expired() || run.position() * run.cost > kBudgetNanoseconds;
      if (!before.cells.empty() && (good >= kLeastJobs || out_of_means)) {
        if (!endless_arcs.empty() && drains(run, sums, endless_arcs.back())) return {};
        if (plant_.arrivals) require_capacity(run, before, sums);
        if (const int arc = filling_arc(run, before, sums, tried); arc != kNoIndex) {
          tried.push_back(arc);
          std::vector<int> more = endless_arcs;
          more.push_back(arc);
          if (auto endless = settle(more)) return endless;
        }
        // Jobs that were in the plant at its start have long left, and so has each campaign.
        const double stretch = reading.position - start.position;
        const bool long_enough =
            good >= kLeastJobs && stretch * estimate.service_rates[0] >= scales.sequence &&
            (!endless_arcs.empty() || stretch >= 2 * estimate.result.sojourn || scales.period > 0);
        const bool at_rest = long_enough && !is_moving(run, before, sums);
        if ((at_rest && offsets_cover_a_cycle) || out_of_means) {
          if (!endless_arcs.empty() && !keeps_growing(run, start, reading)) return {};
          if (!at_rest) set_gap(found.warm_up, run, before, sums, estimate);
          found.warm_up.length = start.position;
          if (at_rest && offsets_cover_a_cycle) found.readings = {start, reading};
          return found;
        }
      }
      before = std::move(sums);
      start = offsets_cover_a_cycle ? std::move(reading)
                                    : run.read(run.position(), watch_, "warming up");
    }
  }

 private:
  double first_stretch(const Scales& scales) const {
    // A flow changes only at its stops, and by as much as its buffers hold.
    if (fluid_) return scales.fastest * (size_of(plant_) + 4 / network::stops_per_job(plant_));
    // No server starts in the middle of a repair, and a stretch without one would seem settled.
    return 4 * std::max(scales.passage, scales.repair / 2);
  }

  // Each of many arcs has to move further beyond its noise than the one WIP.
  bool is_moving(const PlantReplications& run, const Table& before, const Table& sums) const {
    const Change wip(run.wip(before), run.wip(sums));
    bool moving = wip.exceeds(1, 0.002 * wip.level);
    for (int k = 0; k < int(plant_.arcs.size()); ++k) {
      moving |= Change(run.level(before, k), run.level(sums, k)).exceeds(1.8, 0.005 * wip.level);
    }
    return moving;
  }

  // The fullest of the unlimited arcs that are filling fast. One is tried at a time, since the
  // slower feeder of an assembly would seem to drain if the faster one were endless too.
  int filling_arc(const PlantReplications& run, const Table& before, const Table& sums,
                  const std::vector<int>& tried) const {
    int filling = kNoIndex;
    double highest = kSuspectLevel + bounded_;
    for (int k = 0; k < int(plant_.arcs.size()) && !watch_.expired(); ++k) {
      if (plant_.arcs[k].places != kUnlimited || std::ranges::count(tried, k)) continue;
      const Change arc(run.level(before, k), run.level(sums, k));
      if (arc.is_filling() && arc.level > highest) highest = arc.level, filling = k;
    }
    return filling;
  }

  // Returns whether the offsets were already as wide as the slowest cycle of the plant needs.
  bool learn(Pace& pace, const Estimate& estimate, const Scales& scales, double position) const {
    const Result& result = estimate.result;
    pace.job_length = 1 / (result.throughput + result.scrap_rate);
    const auto& rates = estimate.service_rates;
    pace.service_rate = std::accumulate(rates.begin(), rates.end(), 0.0);
    pace.loads.clear();
    for (std::size_t i = 0; i < rates.size(); ++i) {
      const double idle = result.blocked[i] + result.starved[i];
      pace.loads.push_back(1 - idle / std::max(1 - result.closed[i], 1e-9));
    }
    // A campaign, a stop after a fixed count, or the filling of a batch.
    double cycle = std::max(scales.passage, scales.bunch * pace.job_length);
    if (rates[0] > 0) cycle = std::max(cycle, scales.sequence / rates[0]);
    for (std::size_t i = 0; i < rates.size(); ++i) {
      const Node& node = plant_.nodes[i];
      for (const Stop& stop : node.stops) {
        if (stop.basis != Basis::kCycles || rates[i] == 0) continue;
        // One that is very far off counts as a rare event instead.
        const double interval = stop.every.mean * node.servers / rates[i];
        if (interval * pace.service_rate < 1e6) cycle = std::max(cycle, interval);
      }
    }
    if (pace.offset_range >= 2 * cycle) return true;
    pace.offset_range = std::max(pace.offset_range, std::min(3 * cycle, 64 * position));
    return false;
  }

  void refuse_if_hopeless(const PlantReplications& run) const {
    if (watch_.expired()) {
      throw Error(Error::Kind::kConvergence,
                  "not one job was finished within the time limit; allow more time");
    }
    if (run.position() * run.cost > 10 * kBudgetNanoseconds) {
      throw Error(Error::Kind::kUnsupported,
                  "not one job left the plant in a time of " + figure(run.position(), 2) +
                      "; check its shares, scrap and quantities, and that all times have one unit");
    }
  }

  static bool drains(const PlantReplications& run, const Table& sums, int arc) {
    const Regression plain(sums.rows());
    const Column surplus = run.surplus(sums, arc);
    return plain.mean(surplus) < -2 * length(plain.noise(surplus)) - 1e-9 / run.job_length;
  }

  // Runs on until the rates in and out of the newest endless arc are told apart, or agree to 0.2%.
  // At equal rates a buffer has no long-run level either.
  bool keeps_growing(PlantReplications& run, const Reading& start, Reading& reading) const {
    const int arc = run.pace().endless_arcs.back();
    for (;;) {
      const Table sums = reading.sums - start.sums;
      if (drains(run, sums, arc)) return false;
      const Regression plain(sums.rows());
      const Column surplus = run.surplus(sums, arc);
      const double noise = length(plain.noise(surplus));
      const double rate = run.estimate(sums, false).service_rates[plant_.arcs[arc].to];
      if (plain.mean(surplus) > 2 * noise || noise < 0.001 * rate || watch_.expired() ||
          run.position() * run.cost > kBudgetNanoseconds) {
        return true;
      }
      reading = run.read(run.whole(2 * run.position()), watch_, "warming up");
    }
  }

  // Once the queue of arrivals is long and growing, sets the arrivals beside an endless supply.
  void require_capacity(const PlantReplications& run, const Table& before, const Table& sums) {
    const Change queue(run.entry_level(before), run.entry_level(sums));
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
      const Result result = run_plant(saturated, screening(options_, tolerance), watch_);
      const double capacity = result.throughput / yield;
      const double error = 2 * *result.throughput_error / yield;
      if (taken > 0 && supply < capacity - error) return;
      if (supply > capacity + error || tolerance < 0.01) {
        throw overloaded(supply, taken > 0 ? capacity : result.throughput, {}, plant_.time_unit);
      }
    }
  }

  // A buffer that is still filling may go on until it is full.
  void set_gap(WarmUp& warm_up, const PlantReplications& run, const Table& before,
               const Table& sums, const Estimate& estimate) const {
    const Change wip(run.wip(before), run.wip(sums));
    double jobs = std::abs(wip.rise);
    for (int k = 0; k < int(plant_.arcs.size()); ++k) {
      const Change arc(run.level(before, k), run.level(sums, k));
      const std::int64_t places = plant_.arcs[k].places;
      if (!arc.exceeds(1.8, 0.1 * arc.level) || arc.rise < 0) continue;
      jobs += places == kUnlimited ? arc.level : double(places) - arc.level;
    }
    if (std::isinf(estimate.result.sojourn)) return;
    warm_up.sojourn_gap = estimate.result.sojourn * std::max(jobs / wip.level, 0.005);
    const Change rate(before.column(kGoodJobs), sums.column(kGoodJobs));
    const Change time(before.column(kElapsed), sums.column(kElapsed));
    const double earlier = (rate.level - rate.rise) / (time.level - time.rise);
    warm_up.throughput_gap = 3 * std::abs(earlier / estimate.result.throughput - 1);
  }

  const Plant& plant_;
  const SimulateOptions& options_;
  int count_;
  bool fluid_;
  Watch watch_;
  double bounded_ = 0;
  bool capacity_checked_ = false;
};

}  // namespace

Settled settle(const Plant& plant, const SimulateOptions& options, int replications, bool fluid,
               const Watch& watch) {
  std::vector<std::string> warnings = network::check_for_deadlock(plant, watch.poll());
  Settled found = *Settler(plant, options, replications, fluid, watch).settle({});
  found.warnings = std::move(warnings);
  return found;
}

Result run_plant(const Plant& plant, const SimulateOptions& options, const Watch& watch) {
  const int count = replication_count(options, 4 * size_of(plant));
  Settled found = settle(plant, options, count, suits_fluid(plant, options), watch.part(0.6));
  if (options.warmup) {
    const Pace pace = found.run->pace();
    found.run = std::make_unique<PlantReplications>(plant, options, count, pace);
    found.warm_up = {double(*options.warmup) * pace.job_length};
    found.run->run_to(found.warm_up.length, watch.part(0.6), "warming up");
  }
  if (options.jobs && !options.tolerance && !options.warmup) {
    // A longer run can tell a smaller bias.
    const double share = double(*options.jobs) / count / 8 * found.run->job_length;
    found.run->run_to(share, watch.part(0.2), "warming up");
  }
  // A histogram cannot leave out what it counted before the last stretch of the warm-up.
  if (options.warmup || options.sojourn_distribution || options.buffer_histograms) {
    found.readings.clear();
  }
  Result result =
      measure(*found.run, found.warm_up, options, watch, std::move(found.readings)).result;
  result.warnings.insert(result.warnings.end(), found.warnings.begin(), found.warnings.end());
  return result;
}

}  // namespace tandemq::statistics
