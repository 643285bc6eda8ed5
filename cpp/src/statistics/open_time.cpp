#include "statistics/open_time.hpp"

#include <algorithm>

#include "model/traffic.hpp"
#include "statistics/plant_replications.hpp"

namespace tandemq::statistics {

std::optional<InOpenTime> in_open_time(const Plant& plant, const SimulateOptions& options,
                                       bool as_flow) {
  const int calendar = plant.nodes[0].calendar;
  const auto shares_it = [&](const Node& node) { return node.calendar == calendar; };
  const auto has_transit = [](const Arc& arc) { return arc.transit > 0; };
  // Arrivals go on at night, and a night falls into some jobs' sojourn times only.
  if (calendar == kNoIndex || plant.is_shop() || !std::ranges::all_of(plant.nodes, shares_it) ||
      plant.arrivals || options.sojourn_distribution) {
    return {};
  }
  InOpenTime open{plant, open_share(plant.calendars[calendar])};
  open.plant.calendars.clear();
  for (Node& node : open.plant.nodes) node.calendar = kNoIndex;
  if (std::ranges::none_of(plant.arcs, has_transit)) return open;
  if (!as_flow && !suits_fluid(open.plant, options)) return {};
  open.plant.closings = plant.calendars[calendar];
  return open;
}

// The plant closes in a typical state and keeps it, so the levels stay, and by Little's law all
// times stretch as the rates shrink.
void InOpenTime::restore(Result& result) const {
  result.throughput *= share;
  result.scrap_rate *= share;
  result.sojourn /= share;
  if (result.throughput_error) *result.throughput_error *= share;
  if (result.sojourn_error) *result.sojourn_error /= share;
  for (auto* rates :
       {&result.busy, &result.blocked, &result.starved, &result.down, &result.changeover,
        &result.waiting, &result.restarting, &result.halts, &result.link_flow}) {
    for (double& rate : *rates) rate *= share;
  }
  std::ranges::fill(result.closed, 1 - share);
  for (StopLoss& stop : result.stops) stop.down *= share, stop.waiting *= share;
  for (CrewLoad& crew : result.crews) crew.load *= share, crew.wait /= share;
  for (ProductFlow& product : result.products) {
    product.throughput *= share, product.throughput_error *= share;
    product.sojourn /= share, product.sojourn_error /= share;
  }
}

}  // namespace tandemq::statistics
