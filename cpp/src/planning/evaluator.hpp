// What the searches for buffers and investments take their figures from. Work is in nominal
// nanoseconds.
#pragma once

#include "planning/variant_means.hpp"

namespace tandemq::planning {

inline constexpr double kWorthOfExactFigures = 1e8;  // what one evaluation may cost to be exact

struct SideBySide {
  double work = statistics::kMostNanoseconds;  // of all plants together
  std::vector<int> slowest_to_settle = {0};    // the plants whose warm-up serves for all
  // Whether the plants are known not to lock up, and only their throughputs are wanted.
  bool throughput_only = false;
  std::optional<std::uint64_t> seed = {};  // in place of the search's own
};

class Evaluator {
 public:
  Evaluator(const EvaluateOptions& options, const Control& control);
  Evaluator(const Evaluator&) = delete;

  const EvaluateOptions& options() const { return options_; }

  // Of the whole search. Whatever runs under it, or under a part of it, reports the last stage that
  // was given to `report`.
  const Watch& watch() const { return watch_; }
  void report(const std::string& stage, double done);

  // Another at each call, so that no run judges a plan that it had a part in choosing.
  std::uint64_t fresh_seed();

  // One plant on its own, with a fresh seed. It has an answer even if the watch runs out.
  Result evaluate(const Plant& plant, double tolerance, const Watch& watch,
                  bool may_be_exact = true);

  // All exactly where that is affordable, and else all on common random numbers, in runs that grow
  // until `excess` is 1 or the work is done. It has an answer even if the watch runs out.
  std::vector<statistics::Measurement> side_by_side(Variants plants,
                                                    const statistics::Excess& excess,
                                                    const SideBySide& how,
                                                    const Watch& watch) const;

 private:
  const EvaluateOptions options_;
  Control control_;
  const Watch watch_;
  std::uint64_t seed_;
  std::string stage_ = "starting";
  double done_ = 0;
};

// Of plants that are kept in a vector, as `Variants` takes them.
std::vector<const Plant*> addresses_of(std::span<const Plant> plants);

}  // namespace tandemq::planning
