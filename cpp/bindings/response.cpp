#include "tandemq/response.hpp"

#include <pybind11/stl.h>

#include "analytic/exact/constant.hpp"
#include "arguments.hpp"

namespace tandemq::bindings {
namespace {

using response::Delay;

template <double (Delay::*kFunction)(double) const>
Array<double> each(const Delay& delay, const Array<double>& given) {
  Array<double> answers(given.size());
  const std::span in(given.data(), given.size());
  double* out = answers.mutable_data();
  const Poll poll = python_poll(Py_None);
  without_gil([&] {
    for (std::size_t k = 0; k < in.size(); ++k) {
      if (k % 1024 == 1023) poll();
      out[k] = (delay.*kFunction)(in[k]);
    }
  });
  return answers;
}

}  // namespace

using namespace py::literals;

void bind_response(py::module_& module) {
  // Of the start at a station, or without one of the exit.
  module.def(
      "constant_rays",
      [](std::vector<double> service, std::vector<double> places, bool block_before_service,
         std::optional<int> station) {
        const analytic::ConstantTandem line(std::move(service), std::move(places),
                                            block_before_service);
        std::vector<std::pair<double, double>> rays;
        for (const auto& [offset, slope] :
             station ? line.start(*station) : analytic::Rays{line.exit()}) {
          rays.emplace_back(offset, slope);
        }
        return rays;
      },
      "service"_a, "places"_a, "before"_a, "station"_a);
  py::class_<Delay>(module, "Delay", py::module_local())
      .def(py::init(
          [](double rate, const std::vector<std::pair<double, double>>& lines, py::handle check) {
            std::vector<response::Ray> rays;
            for (const auto& [offset, slope] : lines) rays.push_back({offset, slope});
            const Poll poll = python_poll(check);
            return without_gil(
                [&] { return std::make_unique<Delay>(analytic::delay_of(rate, rays, poll)); });
          }))
      .def("moment", &Delay::moment)
      .def("tail", &each<&Delay::tail>)
      .def("quantile", &each<&Delay::quantile>);
}

}  // namespace tandemq::bindings
