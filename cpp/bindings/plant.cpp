#include "plant.hpp"

#include <pybind11/stl.h>

#include <nlohmann/json.hpp>

#include "model/fields.hpp"
#include "model/graph.hpp"
#include "model/plant_json.hpp"
#include "model/set_field.hpp"
#include "model/times.hpp"
#include "tandemq/error.hpp"

namespace tandemq::bindings {

namespace py = pybind11;
using namespace py::literals;

namespace {

std::string bytes_of(py::handle text) {
  const auto encoded = py::reinterpret_steal<py::bytes>(
      PyUnicode_AsEncodedString(text.ptr(), "utf-8", "surrogatepass"));
  if (!encoded) throw py::error_already_set();
  return encoded;
}

void translate(std::exception_ptr thrown) {
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const Error& error) {
    static constexpr const char* kNames[] = {"InputError", "UnsupportedError", "DeadlockError",
                                             "ConvergenceError"};
    const py::object kind =
        py::module_::import("tandemq.model.errors").attr(kNames[int(error.kind())]);
    const py::object message = py::bytes(error.what()).attr("decode")("utf-8", "backslashreplace");
    PyErr_SetObject(kind.ptr(), message.ptr());
  }
}

py::object range_facts(const Range* range) {
  if (!range) return py::none();
  return py::dict("low"_a = range->low, "high"_a = range->high, "advice"_a = range->advice,
                  "whole"_a = range->whole, "or_zero"_a = range->or_zero,
                  "or_unlimited"_a = range->or_unlimited);
}

template <class Record>
py::dict table() {
  static constexpr const char* kForms[] = {"number",      "choice",     "text",
                                           "station",     "crew",       "distribution",
                                           "random time", "fixed time", "own"};
  static constexpr const char* kUnits[] = {"", "time", "count", "share"};
  py::dict rows;
  for (const Field<Record>& field : fields<Record>()) {
    py::list choices;
    for (const Choice& choice : field.choices) {
      choices.append(choice.name ? py::object(py::str(choice.name)) : py::none());
    }
    const std::optional<double> usual = field.get ? field.get(Record{}) : std::nullopt;
    rows[field.name] = py::dict(
        "form"_a = kForms[int(field.form)], "range"_a = range_facts(field.range),
        "unit"_a = kUnits[int(field.unit)], "choices"_a = py::tuple(choices),
        "default"_a = usual && !field.required ? py::object(py::float_(*usual)) : py::none(),
        "version"_a = field.version, "required"_a = field.required);
  }
  return rows;
}

py::dict distribution_table() {
  py::dict rows;
  for (const Distribution& distribution : distributions()) {
    py::dict parameters;
    for (const Parameter& p : distribution.parameters) {
      parameters[p.name] = py::dict("range"_a = range_facts(p.range), "dimensions"_a = p.dimensions,
                                    "longest"_a = p.longest);
    }
    rows[distribution.name] = parameters;
  }
  return rows;
}

}  // namespace

nlohmann::json to_json(py::handle value) {
  PyObject* const object = value.ptr();
  if (PyFloat_Check(object)) return PyFloat_AS_DOUBLE(object);
  if (PyUnicode_Check(object)) return bytes_of(value);
  if (value.is_none()) return nullptr;
  if (PyBool_Check(object)) return object == Py_True;
  if (PyLong_Check(object)) return value.cast<std::int64_t>();
  if (PyDict_Check(object)) {
    nlohmann::json::object_t entries;
    for (const auto [key, item] : py::reinterpret_borrow<py::dict>(value)) {
      entries.emplace(bytes_of(key), to_json(item));
    }
    return entries;
  }
  nlohmann::json::array_t items;
  items.reserve(py::len(value));
  for (const py::handle item : value) items.push_back(to_json(item));
  return items;
}

py::str to_text(std::string_view bytes) {
  PyObject* text = PyUnicode_DecodeUTF8(bytes.data(), py::ssize_t(bytes.size()), "surrogatepass");
  if (!text) throw py::error_already_set();
  return py::reinterpret_steal<py::str>(text);
}

void bind_plant(py::module_& module) {
  py::register_local_exception_translator(translate);
  module.attr("FORMAT_VERSION") = kFormatVersion;
  module.attr("FIELDS") =
      py::dict("line"_a = table<Plant>(), "station"_a = table<Node>(), "stop"_a = table<Stop>(),
               "link"_a = table<Arc>(), "crew"_a = table<Crew>(), "campaign"_a = table<Campaign>(),
               "calendar"_a = table<Calendar>());
  module.attr("DISTRIBUTIONS") = distribution_table();
  module.attr("CYCLES") = range_facts(&range::kCycles);
  module.attr("LIMITS") =
      py::dict("stations"_a = kMaxStations, "links"_a = kMaxLinks, "stops"_a = kMaxStops,
               "products"_a = kMaxProducts, "sequence"_a = kMaxCampaigns, "crews"_a = kMaxCrews,
               "open"_a = kMaxOpenTimes, "name"_a = kMaxNameLength);

  module.def("shares_with", shares_with, "shares"_a, "given"_a);

  py::class_<Plant>(module, "Plant", py::module_local())
      .def(py::init([](const py::dict& document) { return plant_from_json(to_json(document)); }),
           "document"_a)
      .def("is_series",
           [](const Plant& plant) { return !(features_of(plant) & ~feature::kSeries); })
      .def("graph",
           [](const Plant& plant) {
             const Graph graph(plant);
             return py::make_tuple(graph.order, graph.backward, graph.exit_share, graph.entry);
           })
      .def("features",
           [](const Plant& plant) {
             py::dict phrases;
             for (const FeatureUse& use : feature_uses(plant)) {
               phrases[to_text(feature_name(use.feature))] =
                   py::bytes(use.phrase).attr("decode")("utf-8", "backslashreplace");
             }
             return phrases;
           })
      .def(
          "changed",
          [](Plant plant, const py::dict& settings) {
            FieldChanges changes;
            for (const auto [path, value] : settings) {
              changes.set(plant, bytes_of(path), value.cast<double>());
            }
            changes.finish(plant);
            return plant;
          },
          "settings"_a);
}

}  // namespace tandemq::bindings
