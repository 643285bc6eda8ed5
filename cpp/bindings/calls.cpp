#include "calls.hpp"

#include "records.hpp"

namespace tandemq::bindings {

py::dict to_python(const Result& result) {
  py::dict fields = plain(result);
  if (result.simulation && !result.simulation->sojourn_distribution.count.empty()) {
    const simulation::Histogram& bins = result.simulation->sojourn_distribution;
    fields["sojourn_distribution"] =
        py::make_tuple(to_array(bins.low), to_array(bins.high), to_array(bins.count));
  }
  return fields;
}

py::object call_back(py::handle function, const py::tuple& arguments) {
  PyObject* returned = nullptr;
  call_python([&] { returned = PyObject_CallObject(function.ptr(), arguments.ptr()); });
  if (!returned) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(returned);
}

PythonControl::PythonControl(const py::tuple& limits) : check_(limits[3]) {
  time_limit = limits[0].cast<double>();
  whole_time_limit = limits[1].cast<double>();
  // Progress is only noted here, and passed on when the poll has the GIL anyway.
  if (const py::object report = limits[2]; !report.is_none()) {
    progress = [this](const std::string& stage, double done) { stage_ = stage, done_ = done; };
    check_ = py::cpp_function([this, report, outer = check_] {
      if (!outer.is_none()) call_back(outer, py::tuple());
      if (!stage_.empty()) call_back(report, py::make_tuple(stage_, done_));
    });
  }
  poll = python_poll(check_);
}

}  // namespace tandemq::bindings
