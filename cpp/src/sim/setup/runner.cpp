#include "sim/setup/runner.hpp"

#include "model/wording.hpp"

namespace tandemq::sim {

void check_size(const Blueprint& blueprint, int replications) {
  if (replications < 1) throw refusal("replications", std::to_string(replications), "at least 1");
  // Bytes, roughly: a station with its random numbers, a server, a stop and a job in service.
  constexpr double kNode = 3000, kServer = 250, kStop = 800, kJob = 32, kMostBytes = 4e9;
  constexpr double kRoute = 1500, kOperation = 400;
  double bytes = kRoute * double(blueprint.shop.routes.size()) +
                 kOperation * double(blueprint.shop.operations.size());
  for (const NodePlan& node : blueprint.nodes) {
    bytes +=
        kNode + node.servers * (kServer + kStop * double(node.stops.size()) + kJob * node.batch);
  }
  if (bytes * replications <= kMostBytes) return;
  throw Error(Error::Kind::kUnsupported,
              "simulating the plant would take " + figure(bytes * replications / 1e9, 2) +
                  " GB of memory; give fewer servers, stops or replications, or smaller batches");
}

void subtract(Tallies& tallies, const Tallies& earlier) {
  const auto less = [](auto& record, const auto& other, auto... fields) {
    ((record.*fields -= other.*fields), ...);
  };
  less(tallies, earlier, &Tallies::elapsed, &Tallies::good_jobs, &Tallies::sojourn,
       &Tallies::scrapped, &Tallies::wip, &Tallies::arrivals, &Tallies::lost_arrivals,
       &Tallies::entry_content, &Tallies::arrival_excess);
  for (std::size_t i = 0; i < tallies.nodes.size(); ++i) {
    NodeTallies& node = tallies.nodes[i];
    for (int state = 0; state < kStates; ++state) node.time[state] -= earlier.nodes[i].time[state];
    less(node, earlier.nodes[i], &NodeTallies::services, &NodeTallies::work_excess,
         &NodeTallies::scrap_excess, &NodeTallies::halts);
    for (std::size_t k = 0; k < node.stops.size(); ++k) {
      less(node.stops[k], earlier.nodes[i].stops[k], &StopTallies::count, &StopTallies::down,
           &StopTallies::waiting, &StopTallies::repair_excess, &StopTallies::interval_excess);
    }
  }
  for (std::size_t a = 0; a < tallies.arcs.size(); ++a) {
    less(tallies.arcs[a], earlier.arcs[a], &ArcTallies::jobs, &ArcTallies::content,
         &ArcTallies::share_excess);
  }
  for (std::size_t p = 0; p < tallies.products.size(); ++p) {
    less(tallies.products[p], earlier.products[p], &ProductTallies::good_jobs,
         &ProductTallies::sojourn, &ProductTallies::mix_excess);
  }
  for (std::size_t c = 0; c < tallies.crews.size(); ++c) {
    less(tallies.crews[c], earlier.crews[c], &CrewTallies::held, &CrewTallies::calls,
         &CrewTallies::wait);
  }
}

void finish_tallies(Tallies& tallies, const Blueprint& blueprint) {
  const auto convert = [&](auto&... times) { ((times /= blueprint.ticks_per_unit), ...); };
  convert(tallies.elapsed, tallies.wip, tallies.entry_content, tallies.arrival_excess);
  for (ProductTallies& product : tallies.products) {
    convert(product.sojourn);
    tallies.good_jobs += product.good_jobs;
    tallies.sojourn += product.sojourn;
  }
  tallies.products.resize(blueprint.plant.products.size());
  for (NodeTallies& node : tallies.nodes) {
    for (double& time : node.time) convert(time);
    convert(node.work_excess);
    for (StopTallies& stop : node.stops) {
      convert(stop.down, stop.waiting, stop.repair_excess, stop.interval_excess);
    }
  }
  for (ArcTallies& arc : tallies.arcs) convert(arc.content);
  // A product of two times is converted twice.
  for (QueueTallies& queue : tallies.queues) {
    convert(queue.content, queue.sampled_excess);
    for (int twice = 0; twice < 2; ++twice)
      convert(queue.work_by_backlog, queue.supply_by_backlog, queue.square_excess);
  }
  for (RouteTallies& route : tallies.routes)
    convert(route.sojourn, route.queued, route.set_up, route.moved, route.tardiness);
  for (CrewTallies& crew : tallies.crews) convert(crew.held, crew.wait);
}

}  // namespace tandemq::sim
