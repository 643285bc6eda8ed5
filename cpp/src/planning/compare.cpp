#include "planning/compare.hpp"

#include <numeric>
#include <set>

#include "model/wording.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning {
namespace {

using statistics::Measurement;

constexpr double kThroughputTolerance = 0.001, kSojournTolerance = 0.005, kLeadTimeTolerance = 0.01;

void check(const Plant& base, std::span<const Variant> variants, const CompareOptions& options) {
  if (variants.empty() || variants.size() > kMostVariants) {
    throw invalid("there are " + grouped(double(variants.size())) + " variants; give 1 to " +
                  grouped(kMostVariants));
  }
  if (options.tolerance && options.jobs) {
    throw invalid("both tolerance and jobs are given; give one");
  }
  const auto unit = [](const Plant& of) {
    return of.time_unit.empty() ? "None" : shown(of.time_unit);
  };
  std::set<std::string_view> names;
  for (const auto& [name, plant] : variants) {
    if (!names.insert(name).second) {
      throw invalid("variant " + shown(name) + " is given twice; give each a name of its own");
    }
    if (plant->time_unit != base.time_unit) {
      throw refusal("time_unit of variant " + shown(name), unit(*plant),
                    "the base line's, " + unit(base));
    }
  }
}

// Without what is mere rounding. Returns whether it is larger than its error.
bool set_difference(double& value, double& error, const Measurement& variant,
                    const Measurement& base, Figure figure) {
  constexpr double kRounding = 1e-9;
  const statistics::Difference found = difference(variant, base, figure);
  if (std::isnan(found.value)) return false;  // both are unbounded
  const double smaller = std::min(value_of(variant.result, figure), value_of(base.result, figure));
  value = std::abs(found.value) > kRounding * smaller ? found.value : 0;
  error = found.error;
  return std::abs(value) > error;
}

template <class Figures>
Lateness lateness_of(const Figures& variant, const Figures& base) {
  const auto share = difference(variant.on_time, base.on_time);
  const auto late = difference(variant.tardiness, base.tardiness);
  return {share.value, share.error, late.value, late.error};
}

void set_routes(Difference& row, const Measurement& variant, const Measurement& base) {
  row.lateness = lateness_of(variant, base);
  std::map<std::string_view, const statistics::RouteNoise*> by_name;
  for (std::size_t r = 0; r < variant.routes.size(); ++r) {
    by_name[variant.result.routes[r].name] = &variant.routes[r];
  }
  for (std::size_t r = 0; r < base.routes.size(); ++r) {
    const std::string& name = base.result.routes[r].name;
    if (!by_name.contains(name)) continue;
    const auto [value, error] = difference(by_name[name]->sojourn, base.routes[r].sojourn);
    row.routes.push_back({name, value, error, lateness_of(*by_name[name], base.routes[r])});
  }
}

void set_stations(Difference& row, const Measurement& variant, const Measurement& base) {
  std::map<std::string_view, const statistics::StationNoise*> by_name;
  for (std::size_t i = 0; i < variant.stations.size(); ++i) {
    by_name[variant.result.stations[i]] = &variant.stations[i];
  }
  for (std::size_t i = 0; i < base.stations.size(); ++i) {
    const std::string& name = base.result.stations[i];
    if (!by_name.contains(name)) continue;
    const auto queue = difference(by_name[name]->queue, base.stations[i].queue);
    const auto load = difference(by_name[name]->load, base.stations[i].load);
    row.stations.push_back({name, queue.value, queue.error, load.value, load.error});
  }
}

}  // namespace

Comparison compare(const Plant& base, std::span<const Variant> variants,
                   const CompareOptions& options, const Control& control) {
  check(base, variants, options);
  const Watch watch(control);
  const bool by_sojourn = takes_all_arrivals(base);
  const Figure figure = by_sojourn ? Figure::kSojourn : Figure::kThroughput;
  const double tolerance = options.tolerance.value_or(!by_sojourn      ? kThroughputTolerance
                                                      : base.is_shop() ? kLeadTimeTolerance
                                                                       : kSojournTolerance);
  std::vector<const Plant*> plants{&base};
  std::vector<std::string> labels{"the base line"};
  for (const auto& [name, plant] : variants) {
    plants.push_back(plant);
    labels.push_back("variant " + shown(name));
  }
  statistics::PairedOptions paired{options.jobs, options.seed, options.threads};
  paired.tolerance = options.tolerance;
  paired.slowest_to_settle.resize(plants.size());
  std::iota(paired.slowest_to_settle.begin(), paired.slowest_to_settle.end(), 0);

  const auto reached = [&](const std::vector<Measurement>& found) {
    double largest = 0;
    for (std::size_t i = 1; i < found.size(); ++i) {
      largest = std::max(largest, difference(found[i], found[0], figure).error);
    }
    return largest / value_of(found[0].result, figure);
  };
  const auto excess = [&](const auto& found) { return reached(found) / tolerance; };
  const std::vector<Measurement> found =
      side_by_side(plants, paired, tolerance, excess, watch, labels);

  Comparison comparison{found[0].result, {}, true, {}};
  std::vector<std::string>& warnings = comparison.warnings;
  if (options.jobs ? found[0].result.simulation->jobs < *options.jobs : excess(found) > 1) {
    const std::string goal =
        options.jobs ? grouped(double(*options.jobs)) + " jobs" : general(100 * tolerance, 2) + "%";
    warnings.push_back(statistics::cut_short(watch, reached(found), goal));
    comparison.converged = false;
  }
  for (const Measurement& each : found) {
    for (const std::string& warning : each.result.warnings) {
      if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
    }
  }
  for (std::size_t i = 1; i < found.size(); ++i) {
    Difference& row = comparison.differences.emplace_back();
    row.name = variants[i - 1].name;
    row.result = found[i].result;
    row.sojourn_significant =
        set_difference(row.sojourn, row.sojourn_error, found[i], found[0], Figure::kSojourn);
    row.significant = set_difference(row.throughput, row.throughput_error, found[i], found[0],
                                     Figure::kThroughput) ||
                      (by_sojourn && row.sojourn_significant);
    if (!base.is_shop() || !plants[i]->is_shop()) continue;
    set_routes(row, found[i], found[0]);
    set_stations(row, found[i], found[0]);
  }
  if (has_due_times(base)) {
    comparison.on_time = found[0].on_time.value, comparison.tardiness = found[0].tardiness.value;
  }
  return comparison;
}

}  // namespace tandemq::planning
