// A record that has an `each_field` as a dict, with tuples for its lists and arrays for its
// figures.
#pragma once

#include "arguments.hpp"
#include "model/result_fields.hpp"
#include "plant.hpp"

namespace tandemq::bindings {

inline py::object plain(const std::string& text) { return to_text(text); }

template <class Value>
py::object plain(const Value& value) {
  if constexpr (std::is_arithmetic_v<Value>) {
    return py::cast(value);
  } else if constexpr (std::is_aggregate_v<Value>) {
    py::dict fields;
    each_field(value, [&](const char* name, const auto& field) {
      // Python matches a keyword that is not interned by comparing its text with each parameter's.
      const auto key = py::reinterpret_steal<py::str>(PyUnicode_InternFromString(name));
      if (!key) throw py::error_already_set();
      if constexpr (std::is_same_v<decltype(field), const std::vector<double>&>) {
        fields[key] = to_array(field);
      } else {
        fields[key] = plain(field);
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

}  // namespace tandemq::bindings
