// The distributions that a document may name, and their checks and moments.
#pragma once

#include <string_view>
#include <vector>

#include "model/fields.hpp"

namespace tandemq {

struct Parameter {
  const char* name;
  const Range* range;
  int dimensions = 0;  // 0 for a number, 1 for a list and 2 for a matrix
  std::size_t longest = 1;
};

struct Distribution {
  const char* name;
  Shape shape;
  std::vector<Parameter> parameters;
};

const std::vector<Distribution>& distributions();

// `values` has the parameters in their order, a matrix row by row. Throws an `Error` if they do not
// fit together.
Time make_time(const Distribution& distribution, std::vector<double> values);

// Throws an `Error` unless the time's parameters are valid and give its mean and SCV.
void check_time(const Time& time);

// Stretches the time, which keeps its shape.
void set_mean(Time& time, double mean);

}  // namespace tandemq
