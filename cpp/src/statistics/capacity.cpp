#include "statistics/capacity.hpp"

#include "model/wording.hpp"
#include "statistics/sections.hpp"
#include "statistics/series_run.hpp"

namespace tandemq::statistics {
namespace {

void require_capacity(const SeriesModel& model, double supply, bool exact,
                      const SimulateOptions& options, const Watch& watch) {
  const std::vector<Station>& stations = model.line.stations;
  double one_at_a_time = 0;
  bool by_clock = false;
  for (std::size_t i = 0; i < stations.size(); ++i) {
    one_at_a_time += model.traffic.demand[i] * stations[i].servers + stations[i].transit;
    by_clock |= stations[i].failures && stations[i].failures->by_clock;
  }
  if (supply * one_at_a_time < 1 && !by_clock) return;
  double capacity = 1 / model.least_cycle, error = 0;
  if (stations.size() > 1 || model.line.wip_limit != kUnlimited) {
    for (const double tolerance : {0.02, 0.002, 0.0002}) {
      const Result result = run_series(model, screening(options, tolerance), watch);
      capacity = result.throughput / model.traffic.survival;
      error = 2 * *result.throughput_error / model.traffic.survival;
      if (supply < capacity - error || (supply > capacity + error && tolerance < 0.01)) break;
    }
  }
  // Where nothing varies, a line can work at its full capacity without a queue.
  if (supply < capacity - error || (exact && supply <= capacity * (1 + 1e-9) + error &&
                                    supply * model.least_cycle <= 1 + 1e-9)) {
    return;
  }
  // A time limit that cut the measurement short is no evidence of overload.
  if (watch.expired() && supply < std::min(capacity + error, 1 / model.least_cycle)) return;
  throw overloaded(supply, capacity, model.plant.nodes[0].name, model.plant.time_unit);
}

}  // namespace

void require_stable(const Plant& series, const SimulateOptions& options, const Watch& watch) {
  if (!series.arrivals) return;
  bool is_even = series.arrivals->scv == 0;  // whether jobs reach a section at even intervals
  const std::vector<int> ends = section_ends(series);
  double supply = 1 / series.arrivals->mean;
  int first = 0;
  for (const int end : ends) {
    Plant part = section(series, first, end);
    part.wip_limit = series.wip_limit;
    if (first > 0 || series.entry_buffer == kUnlimited) {
      const SeriesModel model(part, *as_series(part));
      require_capacity(model, supply, is_even && has_constant_bottleneck(part), options, watch);
      supply *= model.traffic.survival;
    } else if (ends.size() > 1) {
      part.arrivals = series.arrivals;
      part.entry_buffer = series.entry_buffer;
      supply = run_series({part, *as_series(part)}, screening(options, 0.002), watch).throughput;
    }
    is_even &= !is_random(*as_series(part));
    first = end;
  }
}

}  // namespace tandemq::statistics
