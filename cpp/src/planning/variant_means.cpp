#include "planning/variant_means.hpp"

#include "analytic/flow/flow.hpp"
#include "evaluate/choice.hpp"
#include "planning/variants.hpp"

namespace tandemq::planning {
namespace {

constexpr int kFewestReplications = 2, kMostReplications = 16;

template <class Method>
Means means_by(Variants variants, int threads, const Watch& watch, Method method,
               Figure second = Figure::kSojourn) {
  Means means(variants.size(), {0, INFINITY, INFINITY});
  const auto measure = [&](std::size_t i, int own_threads, const Watch& own) {
    try {
      if (own.expired()) throw OutOfTime{};
      const Result result = method(*variants[i], own_threads, own);
      means[i] = {result.throughput, value_of(result, second), result.wip};
    } catch (const Error& error) {
      // Any other error is of this variant alone, which cannot start or finish its jobs.
      if (error.kind() == Error::Kind::kUnsupported) throw;
    }
    if (own.expired()) throw OutOfTime{};
  };
  const int workers = int(std::clamp<std::size_t>(variants.size() / 2, 1, threads));
  statistics::for_each_variant(variants.size(), workers > 1 ? workers : threads, watch, measure);
  return means;
}

}  // namespace

Means solved_means(Variants variants, const EvaluateOptions& options, const Watch& watch) {
  return means_by(variants, options.threads, watch, [&](const Plant& plant, int, const Watch& own) {
    MethodChoice choice(plant, options, own);
    const std::optional<Result> exact = choice.exactly(INFINITY);
    return exact ? *exact : choice.cheapest();
  });
}

Means decomposed_means(Variants variants, int threads, const Watch& watch) {
  return means_by(variants, threads, watch, [](const Plant& plant, int, const Watch& own) {
    return flow::decompose(plant, {.max_residual = 1e-6, .max_sweeps = 200}, own.poll());
  });
}

VariantRuns::VariantRuns(const Plant& pilot, Variants kinds, Figure figure, std::uint64_t seed,
                         int threads, const Watch& watch)
    : figure_(figure),
      seed_(seed),
      threads_(threads),
      pilot_(GrowingBuffers::last_part(pilot,
                                       GrowingBuffers(seed, threads, watch).cuts(pilot).back())),
      runs_(std::array{&pilot_}, statistics::common_kernel(kinds), seed, threads, watch) {}

double VariantRuns::cost(double jobs) const { return runs_.cost(jobs * runs_.job_length()); }

// The warm-up was found for the sojourn time, and a quarter of it is enough to tell which of two
// variants has the higher throughput.
double VariantRuns::warm_up() const {
  return runs_.warm_up() / (figure_ == Figure::kThroughput ? 4 : 1);
}

double VariantRuns::least_cost() const {
  const double length = idle_length() + std::max(idle_length(), runs_.least_length(32));
  return std::max(runs_.lanes(), kFewestReplications) * runs_.cost(length);
}

// Few long replications waste less on warming up than many short ones.
statistics::Stretch VariantRuns::stretch_for(double cost) const {
  const double whole = std::max(cost, least_cost()) / runs_.cost(1);
  int count = std::max(runs_.lanes(), kFewestReplications);
  while (count < kMostReplications && whole / count > 100 * idle_length()) count *= 2;
  return {.warm_up = warm_up(),
          .length = whole / count - idle_length(),
          .replications = count,
          .throughput_only = true};
}

Means VariantRuns::means(Variants variants, double cost, int stream, const Watch& watch) const {
  statistics::Stretch stretch = stretch_for(cost);
  stretch.seed = seed_ ^ (std::uint64_t(stream + 1) << 48);  // apart from the runs that confirm
  GrowingBuffers growing(seed_, threads_, watch);
  const LimitingParts limiting(variants, growing);
  return means_by(
      limiting.plants, threads_, watch,
      [&](const Plant& plant, int threads, const Watch& own) {
        statistics::Stretch threaded = stretch;
        threaded.threads = threads;
        return runs_.means(plant, threaded, own);
      },
      std::max(figure_, Figure::kSojourn));
}

}  // namespace tandemq::planning
