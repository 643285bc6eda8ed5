#include "planning/variants.hpp"

#include <atomic>

#include "evaluate/choice.hpp"
#include "model/names.hpp"
#include "model/wording.hpp"

#include "sim/simulation.hpp"
#include "statistics/capacity.hpp"
#include "statistics/paired_runs.hpp"
#include "statistics/sections.hpp"
#include "statistics/simulate.hpp"

namespace tandemq::planning {
namespace {

using statistics::Measurement;

constexpr double kSectionTolerance = 0.002;

// Equal for two sections of a series only if they are the same.
std::string fingerprint(const Plant& section) {
  std::string bytes;
  const auto add = [&](double value) {
    bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
  };
  const auto add_time = [&](const Time& time) {
    add(time.mean), add(time.scv), add(double(time.shape)), add(double(time.parameters.size()));
    for (const double parameter : time.parameters) add(parameter);
  };
  const auto add_name = [&](const std::string& name) { add(double(name.size())), bytes += name; };
  add(section.block_before_service), add(double(section.nodes.size()));
  for (const Node& node : section.nodes) {
    add_name(node.name), add_time(node.service[0]);
    add(node.servers), add(node.scrap), add(double(node.stops.size()));
    for (const Stop& stop : node.stops) {
      add_name(stop.name), add_time(stop.every), add_time(stop.lasts), add(double(stop.basis));
    }
  }
  for (const Arc& arc : section.arcs) add(double(arc.places)), add(arc.transit);
  return bytes;
}

std::optional<std::vector<Measurement>> exactly(std::span<const Plant* const> plants,
                                                double tolerance, int threads, const Watch& watch) {
  const double worth = worth_of_exactness(*plants[0], plants.size(), tolerance, watch);
  // A variant may cost more than the base, so that a near miss does not waste the others.
  for (std::size_t i = 0; i < plants.size(); ++i) {
    const double cost = MethodChoice(*plants[i], {}, watch).exact_cost();
    if (cost > (i == 0 ? worth : 2 * worth) && cost != kClosedFormCost) return {};
  }
  return all_exactly(plants, worth, 2 * worth, threads, watch);
}

}  // namespace

std::optional<std::vector<Measurement>> all_exactly(std::span<const Plant* const> plants,
                                                    double for_base, double for_others, int threads,
                                                    const Watch& watch) {
  std::vector<Measurement> found(plants.size());
  std::atomic<bool> failed = false;
  const auto solve = [&](std::size_t i, int, const Watch& own) {
    std::optional<Result> result;
    if (!failed && !own.expired()) {
      result = MethodChoice(*plants[i], {}, own).exactly(i == 0 ? for_base : for_others);
    }
    if (result) found[i].result = std::move(*result);
    if (!result) failed = true;
  };
  statistics::for_each_variant(plants.size(), threads, watch, solve);
  return failed ? std::nullopt : std::optional(std::move(found));
}

void require_output_to_gain(const Plant& plant) {
  if (plant.is_shop() || !takes_all_arrivals(plant)) return;
  throw invalid(
      "the line delivers all that arrives, so more capacity earns nothing; for a profit, give it "
      "without arrivals and with a demand");
}

void require_plannable(const Plant& plant) {
  if (!plant.is_shop()) require_only(plant, sim::kLinkFeatures, "planning");
  if (plant.nodes.size() <= kMostStations) return;
  throw Error(Error::Kind::kUnsupported, "the line has " + grouped(double(plant.nodes.size())) +
                                             " stations, and planning takes " +
                                             grouped(kMostStations));
}

std::vector<int> GrowingBuffers::cuts(const Plant& plant) {
  if (!statistics::may_grow(plant) || !as_series(plant)) return {0};
  statistics::require_stable(plant, {.seed = seed_, .threads = threads_}, watch_);
  const auto refine = [&](const Plant& part, double tolerance) {
    return screened(part, tolerance);
  };
  const auto screen = [&](const Plant& part) { return screened(part, kSectionTolerance); };
  return statistics::independent_parts(plant, screen, refine);
}

Plant GrowingBuffers::last_part(const Plant& plant, int first) {
  return first == 0 ? plant : statistics::section(plant, first, int(plant.nodes.size()));
}

Result GrowingBuffers::whole(const Plant& plant, const std::vector<int>& cuts, Result last) {
  std::vector<Result> parts;
  for (std::size_t k = 0; k + 1 < cuts.size(); ++k) {
    parts.push_back(screened(statistics::section(plant, cuts[k], cuts[k + 1]), kSectionTolerance));
  }
  parts.push_back(std::move(last));
  return statistics::joined(plant, parts);
}

Result GrowingBuffers::screened(const Plant& section, double tolerance) {
  const std::string key = fingerprint(section) + general(tolerance);
  if (const auto known = known_.find(key); known != known_.end()) return known->second;
  const EvaluateOptions options{.tolerance = tolerance, .seed = seed_, .threads = threads_};
  return known_[key] = MethodChoice(section, options, watch_).cheapest();
}

LimitingParts::LimitingParts(std::span<const Plant* const> variants, GrowingBuffers& growing,
                             std::span<const std::string> labels) {
  for (std::size_t i = 0; i < variants.size(); ++i) {
    const auto cut = [&] { return growing.cuts(*variants[i]); };
    cuts.push_back(labels.empty() ? cut() : located([&] { return labels[i]; }, cut));
    const int first = cuts.back().back();
    plants.push_back(first ? &sections_.emplace_back(growing.last_part(*variants[i], first))
                           : variants[i]);
  }
}

double worth_of_exactness(const Plant& base, std::size_t variants, double tolerance,
                          const Watch& watch) {
  // Exact answers for all are worth this much, even where simulation is cheaper.
  constexpr double kExactNanoseconds = 3e8;
  // Pairing makes a difference about five times as precise as either of its figures.
  const double simulated =
      statistics::simulation_cost(base, std::min(5 * tolerance, kDefaultTolerance));
  const double count = double(variants);
  return std::min(std::max(kExactNanoseconds / count, 4 * simulated),
                  0.3e9 * watch.asked() / count);
}

std::vector<Measurement> side_by_side(std::span<const Plant* const> plants,
                                      const statistics::PairedOptions& options, double tolerance,
                                      const statistics::Excess& excess, const Watch& watch,
                                      std::span<const std::string> labels) {
  GrowingBuffers growing(options.seed, options.threads, watch.part(0.3));
  const LimitingParts limiting(plants, growing, labels);
  std::optional<std::vector<Measurement>> found;
  try {
    if (!options.jobs)
      found = exactly(limiting.plants, tolerance, options.threads, watch.part(0.6));
    if (!found) found = run_paired(limiting.plants, options, excess, watch);
  } catch (const Error& error) {
    if (labels.empty() || error.kind() == Error::Kind::kConvergence) throw;
    // Finds the plant that is at fault, by a short run of each.
    for (std::size_t i = 0; i < plants.size(); ++i) {
      const SimulateOptions brief{.tolerance = 0.1, .seed = options.seed};
      located([&] { return labels[i]; },
              [&] { return statistics::simulate(*limiting.plants[i], brief, watch); });
    }
    throw;
  }
  for (std::size_t i = 0; i < plants.size(); ++i) {
    Result& result = (*found)[i].result;
    result = growing.whole(*plants[i], limiting.cuts[i], std::move(result));
  }
  return std::move(*found);
}

}  // namespace tandemq::planning
