#include "tandemq/simulation.hpp"

#include "arguments.hpp"
#include "plant.hpp"

namespace tandemq::bindings {

void bind_simulation(py::module_& module) {
  using namespace simulation;
  module.attr("UNLIMITED") = kUnlimited;
  module.def("sample", [](const Plant& plant, std::uint64_t seed, std::size_t count) {
    Array<double> samples(count);
    const std::span out(samples.mutable_data(), count);
    without_gil([&] { sample(plant.nodes[0].service[0], seed, out); });
    return samples;
  });
}

}  // namespace tandemq::bindings
