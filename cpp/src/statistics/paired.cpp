#include "statistics/paired.hpp"

#include <deque>
#include <map>

#include "dense/parallel.hpp"
#include "statistics/open_time.hpp"
#include "statistics/plant_warm_up.hpp"
#include "statistics/series_replications.hpp"
#include "statistics/series_run.hpp"
#include "statistics/series_warm_up.hpp"

namespace tandemq::statistics {
namespace {

constexpr double kFewestJobs = 16;    // in a replication, however short the time
constexpr double kLeastGrowth = 1.3;  // of a round over the last, for it to be worth starting anew

// The variants, ready to be run side by side over the same stretch.
class Family {
 public:
  virtual ~Family() = default;
  virtual std::unique_ptr<Replications> start(std::size_t variant, int threads) const = 0;
  // The warm-up of a variant that has time for only this much of it.
  virtual WarmUp warm_up_of(std::size_t variant, double length) const = 0;

  WarmUp warm_up;
  int count = 0;
  bool settles_slowly = false;
  double job_length = 1, least_length = 0;
  double cost = 0;  // of a unit stretch of all variants
  std::vector<std::vector<std::string>> warnings;

 protected:
  void cover(const WarmUp& other) {
    warm_up = {std::max(warm_up.length, other.length),
               std::max(warm_up.sojourn_gap, other.sojourn_gap),
               std::max(warm_up.throughput_gap, other.throughput_gap)};
  }
};

class SeriesFamily final : public Family {
 public:
  SeriesFamily(std::span<const Plant* const> plants, const PairedOptions& options,
               const Watch& watch)
      : seed_(options.seed) {
    count = replication_count({.jobs = options.jobs.value_or(1)}, size_of(*plants[0]));
    for (const Plant* plant : plants) {
      const SeriesModel& model = models_.emplace_back(*plant, *as_series(*plant));
      cost += count * model.job_cost;
      offsets_ = std::max(offsets_, offset_range(model));
    }
    for (const int i : options.slowest_to_settle) {
      cover(find_warm_up(models_[i], options.seed, 0, watch));
      least_length = std::max(least_length, least_jobs(models_[i]) / count);
    }
    least_length = std::max(least_length, 4 * offsets_);
  }

  std::unique_ptr<Replications> start(std::size_t variant, int threads) const override {
    const SimulateOptions options{.seed = seed_, .threads = threads};
    simulation::Options kernel = kernel_options(options, count);
    kernel.stream_keys = keys_of(models_[variant].plant);
    return std::make_unique<SeriesReplications>(models_[variant], options, kernel, offsets_,
                                                &models_[0]);
  }

  WarmUp warm_up_of(std::size_t variant, double length) const override {
    return cut_to(models_[variant], warm_up, std::floor(length));
  }

 private:
  // A station keeps the streams of its namesake in the first variant, wherever it stands.
  std::vector<int> keys_of(const Plant& plant) const {
    const std::vector<Node>& base = models_[0].plant.nodes;
    if (std::ranges::equal(base, plant.nodes, {}, &Node::name, &Node::name)) return {};
    std::multimap<std::string_view, int> unused;
    for (int i = 0; i < int(base.size()); ++i) unused.emplace(base[i].name, i);
    std::vector<int> keys(plant.nodes.size(), kNoIndex);
    std::vector<bool> taken(base.size() + keys.size());
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const auto namesake = unused.lower_bound(plant.nodes[i].name);
      if (namesake == unused.end() || namesake->first != plant.nodes[i].name) continue;
      taken[keys[i] = namesake->second] = true;
      unused.erase(namesake);
    }
    // A station that was only renamed keeps those of its position.
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (keys[i] == kNoIndex) keys[i] = int(taken[i] || i >= base.size() ? base.size() + i : i);
    }
    return keys;
  }

  std::deque<SeriesModel> models_;
  std::uint64_t seed_;
  double offsets_ = 0;
};

class PlantFamily final : public Family {
 public:
  PlantFamily(std::span<const Plant* const> plants, const PairedOptions& options, bool fluid,
              const Watch& watch)
      : plants_(plants), seed_(options.seed), paces_(plants.size()) {
    count = replication_count({.jobs = options.jobs.value_or(1)}, 4 * size_of(*plants[0]));
    warnings.resize(plants.size());
    settles_slowly = true;
    const SimulateOptions run_options{.seed = options.seed, .threads = options.threads};
    const auto unlimited = [](const Arc& arc) { return arc.places == kUnlimited; };
    double offsets = 0;
    for (std::size_t i = 0; i < plants.size(); ++i) {
      const Plant& plant = *plants[i];
      // Each variant may have other buffers that grow, or be overloaded.
      const bool may_grow = std::ranges::any_of(plant.arcs, unlimited) ||
                            (plant.arrivals && plant.entry_buffer == kUnlimited);
      if (i > 0 && !may_grow && !std::ranges::count(options.slowest_to_settle, int(i))) {
        warnings[i] = network::check_for_deadlock(plant, watch.poll());
        paces_[i] = paces_[0];
        paces_[i].endless_arcs.clear();
        cost += cost / double(i);
        continue;
      }
      Settled found =
          settle(plant, run_options, 32, fluid, watch.expired() ? watch.unlimited() : watch);
      cover(found.warm_up);
      paces_[i] = found.run->pace();
      warnings[i] = std::move(found.warnings);
      cost += found.run->cost * count / 32;
      least_length = std::max(least_length, found.run->least_length);
      offsets = std::max(offsets, paces_[i].offset_range);
    }
    job_length = paces_[0].job_length;
    for (Pace& pace : paces_) pace.offset_range = offsets, pace.loads = paces_[0].loads;
  }

  std::unique_ptr<Replications> start(std::size_t variant, int threads) const override {
    const SimulateOptions options{.seed = seed_, .threads = threads};
    return std::make_unique<PlantReplications>(*plants_[variant], options, count, paces_[variant]);
  }

  WarmUp warm_up_of(std::size_t, double length) const override {
    // What a warm-up of this length has not moved, the plant cannot hold.
    return length < warm_up.length ? WarmUp{length, warm_up.length, 1} : warm_up;
  }

 private:
  std::span<const Plant* const> plants_;
  std::uint64_t seed_;
  std::vector<Pace> paces_;
};

class Rounds {
 public:
  Rounds(std::span<const Plant* const> given, const PairedOptions& options, const Watch& watch)
      : options_(options), plants_(given.begin(), given.end()) {
    for (const Plant*& plant : plants_) {
      const auto& open = open_.emplace_back(in_open_time(*plant, {}));
      if (open) plant = &open->plant;
    }
    const auto is_series = [](const Plant* plant) { return as_series(*plant).has_value(); };
    // What treating jobs as a flow leaves out is much the same in all variants. So that is judged
    // by the tolerance for one figure, and not by the finer one for a difference.
    const bool fluid = !options.jobs && std::ranges::all_of(plants_, [](const Plant* plant) {
      return suits_fluid(*plant, {.tolerance = kDefaultTolerance});
    });
    if (!fluid && std::ranges::all_of(plants_, is_series)) {
      family = std::make_unique<SeriesFamily>(plants_, options, watch);
    } else {
      family = std::make_unique<PlantFamily>(plants_, options, fluid, watch);
    }
  }

  // Each round starts anew, since hundreds of runs do not fit in memory at once.
  std::vector<Measurement> run(double warm_up, double length, const Watch& watch) const {
    const std::size_t variants = plants_.size();
    const int workers = int(variants) >= 2 * options_.threads ? options_.threads : 1;
    const std::string stage = "simulating " + std::to_string(variants) + " variants";
    std::vector<Measurement> found(variants);
    std::atomic<std::size_t> done = 0;
    const Poll poll = [&] {
      watch.report(stage, double(done) / double(variants));
      watch.poll()();
    };
    parallel_for(std::int64_t(variants), workers, poll, [&](std::int64_t i, const Poll& own) {
      const Control control{.poll = own};
      const auto replications = family->start(i, options_.threads / workers);
      WarmUp start = family->warm_up_of(i, warm_up);
      // A longer run can tell a smaller bias.
      if (family->settles_slowly) start.length = std::max(start.length, length / 10);
      found[i] = measure_stretch(*replications, start, length, {.seed = options_.seed},
                                 watch.on_thread(control));
      finish(found[i], i);
      ++done;
    });
    return found;
  }

  std::unique_ptr<Family> family;

 private:
  void finish(Measurement& measurement, std::size_t variant) const {
    std::vector<std::string>& warnings = measurement.result.warnings;
    if (!family->warnings.empty()) {
      const std::vector<std::string>& own = family->warnings[variant];
      warnings.insert(warnings.end(), own.begin(), own.end());
    }
    if (const auto& open = open_[variant]) {
      open->restore(measurement.result);
      measurement.throughput_rest *= open->share;
      measurement.sojourn_rest /= open->share;
    }
  }

  const PairedOptions& options_;
  std::vector<const Plant*> plants_;
  std::deque<std::optional<InOpenTime>> open_;
};

}  // namespace

Difference difference(const Measurement& variant, const Measurement& base, Figure figure) {
  const bool rate = figure == Figure::kThroughput;
  const auto value = rate ? &Result::throughput : &Result::sojourn;
  const auto noise = rate ? &Measurement::throughput_noise : &Measurement::sojourn_noise;
  const auto rest = rate ? &Measurement::throughput_rest : &Measurement::sojourn_rest;
  const double own = variant.result.*value, theirs = base.result.*value;
  if (!std::isfinite(own + theirs)) return {own - theirs, 0};
  Column parts = variant.*noise;
  for (std::size_t r = 0; r < parts.size(); ++r)
    parts[r] = own * parts[r] - theirs * (base.*noise)[r];
  return {own - theirs, std::hypot(length(parts), std::max(variant.*rest, base.*rest))};
}

std::vector<Measurement> run_paired(std::span<const Plant* const> plants,
                                    const PairedOptions& options, const Excess& excess,
                                    const Watch& watch) {
  const Rounds rounds(plants, options, watch.part(0.2));
  const Family& family = *rounds.family;
  const double fewest = kFewestJobs * family.job_length;
  // There is no best answer so far before the first round, so that one ignores the clock. It is
  // sized to take a twentieth of the time limit on a fast machine.
  const double affordable = std::max(
      std::min(options.most_nanoseconds, 0.05e9 * watch.asked()) / family.cost, 2 * fewest);
  double warm_up = std::min(family.warm_up.length, affordable / 2);
  const double most = std::max(options.most_nanoseconds / family.cost - warm_up, fewest);
  double wanted = options.jobs ? family.job_length * std::ceil(double(*options.jobs) / family.count)
                               : std::min(std::max(family.least_length, warm_up), most);
  double length = std::isfinite(watch.asked()) ? std::min(wanted, affordable / 2) : wanted;

  double start = Watch::now();
  std::vector<Measurement> found = rounds.run(warm_up, length, watch.unlimited());
  for (;;) {
    const double seconds_per_length = (Watch::now() - start) / (length + warm_up);
    if (options.jobs) {
      const double short_by = double(*options.jobs) / double(found[0].result.simulation->jobs);
      wanted = std::max(wanted, short_by > 1 ? 1.01 * short_by * length : 0);
    } else if (length * kLeastGrowth >= wanted) {
      const double over = excess(found);
      double growth = over > 1 ? std::clamp(1.3 * over * over, 2.0, 100.0) : 1;
      // A difference has little noise as long as the run has not seen the stops that make it.
      for (const int i : options.slowest_to_settle) {
        growth = std::max(growth, found[i].growth_for_rare_events);
      }
      wanted = std::min(length * growth, most);
    }
    const double time_for = 0.8 * watch.remaining() / seconds_per_length;
    const double next_warm_up =
        std::max(warm_up, std::min({family.warm_up.length, time_for / 2, most}));
    const double longer = std::min(wanted, time_for - next_warm_up);
    if (longer <= length * (options.jobs ? 1 : kLeastGrowth)) return found;
    start = Watch::now(), length = longer, warm_up = next_warm_up;
    try {
      found = rounds.run(warm_up, length, watch);
    } catch (const OutOfTime&) {
      return found;
    }
  }
}

}  // namespace tandemq::statistics
