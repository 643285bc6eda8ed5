#include "analytic/flow/figures.hpp"

#include <algorithm>
#include <cmath>

#include "analytic/exact/markov.hpp"
#include "analytic/flow/modes.hpp"
#include "model/graph.hpp"
#include "model/series.hpp"
#include "model/wording.hpp"

namespace tandemq::flow {

double places_of(const Arc& arc) { return std::min(double(arc.places), 0x1p26); }

double idle_share(const Node& node, double throughput) {
  return std::max(1 - throughput * (node.service[0].mean + down_per_job(node)), 0.0);
}

Result result_of(const Plant& plant, const Figures& figures, double max_residual) {
  if (!std::isfinite(figures.iteration.residual)) {
    throw Error(Error::Kind::kConvergence, "the decomposition broke down on this line");
  }
  Result result = blank_result(plant);
  result.method = Method::kDecomposition;
  result.iteration = figures.iteration;
  result.converged = figures.iteration.residual <= max_residual;
  if (!result.converged) result.warnings.emplace_back(analytic::kNotConverged);
  const double rate = result.throughput = figures.throughput;
  std::ranges::fill(result.link_flow, rate);
  result.buffer_level = figures.level;
  std::vector<double> jobs;  // on each station, and then on the fullest path up to it
  auto loss = result.stops.begin();
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    const double idle = idle_share(node, rate);
    result.busy[i] = rate * node.service[0].mean;
    result.starved[i] = std::min(figures.starved[i], idle);
    result.blocked[i] = idle - result.starved[i];
    double occupied = 1 - result.starved[i];
    for (const Stop& stop : node.stops) {
      const double down = loss++->down = rate * down_per_job(node, stop);
      result.down[i] += down;
      if (stop.basis == Basis::kCycles) occupied -= down;
    }
    jobs.push_back(occupied);
  }
  const Graph graph(plant);
  for (const int i : graph.order) {
    double before = 0, own = jobs[i];
    for (const int k : graph.jobs_in[i]) {
      const Arc& arc = plant.arcs[k];
      if (arc.places == kUnlimited && result.converged && figures.level[k] > places_of(arc) / 4) {
        throw Error(Error::Kind::kUnsupported,
                    "the decomposition cannot tell whether the unlimited buffer before " +
                        shown(plant.nodes[i].name) + " grows; use tandemq.simulate");
      }
      own += figures.level[k];
      before = std::max(before, jobs[arc.from] + figures.level[k]);
    }
    result.wip += own;
    jobs[i] += before;
  }
  result.sojourn = jobs[graph.order.back()] / rate;
  return result;
}

}  // namespace tandemq::flow
