#include <pybind11/stl.h>

#include "calls.hpp"
#include "statistics/capacity.hpp"
#include "statistics/paired.hpp"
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
            "reach"_a = to_array(model.traffic.reach), "demand"_a = to_array(model.traffic.demand),
            "work"_a = to_array(model.work), "survival"_a = model.traffic.survival,
            "least_cycle"_a = model.traffic.least_cycle, "arrival_gap"_a = model.arrival_gap,
            "job_cost"_a = model.job_cost, "least_jobs"_a = least_jobs(model),
            "bunch"_a = model.bunch, "variability"_a = variability(model.line),
            "warm_up_jobs"_a = warm_up_jobs(model.line));
      },
      "plant"_a);
  module.def(
      "require_stable",
      [](const Plant& plant, std::uint64_t seed, int threads, const py::tuple& limits) {
        run_call(limits, [&](const Control& own) {
          if (as_series(plant))
            require_stable(plant, {.seed = seed, .threads = threads}, Watch(own));
        });
      },
      "plant"_a, "seed"_a, "threads"_a, "limits"_a);

  py::class_<Measurement>(module, "Measurement", py::module_local())
      .def("result", [](const Measurement& self) { return to_python(self.result); })
      .def("minus", [](const Measurement& self, const Measurement& base, bool sojourn) {
        const Difference found =
            difference(self, base, sojourn ? Figure::kSojourn : Figure::kThroughput);
        return std::pair(found.value, found.error);
      });
  module.def(
      "run_paired",
      [](const std::vector<const Plant*>& plants, Count jobs, std::uint64_t seed, int threads,
         double most_nanoseconds, std::vector<int> slowest_to_settle, const py::function& excess,
         const py::tuple& limits) {
        const PairedOptions options{jobs, seed, threads, most_nanoseconds, slowest_to_settle};
        const Excess ask = [&](const std::vector<Measurement>& found) {
          double times = 0;
          with_gil([&] {
            times = excess(py::cast(found, py::return_value_policy::copy)).cast<double>();
          });
          return times;
        };
        return run_call(limits, [&](const Control& own) {
          return run_paired(plants, options, ask, Watch(own));
        });
      },
      "plants"_a, "jobs"_a, "seed"_a, "threads"_a, "most_nanoseconds"_a, "slowest_to_settle"_a,
      "excess"_a, "limits"_a);
}

}  // namespace tandemq::bindings
