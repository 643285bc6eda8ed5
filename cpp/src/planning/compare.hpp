// What-if: variants against a base plant. The fields are those of the Python classes.
#pragma once

#include <span>

#include "model/result_fields.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::planning {

inline constexpr std::size_t kMostVariants = 1000;

struct Variant {
  std::string name;
  const Plant* plant;
};

struct CompareOptions {
  std::optional<double> tolerance = {};
  std::optional<std::int64_t> jobs = {};
  std::uint64_t seed = 1;
  int threads = 1;
};

// Of a route, or of all pieces of a shop.
struct Lateness {
  double on_time = 0, on_time_error = 0, tardiness = 0, tardiness_error = 0;
};

struct RouteDifference {
  std::string name;
  double sojourn = 0, sojourn_error = 0;
  Lateness lateness = {};
};

struct StationDifference {
  std::string name;
  double queue = 0, queue_error = 0, load = 0, load_error = 0;
};

struct Difference {
  std::string name;
  double throughput = 0, throughput_error = 0, sojourn = 0, sojourn_error = 0;
  bool significant = false, sojourn_significant = false;
  Result result;
  Lateness lateness;
  std::vector<RouteDifference> routes;  // those of the base that the variant has too
  std::vector<StationDifference> stations;
};

struct Comparison {
  Result base;
  std::vector<Difference> differences;
  bool converged = true;
  std::vector<std::string> warnings;
  std::optional<double> on_time = {}, tardiness = {};  // of the base, if it has due times
};

Comparison compare(const Plant& base, std::span<const Variant> variants,
                   const CompareOptions& options, const Control& control);

template <class Visit>
void each_field(const Lateness& lateness, Visit visit) {
  visit("on_time", lateness.on_time);
  visit("on_time_error", lateness.on_time_error);
  visit("tardiness", lateness.tardiness);
  visit("tardiness_error", lateness.tardiness_error);
}

template <class Visit>
void each_field(const RouteDifference& route, Visit visit) {
  visit("name", route.name);
  visit("sojourn", route.sojourn);
  visit("sojourn_error", route.sojourn_error);
  each_field(route.lateness, visit);
}

template <class Visit>
void each_field(const StationDifference& station, Visit visit) {
  visit("name", station.name);
  visit("queue", station.queue);
  visit("queue_error", station.queue_error);
  visit("load", station.load);
  visit("load_error", station.load_error);
}

template <class Visit>
void each_field(const Difference& difference, Visit visit) {
  visit("name", difference.name);
  visit("throughput", difference.throughput);
  visit("throughput_error", difference.throughput_error);
  visit("sojourn", difference.sojourn);
  visit("sojourn_error", difference.sojourn_error);
  visit("significant", difference.significant);
  visit("sojourn_significant", difference.sojourn_significant);
  visit("result", difference.result);
  each_field(difference.lateness, visit);
  visit("routes", difference.routes);
  visit("stations", difference.stations);
}

template <class Visit>
void each_field(const Comparison& comparison, Visit visit) {
  visit("base", comparison.base);
  visit("differences", comparison.differences);
  visit("converged", comparison.converged);
  visit("warnings", comparison.warnings);
  visit("on_time", comparison.on_time);
  visit("tardiness", comparison.tardiness);
}

}  // namespace tandemq::planning
