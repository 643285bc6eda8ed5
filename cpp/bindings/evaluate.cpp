#include <pybind11/stl.h>

#include "analytic/exact/markov.hpp"
#include "analytic/exact/periodic.hpp"
#include "analytic/flow/flow.hpp"
#include "api/warning_codes.hpp"
#include "calls.hpp"
#include "evaluate/choice.hpp"
#include "evaluate/windows.hpp"
#include "plant.hpp"

namespace tandemq::bindings {

using namespace py::literals;

void bind_evaluate(py::module_& module) {
  module.attr("MAX_STATES") = analytic::kMaxStates;
  module.attr("CLOSED_FORM_COST") = kClosedFormCost;
  module.def("warning_code", host::warning_code);
  module.def(
      "evaluate_exactly",
      [](const Plant& plant, double budget, const py::tuple& limits) {
        const std::optional<Result> result = run_call(limits, [&](const Control& control) {
          return MethodChoice(plant, {}, Watch(control)).exactly(budget);
        });
        return result ? py::object(to_python(*result)) : py::none();
      },
      "plant"_a, "most_cost"_a, "limits"_a);
  module.def(
      "exact_cost",
      [](const Plant& plant) {
        const Control control;
        return without_gil([&] { return MethodChoice(plant, {}, Watch(control)).exact_cost(); });
      },
      "plant"_a);
  module.def(
      "solve_windows",
      [](const Plant& plant, std::optional<int> width, std::optional<std::int64_t> budget,
         std::int64_t max_states, const py::tuple& limits) {
        return answer(limits, [&](const Control& control) {
          return solve_windows(plant, {width, budget, max_states}, control);
        });
      },
      "plant"_a, "width"_a, "budget"_a, "max_states"_a, "limits"_a);
  module.def(
      "suits_flow",
      [](const Plant& plant) {
        return !(features_of(plant) & ~flow::kSupported) && !flow::refusal(plant) &&
               !flow::misfit(plant);
      },
      "plant"_a);
  module.def(
      "pass_times", [](const Plant& plant) { return analytic::pass_times(series_of(plant)); },
      "plant"_a);
}

}  // namespace tandemq::bindings
