// Forecasts and gradients.
#include <pybind11/stl.h>

#include <nlohmann/json.hpp>

#include "calls.hpp"
#include "planning/forecast.hpp"
#include "planning/gradient.hpp"
#include "plant.hpp"
#include "records.hpp"

namespace tandemq::bindings {
namespace {

using namespace py::literals;
using namespace planning;
using Json = nlohmann::ordered_json;

py::object from_json(const Json& value) {
  if (value.is_string()) return to_text(value.get_ref<const std::string&>());
  if (value.is_number_float()) return py::float_(value.get<double>());
  if (value.is_number_unsigned()) return py::int_(value.get<std::uint64_t>());
  if (value.is_number()) return py::int_(value.get<std::int64_t>());
  if (value.is_boolean()) return py::bool_(value.get<bool>());
  if (value.is_null()) return py::none();
  if (value.is_array()) {
    py::list items;
    for (const Json& item : value) items.append(from_json(item));
    return items;
  }
  py::dict entries;
  for (const auto& entry : value.items()) entries[to_text(entry.key())] = from_json(entry.value());
  return entries;
}

std::string text_of(py::handle name) {
  return name.is_none() ? "" : name.attr("encode")("utf-8", "surrogatepass").cast<std::string>();
}

Place place_of(py::handle place) {
  return py::isinstance<py::str>(place) ? Place(text_of(place)) : Place(place.cast<int>());
}

using MaybeTime = std::optional<double>;
using MaybeCount = std::optional<std::int64_t>;

py::tuple run_forecast(const Plant& plant, MaybeCount jobs, MaybeTime horizon,
                       const std::vector<py::tuple>& orders, MaybeTime due, MaybeTime quota,
                       double start, bool steady, const std::vector<py::tuple>& contents,
                       const std::vector<py::tuple>& down, py::handle setup, MaybeCount runs,
                       std::uint64_t seed, int threads, const py::tuple& limits) {
  ForecastOptions options{jobs, horizon,        {},   due,  quota,  start, steady, {},
                          {},   text_of(setup), runs, seed, threads};
  for (const py::tuple& each : orders) {
    options.orders.push_back({text_of(each[0]), each[1].cast<std::int64_t>(),
                              each[2].cast<MaybeTime>(), text_of(each[3])});
  }
  for (const py::tuple& each : contents) {
    options.contents.push_back({place_of(each[0]), each[1].cast<std::int64_t>(), text_of(each[2])});
  }
  for (const py::tuple& each : down) {
    options.down.push_back({place_of(each[0]), each[1].cast<MaybeTime>()});
  }
  const Forecast found =
      run_call(limits, [&](const Control& own) { return forecast(plant, options, own); });
  py::list outcomes;
  const auto add = [&](const Outcomes& own) {
    outcomes.append(py::make_tuple(to_array(own.values), to_array(own.weights), own.certain));
  };
  add(found.whole);
  std::ranges::for_each(found.orders, add);
  return py::make_tuple(from_json(planning::to_json(found)), outcomes);
}

using Sample = std::tuple<Array<double>, Array<double>, bool>;

Outcomes outcomes_of(const Sample& sample) {
  const auto& [values, weights, certain] = sample;
  Outcomes found;
  for (py::ssize_t r = 0; r < values.size(); ++r) found.add(values.at(r), weights.at(r));
  found.certain = certain;
  return found;
}

}  // namespace

void bind_decisions(py::module_& module) {
  module.def(
      "gradient",
      [](const Plant& plant, std::vector<std::string> by, std::optional<double> tolerance,
         MaybeCount jobs, std::uint64_t seed, int threads, const py::tuple& limits) {
        const GradientOptions options{std::move(by), tolerance, jobs, seed, threads};
        return plain(
            run_call(limits, [&](const Control& own) { return gradient(plant, options, own); }));
      },
      "plant"_a, "by"_a, "tolerance"_a, "jobs"_a, "seed"_a, "threads"_a, "limits"_a);
  module.attr("MAX_ORDERS") = kMaxOrders;
  module.def("forecast", run_forecast, "plant"_a, "jobs"_a, "horizon"_a, "orders"_a, "due"_a,
             "quota"_a, "start"_a, "steady"_a, "contents"_a, "down"_a, "setup"_a, "runs"_a,
             "seed"_a, "threads"_a, "limits"_a);
  module.def(
      "quantile_errors",
      [](const Sample& sample, std::vector<double> shares) {
        const Outcomes view = outcomes_of(sample);
        for (double& share : shares) share = view.quantile_error(share);
        return to_array(shares);
      },
      "sample"_a, "shares"_a);
  module.def(
      "chances",
      [](const Sample& sample, bool are_times, std::vector<double> goals) {
        const Outcomes view = outcomes_of(sample);
        std::vector<double> rows;
        for (const double goal : goals) {
          const double chance =
              are_times ? view.chance_within(goal) : view.chance_of_at_least(goal);
          const auto [low, high] = view.interval_of(chance);
          rows.insert(rows.end(), {chance, low, high});
        }
        return to_array(rows);
      },
      "sample"_a, "are_times"_a, "goals"_a);
}

}  // namespace tandemq::bindings
