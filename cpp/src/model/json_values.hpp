// The values of a stored line, each read with an error that names its field.
#pragma once

#include <nlohmann/json.hpp>

#include "model/fields.hpp"
#include "model/names.hpp"
#include "model/plant_json.hpp"
#include "model/wording.hpp"

namespace tandemq::json_values {

using Json = nlohmann::json;
using Text = std::string;

Error wrong(const Text& field, const Json& value, const Text& advice);
// A key that is left out reads as null.
const Json& entry(const Json& object, std::string_view key);
const Json::object_t& object(const Text& field, const Json& value);
const Json::array_t& list(const Text& field, const Json& value, std::size_t least,
                          std::size_t most);
const Text& text(const Text& field, const Json& value);
double number(std::string_view field, const Json& value, const Range& allowed);
std::size_t chosen(const FieldFacts& field, const Json& value);
Time distribution(const Text& field, const Json& value);
// A distribution, or a mean with the given SCV. A mean of 0 or infinity stands for none.
std::optional<Time> time_of(const Text& field, const Json& value, const Range& allowed, double scv);

template <class Record>
const Range& range_of(const char* field) {
  return *find_field<Record>(field)->range;
}

// Reads records by their table of fields.
struct RecordReader {
  void require_version(int version, const Text& what) const {
    if (version_ >= version) return;
    throw invalid(what + " is not part of format version " + std::to_string(version_) +
                  "; give version " + std::to_string(version));
  }

  // Refuses unknown keys, and reads the fields that need no reader of their own.
  template <class Record>
  void read_fields(const char* what, const Json& value, Record& record) const {
    for (const auto& [key, given] : object(what, value)) {
      const Field<Record>* field = find_field<Record>(key);
      if (field) {
        require_version(field->version, key);
        if (!given.is_null()) read_field(*field, given, record);
      } else if (!std::is_same_v<Record, Plant> ||
                 (key != "format" && key != "version" && key != "$schema")) {
        std::vector<std::string_view> known;
        for (const FieldFacts& other : fields<Record>()) known.push_back(other.name);
        throw unknown_name(Text("a key of ") + what, key, "a known one", known);
      }
    }
    for (const FieldFacts& field : fields<Record>()) {
      if (field.required && entry(value, field.name).is_null()) {
        throw invalid(Text(field.name) + " is missing; give it");
      }
    }
  }

  template <class Record>
  void read_field(const Field<Record>& field, const Json& value, Record& record) const {
    const auto set = [&](double number) {
      if (field.set) field.set(record, number);
    };
    switch (field.form) {
      case Form::kNumber:
        if (!field.derived) set(number(field.name, value, *field.range));
        return;
      case Form::kChoice:
        return set(double(chosen(field, value)));
      case Form::kText:
        text(field.name, value);
        return;
      case Form::kStation:
        return set(stations_.find(field.name, text(field.name, value)));
      case Form::kCrew:
        return set(crews_.find(field.name, text(field.name, value)));
      case Form::kDistribution:
        return field.set_time(record, distribution(field.name, value));
      case Form::kRandomTime:
      case Form::kFixedTime:
        if (field.derived) return;
        if (auto time = time_of(field.name, value, *field.range, field.form == Form::kRandomTime)) {
          field.set_time(record, std::move(*time));
        }
        return;
      case Form::kOwn:
        return;
    }
  }

  int version_ = kFormatVersion;
  Names stations_{"a station's name"}, crews_{"a name from the line's crews"};
  Names families_{"the family of a step"};
};

}  // namespace tandemq::json_values
