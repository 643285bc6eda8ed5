#include "analytic/flow/modes.hpp"

#include <algorithm>
#include <cmath>

#include "analytic/flow/cycles.hpp"
#include "math/phase/coxian.hpp"

namespace tandemq::flow {
namespace {

double stops_per_job(const Node& node, const Stop& stop) {
  return (stop.basis == Basis::kCycles ? 1 : node.service[0].mean) / stop.every.mean;
}

// The modes have the stop's mean and variance of the down time per job, but a perfectly regular
// stop still keeps a tenth of its length, since it does empty a small buffer.
void add_modes(const Node& node, const Stop& stop, std::vector<Mode>& modes) {
  const double down = down_per_job(node, stop);
  const double length = std::max(variance_per_job(node, stop) / (2 * down), stop.lasts.mean / 10);
  if (stop.lasts.scv <= 1) return modes.push_back({down, length});
  const double slow = balanced_slow_share(stop.lasts.scv);
  modes.push_back({down / 2, 2 * length * slow});
  modes.push_back({down / 2, 2 * length * (1 - slow)});
}

// The length of the stops that cause the variance.
double typical_length(const std::vector<Mode>& modes) {
  double variance = 0, weighted = 0;
  for (const auto [down, length] : modes) {
    variance += down * length;
    weighted += down * length * length;
  }
  return weighted > 0 ? weighted / variance : modes[0].length;
}

// A block costs the cube of its modes, so it gets only lengths that double. They are counted from
// the typical one, and so move with the inputs without a jump.
std::vector<double> doubling_lengths(const std::vector<Mode>& modes, double typical) {
  const auto [shortest, longest] = std::ranges::minmax(modes, {}, &Mode::length);
  std::vector<double> lengths{typical / (1 << Machines::kHalvings)};
  while (lengths[0] > std::max(shortest.length * (1 + 1e-9), 1e-12 * typical)) lengths[0] /= 2;
  while (lengths.back() < std::max(longest.length, 2 * typical)) {
    lengths.push_back(2 * lengths.back());
  }
  return lengths;
}

std::vector<double> own_lengths(const std::vector<Mode>& modes) {
  std::vector<double> lengths;
  for (const Mode& mode : modes) lengths.push_back(mode.length);
  std::ranges::sort(lengths);
  const auto same = [](double one, double other) { return other <= one * (1 + 1e-9); };
  lengths.erase(std::unique(lengths.begin(), lengths.end(), same), lengths.end());
  return lengths;
}

}  // namespace

double down_per_job(const Node& node, const Stop& stop) {
  return stops_per_job(node, stop) * stop.lasts.mean;
}

double down_per_job(const Node& node) {
  double down = 0;
  for (const Stop& stop : node.stops) down += down_per_job(node, stop);
  return down;
}

double variance_per_job(const Node& node, const Stop& stop) {
  return down_per_job(node, stop) * stop.lasts.mean * (stop.every.scv + stop.lasts.scv);
}

Machines::Machines(const Plant& plant) {
  std::vector<double> places(plant.nodes.size(), INFINITY);  // of each station's smallest buffer
  for (const Arc& arc : plant.arcs) {
    for (const int i : {arc.from, arc.to}) places[i] = std::min(places[i], double(arc.places));
    margins.push_back(margin(plant.nodes[arc.from].service[0], plant.nodes[arc.to].service[0]));
  }
  std::vector<Mode> modes;
  std::vector<std::size_t> owners;
  for (const Node& node : plant.nodes) {
    for (const Stop& stop : node.stops) add_modes(node, stop, modes);
    const Mode brief = cycle_mode(node.service[0], places[times.size()]);
    if (brief.length > 0) modes.push_back(brief);
    owners.resize(modes.size(), times.size());
    times.push_back({node.service[0].mean - brief.down});
  }
  lengths = own_lengths(modes);
  constexpr std::size_t kFew = 12;  // with so many, a lone buffer is still solved as it is
  if (lengths.size() > (plant.arcs.size() > 1 ? 0 : kFew)) {
    const double typical = typical_length(modes);
    lengths = doubling_lengths(modes, typical);
    merging = std::ranges::upper_bound(lengths, typical) - lengths.begin();
  }
  for (const double length : lengths) repair_rates.push_back(1 / length);
  for (std::vector<double>& own : times) own.resize(1 + lengths.size());
  for (std::size_t m = 0; m < modes.size(); ++m) {
    // The two lengths beside its own share the down time.
    const auto [down, length] = modes[m];
    const auto longer = std::upper_bound(lengths.begin() + 1, lengths.end(), length);
    const std::size_t k = longer - lengths.begin();
    const double part = longer == lengths.end() ? 0 : std::log2(std::max(length / longer[-1], 1.0));
    times[owners[m]][k] += down * (1 - part);
    if (part > 0) times[owners[m]][k + 1] += down * part;
  }
}

}  // namespace tandemq::flow
