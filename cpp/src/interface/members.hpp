#pragma once

#include <algorithm>
#include <nlohmann/json.hpp>
#include <string_view>
#include <vector>

#include "interface/document.hpp"
#include "model/fields.hpp"
#include "model/wording.hpp"

namespace tandemq::host {

template <class Names>
std::string listed(const Names& names) {
  std::string text;
  for (const std::string_view name : names) text.append(text.empty() ? "" : ", ").append(name);
  return text;
}

// Reads the members of an object by name. One that is missing or null leaves its target as it is.
class Members {
 public:
  Members(const Json& object, const char* what) : object_(object), what_(what) {
    if (!object.is_object() && !object.is_null()) {
      throw refusal(what, described(object), "a JSON object");
    }
  }

  const Json* find(std::string_view name) {
    known_.push_back(name);
    const auto found = object_.find(name);
    return found == object_.end() || found->is_null() ? nullptr : &*found;
  }

  void read(const char* name, bool& target) {
    const Json* value = find(name);
    if (value && !value->is_boolean()) throw refusal(name, described(*value), "true or false");
    if (value) target = value->get<bool>();
  }

  // A whole number may be written as 1e6 or 8.0, as many JSON writers do.
  template <class Number>
  void read(const char* name, Number& target, const Range& range) {
    const Json* value = find(name);
    if (value && !value->is_number()) throw refusal(name, described(*value), range.advice);
    if (value) target = Number(range.checked(name, value->get<double>()));
  }

  // A double cannot hold every seed.
  void read_seed(std::uint64_t& seed) {
    const Json* value = find("seed");
    if (value && value->is_number_unsigned()) {
      seed = value->get<std::uint64_t>();
    } else {
      known_.pop_back();
      read("seed", seed, {0, 0x1p53, "a whole number from 0 to 2**64 - 1", true});
    }
  }

  // Call it when all have been read, and before any long work.
  void refuse_others() const {
    for (const auto& member : object_.items()) {
      if (std::find(known_.begin(), known_.end(), member.key()) == known_.end()) {
        throw Error(Error::Kind::kInput, "unknown key " + shown(member.key()) + " in " + what_ +
                                             "; give any of " + listed(known_));
      }
    }
  }

 private:
  const Json& object_;
  const char* what_;
  std::vector<std::string_view> known_;
};

}  // namespace tandemq::host
