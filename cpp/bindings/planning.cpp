#include <pybind11/stl.h>

#include "api/buffers.hpp"
#include "api/questions.hpp"
#include "calls.hpp"
#include "model/traffic.hpp"
#include "planning/variants.hpp"
#include "records.hpp"
#include "statistics/paired_runs.hpp"

namespace tandemq::bindings {

void bind_planning(py::module_& module) {
  using namespace planning;
  using Plants = std::vector<const Plant*>;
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
  module.def(
      "allocate_buffers", [](const Plant& plant, const py::dict& given, const py::tuple& limits) {
        const AllocationOptions options = read_options(host::read_allocation, given, plant);
        return plain(run_call(
            limits, [&](const Control& own) { return allocate_buffers(plant, options, own); }));
      });
  module.attr("MAX_PLACES") = std::int64_t(kPlanPlaces.high);
  module.def("planned_links", [](const Plant& plant, const py::dict& given) {
    return planned_links(plant, read_options(host::read_maxima, given, plant));
  });
  module.def("least_cycle", [](const Plant& plant) { return Traffic(plant).least_cycle; });
  module.def("mean_services", [](const Plant& plant) {
    std::vector<double> means;
    for (const Node& node : plant.nodes) means.push_back(mean_service(plant, node));
    return to_array(means);
  });
  module.def("runs_as_fluid", [](const Plant& plant) {
    return statistics::common_kernel(std::array{&plant}) == statistics::Kernel::kFluid;
  });
}

}  // namespace tandemq::bindings
