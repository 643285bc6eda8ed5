// Forecasts and gradients.
#include <pybind11/stl.h>

#include <nlohmann/json.hpp>

#include "api/questions.hpp"
#include "calls.hpp"
#include "plant.hpp"
#include "records.hpp"

namespace tandemq::bindings {
namespace {

using namespace py::literals;
using planning::Forecast, planning::Outcomes;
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

py::tuple run_forecast(const Plant& plant, const py::dict& given, const py::tuple& limits) {
  const auto options = read_options(host::read_forecast, given, plant);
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
  module.def("gradient", [](const Plant& plant, const py::dict& given, const py::tuple& limits) {
    const auto options = read_options(host::read_gradient, given);
    return plain(
        run_call(limits, [&](const Control& own) { return gradient(plant, options, own); }));
  });
  module.attr("MAX_ORDERS") = planning::kMaxOrders;
  module.def("forecast", run_forecast);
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
