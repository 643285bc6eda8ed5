#include "planning/buffer_plans.hpp"

#include "model/conveyors.hpp"
#include "statistics/paired_runs.hpp"
#include "statistics/plant_replications.hpp"
#include "statistics/series_replications.hpp"

namespace tandemq::planning {

Plant with_buffers(Plant plant, std::span<const int> arcs, std::span<const std::int64_t> plan) {
  for (std::size_t k = 0; k < arcs.size(); ++k) set_places(plant.arcs.at(arcs[k]), plan[k]);
  validate(plant);
  return plant;
}

double tolerance_within(const Plant& plant, double nanoseconds, std::uint64_t seed, int threads,
                        const Watch& watch) {
  using namespace statistics;
  if (const auto open = in_open_time(plant, {.tolerance = kDefaultTolerance})) {
    return tolerance_within(open->plant, nanoseconds, seed, threads, watch);
  }
  constexpr double kPilotNanoseconds = 2e6;
  const std::array pilots{&plant};
  const Kernel kernel = common_kernel(pilots);
  const PairedRuns runs(pilots, kernel, seed, threads, watch);
  Stretch stretch{
      .warm_up = runs.warm_up(), .seed = ~seed, .threads = threads, .throughput_only = true};
  const double count = stretch.replications;
  stretch.length =
      std::max(runs.least_length(stretch.replications), kPilotNanoseconds / runs.cost(count));
  const double error = length(runs.measure(plant, stretch, watch).throughput_noise);
  double tolerance = error * std::sqrt(runs.cost(count * stretch.length) / nanoseconds);
  if (kernel != Kernel::kFluid) return tolerance;
  // Near the error of treating the jobs as a flow, a run costs far more than its noise tells.
  tolerance = std::max(tolerance, 1e-6);
  while (tolerance < kDefaultTolerance && !suits_fluid(plant, {.tolerance = tolerance / 2})) {
    tolerance *= 1.05;
  }
  const std::optional<Line> line = as_series(plant);
  if (!line) return tolerance;
  const double jobs = count * stretch.length / runs.job_length();
  const double work = jobs * SeriesModel(plant, *line).job_cost;
  return std::min(tolerance, error * std::sqrt(work / nanoseconds));
}

}  // namespace tandemq::planning
