// Tells which instruction sets this CPU runs. It is a module of its own because loading a kernel
// module may already execute instructions that the CPU lacks.
#include <Python.h>

#include "api/levels.hpp"

namespace {

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, nullptr, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__cpu() {
  PyObject* module = PyModule_Create(&definition);
  if (module && PyModule_AddIntConstant(module, "highest_level", tandemq::highest_level()) < 0) {
    Py_CLEAR(module);
  }
  return module;
}
