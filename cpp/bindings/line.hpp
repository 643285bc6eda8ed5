// Reads the nested tuples that tandemq.methods.kernel_input makes of a time.
#pragma once

#include <pybind11/stl.h>

#include "arguments.hpp"
#include "tandemq/line.hpp"

namespace tandemq::bindings {

inline Time to_time(const py::tuple& time) {
  return {time[0].cast<double>(), time[1].cast<double>(), Shape(time[2].cast<int>()),
          time[3].cast<std::vector<double>>()};
}

}  // namespace tandemq::bindings
