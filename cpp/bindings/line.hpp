// Reads the nested tuples that tandemq.methods.kernel_input makes of a line.
#pragma once

#include <pybind11/stl.h>

#include "arguments.hpp"
#include "tandemq/line.hpp"

namespace tandemq::bindings {

inline Time to_time(const py::tuple& time) {
  return {time[0].cast<double>(), time[1].cast<double>(), Shape(time[2].cast<int>()),
          time[3].cast<std::vector<double>>()};
}

inline Line to_line(const py::tuple& given) {
  Line line{{}, given[1].cast<bool>(), given[2].cast<std::int64_t>()};
  if (!given[3].is_none()) line.arrivals = to_time(given[3]);
  for (const py::handle entry : given[0]) {
    const auto fields = entry.cast<py::tuple>();
    Station& station = line.stations.emplace_back(
        Station{to_time(fields[0]), fields[1].cast<std::int64_t>(), fields[2].cast<int>(),
                fields[3].cast<double>(), fields[4].cast<double>()});
    if (fields[5].is_none()) continue;
    const py::tuple failures = fields[5];
    station.failures = {to_time(failures[0]), to_time(failures[1]), failures[2].cast<bool>()};
  }
  return line;
}

}  // namespace tandemq::bindings
