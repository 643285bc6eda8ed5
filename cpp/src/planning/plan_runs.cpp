#include "planning/plan_runs.hpp"

#include "statistics/paired.hpp"

namespace tandemq::planning {
namespace {

constexpr int kFewestReplications = 2, kMostReplications = 16;

}  // namespace

PlanRuns::PlanRuns(Plant plant, std::vector<int> arcs, std::uint64_t seed, int threads,
                   const Watch& watch, std::optional<statistics::Kernel> kernel)
    : plant_(std::move(plant)),
      arcs_(std::move(arcs)),
      seed_(seed),
      threads_(threads),
      runs_(std::array{&plant_}, kernel.value_or(statistics::common_kernel(std::array{&plant_})),
            seed, threads, watch) {}

double PlanRuns::cost(double jobs) const { return runs_.cost(jobs * runs_.job_length()); }

// What a replication runs before it measures. The warm-up was found for the sojourn time, and a
// quarter of it is enough to tell which of two plans has the higher throughput.
double PlanRuns::idle_length() const { return runs_.warm_up() / 4 + runs_.overhead(); }

double PlanRuns::least_cost() const {
  const double length = idle_length() + std::max(idle_length(), runs_.least_length(32));
  return std::max(runs_.lanes(), kFewestReplications) * runs_.cost(length);
}

// Few long replications waste less on warming up than many short ones.
statistics::Stretch PlanRuns::stretch_for(double cost) const {
  const double whole = std::max(cost, least_cost()) / runs_.cost(1);
  int count = std::max(runs_.lanes(), kFewestReplications);
  while (count < kMostReplications && whole / count > 100 * idle_length()) count *= 2;
  return {.warm_up = runs_.warm_up() / 4,
          .length = whole / count - idle_length(),
          .replications = count,
          .throughput_only = true};
}

std::vector<std::array<double, 2>> PlanRuns::measure(std::span<const std::int64_t> plans,
                                                     double cost, int stream,
                                                     const Watch& watch) const {
  const auto planned = [&](std::size_t row) {
    Plant plant = plant_;
    for (std::size_t k = 0; k < arcs_.size(); ++k) {
      plant.arcs[arcs_[k]].places = plans[row * arcs_.size() + k];
    }
    return plant;
  };
  return measure(plans.size() / arcs_.size(), planned, cost, stream, watch);
}

std::vector<std::array<double, 2>> PlanRuns::measure(
    std::size_t count, const std::function<Plant(std::size_t)>& variant, double cost, int stream,
    const Watch& watch) const {
  statistics::Stretch stretch = stretch_for(cost);
  stretch.seed = seed_ ^ (std::uint64_t(stream + 1) << 48);  // apart from the runs that confirm
  std::vector<std::array<double, 2>> figures(count, {0, INFINITY});
  const int threads = int(std::clamp<std::size_t>(figures.size() / 2, 1, threads_));
  statistics::for_each_variant(figures.size(), threads, watch,
                               [&](auto row, int, const Watch& own) {
                                 if (own.expired()) throw OutOfTime{};
                                 const Plant planned = variant(row);
                                 try {
                                   validate(planned);
                                   const Result result = runs_.means(planned, stretch, own);
                                   figures[row] = {result.throughput, result.sojourn};
                                 } catch (const Error& error) {
                                   // The plant is valid, so only its buffers can have kept it from
                                   // starting or finishing jobs.
                                   if (error.kind() == Error::Kind::kUnsupported) throw;
                                 }
                               });
  return figures;
}

}  // namespace tandemq::planning
