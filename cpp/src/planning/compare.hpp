// What-if: variants against a base plant. The fields are those of the Python classes.
#pragma once

#include <span>

#include "model/result_fields.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::planning {

inline constexpr std::size_t kMostVariants = 1000;

struct Variant {
  std::string name;
  const Plant* plant;
};

struct CompareOptions {
  std::optional<double> tolerance = {};
  std::optional<std::int64_t> jobs = {};
  std::uint64_t seed = 1;
  int threads = 1;
};

struct Difference {
  std::string name;
  double throughput = 0, throughput_error = 0, sojourn = 0, sojourn_error = 0;
  bool significant = false, sojourn_significant = false;
  Result result;
};

struct Comparison {
  Result base;
  std::vector<Difference> differences;
  bool converged = true;
  std::vector<std::string> warnings;
};

Comparison compare(const Plant& base, std::span<const Variant> variants,
                   const CompareOptions& options, const Control& control);

template <class Visit>
void each_field(const Difference& difference, Visit visit) {
  visit("name", difference.name);
  visit("throughput", difference.throughput);
  visit("throughput_error", difference.throughput_error);
  visit("sojourn", difference.sojourn);
  visit("sojourn_error", difference.sojourn_error);
  visit("significant", difference.significant);
  visit("sojourn_significant", difference.sojourn_significant);
  visit("result", difference.result);
}

template <class Visit>
void each_field(const Comparison& comparison, Visit visit) {
  visit("base", comparison.base);
  visit("differences", comparison.differences);
  visit("converged", comparison.converged);
  visit("warnings", comparison.warnings);
}

}  // namespace tandemq::planning
