#include <pybind11/stl.h>

#include "calls.hpp"
#include "statistics/series_replications.hpp"
#include "statistics/simulate.hpp"

namespace tandemq::bindings {

using namespace py::literals;
using namespace statistics;

void bind_statistics(py::module_& module) {
  using Count = std::optional<std::int64_t>;
  module.def(
      "simulate",
      [](const Plant& plant, Count jobs, std::optional<double> tolerance, std::uint64_t seed,
         int threads, std::optional<int> replications, Count warmup, bool antithetic,
         bool control_variates, bool sojourn_distribution, bool buffer_histograms,
         const py::tuple& limits) {
        const SimulateOptions options{jobs,
                                      tolerance,
                                      seed,
                                      threads,
                                      replications,
                                      warmup,
                                      antithetic,
                                      control_variates,
                                      sojourn_distribution,
                                      buffer_histograms};
        return answer(limits,
                      [&](const Control& own) { return tandemq::simulate(plant, options, own); });
      },
      "plant"_a, "jobs"_a, "tolerance"_a, "seed"_a, "threads"_a, "replications"_a, "warmup"_a,
      "antithetic"_a, "control_variates"_a, "sojourn_distribution"_a, "buffer_histograms"_a,
      "limits"_a);
  module.def("simulation_cost", &simulation_cost, "plant"_a, "tolerance"_a);
  module.def("t_quantile", &t_quantile, "freedom"_a);
  module.def("series_scales", [](const Plant& plant) {
    const SeriesModel model(plant, as_series(plant).value());
    return std::tuple(warm_up_jobs(model.line), least_jobs(model), variability(model.line));
  });
}

}  // namespace tandemq::bindings
