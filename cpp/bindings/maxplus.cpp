#include "tandemq/maxplus.hpp"

#include <pybind11/stl.h>

#include <optional>

#include "arguments.hpp"

namespace tandemq::bindings {
namespace {

using namespace maxplus;

// An array with the axes replication, job and station, in any layout. It may be absent.
template <class T>
class Tables {
 public:
  explicit Tables(const py::handle& value) {
    if (value.is_none()) return;
    if (!py::array_t<std::remove_const_t<T>>::check_(value))
      throw py::type_error("wrong array type");
    const auto array = py::reinterpret_borrow<py::array>(value);
    first_ = static_cast<T*>(const_cast<void*>(array.data()));
    for (int axis = 0; axis < 3; ++axis)
      steps_[axis] = array.strides(axis) / py::ssize_t(sizeof(T));
  }

  Table<T> operator[](py::ssize_t r) const {
    return {first_ + r * steps_[0], steps_[1], steps_[2]};
  }

 private:
  T* first_ = nullptr;
  py::ssize_t steps_[3] = {};
};

template <class T>
struct SlopedTables {
  explicit SlopedTables(const py::tuple& pair) : time(pair[0]), slope(pair[1]) {}
  Sloped<T> operator[](py::ssize_t r) const { return {time[r], slope[r]}; }
  Tables<T> time, slope;
};

}  // namespace

void bind_maxplus(py::module_& module) {
  using Counts = std::vector<std::int64_t>;
  module.def(
      "run_recursions",
      [](int system, const py::tuple& service, const py::tuple& arrivals, py::handle routing,
         const Counts& buffer, const Counts& initial, int servers, bool before,
         const std::array<py::tuple, 5>& events) {
        const auto times = py::array(service[0]);
        const py::ssize_t replications = times.shape(0), jobs = times.shape(1);
        const SlopedTables<const double> work(service), epochs(arrivals);
        const Tables<const std::int64_t> routes(routing);
        const SlopedTables<double> arrival(events[0]), start(events[1]), completion(events[2]),
            departure(events[3]), blocked(events[4]);
        const Poll poll = python_poll(py::handle(Py_None));
        return without_gil([&]() -> std::optional<std::pair<py::ssize_t, std::vector<int>>> {
          for (py::ssize_t r = 0; r < replications; ++r) {
            if (r % 16 == 0) poll();
            const Input input{jobs,   work[r], epochs[r], routes[r],
                              buffer, initial, servers,   before};
            const Events out{arrival[r], start[r], completion[r], departure[r], blocked[r]};
            auto circle = run(System(system), input, out, poll);
            if (!circle.empty()) return std::pair(r, circle);
          }
          return {};
        });
      },
      py::arg("system"), py::arg("service"), py::arg("arrivals"), py::arg("routing"),
      py::arg("buffer"), py::arg("initial"), py::arg("servers"), py::arg("before"),
      py::arg("events"));
}

}  // namespace tandemq::bindings
