// Many designs of one plant, on common random numbers.
#pragma once

#include "evaluate/batch.hpp"
#include "statistics/baseline.hpp"

namespace tandemq::planning {

// Each is made when it is needed, on any thread. `make` throws an `Error` for one that is invalid.
struct Designs {
  std::size_t count = 0;
  std::function<Plant(std::size_t)> make;
  Widths widths = {};
};

struct Change {
  std::string path;
  std::vector<double> values;  // one for each design
};

// Keeps a reference to the base. Throws an `Error` for a fault that is not that of one design.
Designs designs_of(const Plant& base, std::vector<Change> changes);

struct DesignOptions {
  double tolerance = kDefaultTolerance;
  std::uint64_t seed = 1;
  int threads = 1;
  bool simulates = false;  // even where another method is cheaper
};

// How the designs of one base get answers that need no baseline.
class DesignMethods {
 public:
  // Keeps a reference to the base.
  DesignMethods(const Plant& base, const DesignOptions& options, const Watch& watch);

  // What an exact answer may cost in place of a carried run to this tolerance.
  double worth_of_exactness(double tolerance) const;
  // Whether that is worth trying at all, judged by the base.
  bool may_be_exact(double budget) const;
  Result alone(const Plant& design, double tolerance, const Control& control) const;

 private:
  const Plant& base_;
  const DesignOptions options_;
  const double exact_cost_;
};

// Null if the plant cannot carry others, as it has no steady state or the time runs out first.
std::unique_ptr<statistics::Baseline> baseline_of(const Plant& plant, const DesignOptions& options,
                                                  bool throughput_only, const Watch& watch);

// Fills the open rows of `batch`, each to the tolerance. Without a time limit a row's result
// depends on the base and the options alone.
void evaluate_designs(const Plant& base, const Designs& designs, const DesignOptions& options,
                      const Watch& watch, Batch& batch);

}  // namespace tandemq::planning
