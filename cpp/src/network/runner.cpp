#include "network/runner.hpp"

#include "model/wording.hpp"

namespace tandemq::network {

void check_size(const Layout& layout, int replications) {
  if (replications < 1) throw refusal("replications", std::to_string(replications), "at least 1");
  // Bytes, roughly: a station with its random numbers, a server, a stop and a job in service.
  constexpr double kNode = 3000, kServer = 250, kStop = 800, kJob = 32, kMostBytes = 4e9;
  double bytes = 0;
  for (const NodePlan& node : layout.nodes) {
    bytes +=
        kNode + node.servers * (kServer + kStop * double(node.stops.size()) + kJob * node.batch);
  }
  if (bytes * replications <= kMostBytes) return;
  throw Error(Error::Kind::kUnsupported,
              "simulating the plant would take " + figure(bytes * replications / 1e9, 2) +
                  " GB of memory; give fewer servers, stops or replications, or smaller batches");
}

void finish_tallies(Tallies& tallies, const Layout& layout) {
  const auto convert = [&](auto&... times) { ((times /= layout.ticks_per_unit), ...); };
  convert(tallies.elapsed, tallies.wip, tallies.entry_content, tallies.arrival_excess);
  for (ProductTallies& product : tallies.products) {
    convert(product.sojourn);
    tallies.good_jobs += product.good_jobs;
    tallies.sojourn += product.sojourn;
  }
  tallies.products.resize(layout.plant.products.size());
  for (NodeTallies& node : tallies.nodes) {
    for (double& time : node.time) convert(time);
    convert(node.work_excess);
    for (StopTallies& stop : node.stops) {
      convert(stop.down, stop.waiting, stop.repair_excess, stop.interval_excess);
    }
  }
  for (ArcTallies& arc : tallies.arcs) convert(arc.content);
  for (CrewTallies& crew : tallies.crews) convert(crew.held, crew.wait);
}

}  // namespace tandemq::network
