#include "calls.hpp"

#include "model/result_fields.hpp"

namespace tandemq::bindings {
namespace {

// A name may hold lone surrogates.
py::object plain(const std::string& text) {
  PyObject* decoded = PyUnicode_DecodeUTF8(text.data(), py::ssize_t(text.size()), "surrogatepass");
  if (!decoded) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(decoded);
}

template <class Value>
py::object plain(const Value& value) {
  if constexpr (std::is_arithmetic_v<Value>) {
    return py::cast(value);
  } else if constexpr (std::is_aggregate_v<Value>) {
    py::dict fields;
    each_field(value, [&](const char* name, const auto& field) {
      if constexpr (std::is_same_v<decltype(field), const std::vector<double>&>) {
        fields[name] = to_array(field);
      } else {
        fields[name] = plain(field);
      }
    });
    return fields;
  } else if constexpr (requires { value.has_value(); }) {
    return value ? plain(*value) : py::none();
  } else if constexpr (requires { value.first; }) {
    return py::make_tuple(plain(value.first), plain(value.second));
  } else {
    py::tuple items(value.size());
    for (std::size_t k = 0; k < value.size(); ++k) items[k] = plain(value[k]);
    return items;
  }
}

}  // namespace

py::dict to_python(const Result& result) {
  py::dict fields = plain(result);
  if (result.simulation && !result.simulation->sojourn_distribution.count.empty()) {
    const simulation::Histogram& bins = result.simulation->sojourn_distribution;
    fields["sojourn_distribution"] =
        py::make_tuple(to_array(bins.low), to_array(bins.high), to_array(bins.count));
  }
  return fields;
}

PythonControl::PythonControl(const py::tuple& limits) : check_(limits[3]) {
  time_limit = limits[0].cast<double>();
  whole_time_limit = limits[1].cast<double>();
  // Progress is only noted here, and passed on when the poll has the GIL anyway.
  if (const py::object report = limits[2]; !report.is_none()) {
    progress = [this](const std::string& stage, double done) { stage_ = stage, done_ = done; };
    check_ = py::cpp_function([this, report, outer = check_] {
      if (!outer.is_none()) outer();
      if (!stage_.empty()) report(stage_, done_);
    });
  }
  poll = python_poll(check_);
}

}  // namespace tandemq::bindings
