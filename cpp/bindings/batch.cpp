// A batch crosses as one plant and a matrix of overrides, and comes back as a column per figure.
#include <pybind11/stl.h>

#include <map>

#include "api/methods.hpp"
#include "calls.hpp"
#include "evaluate/rows.hpp"
#include "model/result_fields.hpp"
#include "model/set_field.hpp"
#include "plant.hpp"
#include "records.hpp"

namespace tandemq::bindings {
namespace {

struct BatchColumns {
  std::vector<int> rows;                                    // those that have an answer
  std::map<std::string_view, std::vector<double>> figures;  // row after row; NaN for None
  std::vector<std::string> methods;
  std::vector<std::vector<std::string>> warnings;

  void add(int row, const Result& result) {
    rows.push_back(row);
    methods.emplace_back(name_of(result.method));
    warnings.push_back(result.warnings);
    each_field(result, [&]<class Value>(const char* name, const Value& value) {
      if constexpr (std::is_arithmetic_v<Value>) {
        figures[name].push_back(double(value));
      } else if constexpr (std::is_same_v<Value, std::optional<double>>) {
        figures[name].push_back(value.value_or(NAN));
      } else if constexpr (std::is_same_v<Value, std::vector<double>>) {
        std::vector<double>& column = figures[name];
        column.insert(column.end(), value.begin(), value.end());
      }
    });
  }
};

// A row that is refused is left out. The caller asks for it alone, to get the usual message.
py::tuple solve_rows(const Plant& base, const std::vector<std::string>& paths,
                     const Array<double>& values, const py::dict& options,
                     const py::tuple& limits) {
  const host::Solver solve = read_options(host::read_method, options);
  if (values.ndim() != 2 || values.shape(1) != std::ssize(paths)) {
    throw py::value_error("values must have a column for each path");
  }
  const auto cells = values.unchecked<2>();
  const BatchColumns found = run_call(limits, [&](const Control& control) {
    BatchColumns columns;
    for (int row = 0; row < cells.shape(0); ++row) {
      control.poll();
      try {
        Plant plant = base;
        FieldChanges changes;
        for (int k = 0; k < cells.shape(1); ++k) changes.set(plant, paths[k], cells(row, k));
        changes.finish(plant);
        columns.add(row, solve(plant, control));
      } catch (const Error&) {
      } catch (const std::bad_alloc&) {
      }
    }
    return columns;
  });
  py::dict figures;
  for (const auto& [name, column] : found.figures) figures[to_text(name)] = to_array(column);
  return py::make_tuple(found.rows, figures, plain(found.methods), plain(found.warnings));
}

}  // namespace

void bind_batch(py::module_& module) {
  module.def("seconds_for_row", seconds_for_row);
  module.def("solve_rows", solve_rows);
  module.def("solve", [](const Plant& plant, const py::dict& options, const py::tuple& limits) {
    const host::Solver solve = read_options(host::read_method, options);
    return answer(limits, [&](const Control& control) { return solve(plant, control); });
  });
}

}  // namespace tandemq::bindings
