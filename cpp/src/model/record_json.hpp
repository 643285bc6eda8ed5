// A record that has an `each_field`, with the keys and values of its `to_dict()` in Python.
#pragma once

#include <nlohmann/json.hpp>

#include "model/result_fields.hpp"

namespace tandemq {

template <class Value>
nlohmann::ordered_json record_json(const Value& value) {
  using Json = nlohmann::ordered_json;
  if constexpr (std::is_aggregate_v<Value>) {
    Json object = Json::object();
    each_field(value,
               [&](const char* name, const auto& field) { object[name] = record_json(field); });
    return object;
  } else if constexpr (requires { value.has_value(); }) {
    return value ? record_json(*value) : Json();
  } else if constexpr (std::is_constructible_v<Json, Value>) {
    return value;
  } else {
    Json items = Json::array();
    for (const auto& item : value) items.push_back(record_json(item));
    return items;
  }
}

}  // namespace tandemq
