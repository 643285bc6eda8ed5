#include "tandemq/qbd.hpp"

#include "arguments.hpp"

namespace tandemq::bindings {
namespace {

qbd::Matrix matrix(py::handle value) {
  const auto array = value.cast<Array<double>>();
  return {array.shape(0), array.shape(1), {array.data(), array.data() + array.size()}};
}

template <class Three>
Three matrices(const py::tuple& three) {
  return {matrix(three[0]), matrix(three[1]), matrix(three[2])};
}

Array<double> array(const qbd::Matrix& matrix) {
  return Array<double>({matrix.rows, matrix.cols}, matrix.values.data());
}

}  // namespace

void bind_qbd(py::module_& module) {
  module.def(
      "qbd_drift",
      [](const py::tuple& blocks) {
        const auto rates = matrices<qbd::Blocks>(blocks);
        return without_gil([&] { return qbd::drift(rates); });
      },
      py::arg("blocks"));
  module.def(
      "qbd_first_passage",
      [](const py::tuple& blocks) {
        const auto rates = matrices<qbd::Blocks>(blocks);
        const auto out =
            without_gil([&] { return qbd::first_passage(rates, python_poll(Py_None)); });
        return py::make_tuple(array(out.g), array(out.r), out.converged);
      },
      py::arg("blocks"));
  module.def(
      "qbd_recurrent_passage",
      [](const py::tuple& blocks) -> py::object {
        const auto rates = matrices<qbd::Blocks>(blocks);
        const auto g =
            without_gil([&] { return qbd::recurrent_passage(rates, python_poll(Py_None)); });
        return g ? py::object(array(*g)) : py::none();
      },
      py::arg("blocks"));
  module.def(
      "qbd_stationary",
      [](const py::tuple& blocks, const py::tuple& bottom, py::handle top, std::int64_t levels) {
        const auto rates = matrices<qbd::Blocks>(blocks);
        const auto lower = matrices<qbd::Boundary>(bottom);
        const bool finite = !top.is_none();
        const auto upper = finite ? matrices<qbd::Boundary>(top.cast<py::tuple>()) : lower;
        const auto out = without_gil([&] {
          const Poll poll = python_poll(Py_None);
          return finite ? qbd::solve_finite(rates, lower, upper, levels, poll)
                        : qbd::solve_infinite(rates, lower, poll);
        });
        return py::make_tuple(
            py::make_tuple(array(out.bottom), array(out.top), array(out.x), array(out.y),
                           array(out.r), array(out.r_hat), array(out.total), array(out.weighted)),
            out.converged);
      },
      py::arg("blocks"), py::arg("bottom"), py::arg("top"), py::arg("levels"));
}

}  // namespace tandemq::bindings
