#include <pybind11/stl.h>

#include "calls.hpp"
#include "model/traffic.hpp"
#include "planning/bottlenecks.hpp"
#include "planning/buffer_plans.hpp"
#include "planning/compare.hpp"
#include "planning/plan_runs.hpp"
#include "planning/variants.hpp"
#include "records.hpp"
#include "statistics/plant_scales.hpp"

namespace tandemq::bindings {
namespace {

using namespace planning;
using statistics::Figure, statistics::Measurement;
using Count = std::optional<std::int64_t>;
using Plants = std::vector<const Plant*>;

void bind_calls(py::module_& module) {
  module.attr("CAPACITY_NOTE") = kCapacityNote;
  module.def("require_plannable", &require_plannable);
  module.def("bottlenecks", [](const Plant& plant, std::array<double, 4> cuts, Count buffer_step,
                               std::optional<double> tolerance, std::uint64_t seed, int threads,
                               const py::tuple& limits) {
    const BottleneckOptions options{
        {cuts[0], cuts[1], cuts[2], cuts[3], buffer_step}, tolerance, seed, threads};
    return plain(
        run_call(limits, [&](const Control& own) { return bottlenecks(plant, options, own); }));
  });
  module.def("compare", [](const Plant& base, const std::vector<std::string>& names,
                           const Plants& plants, std::optional<double> tolerance, Count jobs,
                           std::uint64_t seed, int threads, const py::tuple& limits) {
    std::vector<Variant> variants;
    for (std::size_t i = 0; i < plants.size(); ++i) variants.push_back({names.at(i), plants[i]});
    return plain(run_call(limits, [&](const Control& own) {
      return compare(base, variants, {tolerance, jobs, seed, threads}, own);
    }));
  });
}

void bind_side_by_side(py::module_& module) {
  py::class_<Measurement>(module, "Measurement", py::module_local())
      .def("result", [](const Measurement& self) { return to_python(self.result); })
      .def("minus", [](const Measurement& self, const Measurement& base, bool sojourn) {
        const auto found = difference(self, base, sojourn ? Figure::kSojourn : Figure::kThroughput);
        return std::pair(found.value, found.error);
      });
  module.def("side_by_side", [](const Plants& plants, Count jobs, double tolerance,
                                std::uint64_t seed, int threads, double most_nanoseconds,
                                std::vector<int> slowest_to_settle, bool throughput_only,
                                const py::function& excess, const py::tuple& limits) {
    const statistics::PairedOptions options{
        jobs, seed, threads, most_nanoseconds, std::move(slowest_to_settle), throughput_only};
    const statistics::Excess ask = [&](const std::vector<Measurement>& found) {
      double times = 0;
      with_gil([&] {
        times =
            call_back(excess, py::make_tuple<py::return_value_policy::copy>(found)).cast<double>();
      });
      return times;
    };
    return run_call(limits, [&](const Control& own) {
      return side_by_side(plants, options, tolerance, ask, Watch(own));
    });
  });
}

// None if the time runs out first.
template <class Work>
auto in_time(const py::tuple& limits, Work work) {
  using Answer = std::optional<std::invoke_result_t<Work, const Watch&>>;
  return run_call(limits, [&](const Control& own) -> Answer {
    try {
      return work(Watch(own));
    } catch (const OutOfTime&) {
      return {};
    }
  });
}

void bind_buffer_plans(py::module_& module) {
  using Arcs = std::vector<int>;
  using Places = std::vector<std::int64_t>;
  module.def("with_buffers", [](const Plant& plant, const Arcs& arcs, const Places& plan) {
    if (plan.size() != arcs.size()) throw py::value_error("a plan needs places for each arc");
    return with_buffers(plant, arcs, plan);
  });
  module.def("decompose_plans", [](const Plant& plant, const Arcs& arcs, const Places& plans,
                                   int threads, const py::tuple& limits) {
    return in_time(limits, [&](const Watch& watch) {
      return decompose_plans(plant, arcs, plans, threads, watch);
    });
  });
  module.def("tolerance_within", [](const Plant& plant, double nanoseconds, std::uint64_t seed,
                                    int threads, const py::tuple& limits) {
    return in_time(limits, [&](const Watch& watch) {
      return tolerance_within(plant, nanoseconds, seed, threads, watch);
    });
  });
  module.def("pieces_per_job", [](const Plant& plant) { return Pieces(plant).of_link; });
  module.def("variability",
             [](const Plant& plant) { return statistics::Scales(plant).variability; });
  module.def("buffer_steps", &buffer_steps);
  module.def("runs_as_fluid", [](const Plant& plant) {
    return statistics::common_kernel(std::array{&plant}) == statistics::Kernel::kFluid;
  });
  py::class_<PlanRuns>(module, "PlanRuns", py::module_local())
      .def(py::init([](const Plant& plant, const std::vector<int>& arcs, std::uint64_t seed,
                       int threads, const py::tuple& limits) {
        return run_call(limits, [&](const Control& own) {
          return std::make_unique<PlanRuns>(plant, arcs, seed, threads, Watch(own));
        });
      }))
      .def("cost", &PlanRuns::cost)
      .def("least_cost", &PlanRuns::least_cost)
      .def("measure", [](const PlanRuns& self, const std::vector<std::int64_t>& plans, double cost,
                         int stream, const py::tuple& limits) {
        return in_time(
            limits, [&](const Watch& watch) { return self.measure(plans, cost, stream, watch); });
      });
}

}  // namespace

void bind_planning(py::module_& module) {
  bind_calls(module);
  bind_side_by_side(module);
  bind_buffer_plans(module);
}

}  // namespace tandemq::bindings
