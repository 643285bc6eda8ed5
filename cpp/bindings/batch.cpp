// Designs cross as one plant with a matrix of changes, or as plants. They come back as columns.
#include <pybind11/stl.h>

#include "api/designs.hpp"
#include "api/methods.hpp"
#include "calls.hpp"
#include "plant.hpp"
#include "records.hpp"

namespace tandemq::bindings {
namespace {

using planning::Designs;

Designs of_changes(const Plant& base, const std::vector<py::bytes>& paths,
                   const std::vector<Array<double>>& columns) {
  std::vector<planning::Change> changes;
  for (std::size_t k = 0; k < paths.size(); ++k) {
    const Array<double>& values = columns.at(k);
    changes.push_back({paths[k], {values.data(), values.data() + values.size()}});
  }
  return planning::designs_of(base, std::move(changes));
}

Designs of_plants(std::vector<Plant> plants) {
  Designs designs{plants.size(), {}};
  for (const Plant& plant : plants) designs.widths.include(plant);
  designs.make = [all = std::move(plants)](std::size_t row) { return all[row]; };
  return designs;
}

py::dict arrays_of(const std::vector<Batch::Column>& columns, std::size_t rows) {
  py::dict arrays;
  for (const auto& [name, width, values] : columns) {
    Array<double> array = to_array(values);
    arrays[name] = width ? array.reshape({rows, *width}) : py::array(array);
  }
  return arrays;
}

py::tuple solve_designs(const Plant& base, const Designs& designs, bool related,
                        const py::dict& options, const py::tuple& limits) {
  const host::BatchSolver solve = read_options(host::read_many, options, related);
  const Batch batch = run_call(limits, [&](const Control& control) {
    Batch filled(designs.count, designs.widths);
    solve(base, designs, Watch(control), filled);
    return filled;
  });
  py::dict labels, parts;
  labels["method"] = batch.methods, labels["status"] = batch.status;
  labels["time_unit"] = batch.time_units;
  labels["message"] = plain(batch.messages), labels["warnings"] = plain(batch.warnings);
  for (const Batch::Part* part : batch.parts()) {
    parts[py::make_tuple(part->kind, to_text(part->name), to_text(part->second_name))] =
        arrays_of(part->columns, batch.size());
  }
  return py::make_tuple(arrays_of(batch.figures, batch.size()), labels, parts);
}

py::dict select_best(const Plant& base, const Designs& designs, const py::dict& options,
                     const py::tuple& limits) {
  const planning::RaceOptions race = read_options(host::read_race, options, base, designs.count);
  return plain(run_call(limits, [&](const Control& control) {
    return planning::select_best(base, designs, race, control);
  }));
}

}  // namespace

void bind_batch(py::module_& module) {
  py::class_<Designs>(module, "Designs", py::module_local())
      .def(py::init(&of_changes), py::keep_alive<1, 2>())
      .def(py::init(&of_plants))
      .def_property_readonly("has_plants", [](const Designs& self) { return self.widths.plants; });
  module.def("seconds_for_row", seconds_for_row);
  module.def("solve_designs", solve_designs);
  module.def("select_best", select_best);
  module.def("solve", [](const Plant& plant, const py::dict& options, const py::tuple& limits) {
    const host::Solver solve = read_options(host::read_method, options).solve;
    return answer(limits, [&](const Control& control) { return solve(plant, control); });
  });
}

}  // namespace tandemq::bindings
