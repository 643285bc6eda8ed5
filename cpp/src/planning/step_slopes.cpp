// Derivatives from the objective at two more values of each knob. The three points also show the
// curvature, from which the error that the size of the step causes is judged.
#include "evaluate/choice.hpp"
#include "model/set_field.hpp"
#include "model/times.hpp"
#include "planning/slopes.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning {
namespace {

using statistics::Measurement;

constexpr double kExactStep = 1e-3;
// The throughput bends within a few per cent of a cycle time, and far more slowly by the others.
constexpr std::array kPairedSteps{0.02, 0.1, 0.1, 0.1, 0.02};
// No slope is known better than this share of the throughput over the knob's size.
constexpr double kLeastSlopeError = 1e-5;

void lengthen(Time& time, double by) {
  if (time.mean > 0) set_mean(time, time.mean + by);
}

// Pieces that have gone ahead cannot be scrapped with their lot.
std::vector<double*> scrap_shares(Plant& plant, int node) {
  if (!plant.is_shop()) return {&plant.nodes[node].scrap};
  std::vector<double*> shares;
  for (Step* step : steps_at(plant, node)) {
    if (step->transfer == 0) shares.push_back(&step->scrap);
  }
  return shares;
}

Plant turned(Plant plant, const Knob& knob, double by) {
  Node& node = plant.nodes[knob.node];
  if (plant.is_shop() && (knob.by == By::kMean || knob.by == By::kChangeover)) {
    for (Time* time : (knob.by == By::kMean ? run_times_at : setups_at)(plant, knob.node)) {
      lengthen(*time, time->mean * by / knob.size);
    }
    return plant;
  }
  switch (knob.by) {
    case By::kMean:
      for (Time& time : node.service) lengthen(time, by);
      break;
    case By::kMtbf:
      lengthen(node.stops[knob.stop].every, by);
      break;
    case By::kMttr:
      lengthen(node.stops[knob.stop].lasts, by);
      break;
    case By::kChangeover:
      if (node.changeover) lengthen(*node.changeover, by);
      for (Changeover& pair : node.changeovers) lengthen(pair.time, by);
      break;
    case By::kScrap:
      for (double* share : scrap_shares(plant, knob.node)) *share = std::max(*share + by, 0.0);
  }
  return plant;
}

// The base, and two plants for each knob.
class Stencil {
 public:
  Stencil(const Plant& base, const std::vector<Knob>& knobs, Figure figure, bool exact)
      : knobs_(knobs), figure_(figure) {
    plants_.push_back(base);
    for (const Knob& knob : knobs) {
      double step = knob.size * knob.reach * (exact ? kExactStep : kPairedSteps[int(knob.by)]);
      // Scrap cannot fall below 0, so with next to none both steps go up.
      double room = INFINITY;
      if (knob.by == By::kScrap) {
        for (const double* share : scrap_shares(plants_[0], knob.node))
          room = std::min(room, *share);
      }
      const bool central = room >= step / 4;
      if (central) step = std::min(step, room);
      steps_.emplace_back(step, central);
      plants_.push_back(turned(base, knob, central ? -step : 2 * step));
      plants_.push_back(turned(base, knob, step));
    }
    for (const Plant& plant : plants_) plants.push_back(&plant);
  }

  // Longer runs can lower only the noise, and not the error of the step.
  std::vector<Slope> slopes(const std::vector<Measurement>& found, bool noise_only) const {
    std::vector<Slope> slopes;
    for (std::size_t k = 0; k < knobs_.size(); ++k) {
      const auto [step, central] = steps_[k];
      const std::array points{&found[0], &found[2 * k + 1], &found[2 * k + 2]};
      using Weights = std::array<double, 3>;
      Slope slope =
          combined(points, central ? Weights{0, -0.5, 0.5} : Weights{-1.5, -0.5, 2}, step);
      const Slope bend = combined(points, central ? Weights{-2, 1, 1} : Weights{1, 1, -2}, step);
      if (!noise_only) {
        // At a kink the slopes on both sides are half the bend away. On a smooth curve the error
        // is of the second order, and a third of this one where the slope falls exponentially.
        const double seen = std::max(std::abs(bend.value) - bend.error / 2, 0.0);
        const double of_step =
            seen / 2 * (seen < std::abs(slope.value) ? seen / std::abs(slope.value) : 1);
        const double least = kLeastSlopeError * scale_of(found[0].result, figure_) / knobs_[k].size;
        slope.error = std::hypot(slope.error, (central ? 1 : 2) * (of_step + least));
      }
      slopes.push_back(slope);
    }
    return slopes;
  }

  std::vector<const Plant*> plants;

 private:
  Slope combined(std::array<const Measurement*, 3> points, std::array<double, 3> weights,
                 double step) const {
    double sum = 0, rest = 0;
    statistics::Column noise(points[0]->throughput_noise.size());
    for (std::size_t p = 0; p < points.size(); ++p) {
      const statistics::Noisy own = noisy(*points[p], figure_);
      sum += weights[p] * own.value;
      rest = std::max(rest, std::abs(weights[p]) * own.rest);
      for (std::size_t r = 0; r < noise.size(); ++r) noise[r] += weights[p] * own.noise[r];
    }
    constexpr double kRoundingOfSum = 1e-13;
    if (std::abs(sum) < kRoundingOfSum * scale_of(points[0]->result, figure_)) sum = 0;
    return {sum / step, std::hypot(statistics::length(noise), rest) / step};
  }

  const std::vector<Knob>& knobs_;
  const Figure figure_;
  std::vector<Plant> plants_;
  std::vector<std::pair<double, bool>> steps_;
};

}  // namespace

double excess_of(const std::vector<Knob>& knobs, const std::vector<Slope>& slopes, double scale,
                 const GradientOptions& options) {
  // A kind that hardly matters is judged against a tenth of the cycle times.
  constexpr double kShareOfCycle = 0.1, kLeastElasticity = 0.01;
  std::array<double, kByNames.size()> largest{};
  for (std::size_t k = 0; k < knobs.size(); ++k) {
    double& own = largest[int(knobs[k].by)];
    own = std::max(own, std::abs(slopes[k].value) * knobs[k].size);
  }
  const double least = std::max(kShareOfCycle * largest[int(By::kMean)], kLeastElasticity * scale);
  double worst = 0;
  for (std::size_t k = 0; k < knobs.size(); ++k) {
    const double against = std::max(largest[int(knobs[k].by)], least);
    worst = std::max(worst, slopes[k].error * knobs[k].size / against);
  }
  return worst / options.tolerance.value_or(kSlopeTolerance);
}

std::optional<Slopes> exact_slopes(const Plant& plant, const std::vector<Knob>& knobs,
                                   const GradientOptions& options, const Watch& watch) {
  const double work = std::min(2 * kSlopeNanoseconds, 0.3e9 * watch.asked());
  const double worth = work / double(2 * knobs.size() + 1);
  const double cost = MethodChoice(plant, {}, watch).exact_cost();
  if (cost > worth && cost != kClosedFormCost) return {};
  const Figure figure = objective_of(plant, options.objective);
  const Stencil stencil(plant, knobs, figure, true);
  const auto found = all_exactly(stencil.plants, 4 * worth, 4 * worth, options.threads, watch);
  if (!found) return {};
  const Result& base = found->front().result;
  return Slopes{.of = stencil.slopes(*found, false),
                .throughput = {base.throughput, 0},
                .method = "exact",
                .warnings = base.warnings,
                .objective = Slope{value_of(base, figure), 0}};
}

Slopes paired_slopes(const Plant& plant, const std::vector<Knob>& knobs,
                     const GradientOptions& options, const Watch& watch) {
  const Figure figure = objective_of(plant, options.objective);
  const Stencil stencil(plant, knobs, figure, false);
  const auto excess = [&](const std::vector<Measurement>& found) {
    return excess_of(knobs, stencil.slopes(found, true), scale_of(found[0].result, figure),
                     options);
  };
  statistics::PairedOptions paired{options.jobs, options.seed, options.threads};
  if (!options.tolerance && !options.jobs)
    paired.most_nanoseconds = plant.is_shop() ? kShopSlopeNanoseconds : kSlopeNanoseconds;
  paired.throughput_only = figure == Figure::kThroughput, paired.alike = true;
  const auto found = side_by_side(stencil.plants, paired, kDefaultTolerance, excess, watch);
  const Result& base = found[0].result;
  const std::int64_t jobs = base.simulation ? base.simulation->jobs : 0;
  const statistics::Noisy own = noisy(found[0], figure);
  const double error = figure == Figure::kThroughput
                           ? base.throughput_error.value_or(0)
                           : std::hypot(statistics::length(own.noise), own.rest);
  return {stencil.slopes(found, false),
          {base.throughput, base.throughput_error.value_or(0)},
          base.simulation ? "paired differences" : "exact",
          jobs,
          options.jobs ? double(*options.jobs) / double(std::max<std::int64_t>(jobs, 1))
                       : excess(found),
          base.warnings,
          Slope{value_of(base, figure), error}};
}

}  // namespace tandemq::planning
