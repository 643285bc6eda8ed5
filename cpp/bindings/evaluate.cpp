#include <pybind11/stl.h>

#include "analytic/exact/markov.hpp"
#include "analytic/exact/periodic.hpp"
#include "analytic/flow/flow.hpp"
#include "calls.hpp"
#include "evaluate/choice.hpp"
#include "evaluate/windows.hpp"
#include "plant.hpp"
#include "statistics/sections.hpp"

namespace tandemq::bindings {

using namespace py::literals;

void bind_evaluate(py::module_& module) {
  module.attr("MAX_STATES") = analytic::kMaxStates;
  module.attr("CLOSED_FORM_COST") = kClosedFormCost;
  module.def(
      "evaluate",
      [](const Plant& plant, double tolerance, bool deterministic, std::uint64_t seed, int threads,
         const py::tuple& limits) {
        return answer(limits, [&](const Control& control) {
          return evaluate(plant, {tolerance, deterministic, seed, threads}, control);
        });
      },
      "plant"_a, "tolerance"_a, "deterministic"_a, "seed"_a, "threads"_a, "limits"_a);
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
      "solve_exact",
      [](const Plant& plant, std::int64_t states, const py::tuple& limits) {
        return answer(limits,
                      [&](const Control& control) { return solve_exact(plant, states, control); });
      },
      "plant"_a, "max_states"_a, "limits"_a);
  module.def(
      "solve_windows",
      [](const Plant& plant, std::optional<int> width, std::optional<std::int64_t> budget,
         std::int64_t max_states, const py::tuple& limits) {
        return answer(limits, [&](const Control& control) {
          return solve_windows(plant, {width, budget, max_states}, control);
        });
      },
      "plant"_a, "width"_a, "budget"_a, "max_states"_a, "limits"_a);
  module.attr("FLOW_MOST_SCV") = flow::kMostScv;
  // Why flow decomposition is not the method for this plant, or None if it is.
  module.def(
      "flow_misfit",
      [](const Plant& plant) -> py::object {
        const Problem problem(plant, {});
        if (problem.features & ~flow::kSupported) return py::str();
        const std::optional<Refusal> refusal = kFlow.refusal(problem);
        return refusal ? py::object(to_text(refusal->cause)) : py::none();
      },
      "plant"_a);
  module.def(
      "decompose_flow",
      [](const Plant& plant, double max_residual, int max_sweeps, const py::tuple& limits) {
        std::vector<std::pair<double, double>> trace;
        const py::dict fields = answer(limits, [&](const Control& control) {
          require_only(plant, flow::kSupported, flow::kName);
          require(flow::refusal(plant));
          const auto solve = [&](const Plant& part) {
            trace.clear();
            const auto observe = [&](double rate, double residual) {
              trace.emplace_back(rate, residual);
            };
            return flow::decompose(part, {max_residual, max_sweeps, observe}, control.poll);
          };
          return as_series(plant) ? statistics::solve_in_sections(plant, solve) : solve(plant);
        });
        return py::make_tuple(fields, trace);
      },
      "plant"_a, "max_residual"_a, "max_sweeps"_a, "limits"_a);
  // For the papers' decomposition, which iterates in Python. `screen(first, end)` gives the
  // throughput of those stations alone, and its error.
  module.def(
      "independent_parts",
      [](const Plant& plant, const py::function& screen) {
        int next = 0;
        return statistics::independent_parts(plant, [&](const Plant& part) {
          const int first = std::exchange(next, next + int(part.nodes.size()));
          Result result;
          std::tie(result.throughput, result.throughput_error) =
              screen(first, next).cast<std::pair<double, std::optional<double>>>();
          return result;
        });
      },
      "plant"_a, "screen"_a);
  module.attr("GROWS_WITHOUT_BOUND") = statistics::grows_without_bound("{}");
  module.def(
      "pass_times",
      [](const Plant& plant) { return analytic::pass_times(as_series(plant).value()); }, "plant"_a);
}

}  // namespace tandemq::bindings
