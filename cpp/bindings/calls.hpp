// Calls of the core from Python: without the GIL, under a time limit, and with a result in return.
#pragma once

#include "api/members.hpp"
#include "arguments.hpp"
#include "plant.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::bindings {

// The keyword arguments of the Python class, as `tandemq.methods.core.result_of` takes them.
py::dict to_python(const Result& result);

// Calls a Python function from within `with_gil`. If Python exits meanwhile, the thread stops
// before any frame is unwound that holds a Python object or that pybind11 catches in.
py::object call_back(py::handle function, const py::tuple& arguments);

// `limits` is what `tandemq.methods.core.limits` makes of a watch.
class PythonControl : public Control {
 public:
  explicit PythonControl(const py::tuple& limits);
  PythonControl(const PythonControl&) = delete;

 private:
  std::string stage_;
  double done_ = 0;
  py::object check_;
};

// Reads a call's keyword arguments with the reader of the C interface.
template <class Read, class... More>
auto read_options(Read read, const py::dict& options, const More&... more) {
  const nlohmann::json document = to_json(options);
  host::Members given(document, "options");
  return read(given, more...);
}

// Runs `call(control)`.
template <class Call>
auto run_call(const py::tuple& limits, Call call) {
  const PythonControl control(limits);
  try {
    return without_gil([&] { return call(static_cast<const Control&>(control)); });
  } catch (const std::bad_alloc&) {
    throw Error(Error::Kind::kUnsupported,
                "there is not enough memory for this call; give smaller buffers or fewer "
                "replications");
  }
}

template <class Call>
py::dict answer(const py::tuple& limits, Call call) {
  return to_python(run_call(limits, call));
}

}  // namespace tandemq::bindings
