// The derivatives of a plant's throughput, lead time or lateness. The fields are those of the
// Python classes, and `record_json` makes JSON of them.
#pragma once

#include <array>

#include "model/result_fields.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::planning {

// What a station has that the objective can be derived by.
enum class By { kMean, kMtbf, kMttr, kChangeover, kScrap };
inline constexpr std::array kByNames{"mean", "mtbf", "mttr", "changeover", "scrap"};
inline constexpr std::array kByErrorNames{"mean_error", "mtbf_error", "mttr_error",
                                          "changeover_error", "scrap_error"};

struct GradientOptions {
  std::vector<std::string> by = {};  // some of `kByNames`; none stands for all
  std::optional<double> tolerance = {};
  std::optional<std::int64_t> jobs = {};
  std::uint64_t seed = 1;
  int threads = 1;
  std::string objective = {};  // see `objective_of`
};

struct StopGradient {
  std::string station, name;
  std::optional<double> every = {}, every_error = {}, lasts = {}, lasts_error = {};
};

struct Gradient {
  std::vector<std::string> stations;
  double throughput = 0, throughput_error = 0;
  std::string objective;
  double value = 0, value_error = 0;  // of the objective
  // For each of `By`, an entry per station, or none if it was not asked for.
  std::array<std::vector<double>, kByNames.size()> values, errors;
  std::vector<StopGradient> stops;
  std::string method;
  std::int64_t jobs = 0;
  std::optional<std::string> time_unit;
  bool converged = true;
  std::vector<std::string> warnings;
};

// The numbers in `options` must lie in the ranges of the Python call.
Gradient gradient(const Plant& plant, const GradientOptions& options, const Control& control = {});

template <class Visit>
void each_field(const StopGradient& stop, Visit visit) {
  visit("station", stop.station);
  visit("name", stop.name);
  visit("every", stop.every);
  visit("every_error", stop.every_error);
  visit("lasts", stop.lasts);
  visit("lasts_error", stop.lasts_error);
}

template <class Visit>
void each_field(const Gradient& gradient, Visit visit) {
  visit("stations", gradient.stations);
  visit("throughput", gradient.throughput);
  visit("throughput_error", gradient.throughput_error);
  visit("objective", gradient.objective);
  visit("value", gradient.value);
  visit("value_error", gradient.value_error);
  for (std::size_t by = 0; by < kByNames.size(); ++by) {
    visit(kByNames[by], gradient.values[by]);
    visit(kByErrorNames[by], gradient.errors[by]);
  }
  visit("stops", gradient.stops);
  visit("method", gradient.method);
  visit("jobs", gradient.jobs);
  visit("time_unit", gradient.time_unit);
  visit("converged", gradient.converged);
  visit("warnings", gradient.warnings);
}

}  // namespace tandemq::planning
