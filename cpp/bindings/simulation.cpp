#include "tandemq/simulation.hpp"

#include "arguments.hpp"
#include "plant.hpp"
#include "tandemq/screening.hpp"

namespace tandemq::bindings {

void bind_simulation(py::module_& module) {
  using namespace simulation;
  module.attr("UNLIMITED") = kUnlimited;
  module.def("runs_in_lanes",
             [](const Plant& plant) { return runs_in_lanes(series_of(plant), {}); });
  py::class_<Screening>(module, "Screening", py::module_local())
      .def(py::init([](const Plant& plant, std::uint64_t seed, std::uint64_t first,
                       std::int64_t warmup, std::int64_t jobs, int threads, py::handle check) {
        const Line line = series_of(plant);
        const Poll poll = python_poll(check);
        const Screening::Options options{seed, first, warmup, jobs, threads};
        return without_gil([&] { return std::make_unique<Screening>(line, options, poll); });
      }))
      .def("measure",
           [](const Screening& self, const Array<std::int64_t>& plans, int threads,
              py::handle check) {
             const Poll poll = python_poll(check);
             const std::span places(plans.data(), plans.size());
             return to_array(without_gil([&] { return self.measure(places, threads, poll); }));
           })
      .def("criticality",
           [](const Screening& self, const Array<std::int64_t>& plan, py::handle check) {
             const Poll poll = python_poll(check);
             const std::span places(plan.data(), plan.size());
             return to_array(without_gil([&] { return self.criticality(places, poll); }));
           });
  module.def("sample", [](const Plant& plant, std::uint64_t seed, std::size_t count) {
    Array<double> samples(count);
    const std::span out(samples.mutable_data(), count);
    without_gil([&] { sample(plant.nodes[0].service[0], seed, out); });
    return samples;
  });
}

}  // namespace tandemq::bindings
