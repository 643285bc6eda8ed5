#include "analytic/decomposition/flows.hpp"

#include <bit>
#include <new>
#include <stdexcept>

#include "analytic/decomposition/slab.hpp"

namespace tandemq::decomposition {
namespace {

constexpr double kMaxBytes = 2e9;
// Multiply-adds between two calls of the poll.
constexpr double kWorkPerPoll = 1e6;

// Follows the flow up from level 0 through the layers that have been removed.
class Ascent {
 public:
  Ascent(const Level& empty, Rows reflection, Arena& arena)
      : next_(Rows::uninitialised(arena, 1, reflection.rows)),
        scratch_(Rows::uninitialised(arena, 1, reflection.cols)),
        above_(Rows::uninitialised(arena, 1, reflection.cols)) {
    const int r = reflection.cols;
    const Rows returns = Rows::uninitialised(arena, empty.entries(), r);
    empty.rise(reflection, returns);
    flows_.emptying = Rows::zeros(arena, 1, r);
    stationary_distribution(returns.bottom(r), flows_.emptying[0]);
    flows_.filling = Rows::uninitialised(arena, 1, reflection.rows);
    next_.clear();
    flows_.empty_time = empty.carry(next_, flows_.emptying, flows_.filling).time;
  }

  template <class Layer>
  void cross(const Layer& layer, const Removed& removed, double levels_below) {
    removed.returning(flows_.filling, scratch_, above_);
    const Tally tally = layer.carry(flows_.filling, above_, next_);
    std::swap(flows_.filling, next_);
    double& flow = flows_.filling_flow;
    Tally& sums = flows_.between;
    sums.time += flow * tally.time;
    sums.height += flow * (tally.height + levels_below * tally.time);
    sums.arrivals += flow * tally.arrivals;
    flow *= normalise(flows_.filling);
    if (flow > 1e30) {
      const double shrink = 1 / flow;
      for (double* value : {&flows_.emptying_flow, &flows_.empty_time, &sums.time, &sums.height,
                            &sums.arrivals, &flow}) {
        *value *= shrink;
      }
    }
  }

  const Flows& flows() const { return flows_; }

 private:
  Flows flows_;
  Rows next_, scratch_, above_;
};

// Rough costs in multiply-adds, with the overheads that dominate small blocks.
struct Costs {
  double per_level, per_doubling, bytes_per_level;

  explicit Costs(const Levels& levels) {
    const double p = levels.filled.entries_below();
    const double r = levels.to_bottom.packs() * kDoubles;
    const double phases = double(levels.filled.entries_above()) / int(kSituations);
    per_level = (20 * phases + r) * p * r + 4 * r * r * r + 6000;
    per_doubling = (p + r) * (p + r) * (p + 3 * r) + 20000;
    bytes_per_level = (p + 2 * r) * r * sizeof(double);
  }
};

Flows solve_by_levels(const Levels& levels, Rows reflection, const Costs& costs, const Poll& poll,
                      Arena& arena) {
  if (costs.bytes_per_level * levels.places > kMaxBytes) {
    throw std::length_error("level reduction needs more than 2 GB for this buffer");
  }
  Removed* removed = arena.take<Removed>(levels.places);
  double work = 0;
  for (std::int64_t k = levels.places - 1; k >= 0; --k) {
    new (removed + k) Removed(levels.filled, levels.to_bottom, reflection, arena);
    if ((work += costs.per_level) > kWorkPerPoll) {
      poll();
      work = 0;
    }
  }
  Ascent ascent(levels.empty, reflection, arena);
  for (std::int64_t k = 0; k < levels.places; ++k) ascent.cross(levels.filled, removed[k], k);
  return ascent.flows();
}

// The buffer is a stack of slabs, one for each binary digit of its size, the thinnest on top.
Flows solve_by_doubling(const Levels& levels, Rows reflection, const Costs& costs, const Poll& poll,
                        Arena& arena) {
  struct Layer {
    Slab slab;
    Removed removed;
  };
  Layer* layers = arena.take<Layer>(std::popcount(std::uint64_t(levels.places)));
  int count = 0;
  Slab slab(levels.filled, levels.to_bottom, arena);
  for (std::int64_t digits = levels.places; digits > 0; digits /= 2) {
    if (digits % 2) {
      new (layers + count++) Layer{slab, Removed(slab, slab.to_bottom(), reflection, arena)};
    }
    if (digits > 1) slab = slab.doubled(arena);
    if (costs.per_doubling > kWorkPerPoll) poll();
  }
  Ascent ascent(levels.empty, reflection, arena);
  for (double below = 0; count-- > 0; below += layers[count].slab.levels()) {
    ascent.cross(layers[count].slab, layers[count].removed, below);
  }
  return ascent.flows();
}

}  // namespace

Flows solve_flows(const Levels& levels, Rows reflection, Solver solver, const Poll& poll,
                  Arena& arena) {
  const Costs costs(levels);
  if (levels.places == 0) solver = Solver::kLevelReduction;
  if (solver == Solver::kCheapest) {
    const double doubling = costs.per_doubling * std::bit_width(std::uint64_t(levels.places));
    const bool few_levels = costs.per_level * levels.places < doubling;
    solver = few_levels ? Solver::kLevelReduction : Solver::kDoubling;
  }
  switch (solver) {
    case Solver::kMatrixGeometric:
      return solve_matrix_geometric(levels, reflection, poll, arena);
    case Solver::kDoubling:
      return solve_by_doubling(levels, reflection, costs, poll, arena);
    default:
      return solve_by_levels(levels, reflection, costs, poll, arena);
  }
}

}  // namespace tandemq::decomposition
