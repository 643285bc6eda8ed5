#include "model/json_values.hpp"

#include <cmath>

#include "model/times.hpp"

namespace tandemq::json_values {

Error wrong(const Text& field, const Json& value, const Text& advice) {
  const Text found = value.is_string()    ? shown(value.get_ref<const Text&>())
                     : value.is_number()  ? shown(value.get<double>())
                     : value.is_array()   ? "a list of " + grouped(double(value.size()))
                     : value.is_object()  ? "an object"
                     : value.is_boolean() ? (value.get<bool>() ? "true" : "false")
                                          : "missing";
  return refusal(field, found, advice);
}

const Json& entry(const Json& object, std::string_view key) {
  static const Json null;
  const auto found = object.find(key);
  return found == object.end() ? null : *found;
}

const Json::object_t& object(const Text& field, const Json& value) {
  if (!value.is_object()) throw wrong(field, value, "an object");
  return value.get_ref<const Json::object_t&>();
}

const Json::array_t& list(const Text& field, const Json& value, std::size_t least,
                          std::size_t most) {
  if (!value.is_array() || value.size() < least || value.size() > most) {
    const Text from = least == most ? "" : std::to_string(least) + " to ";
    throw wrong(field, value, "a list of " + from + grouped(double(most)) + " entries");
  }
  return value.get_ref<const Json::array_t&>();
}

const Text& text(const Text& field, const Json& value) {
  if (!value.is_string()) throw wrong(field, value, "a text");
  check_name(field, value.get_ref<const Text&>());
  return value.get_ref<const Text&>();
}

// Programs that export JSON often put numbers in quotes.
double number(std::string_view field, const Json& value, const Range& allowed) {
  if (value.is_number()) return allowed.checked(field, value.get<double>());
  if (value.is_string()) {
    const Text& written = value.get_ref<const Text&>();
    if (written == "unlimited") {
      return allowed.checked(field, std::numeric_limits<double>::infinity());
    }
    if (written.find_first_not_of(" 0123456789.eE+-") == written.npos) {
      const Json parsed = Json::parse(written, nullptr, false);
      if (parsed.is_number()) return allowed.checked(field, parsed.get<double>());
    }
  }
  throw wrong(Text(field), value, allowed.advice);
}

std::size_t chosen(const FieldFacts& field, const Json& value) {
  Text options;
  for (std::size_t i = 0; i < field.choices.size(); ++i) {
    const char* name = field.choices[i].name;
    if (name && value.is_string() && value.get_ref<const Text&>() == name) return i;
    if (name) options += (options.empty() ? "" : ", ") + shown(name);
  }
  throw wrong(field.name, value, "one of " + options);
}

static void append_numbers(const Parameter& parameter, const Json& value, int dimensions,
                           std::size_t length, std::vector<double>& values) {
  if (dimensions == 0) return values.push_back(number(parameter.name, value, *parameter.range));
  const auto& items = list(parameter.name, value, std::max<std::size_t>(length, 1),
                           length ? length : parameter.longest);
  for (const Json& item : items) {
    if (item.is_string()) throw wrong(Text("an entry of ") + parameter.name, item, "a number");
    append_numbers(parameter, item, dimensions - 1, length, values);
  }
}

Time distribution(const Text& field, const Json& value) {
  if (!value.is_object()) throw wrong(field, value, "a distribution, as an object");
  return located([&] { return field; },
                 [&] {
                   const Text& name = text("distribution", entry(value, "distribution"));
                   std::vector<std::string_view> known;
                   for (const Distribution& kind : distributions()) {
                     known.push_back(kind.name);
                     if (name != kind.name) continue;
                     std::vector<double> values;
                     known = {"distribution"};
                     for (const Parameter& parameter : kind.parameters) {
                       // A second list or matrix has as many entries as the first list.
                       append_numbers(parameter, entry(value, parameter.name), parameter.dimensions,
                                      values.size(), values);
                       known.push_back(parameter.name);
                     }
                     for (const auto& [key, ignored] : object(field, value)) {
                       if (std::ranges::count(known, key) == 0)
                         throw unknown_name("a key", key, "a known one", known);
                     }
                     return make_time(kind, std::move(values));
                   }
                   throw unknown_name("distribution", name, "a known one", known);
                 });
}

std::optional<Time> time_of(const Text& field, const Json& value, const Range& allowed,
                            double scv) {
  if (value.is_null()) return {};
  if (value.is_object()) return distribution(field, value);
  const double mean = number(field, value, allowed);
  if (mean == 0 || std::isinf(mean)) return {};
  return Time{mean, scv};
}

}  // namespace tandemq::json_values
