#include <pybind11/stl.h>

#include "calls.hpp"
#include "statistics/regression.hpp"
#include "statistics/simulate.hpp"

namespace tandemq::bindings {

using namespace py::literals;
using namespace statistics;

void bind_statistics(py::module_& module) {
  module.def("simulation_cost", &simulation_cost, "plant"_a, "tolerance"_a);
  module.def("t_quantile", &t_quantile, "freedom"_a);
}

}  // namespace tandemq::bindings
