// Each record's fields, listed once. The tables drive the reading of JSON, validation, features and
// `FieldChanges`, and through the binding Python's checks, the schema and sweeps. A field's default
// is that of its member in plant.hpp.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "model/features.hpp"
#include "tandemq/plant.hpp"

namespace tandemq {

inline constexpr std::size_t kMaxStations = 10'000;
inline constexpr std::size_t kMaxLinks = 50'000;
inline constexpr std::size_t kMaxLinksInLoops = 2'000'000;  // counted once for each carrier loop
inline constexpr std::size_t kMaxStops = 100;               // of one station
inline constexpr std::size_t kMaxProducts = 1'000;
inline constexpr std::size_t kMaxCampaigns = 100'000;
inline constexpr std::size_t kMaxRoutes = 200'000;
inline constexpr std::size_t kMaxSteps = 2'000'000;  // of all routes, each alternative as one
inline constexpr std::size_t kMaxAlternatives = 1'000;
inline constexpr std::size_t kMaxCrews = 10'000;
inline constexpr std::size_t kMaxOpenTimes = 100'000;  // of one calendar
inline constexpr std::size_t kMaxNameLength = 1'000;
inline constexpr std::size_t kMaxPhases = 200;
inline constexpr std::size_t kMaxSamples = 1'000'000;

struct Range {
  double low, high;
  const char* advice;
  bool whole = false, or_zero = false, or_unlimited = false;

  bool holds(double value) const;
  double checked(std::string_view field, double value) const;  // or throws an `Error`
};

namespace range {
extern const Range kTime, kTimeOrZero, kScv, kProbability, kCycles;
}

// How a document writes a field.
enum class Form {
  kNumber,
  kChoice,
  kText,
  kStation,       // by name
  kCrew,          // by name
  kDistribution,  // an object
  kRandomTime,    // a distribution, or the mean of an exponential one
  kFixedTime,     // a distribution, or a constant
  kOwn,           // a list or an object that has a reader of its own
};

enum class Unit { kNone, kTime, kCount, kShare, kRate };

struct Choice {
  const char* name;
  Features feature = 0;
};

struct FieldFacts {
  const char* name;
  Form form;
  const Range* range = nullptr;  // of a number, or of a time's mean
  Unit unit = Unit::kNone;
  Features feature = 0;
  std::vector<Choice> choices = {};
  int version = 2;  // the first version of the stored format that has it
  bool required = false;
  bool derived = false;  // a short way to write other fields; its record's reader takes it
};

template <class Record>
struct Field : FieldFacts {
  // The field as a number: itself, a time's mean, the index of a choice, station or crew, or the
  // size of a list. Infinity stands for unlimited. Any of these functions may be missing.
  std::optional<double> (*get)(const Record&) = nullptr;
  void (*set)(Record&, double) = nullptr;  // a time is stretched, and keeps its shape
  void (*set_time)(Record&, Time) = nullptr;
  const Time* (*get_time)(const Record&) = nullptr;
};

// For Plant, Node, Stop, Arc, Conveyor, Crew, Campaign, Calendar, Route and Step.
template <class Record>
const std::vector<Field<Record>>& fields();
template <>
const std::vector<Field<Plant>>& fields();
template <>
const std::vector<Field<Node>>& fields();
template <>
const std::vector<Field<Stop>>& fields();
template <>
const std::vector<Field<Arc>>& fields();
template <>
const std::vector<Field<Conveyor>>& fields();
template <>
const std::vector<Field<Crew>>& fields();
template <>
const std::vector<Field<Campaign>>& fields();
template <>
const std::vector<Field<Calendar>>& fields();
template <>
const std::vector<Field<Route>>& fields();
template <>
const std::vector<Field<Step>>& fields();

template <class Record>
const Field<Record>* find_field(std::string_view name) {
  for (const Field<Record>& field : fields<Record>()) {
    if (name == field.name) return &field;
  }
  return nullptr;
}

// The name of the stop that `mtbf` and `mttr` stand for.
inline constexpr std::string_view kBreakdown = "Breakdown";

// "station 'Weld'" and "link 'Weld' to 'Paint'", as messages name them.
std::string place_of(const Node& node);
std::string place_of(const Plant& plant, const Arc& arc);
// "route 'Shaft'" and "route 'Shaft', step 2". Steps count from 0, as in a path.
std::string place_of(const Route& route);
std::string place_of(const Route& route, const Step& step);

}  // namespace tandemq
