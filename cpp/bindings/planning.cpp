#include <pybind11/stl.h>

#include "api/questions.hpp"
#include "calls.hpp"
#include "model/traffic.hpp"
#include "planning/buffer_plans.hpp"
#include "planning/variant_means.hpp"
#include "planning/variants.hpp"
#include "records.hpp"
#include "sim/simulation.hpp"
#include "statistics/plant_scales.hpp"

namespace tandemq::bindings {
namespace {

using namespace planning;
using statistics::Measurement;
using Count = std::optional<std::int64_t>;
using Plants = std::vector<const Plant*>;

void bind_calls(py::module_& module) {
  py::enum_<Figure>(module, "Figure", py::module_local())
      .value("throughput", Figure::kThroughput)
      .value("sojourn", Figure::kSojourn)
      .value("tardiness", Figure::kTardiness)
      .value("on_time", Figure::kOnTime);
  module.def("objective_of", &objective_of);
  module.attr("CAPACITY_NOTE") = kCapacityNote;
  module.def("require_plannable", &require_plannable);
  module.def("bottlenecks", [](const Plant& plant, const py::dict& given, const py::tuple& limits) {
    const BottleneckOptions options = read_options(host::read_bottlenecks, given);
    return plain(
        run_call(limits, [&](const Control& own) { return bottlenecks(plant, options, own); }));
  });
  module.def("compare", [](const Plant& base, const std::vector<std::string>& names,
                           const Plants& plants, const py::dict& given, const py::tuple& limits) {
    const CompareOptions options = read_options(host::read_compare, given);
    std::vector<Variant> variants;
    for (std::size_t i = 0; i < plants.size(); ++i) variants.push_back({names.at(i), plants[i]});
    return plain(run_call(
        limits, [&](const Control& own) { return compare(base, variants, options, own); }));
  });
}

void bind_side_by_side(py::module_& module) {
  py::class_<Measurement>(module, "Measurement", py::module_local())
      .def("result", [](const Measurement& self) { return to_python(self.result); })
      .def("figure",
           [](const Measurement& self, Figure figure) {
             const statistics::Noisy own = noisy(self, figure);
             return std::pair(own.value, std::hypot(statistics::length(own.noise), own.rest));
           })
      .def("gain_over", [](const Measurement& self, const Measurement& base, Figure figure) {
        const auto found = gain_of(self, base, figure);
        return std::pair(found.value, found.error);
      });
  module.def("side_by_side", [](const Plants& plants, double tolerance, std::uint64_t seed,
                                int threads, double most_nanoseconds,
                                std::vector<int> slowest_to_settle, bool throughput_only,
                                const py::function& excess, const py::tuple& limits) {
    const statistics::PairedOptions options{
        {}, seed, threads, most_nanoseconds, std::move(slowest_to_settle), throughput_only};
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

// Raises Python's `OutOfTime` if the time runs out first.
template <class Work>
auto in_time(const py::tuple& limits, Work work) {
  try {
    return run_call(limits, [&](const Control& own) { return work(Watch(own)); });
  } catch (const OutOfTime&) {
    py::set_error(py::module_::import("tandemq.methods.parallel").attr("OutOfTime"), "");
    throw py::error_already_set();
  }
}

void bind_means(py::module_& module) {
  module.def("solved_means", [](const Plants& plants, double tolerance, std::uint64_t seed,
                                int threads, const py::tuple& limits) {
    const EvaluateOptions options{.tolerance = tolerance, .seed = seed, .threads = threads};
    return in_time(limits, [&](const Watch& own) { return solved_means(plants, options, own); });
  });
  module.def("decomposed_means", [](const Plants& plants, int threads, const py::tuple& limits) {
    return in_time(limits,
                   [&](const Watch& own) { return decomposed_means(plants, threads, own); });
  });
  py::class_<VariantRuns>(module, "VariantRuns", py::module_local())
      .def(py::init([](const Plant& pilot, const Plants& kinds, Figure figure, std::uint64_t seed,
                       int threads, const py::tuple& limits) {
        return run_call(limits, [&](const Control& own) {
          return std::make_unique<VariantRuns>(pilot, kinds, figure, seed, threads, Watch(own));
        });
      }))
      .def("cost", &VariantRuns::cost)
      .def("least_cost", &VariantRuns::least_cost)
      .def("means", [](const VariantRuns& self, const Plants& plants, double cost, int stream,
                       const py::tuple& limits) {
        return in_time(limits,
                       [&](const Watch& own) { return self.means(plants, cost, stream, own); });
      });
  module.def("require_no_deadlock", [](const Plant& plant, const py::tuple& limits) {
    if (as_series(plant)) return std::vector<std::string>();
    return run_call(limits, [&](const Control& own) {
      return sim::check_for_deadlock(plant, own.poll, 0.01 * Watch(own).asked());
    });
  });
}

void bind_traffic(py::module_& module) {
  py::class_<Traffic>(module, "Traffic", py::module_local())
      .def(py::init<const Plant&>())
      .def_property_readonly("visits", [](const Traffic& self) { return to_array(self.visits); })
      .def_property_readonly("demand", [](const Traffic& self) { return to_array(self.demand); })
      .def_readonly("survival", &Traffic::survival)
      .def_readonly("least_cycle", &Traffic::least_cycle);
  module.def("mean_services", [](const Plant& plant) {
    std::vector<double> means;
    for (const Node& node : plant.nodes) means.push_back(mean_service(plant, node));
    return to_array(means);
  });
  module.def("pieces_per_job", [](const Plant& plant) { return Pieces(plant).of_link; });
}

void bind_buffer_plans(py::module_& module) {
  using Arcs = std::vector<int>;
  using Places = std::vector<std::int64_t>;
  module.def("with_buffers", [](const Plant& plant, const Arcs& arcs, const Places& plan) {
    if (plan.size() != arcs.size()) throw py::value_error("a plan needs places for each arc");
    return with_buffers(plant, arcs, plan);
  });
  module.def("tolerance_within", [](const Plant& plant, double nanoseconds, std::uint64_t seed,
                                    int threads, const py::tuple& limits) {
    return in_time(limits, [&](const Watch& watch) {
      return tolerance_within(plant, nanoseconds, seed, threads, watch);
    });
  });
  module.def("variability",
             [](const Plant& plant) { return statistics::Scales(plant).variability; });
  module.def("buffer_steps", &buffer_steps);
  module.def("runs_as_fluid", [](const Plant& plant) {
    return statistics::common_kernel(std::array{&plant}) == statistics::Kernel::kFluid;
  });
}

}  // namespace

void bind_planning(py::module_& module) {
  bind_calls(module);
  bind_side_by_side(module);
  bind_means(module);
  bind_traffic(module);
  bind_buffer_plans(module);
}

}  // namespace tandemq::bindings
