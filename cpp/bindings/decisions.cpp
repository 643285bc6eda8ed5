// Forecasts and gradients.
#include <pybind11/stl.h>

#include <nlohmann/json.hpp>

#include "api/questions.hpp"
#include "calls.hpp"
#include "planning/period_loads.hpp"
#include "planning/quote.hpp"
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

// It takes the rows over, without a copy.
Array<double> matrix(std::vector<double>& rows, std::size_t width) {
  auto owned = std::make_unique<std::vector<double>>(std::move(rows));
  const std::vector<double>& values = *owned;
  const py::capsule owner(owned.get(),
                          [](void* own) { delete static_cast<std::vector<double>*>(own); });
  owned.release();
  return Array<double>({width ? values.size() / width : 0, width}, values.data(), owner);
}

py::dict forecast_fields(Forecast& found) {
  const std::size_t width = found.asked.orders.size();
  const Outcomes& whole = found.whole;
  return py::dict(
      "figures"_a = from_json(planning::to_json(found, false)),
      "sample"_a = py::make_tuple(to_array(whole.values), to_array(whole.weights), whole.certain),
      "times"_a = matrix(found.times, width),
      "weighted_times"_a = matrix(found.weighted_times, width),
      "weights"_a = to_array(found.weights), "unseen_share"_a = found.unseen_share,
      "typical_run"_a = found.typical_run, "criticality"_a = to_array(found.criticality),
      "slack"_a = to_array(found.slack));
}

py::dict run_forecast(const Plant& plant, const py::dict& given, const py::tuple& limits) {
  const auto options = read_options(host::read_forecast, given, plant);
  Forecast found =
      run_call(limits, [&](const Control& own) { return forecast(plant, options, own); });
  return forecast_fields(found);
}

py::dict run_quote(const Plant& plant, const py::dict& given, const py::tuple& limits) {
  const auto asked = read_options(host::read_quote, given, plant);
  planning::Quote found = run_call(
      limits, [&](const Control& own) { return quote(plant, asked.first, asked.second, own); });
  py::dict fields = forecast_fields(found.with);
  fields["time"] = found.time, fields["time_error"] = found.time_error;
  fields["without"] = found.without ? py::object(forecast_fields(*found.without)) : py::none();
  fields["cost"] = plain(found.cost);
  return fields;
}

using BookTimes = std::tuple<std::vector<py::bytes>, std::vector<double>, Array<double>, bool>;

planning::BookTimes times_of(const BookTimes& given) {
  const auto& [names, due, times, certain] = given;
  return {{names.begin(), names.end()}, due, {times.data(), std::size_t(times.size())}, certain};
}

using Sample = std::tuple<Array<double>, Array<double>, bool>;

Outcomes outcomes_of(const Sample& sample) {
  const auto& [values, weights, certain] = sample;
  Outcomes found;
  const double *const value = values.data(), *const weight = weights.data();
  for (py::ssize_t r = 0; r < std::min(values.size(), weights.size()); ++r)
    found.add(value[r], weight[r]);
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
  module.attr("MAX_OPERATIONS") = planning::kMaxOperations;
  module.def("forecast", run_forecast);
  module.def("quote", run_quote);
  module.def("operations", [](const Plant& plant, const py::dict& given, std::int64_t run,
                              bool whole_routes, const py::tuple& limits) {
    const auto options = given.contains("order")
                             ? read_options(host::read_quote, given, plant).first
                             : read_options(host::read_forecast, given, plant);
    return plain(run_call(limits, [&](const Control& own) {
      return operations(plant, options, run, whole_routes, own);
    }));
  });
  module.def("period_loads",
             [](const Plant& plant, const py::dict& given, const py::tuple& limits) {
               const auto asked = read_options(host::read_period_loads, given, plant);
               return plain(run_call(limits, [&](const Control& own) {
                 return period_loads(plant, asked.first, asked.second, own);
               }));
             });
  module.def("book_difference", [](const BookTimes& base, const BookTimes& other) {
    const planning::BookTimes one = times_of(base), two = times_of(other);
    return plain(without_gil([&] { return difference(one, two); }));
  });
  module.def("order_figures",
             [](const Sample& sample, double unseen_share, std::optional<double> due) {
               Outcomes order = outcomes_of(sample);
               order.unseen = unseen_share * order.quantile(0.5);
               return from_json(planning::order_json(order, due));
             });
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
