// What tells a search how good its plans are: exact chains, flow decomposition, or runs on common
// random numbers.
#pragma once

#include "planning/buffers/lockups.hpp"
#include "planning/buffers/screen.hpp"
#include "planning/evaluator.hpp"

namespace tandemq::planning::buffers {

inline constexpr double kExact = 1e-8;  // the resolution of a scorer without error

inline bool is_flow(const Plant& plant) {
  return statistics::common_kernel(std::array{&plant}) == statistics::Kernel::kFluid;
}

// What all searches of one call share.
struct Tools {
  Evaluator& evaluator;
  LockUps lockups;
  Samples samples = {};
};

// Remembers the figures of each plan that it has measured.
class Scorer {
 public:
  // For plans of about the size of `typical`, which must not lock up. `effort` multiplies the work.
  // Keeps references to the first two.
  Scorer(const Space& space, Tools& tools, const Plan& typical, double effort);
  Scorer(const Scorer&) = delete;

  // It starts rough, and is fine from here on.
  void refine();

  // Throws `OutOfTime` if the figures of new plans would come too late.
  Means figures(const Plans& plans, const Watch& watch);
  // For a few plans of a noisy scorer: their figures pooled with those of a further, longer run.
  Means sharper(const Plans& plans, const Watch& watch);
  // Corrects all figures by the precise ones of a plan.
  void calibrate(const Plan& plan, const Figures& precise, const Watch& watch);
  bool is_spent() const { return double(known.size()) >= most_plans_; }

  std::map<Plan, Figures> known;
  double resolution = 0;         // the relative gain that is worth a further round
  std::optional<Screen> screen;  // if the plans share their samples
  bool traces = false;           // whether its critical path suggests moves
  bool can_probe = true;         // whether it is affordable to try each buffer in turn
  bool is_noisy = false;  // whether the runs of two plans soon lose step, so that small gains drown
  bool is_cheap = false;  // whether it can be asked for many searches while it is rough

 private:
  enum Way { kChain, kFlow, kScreen, kRuns };

  void use(Way way);
  void size_screen();
  Means measure(const Plans& plans, const Watch& watch);
  double cost_of_run(const Watch& watch);

  const Space& space_;
  Tools& tools_;
  const Plant typical_;
  const double effort_, round_;  // a round of a search tries about three plans per buffer
  std::optional<Line> stand_in_;
  std::optional<VariantRuns> runs_;
  Way way_ = kRuns;
  bool is_fine_ = false, is_solvable_ = false;
  double exact_cost_ = INFINITY, most_plans_ = INFINITY;
  Figures correction_{1, 1, 1};
};

}  // namespace tandemq::planning::buffers
