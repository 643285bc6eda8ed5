// The options of a call, read from JSON for both doors.
#pragma once

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <span>
#include <string_view>
#include <vector>

#include "api/document.hpp"
#include "model/fields.hpp"
#include "model/names.hpp"
#include "model/wording.hpp"

namespace tandemq::host {

template <class Names>
std::string listed(const Names& names) {
  std::string text;
  for (const std::string_view name : names) text.append(text.empty() ? "" : ", ").append(name);
  return text;
}

inline const Range kTolerance{1e-6, 0.5,
                              "a relative error from 1e-6 to 0.5, such as 0.005 for 0.5%"};
inline const Range kSeconds{1e-6, 1e300, "a positive number of seconds", false, false, true};
inline const Range kThreads{1, 1024, "a whole number from 1 to 1,024", true};
inline const Range kJobs{1, 1e15, "a whole number from 1 to 1e15", true};
inline const Range kQuantity{1, 1e12, "a whole number from 1 to 1e12", true};
inline const Range kStates{1, 5e8, "a whole number from 1 to 500,000,000", true};

// A whole number may be written as 1e6 or 8.0, as many JSON writers do.
inline double number_in(const Range& range, const std::string& name, const Json& value) {
  if (range.or_unlimited && value == "unlimited") return INFINITY;
  if (!value.is_number()) throw refusal(name, described(value), range.advice);
  return range.checked(name, value.get<double>());
}

// A handle can give a list only as a column, which is called "values".
inline const Json& list_or_column(const Json& given) {
  return given.is_object() && given.size() == 1 && given.contains("values") ? given.front() : given;
}

inline const std::string& name_in(const std::string& field, const Json& value) {
  if (!value.is_string()) throw refusal(field, described(value), "a name");
  check_name(field, value.get_ref<const std::string&>());
  return value.get_ref<const std::string&>();
}

// Reads the members of an object by name. One that is missing or null leaves its target as it is,
// and so does one that has been read before.
class Members {
 public:
  Members(const Json& object, const char* what) : object_(object), what_(what) {
    if (!object.is_object() && !object.is_null()) {
      throw refusal(what, described(object), "a JSON object");
    }
  }

  const Json* find(std::string_view name) {
    if (is_known(name)) return nullptr;
    known_.push_back(name);
    const auto found = object_.find(name);
    return found == object_.end() || found->is_null() ? nullptr : &*found;
  }

  const Json& object() const { return object_; }

  // A list that is left out is empty.
  std::span<const Json> list(const char* name, std::size_t most, const std::string& advice) {
    const Json* value = find(name);
    if (!value) return {};
    if (!value->is_array()) throw refusal(name, described(*value), advice);
    if (value->size() > most) {
      throw refusal(name, "a list of " + grouped(double(value->size())),
                    "at most " + grouped(double(most)) + " entries");
    }
    return value->get_ref<const Json::array_t&>();
  }

  void read(const char* name, bool& target) {
    const Json* value = find(name);
    if (!value) return;
    // A handle has only doubles to give.
    const bool is_flag = value->is_number_float() && (*value == 0 || *value == 1);
    if (!value->is_boolean() && !is_flag) throw refusal(name, described(*value), "true or false");
    target = *value == true || *value == 1;
  }

  void read(const char* name, std::string& target) {
    if (const Json* value = find(name)) target = name_in(name, *value);
  }

  template <class Number>
  void read(const char* name, Number& target, const Range& range) {
    if (const Json* value = find(name)) target = Number(number_in(range, name, *value));
  }

  // A double cannot hold every seed.
  void read_seed(std::uint64_t& seed) {
    const Range whole{0, 0x1p53, "a whole number from 0 to 2**64 - 1", true};
    if (const Json* value = find("seed")) {
      seed = value->is_number_unsigned() ? value->get<std::uint64_t>()
                                         : std::uint64_t(number_in(whole, "seed", *value));
    }
  }

  // Call it when all have been read, and before any long work.
  void refuse_others() const {
    for (const auto& member : object_.items()) {
      if (is_known(member.key())) continue;
      throw invalid("unknown key " + shown(member.key()) + " in " + what_ + "; give any of " +
                    listed(known_));
    }
  }

 private:
  bool is_known(std::string_view name) const { return std::ranges::count(known_, name) > 0; }

  const Json& object_;
  const char* what_;
  std::vector<std::string_view> known_;
};

}  // namespace tandemq::host
