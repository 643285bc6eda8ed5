#include "analytic/flow/flow.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "analytic/exact/markov.hpp"
#include "analytic/flow/block.hpp"
#include "analytic/flow/modes.hpp"
#include "math/dense/anderson.hpp"
#include "model/graph.hpp"
#include "model/series.hpp"

namespace tandemq::flow {
namespace {

constexpr double kVastBuffer = 1e9;  // stands in for an unlimited one that does not grow

// The unknowns are the times per job that each link makes its source and its target lose.
class Tree {
 public:
  Tree(const Plant& plant, const Poll& poll)
      : plant_(plant),
        poll_(poll),
        graph_(plant),
        machines_(plant),
        block_(machines_.repair_rates),
        width_(1 + machines_.repair_rates.size()),
        losses_(2 * plant.arcs.size() * width_),
        upstream_(width_),
        downstream_(width_),
        solutions_(plant.arcs.size()) {
    for (const int node : graph_.order) {
      for (const int arc : graph_.jobs_out[node]) order_.push_back(arc);
    }
  }

  Anderson::Vector losses() { return {losses_.data(), std::ssize(losses_)}; }

  // Returns how far the links disagree on the throughput.
  double sweep() {
    for (const int arc : order_) solve(arc);
    for (int k = int(order_.size()) - 2; k >= 0; --k) solve(order_[k]);
    if (order_.empty()) return 0;
    const auto [fastest, slowest] = std::ranges::minmax(solutions_, {}, &Block::Solution::cycle);
    return losses().allFinite() ? slowest.cycle / fastest.cycle - 1 : INFINITY;
  }

  double cycle() const {
    double slowest = 0;
    for (const auto& own : machines_.times) slowest = std::max(slowest, sum(own));
    for (const auto& solution : solutions_) slowest = std::max(slowest, solution.cycle);
    return slowest;
  }

  Result figures();

 private:
  static double sum(ConstTimes times) { return std::accumulate(times.begin(), times.end(), 0.0); }
  Times blocked(int arc) { return {&losses_[2 * arc * width_], width_}; }
  Times starved(int arc) { return {&losses_[(2 * arc + 1) * width_], width_}; }

  // A station as one of its links sees it: with what all its other links make it lose.
  void as_seen(int node, int from_arc, std::vector<double>& times) {
    times = machines_.times[node];
    const auto add = [&](int arc, Times lost) {
      for (std::size_t k = 0; k < width_ && arc != from_arc; ++k) times[k] += lost[k];
    };
    for (const int arc : graph_.jobs_in[node]) add(arc, starved(arc));
    for (const int arc : graph_.jobs_out[node]) add(arc, blocked(arc));
  }

  void solve(int k) {
    if (++solves_ % 256 == 0) poll_();
    const Arc& arc = plant_.arcs[k];
    as_seen(arc.from, k, upstream_);
    as_seen(arc.to, k, downstream_);
    const double places = std::min(double(arc.places), kVastBuffer);
    solutions_[k] = block_.solve(upstream_, downstream_, places, blocked(k), starved(k));
  }

  const Plant& plant_;
  const Poll& poll_;
  const Graph graph_;
  const Machines machines_;
  Block block_;
  const std::size_t width_;
  std::vector<double> losses_, upstream_, downstream_;
  std::vector<Block::Solution> solutions_;
  std::vector<int> order_;  // of the links, with the flow
  unsigned solves_ = 0;
};

Result Tree::figures() {
  Result result = blank_result(plant_);
  const double rate = result.throughput = 1 / cycle();
  std::ranges::fill(result.link_flow, rate);
  auto loss = result.stops.begin();
  for (std::size_t i = 0; i < plant_.nodes.size(); ++i) {
    const Node& node = plant_.nodes[i];
    result.busy[i] = rate * node.service[0].mean;
    for (const Stop& stop : node.stops)
      result.down[i] += loss++->down = rate * down_per_job(node, stop);
  }
  std::vector<double> jobs_up_to(plant_.nodes.size());  // on the fullest path to each station
  for (const int i : graph_.order) {
    double lacking = 0, held = 0;
    for (const int k : graph_.jobs_in[i]) {
      lacking += sum(starved(k));
      result.wip += result.buffer_level[k] = solutions_[k].level;
      jobs_up_to[i] =
          std::max(jobs_up_to[i], jobs_up_to[plant_.arcs[k].from] + solutions_[k].level);
    }
    for (const int k : graph_.jobs_out[i]) held += sum(blocked(k));
    const double idle = std::max(1 - result.busy[i] - result.down[i], 0.0);
    const double part = lacking + held > 0 ? lacking / (lacking + held) : !graph_.is_first[i];
    result.starved[i] = idle * part;
    result.blocked[i] = idle * (1 - part);
    double occupied = 1 - result.starved[i];
    for (const Stop& stop : plant_.nodes[i].stops) {
      if (stop.basis == Basis::kCycles) occupied -= rate * down_per_job(plant_.nodes[i], stop);
    }
    result.wip += occupied;
    jobs_up_to[i] += occupied;
  }
  result.sojourn = jobs_up_to[graph_.order.back()] / rate;
  return result;
}

// Sweeps converge by themselves, but slowly where several stations are nearly the bottleneck.
// Anderson mixing speeds them up. Where it goes astray, plain sweeps start again from nothing.
IterationRecord converge(Tree& tree, const Options& options, int stations) {
  constexpr int kDepth = 8;
  const int patience = 100 + 2 * stations;
  bool mixes = true;
  Anderson::Vector losses = tree.losses();
  Eigen::VectorXd before = losses, step = losses, plain = losses;
  Anderson anderson;
  anderson.restart(losses.size(), kDepth);
  for (IterationRecord record;;) {
    before = losses;
    record.residual = tree.sweep();
    ++record.sweeps;
    if (options.observe) options.observe(1 / tree.cycle(), record.residual);
    const bool broke_down = !std::isfinite(record.residual);
    if (record.residual <= options.max_residual || (broke_down && !mixes)) return record;
    if (record.sweeps >= options.max_sweeps || options.is_out_of_time()) return record;
    if (mixes && (broke_down || record.sweeps == patience)) {
      mixes = false;
      losses.setZero();
    }
    if (!mixes || record.sweeps < 2) continue;
    step = plain = losses - before;
    anderson.mix({before.data(), before.size()}, {step.data(), step.size()});
    // While a queue moves along the line the steps do not shrink, and mixing would send it back.
    if (step.dot(plain) < 0) step = plain;
    losses = (before + step).cwiseMax(0.1 * losses);
  }
}

}  // namespace

Result decompose(const Plant& plant, const Options& options, const Poll& poll) {
  Tree tree(plant, poll);
  const IterationRecord record = converge(tree, options, int(plant.nodes.size()));
  if (!std::isfinite(record.residual)) {
    throw Error(Error::Kind::kConvergence, "the decomposition broke down on this line");
  }
  Result result = tree.figures();
  result.method = Method::kDecomposition;
  result.iteration = record;
  result.converged = record.residual <= options.max_residual;
  if (!result.converged) result.warnings.emplace_back(analytic::kNotConverged);
  if (const auto doubt = misfit(plant)) {
    result.warnings.push_back("The figures may be more than 10% off, since " + doubt->cause + ".");
  }
  result.warnings.emplace_back(
      "This is flow decomposition, which treats jobs as a fluid. Its error is unknown and can be "
      "several percent.");
  return result;
}

}  // namespace tandemq::flow
