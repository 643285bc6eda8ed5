#include "tandemq/decomposition.hpp"

#include "arguments.hpp"

namespace tandemq::bindings {

void bind_decomposition(py::module_& module) {
  using namespace decomposition;
  module.attr("UNKNOWNS") = kUnknowns;
  module.def(
      "advance",
      [](py::handle state, int max_sweeps, int variant, int solver, int start, int scheme,
         int max_phases, int max_phases_two_stations, double max_residual, double damping,
         double max_move, double max_correction, py::handle observe, py::handle check) {
        const Lines lines{field<const std::int64_t>(state, "first"),
                          field<const double>(state, "mean"), field<const double>(state, "scv"),
                          field<const double>(state, "buffer")};
        const State values{field<double>(state, "unknowns"), field<double>(state, "starved"),
                           field<double>(state, "level"),    field<double>(state, "throughput"),
                           field<double>(state, "residual"), field<std::int64_t>(state, "sweeps")};
        Options options{
            Variant(variant), Solver(solver),          Start(start), Scheme(scheme),
            max_phases,       max_phases_two_stations, max_residual, damping,
            max_move,         max_correction,          {},           python_poll(check)};
        if (!observe.is_none()) {
          options.observe = [observe](double throughput, double residual) {
            with_gil([&] { observe(throughput, residual); });
          };
        }
        without_gil([&] { advance(lines, values, max_sweeps, options); });
      },
      py::arg("state"), py::arg("max_sweeps"), py::arg("variant"), py::arg("solver"),
      py::arg("start"), py::arg("scheme"), py::arg("max_phases"),
      py::arg("max_phases_two_stations"), py::arg("max_residual"), py::arg("damping"),
      py::arg("max_move"), py::arg("max_correction"), py::arg("observe"), py::arg("check"));
}

}  // namespace tandemq::bindings
