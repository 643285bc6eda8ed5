#include "statistics/series_run.hpp"

#include "statistics/measurement.hpp"
#include "statistics/series_replications.hpp"
#include "statistics/series_warm_up.hpp"

namespace tandemq::statistics {
namespace {

constexpr int kOneVector = 16;

// Every replication has a warm-up of its own. Where that takes long, and the shortest run that may
// follow it is enough for the tolerance, fewer replications save nearly their share of the time.
bool is_mostly_warm_up(const SeriesModel& model, const SimulateOptions& options,
                       const WarmUp& warm_up) {
  constexpr double kLongNanoseconds = 1e8;
  if (!options.tolerance || options.jobs || options.replications || options.antithetic)
    return false;
  const double jobs = kOneVector * warm_up.length;
  return jobs * model.job_cost > kLongNanoseconds &&
         jobs / 4 > measured_jobs(model.line, *options.tolerance);
}

}  // namespace

double size_of(const Plant& plant) {
  double size = 0;
  for (const Arc& arc : plant.arcs) size += arc.places == kUnlimited ? 0 : double(arc.places);
  for (const Node& node : plant.nodes) size += 30 * node.servers;
  return size;
}

int replication_count(const SimulateOptions& options, double size) {
  if (options.replications) return *options.replications;
  int count = options.antithetic ? 64 : 32;
  if (!options.tolerance && !options.jobs) return std::max(count, 16 * options.threads);
  const double jobs = options.jobs ? double(*options.jobs) : 0.1 / std::pow(*options.tolerance, 2);
  while (count < 512 && jobs >= 8000.0 * count * count && count * size < 1e6) count *= 2;
  return count;
}

Result run_series(const SeriesModel& model, const SimulateOptions& options, const Watch& watch) {
  int count = replication_count(options, size_of(model.plant));
  WarmUp warm_up{double(options.warmup.value_or(0))};
  if (!options.warmup) {
    const double each = std::ceil(double(options.jobs.value_or(0)) / count);
    warm_up = find_warm_up(model, options.seed, each, watch.part(0.2));
    // A share of a fixed run is mostly the same for variants of a line, which keeps them in step.
    warm_up.length = std::max(warm_up.length, std::floor(each / 50));
    if (is_mostly_warm_up(model, options, warm_up)) count = kOneVector;
  }
  SeriesReplications run(model, options, kernel_options(options, count), offset_range(model));
  run.run_to(warm_up.length, watch.part(0.6), "warming up");
  return measure(run, cut_to(model, warm_up, run.position()), options, watch).result;
}

}  // namespace tandemq::statistics
