#include "model/result_json.hpp"

#include <nlohmann/json.hpp>

#include "model/result_fields.hpp"

namespace tandemq {
namespace {

using Json = nlohmann::ordered_json;

template <class Value>
Json plain(const Value& value) {
  if constexpr (std::is_aggregate_v<Value>) {
    Json object = Json::object();
    each_field(value, [&](const char* name, const auto& field) { object[name] = plain(field); });
    return object;
  } else if constexpr (requires { value.has_value(); }) {
    return value ? Json(*value) : Json();
  } else if constexpr (std::is_constructible_v<Json, Value>) {
    return value;
  } else {
    Json items = Json::array();
    for (const auto& item : value) items.push_back(plain(item));
    return items;
  }
}

}  // namespace

Json to_json(const Result& result) { return plain(result); }

}  // namespace tandemq
