#include "planning/option_runs.hpp"

namespace tandemq::planning {
namespace {

Plant limiting_part(const Plant& plant, GrowingBuffers& growing) {
  return GrowingBuffers::last_part(plant, growing.cuts(plant).back());
}

PlanRuns runs_like(const Plant& pilot, std::span<const Plant* const> kinds, std::uint64_t seed,
                   int threads, const Watch& watch) {
  GrowingBuffers growing(seed, threads, watch);
  return {limiting_part(pilot, growing),   {}, seed, threads, watch,
          statistics::common_kernel(kinds)};
}

}  // namespace

OptionRuns::OptionRuns(const Plant& pilot, std::span<const Plant* const> kinds, std::uint64_t seed,
                       int threads, const Watch& watch)
    : seed_(seed), threads_(threads), runs_(runs_like(pilot, kinds, seed, threads, watch)) {}

std::vector<double> OptionRuns::throughputs(std::span<const Plant* const> variants, double cost,
                                            int stream, const Watch& watch) const {
  GrowingBuffers growing(seed_, threads_, watch);
  std::vector<Plant> parts;
  for (const Plant* variant : variants) parts.push_back(limiting_part(*variant, growing));
  std::vector<double> found;
  const auto part = [&](std::size_t i) { return parts[i]; };
  for (const auto& figures : runs_.measure(parts.size(), part, cost, stream, watch)) {
    found.push_back(figures[0]);
  }
  return found;
}

}  // namespace tandemq::planning
