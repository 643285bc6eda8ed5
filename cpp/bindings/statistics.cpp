#include <pybind11/stl.h>

#include "calls.hpp"
#include "statistics/series_replications.hpp"
#include "statistics/simulate.hpp"

namespace tandemq::bindings {

using namespace py::literals;
using namespace statistics;

void bind_statistics(py::module_& module) {
  module.def("simulation_cost", &simulation_cost, "plant"_a, "tolerance"_a);
  module.def("t_quantile", &t_quantile, "freedom"_a);
  module.def("series_scales", [](const Plant& plant) {
    const SeriesModel model(plant, series_of(plant));
    return std::tuple(warm_up_jobs(model.line), least_jobs(model), variability(model.line));
  });
}

}  // namespace tandemq::bindings
