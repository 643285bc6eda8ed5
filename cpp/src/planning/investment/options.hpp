// What could be bought for a plant, and the plant that a plan makes of it.
#pragma once

#include <span>

#include "model/paths.hpp"

namespace tandemq::planning::investment {

inline constexpr std::size_t kMostOptions = 200;

enum class How { kSet, kScale, kAdd };

struct FieldChange {
  How how;
  std::string path;
  Target target;
  double value;
};

struct Option {
  std::string name;
  double cost = 0, yearly_cost = 0;
  int most = 1;
  std::string group = {};  // a plan has at most one option of it
  std::vector<FieldChange> changes = {};

  double price() const { return cost + yearly_cost; }
};

// How often each option is bought.
using Plan = std::vector<int>;

// Options of one group, and those that set one field to different values.
bool exclude_each_other(const Option& one, const Option& other);

// All fields are set first, then scaled and then added to, whatever the options' order. Throws an
// `Error` if the changes together leave a range, as when scrap falls below 0.
Plant with_options(Plant plant, std::span<const Option> options, const Plan& plan);

}  // namespace tandemq::planning::investment
