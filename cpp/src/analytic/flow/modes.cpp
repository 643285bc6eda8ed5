#include "analytic/flow/modes.hpp"

#include <algorithm>
#include <cmath>

#include "math/phase/coxian.hpp"

namespace tandemq::flow {
namespace {

// Exponential stops of this mean length, which take `down` per job.
struct Mode {
  double down, length;
};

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

// A block costs the cube of its modes. So only some lengths are kept, and each of the others lies
// between two that are at most a factor of 1.5 apart.
std::vector<double> kept_lengths(const std::vector<std::vector<Mode>>& stations) {
  constexpr std::size_t kFew = 4;
  std::vector<double> all, kept;
  for (const std::vector<Mode>& modes : stations) {
    for (const Mode& mode : modes) all.push_back(mode.length);
  }
  std::ranges::sort(all);
  const auto same = [](double one, double other) { return other <= one * (1 + 1e-9); };
  all.erase(std::unique(all.begin(), all.end(), same), all.end());
  for (std::size_t k = 0; k < all.size(); ++k) {
    const bool is_end = k == 0 || k + 1 == all.size();
    if (all.size() <= kFew || is_end || all[k + 1] > 1.5 * kept.back()) kept.push_back(all[k]);
  }
  return kept;
}

}  // namespace

double down_per_job(const Node& node, const Stop& stop) {
  return stops_per_job(node, stop) * stop.lasts.mean;
}

double variance_per_job(const Node& node, const Stop& stop) {
  return down_per_job(node, stop) * stop.lasts.mean * (stop.every.scv + stop.lasts.scv);
}

Machines::Machines(const Plant& plant) {
  std::vector<std::vector<Mode>> stations;
  for (const Node& node : plant.nodes) {
    std::vector<Mode>& modes = stations.emplace_back();
    for (const Stop& stop : node.stops) add_modes(node, stop, modes);
    // A cycle that varies is a constant one with short stops, of the same mean and variance.
    const Time& cycle = node.service[0];
    const double share = std::min(std::sqrt(cycle.scv), 0.5);
    if (share > 0) modes.push_back({share * cycle.mean, cycle.scv * cycle.mean / (2 * share)});
    times.push_back({(1 - share) * cycle.mean});
  }
  const std::vector<double> lengths = kept_lengths(stations);
  for (const double length : lengths) repair_rates.push_back(1 / length);
  for (std::size_t i = 0; i < stations.size(); ++i) {
    times[i].resize(1 + lengths.size());
    for (const auto [down, length] : stations[i]) {
      // Its two neighbours share the down time so that the variance stays as it is.
      const auto longer = std::ranges::upper_bound(lengths, length);
      const std::size_t k = longer - lengths.begin();
      const double part =
          longer == lengths.end() ? 0 : (length - longer[-1]) / (*longer - longer[-1]);
      times[i][k] += down * (1 - part);
      if (part > 0) times[i][k + 1] += down * part;
    }
  }
}

}  // namespace tandemq::flow
