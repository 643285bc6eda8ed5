#include <pybind11/stl.h>

#include "analytic/exact/markov.hpp"
#include "api/warning_codes.hpp"
#include "calls.hpp"
#include "evaluate/choice.hpp"
#include "evaluate/windows.hpp"
#include "plant.hpp"

namespace tandemq::bindings {

using namespace py::literals;

void bind_evaluate(py::module_& module) {
  module.attr("MAX_STATES") = analytic::kMaxStates;
  module.def("warning_code", host::warning_code);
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
}

}  // namespace tandemq::bindings
