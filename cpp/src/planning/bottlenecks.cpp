#include "planning/bottlenecks.hpp"

#include "model/wording.hpp"
#include "planning/lever_effects.hpp"
#include "planning/remedies.hpp"

namespace tandemq::planning {
namespace {

// Among many pairs, one in twenty would differ by its 95% half-width by chance. So two gains count
// as apart only from this many half-widths.
constexpr double kApart = 1.4;
constexpr double kFigureRounding = 1e-8;

// Largest first. A tie holds the levers that are not clearly below the best of them, and levers
// that were not measured come last.
std::vector<Gain> ranked(const Plant& plant, const std::vector<Lever>& levers,
                         const Effects& effects, statistics::Figure figure,
                         const std::function<bool(Kind)>& counts) {
  const double rounding = kFigureRounding * scale_of(effects.base, figure);
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < levers.size(); ++i) {
    if (counts(levers[i].kind) && effects.of[i].failure.empty()) {
      order.push_back(i);
    }
  }
  std::ranges::stable_sort(order, {}, [&](std::size_t i) {
    return std::pair(!effects.of[i].measured, -effects.of[i].gain);
  });
  std::vector<Gain> gains;
  std::size_t head = 0;
  for (const std::size_t i : order) {
    const Effect &best = effects.of[order[head]], &own = effects.of[i];
    const auto [ahead, error] = lead(best, own, figure);
    if (best.measured != own.measured || ahead > kApart * error + rounding) head = gains.size();
    const bool tied = head < gains.size();
    if (tied) gains[head].tied = true;
    gains.push_back({plant.nodes[levers[i].node].name, levers[i],
                     std::abs(own.gain) > rounding ? own.gain : 0, own.error, int(head) + 1, tied});
  }
  return gains;
}

std::vector<std::string> failures(const std::vector<Lever>& levers, const Effects& effects) {
  constexpr std::size_t kMost = 3;
  std::vector<std::string> warnings;
  std::size_t count = 0;
  for (std::size_t i = 0; i < levers.size(); ++i) {
    const std::string& failure = effects.of[i].failure;
    if (failure.empty() || ++count > kMost) continue;
    warnings.push_back("The change " + shown(levers[i].action) +
                       " is left out: " + failure.substr(0, failure.rfind("; ")) + ".");
  }
  if (count > kMost) warnings.push_back(grouped(double(count)) + " changes are left out in all.");
  return warnings;
}

// The remedies of one station or crew share its rank.
Bottlenecks by_loads(const Plant& shop, const std::vector<Overload>& overloads,
                     const Watch& watch) {
  Bottlenecks found;
  found.objective = "load", found.value = overloads[0].load;
  for (const auto& [name, load, remedies] : overloads) {
    found.bottleneck.push_back(name), found.overloads.emplace_back(name, load);
    for (const auto& [lever, after] : remedies) {
      found.levers.push_back({shop.nodes[lever.node].name, lever, load - after, 0,
                              int(found.overloads.size()), remedies.size() > 1});
      found.kinds[lever.kind].push_back(found.levers.back());
    }
  }
  found.warnings.push_back(
      "The shop cannot keep up, so it has no lead time. Each change is enough for the load of its "
      "own station or crew.");
  found.converged = !watch.expired();
  if (!found.converged) found.warnings.push_back("The time limit left some changes untried.");
  return found;
}

Bottlenecks by_figure(const Plant& given, Figure figure, const BottleneckOptions& options,
                      const Watch& watch) {
  Plant plant = given;
  const bool at_capacity = figure == Figure::kThroughput && takes_all_arrivals(given);
  if (at_capacity) plant.arrivals.reset();
  const std::vector<Lever> levers = levers_of(plant, options.sizes);
  const Effects effects =
      effects_of(plant, levers, {options.tolerance, options.seed, options.threads, figure}, watch);

  Bottlenecks found;
  for (std::size_t kind = 0; kind < found.kinds.size(); ++kind) {
    found.kinds[kind] =
        ranked(plant, levers, effects, figure, [&](Kind own) { return own == Kind(kind); });
  }
  found.levers = ranked(plant, levers, effects, figure, [](Kind) { return true; });
  const std::vector<Gain> paces = ranked(plant, levers, effects, figure, is_pace);
  for (const Gain& gain : paces) {
    if (gain.rank > 1 || paces[0].gain <= paces[0].error) break;
    const std::string& path = gain.lever.path;  // of a station's field, or of a link's
    found.bottleneck.push_back(path.substr(0, path.rfind('.')));
  }
  found.objective = kObjectiveNames[int(figure)], found.value = value_of(effects.base, figure);
  found.result = effects.base;
  found.conveyors = accumulations(plant);
  found.converged = effects.shortfall.empty();
  for (const auto& some : {effects.shortfall, effects.base.warnings, failures(levers, effects)}) {
    found.warnings.insert(found.warnings.end(), some.begin(), some.end());
  }
  if (const auto count = std::ranges::count(effects.of, true, &Effect::in_group)) {
    found.warnings.push_back(grouped(double(count)) +
                             " of the less promising changes were tried in groups. Their errors "
                             "cover all that their group gains.");
  }
  if (at_capacity) found.warnings.emplace_back(kCapacityNote);
  return found;
}

}  // namespace

Bottlenecks bottlenecks(const Plant& plant, const BottleneckOptions& options,
                        const Control& control) {
  require_plannable(plant);
  const Figure figure = objective_of(plant, options.objective);
  const Watch watch(control);
  Bottlenecks found;
  try {
    found = by_figure(plant, figure, options, watch);
  } catch (const Error& error) {
    // The loads alone do not tell, since a rule may save enough set-ups.
    if (error.kind() != Error::Kind::kInput || !plant.is_shop() || !plant.is_open()) throw;
    const std::vector<Overload> overloads = overloads_of(plant, watch);
    if (overloads.empty()) throw;
    found = by_loads(plant, overloads, watch);
  }
  found.sizes = options.sizes;
  return found;
}

}  // namespace tandemq::planning
