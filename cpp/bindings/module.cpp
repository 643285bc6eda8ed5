#include <pybind11/pybind11.h>

namespace tandemq::bindings {
void bind_batch(pybind11::module_& module);
void bind_evaluate(pybind11::module_& module);
void bind_decisions(pybind11::module_& module);
void bind_decomposition(pybind11::module_& module);
void bind_investment(pybind11::module_& module);
void bind_maxplus(pybind11::module_& module);
void bind_network(pybind11::module_& module);
void bind_planning(pybind11::module_& module);
void bind_plant(pybind11::module_& module);
void bind_response(pybind11::module_& module);
void bind_simulation(pybind11::module_& module);
void bind_qbd(pybind11::module_& module);
void bind_statistics(pybind11::module_& module);
}  // namespace tandemq::bindings

PYBIND11_MODULE(TANDEMQ_MODULE, module) {
  tandemq::bindings::bind_plant(module);
  tandemq::bindings::bind_batch(module);
  tandemq::bindings::bind_evaluate(module);
  tandemq::bindings::bind_decomposition(module);
  tandemq::bindings::bind_investment(module);
  tandemq::bindings::bind_maxplus(module);
  tandemq::bindings::bind_response(module);
  tandemq::bindings::bind_simulation(module);
  tandemq::bindings::bind_planning(module);
  tandemq::bindings::bind_qbd(module);
  tandemq::bindings::bind_network(module);
  tandemq::bindings::bind_statistics(module);
  tandemq::bindings::bind_decisions(module);
}
