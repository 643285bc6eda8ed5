#include "statistics/series_run.hpp"

#include "statistics/measurement.hpp"
#include "statistics/plant_warm_up.hpp"
#include "statistics/series_replications.hpp"

namespace tandemq::statistics {
namespace {

// In a series the shares of time follow from the throughput, more exactly than they can be counted.
Result run_as_plant(const SeriesModel& model, const SimulateOptions& options, const Watch& watch) {
  Result result = run_plant(model.plant, options, watch, true);
  std::vector<double> blocked_part;
  for (std::size_t i = 0; i < model.work.size(); ++i) {
    const double idle = result.blocked[i] + result.starved[i];
    blocked_part.push_back(idle > 0 ? result.blocked[i] / idle : 0);
  }
  const double survival = model.traffic.survival;
  double rate =
      std::min(result.throughput / survival, 1 / std::max(model.least_cycle, model.arrival_gap));
  if (model.line.arrivals && model.line.stations[0].buffer == kUnlimited) {
    rate = 1 / model.arrival_gap;
    result.throughput_error = 0;
  }
  set_rate(result, model.plant, model.line, rate, blocked_part);
  if (survival == 1) result.wip = rate * result.sojourn;
  if (result.loss_probability > 0) result.loss_probability = 1 - rate * model.arrival_gap;
  return result;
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

WarmUpSearch series_search(const SeriesModel& model, const SimulateOptions& options,
                           int replications, double means) {
  const auto launch = [&model, options, replications](std::vector<simulation::Start> starts) {
    simulation::Options kernel = kernel_options(options, replications);
    kernel.starts = std::move(starts);
    return std::make_unique<SeriesReplications>(model, options, kernel, offset_range(model));
  };
  return {launch, means};
}

Result run_series(const SeriesModel& model, const SimulateOptions& options, const Watch& watch) {
  if (options.buffer_histograms ||
      !simulation::runs_in_lanes(model.line, kernel_options(options))) {
    return run_as_plant(model, options, watch);
  }
  const WarmUpSearch search =
      series_search(model, options, replication_count(options, size_of(model.plant)),
                    warm_up_means(options, watch));
  return measure(options.warmup ? Settled{search.launch({}), {double(*options.warmup)}, {}}
                                : find_warm_up(search, warm_up_part(options, watch)),
                 options, watch);
}

}  // namespace tandemq::statistics
