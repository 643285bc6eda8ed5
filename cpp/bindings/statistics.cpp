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
  module.def(
      "series_model",
      [](const Plant& plant) {
        const SeriesModel model(plant, as_series(plant).value());
        return py::dict(
            "reach"_a = to_array(model.traffic.visits), "demand"_a = to_array(model.traffic.demand),
            "work"_a = to_array(model.work), "survival"_a = model.traffic.survival,
            "least_cycle"_a = model.traffic.least_cycle, "arrival_gap"_a = model.arrival_gap,
            "job_cost"_a = model.job_cost, "least_jobs"_a = least_jobs(model),
            "bunch"_a = model.bunch, "variability"_a = variability(model.line),
            "warm_up_jobs"_a = warm_up_jobs(model.line));
      },
      "plant"_a);
}

}  // namespace tandemq::bindings
