#include "planning/evaluator.hpp"

#include "evaluate/choice.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning {

Evaluator::Evaluator(const EvaluateOptions& options, const Control& control)
    : options_(options), control_(control), watch_(control_), seed_(options.seed) {
  if (!control.progress) return;
  control_.progress = [this, outer = control.progress](const std::string&, double) {
    outer(stage_, done_);
  };
}

void Evaluator::report(const std::string& stage, double done) {
  stage_ = stage, done_ = done;
  watch_.report(stage, done);
}

std::uint64_t Evaluator::fresh_seed() {
  constexpr std::uint64_t kStep = 0x7F4A7C15;  // odd and large, so that nearby seeds share no run
  return std::exchange(seed_, (seed_ + kStep) % (std::uint64_t(1) << 32));
}

Result Evaluator::evaluate(const Plant& plant, double tolerance, const Watch& watch,
                           bool may_be_exact) {
  EvaluateOptions own{.tolerance = tolerance, .seed = fresh_seed(), .threads = options_.threads};
  try {
    const double worth = may_be_exact ? std::min(kWorthOfExactFigures, 0.1e9 * watch.asked()) : 0;
    std::optional<Result> exact = MethodChoice(plant, {}, watch).exactly(worth);
    return exact ? std::move(*exact) : MethodChoice(plant, own, watch.part(1)).cheapest();
  } catch (const Error& error) {  // no job was finished in time, but a plan needs its figures
    if (error.kind() != Error::Kind::kConvergence || !watch.limited()) throw;
  }
  own.tolerance = std::max(tolerance, 0.05);
  return MethodChoice(plant, own, watch.unlimited()).cheapest();
}

std::vector<statistics::Measurement> Evaluator::side_by_side(Variants plants,
                                                             const statistics::Excess& excess,
                                                             const SideBySide& how,
                                                             const Watch& watch) const {
  const statistics::PairedOptions paired{.seed = how.seed.value_or(options_.seed),
                                         .threads = options_.threads,
                                         .most_nanoseconds = how.work,
                                         .slowest_to_settle = how.slowest_to_settle,
                                         .throughput_only = how.throughput_only};
  try {
    return planning::side_by_side(plants, paired, options_.tolerance, excess, watch.part(1));
  } catch (const Error& error) {  // no job was finished in time, so the shortest runs must do
    if (error.kind() != Error::Kind::kConvergence || !watch.limited()) throw;
  }
  return planning::side_by_side(plants, paired, options_.tolerance, excess, watch.part(1e-9));
}

std::vector<const Plant*> addresses_of(std::span<const Plant> plants) {
  std::vector<const Plant*> all;
  for (const Plant& plant : plants) all.push_back(&plant);
  return all;
}

}  // namespace tandemq::planning
