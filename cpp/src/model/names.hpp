// Names that refer to stations, crews and products, and messages that say where a fault is.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "tandemq/error.hpp"

namespace tandemq {

// "give <what>, such as 'Weld'", with the one of `known` that is nearest to `name`.
Error unknown_name(const std::string& field, std::string_view name, const std::string& what,
                   const std::vector<std::string_view>& known);

void check_name(const std::string& field, std::string_view name);

// Finds the position of a name, which must outlive it.
class Names {
 public:
  explicit Names(std::string what) : what_(std::move(what)) {}  // "a station's name"

  int add(std::string_view name);  // a name that is there already keeps its position
  bool has(std::string_view name) const { return positions_.contains(name); }
  int find(const std::string& field, std::string_view name) const;  // or throws an `Error`
  const std::vector<std::string_view>& all() const { return names_; }

 private:
  std::string what_;
  std::vector<std::string_view> names_;
  std::map<std::string_view, int> positions_;
};

// Runs `work`, and puts `place()` in front of the message of its `Error`.
template <class Place, class Work>
auto located(Place place, Work work) {
  try {
    return work();
  } catch (const Error& error) {
    throw Error(error.kind(), std::string(place()) + ": " + error.what());
  }
}

}  // namespace tandemq
