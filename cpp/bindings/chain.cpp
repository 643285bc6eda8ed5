#include "tandemq/chain.hpp"

#include "line.hpp"

namespace tandemq::bindings {

void bind_chain(py::module_& module) {
  using namespace chain;
  using Spans = std::vector<std::pair<int, int>>;
  module.attr("WIDEST") = kWidest;
  module.def(
      "count_states",
      [](const py::tuple& given, const Spans& spans, double stop_above) {
        const Line line = to_line(given);
        return without_gil([&] {
          std::vector<std::pair<double, bool>> sizes;
          for (const auto& [first, last] : spans) {
            const Size size = count_states(line, {first, last}, stop_above);
            sizes.emplace_back(size.states, size.complete);
          }
          return sizes;
        });
      },
      py::arg("line"), py::arg("spans"), py::arg("stop_above"));
  module.def(
      "solve_chains",
      [](const py::tuple& given, const std::vector<Spans>& rungs, double max_residual,
         py::handle check) {
        const Line line = to_line(given);
        std::vector<std::vector<Span>> ladder;
        for (const Spans& spans : rungs) {
          ladder.emplace_back();
          for (const auto& [first, last] : spans) ladder.back().push_back({first, last});
        }
        const Poll poll = python_poll(check);
        py::list answers;
        for (const Solution& solution :
             without_gil([&] { return solve(line, ladder, max_residual, poll); })) {
          const Array<double> occupancy({std::ssize(solution.stations), py::ssize_t{4}},
                                        &solution.stations[0].queue);
          answers.append(
              py::make_tuple(occupancy, solution.states, solution.residual, solution.iterations));
        }
        return answers;
      },
      py::arg("line"), py::arg("ladder"), py::arg("max_residual"), py::arg("check"));
}

}  // namespace tandemq::bindings
