#include "statistics/paired.hpp"

#include "math/dense/parallel.hpp"
#include "sim/simulation.hpp"
#include "statistics/paired_runs.hpp"
#include "statistics/series_run.hpp"

namespace tandemq::statistics {
namespace {

constexpr double kFewestJobs = 16;    // in a replication, however short the time
constexpr double kLeastGrowth = 1.3;  // of a round over the last, for it to be worth starting anew
constexpr int kFewReplications = 16;

class Rounds {
 public:
  Rounds(std::span<const Plant* const> plants, const PairedOptions& options, const Watch& watch)
      : options_(options),
        plants_(plants),
        kernel_(common_kernel(plants, options.jobs.has_value())),
        pilot_of_(plants.size()),
        warnings_(plants.size()) {
    std::vector<const Plant*> pilots;
    const bool trusted = options.throughput_only || options.alike;
    for (std::size_t i = 0; i < plants.size(); ++i) {
      // Each variant of a plant may have other buffers that grow, or be overloaded.
      if (i == 0 || std::ranges::count(options.slowest_to_settle, int(i)) ||
          has_longer_periods(*plants[i], *plants[0]) ||
          (kernel_ != Kernel::kSeries && !trusted && may_grow(*plants[i]))) {
        pilot_of_[i] = int(pilots.size());
        pilots.push_back(plants[i]);
      } else if (kernel_ == Kernel::kPlant && !trusted) {
        warnings_[i] = sim::check_for_deadlock(*plants[i], watch.poll(),
                                               0.1 * watch.asked() / double(plants.size()));
      }
    }
    runs.emplace(pilots, kernel_, options.seed, options.threads, watch, plants.size());
    const double size = (kernel_ == Kernel::kSeries ? 1 : 4) * size_of(*plants[0]);
    replications = replication_count({.jobs = options.jobs.value_or(1)}, size);
    // Each replication of a plant runs long before it measures, and a search has little to spend.
    if (trusted && kernel_ == Kernel::kPlant) replications = kFewReplications;
  }

  // Each round starts anew, since hundreds of runs do not fit in memory at once.
  std::vector<Measurement> run(double warm_up, double length, const Watch& watch) const {
    std::vector<Measurement> found(plants_.size());
    for_each_variant(found.size(), options_.threads, watch,
                     [&](std::size_t i, int threads, const Watch& own) {
                       const Stretch stretch{warm_up,
                                             length,
                                             replications,
                                             options_.seed,
                                             threads,
                                             pilot_of_[i],
                                             options_.throughput_only,
                                             options_.tolerance};
                       found[i] = runs->measure(*plants_[i], stretch, own);
                       std::vector<std::string>& warnings = found[i].result.warnings;
                       warnings.insert(warnings.end(), warnings_[i].begin(), warnings_[i].end());
                     });
    return found;
  }

  std::optional<PairedRuns> runs;
  int replications = 0;

 private:
  const PairedOptions& options_;
  std::span<const Plant* const> plants_;
  Kernel kernel_;
  std::vector<int> pilot_of_;
  std::vector<std::vector<std::string>> warnings_;
};

}  // namespace

void for_each_variant(std::size_t count, int threads, const Watch& watch, const VariantWork& work) {
  const int workers = count >= 2 * std::size_t(threads) ? threads : 1;
  const std::string stage = "evaluating " + std::to_string(count) + " variants";
  std::atomic<std::size_t> done = 0;
  const Poll poll = [&] {
    watch.report(stage, double(done) / double(count));
    watch.poll()();
  };
  const auto one = [&](std::size_t i, int own_threads, const Poll& own) {
    own();
    const Control control{.whole_time_limit = watch.asked(), .poll = own};
    work(i, own_threads, watch.on_thread(control));
    ++done;
  };
  // A single one that is left over would keep all other threads waiting.
  const std::size_t shared = count - (count % std::size_t(workers) == 1);
  parallel_for(std::int64_t(shared), workers, poll, [&](std::int64_t i, const Poll& own) {
    one(std::size_t(i), threads / workers, own);
  });
  if (shared < count) one(shared, threads, poll);
}

Noisy noisy(const Measurement& found, Figure figure) {
  if (figure == Figure::kTardiness) return found.tardiness;
  if (figure == Figure::kOnTime) return found.on_time;
  Noisy own = figure == Figure::kThroughput
                  ? Noisy{found.result.throughput, found.throughput_noise, found.throughput_rest}
                  : Noisy{found.result.sojourn, found.sojourn_noise, found.sojourn_rest};
  for (double& part : own.noise) part *= own.value;
  return own;
}

Difference difference(const Noisy& variant, const Noisy& base) {
  const double value = variant.value - base.value;
  if (!std::isfinite(variant.value + base.value)) return {value, 0};
  Column parts = variant.noise;
  for (std::size_t r = 0; r < parts.size(); ++r) parts[r] -= base.noise[r];
  return {value, std::hypot(length(parts), std::max(variant.rest, base.rest))};
}

Difference difference(const Measurement& variant, const Measurement& base, Figure figure) {
  return difference(noisy(variant, figure), noisy(base, figure));
}

std::vector<Measurement> run_paired(std::span<const Plant* const> plants,
                                    const PairedOptions& options, const Excess& excess,
                                    const Watch& given) {
  // A call that still needs figures after its time is up gets those of the shortest runs.
  const Watch watch = given.expired() ? given.sized_for(given.asked() / 20) : given;
  const Rounds rounds(plants, options, watch.part(0.2));
  const PairedRuns& runs = *rounds.runs;
  const double cost = runs.cost(1) * rounds.replications * double(plants.size());
  const double fewest = kFewestJobs * runs.job_length();
  // There is no best answer so far before the first round, so that one ignores the clock. It is
  // sized to take a twentieth of the time limit on a fast machine.
  const double affordable =
      std::max(std::min(options.most_nanoseconds, 0.05e9 * watch.asked()) / cost, 2 * fewest);
  double warm_up = std::min(runs.warm_up(), affordable / 2);
  const double most = std::max(options.most_nanoseconds / cost - warm_up, fewest);
  double wanted = options.jobs
                      ? runs.job_length() * std::ceil(double(*options.jobs) / rounds.replications)
                      : std::min(std::max(runs.least_length(rounds.replications), warm_up), most);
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
    const double next_warm_up = std::max(warm_up, std::min({runs.warm_up(), time_for / 2, most}));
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
