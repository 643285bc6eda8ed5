#include "plant.hpp"

#include <pybind11/stl.h>

#include <nlohmann/json.hpp>

#include "api/members.hpp"
#include "model/conveyors.hpp"
#include "model/fields.hpp"
#include "model/graph.hpp"
#include "model/loads.hpp"
#include "model/paths.hpp"
#include "model/plant_json.hpp"
#include "model/set_field.hpp"
#include "model/times.hpp"
#include "records.hpp"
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
  static constexpr const char* kUnits[] = {"", "time", "count", "share", "rate"};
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

py::tuple target_fields(const Target& target) {
  return py::make_tuple(target.record, target.field, target.position, to_text(target.part));
}

// A double cannot hold every seed, and no range holds what a double cannot.
nlohmann::json whole_number(PyObject* number) {
  int overflow = 0;
  const std::int64_t small = PyLong_AsLongLongAndOverflow(number, &overflow);
  if (!overflow && small < 0) return small;
  const std::uint64_t exact = PyLong_AsUnsignedLongLong(number);
  if (!PyErr_Occurred()) return exact;
  PyErr_Clear();
  const double rounded = PyLong_AsDouble(number);
  if (!PyErr_Occurred()) return rounded;
  PyErr_Clear();
  return NAN;
}

}  // namespace

nlohmann::json to_json(py::handle value) {
  PyObject* const object = value.ptr();
  if (PyFloat_Check(object)) return PyFloat_AS_DOUBLE(object);
  if (PyUnicode_Check(object)) return bytes_of(value);
  if (value.is_none()) return nullptr;
  if (PyBool_Check(object)) return object == Py_True;
  if (PyLong_Check(object)) return whole_number(object);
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

Line series_of(const Plant& plant) {
  require_only(plant, feature::kSeries, "this method");
  return *as_series(plant);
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
               "link"_a = table<Arc>(), "conveyor"_a = table<Conveyor>(), "crew"_a = table<Crew>(),
               "campaign"_a = table<Campaign>(), "calendar"_a = table<Calendar>(),
               "route"_a = table<Route>(), "step"_a = table<Step>());
  module.attr("DISTRIBUTIONS") = distribution_table();
  module.attr("CYCLES") = range_facts(&range::kCycles);
  module.attr("OPTIONS") = py::dict(
      "tolerance"_a = range_facts(&host::kTolerance), "time_limit"_a = range_facts(&host::kSeconds),
      "threads"_a = range_facts(&host::kThreads), "jobs"_a = range_facts(&host::kJobs),
      "quantity"_a = range_facts(&host::kQuantity), "max_states"_a = range_facts(&host::kStates));
  module.attr("LIMITS") =
      py::dict("stations"_a = kMaxStations, "links"_a = kMaxLinks, "stops"_a = kMaxStops,
               "products"_a = kMaxProducts, "sequence"_a = kMaxCampaigns, "crews"_a = kMaxCrews,
               "open"_a = kMaxOpenTimes, "name"_a = kMaxNameLength, "routes"_a = kMaxRoutes,
               "steps"_a = kMaxSteps, "alternatives"_a = kMaxAlternatives);

  module.def("shares_with", shares_with, "shares"_a, "given"_a);
  module.def("conveyor_size", [](double length, double speed, double pitch, int lanes) {
    const Conveyor conveyor{length, speed, pitch, lanes};
    return std::pair(places_of(conveyor), transit_of(conveyor));
  });
  module.def("conveyor_resized", [](double length, double speed, double pitch, int lanes,
                                    std::optional<double> places, std::optional<double> transit) {
    Arc arc{.conveyor = Conveyor{length, speed, pitch, lanes}};
    follow_conveyor(arc);
    if (places) set_places(arc, std::isinf(*places) ? kUnlimited : std::int64_t(*places));
    if (transit) set_transit(arc, *transit);
    return std::pair(arc.conveyor->length, arc.conveyor->speed);
  });
  module.def("moments", [](const std::string& name, std::vector<double> parameters) {
    const auto kind = std::ranges::find(distributions(), name, &Distribution::name);
    if (kind == distributions().end()) throw py::key_error(name);
    const Time time = make_time(*kind, std::move(parameters));
    return std::pair(time.mean, time.scv);
  });

  py::class_<Plant>(module, "Plant", py::module_local())
      .def(py::init([](const py::dict& document) { return plant_from_json(to_json(document)); }),
           "document"_a)
      .def("is_series",
           [](const Plant& plant) { return !(features_of(plant) & ~feature::kSeries); })
      .def("loads", [](const Plant& plant) { return plain(loads(plant)); })
      .def("graph",
           [](const Plant& plant) {
             const Graph graph(plant);
             return py::make_tuple(graph.order, graph.backward, graph.exit_share, graph.entry);
           })
      .def("target",
           [](const Plant& plant, const py::str& path, const py::iterable& idle) {
             std::vector<std::string> products;
             for (const py::handle name : idle) products.push_back(bytes_of(name));
             return target_fields(target_of(plant, bytes_of(path), products));
           })
      .def("station_target", [](const Plant& plant, int position, const py::str& field) {
        return target_fields(station_target(plant, position, bytes_of(field)));
      });
}

}  // namespace tandemq::bindings
