#include "analytic/flow/flow.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "analytic/flow/block.hpp"
#include "analytic/flow/modes.hpp"
#include "math/dense/anderson.hpp"
#include "model/graph.hpp"

namespace tandemq::flow {
namespace {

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
    hold_back_before_bottleneck();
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

  Figures figures();

 private:
  static double sum(ConstTimes times) { return std::accumulate(times.begin(), times.end(), 0.0); }
  Times blocked(int arc) { return {&losses_[2 * arc * width_], width_}; }
  Times starved(int arc) { return {&losses_[(2 * arc + 1) * width_], width_}; }

  // Sweeps pass a small difference between two bottlenecks along the line in steps of that size. So
  // they start from the line without randomness, in which all that is not after the slowest station
  // is blocked.
  void hold_back_before_bottleneck() {
    const auto own = [&](int node) { return sum(machines_.times[node]); };
    int slowest = graph_.order[0];
    for (const int node : graph_.order) {
      if (own(node) > own(slowest) * (1 + 1e-12)) slowest = node;
    }
    for (const int k : order_)
      blocked(k)[0] = std::max(own(slowest) - own(plant_.arcs[k].from), 0.0);
    for (int node = slowest; !graph_.jobs_out[node].empty();) {
      const int k = graph_.jobs_out[node][0];
      blocked(k)[0] = 0;
      node = plant_.arcs[k].to;
    }
  }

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
    solutions_[k] = block_.solve(upstream_, downstream_, places_of(arc), machines_.margins[k],
                                 blocked(k), starved(k));
    if (order_.size() == 1 || width_ == 1) return;
    solutions_[k].cycle -= overlap_stops(k);
    lengthen(k, blocked(k), downstream_, upstream_[0]);
    lengthen(k, starved(k), upstream_, downstream_[0]);
  }

  // In a fluid, a stop halts the line at once. Among jobs it spreads by a station a cycle, so stops
  // on the two sides of a buffer can begin with the same job, and then cost only the longer of
  // them. Two of mean lengths a and b overlap by a b / (a + b). Returns the time per job that this
  // saves.
  double overlap_stops(int k) {
    const Times up = starved(k).subspan(1), down = blocked(k).subspan(1);
    const Arc& arc = plant_.arcs[k];
    // For the brief stops that stand for a varying cycle, the margin does the same.
    const double brief =
        2.5 * (plant_.nodes[arc.from].service[0].mean + plant_.nodes[arc.to].service[0].mean);
    const double all = sum(up) + sum(down);  // keeps the overlap below what there is
    saved_.assign(down.size(), 0);
    for (std::size_t i = 0; i < up.size(); ++i) {
      double saved = 0;
      for (std::size_t j = 0; j < down.size() && up[i] > 0; ++j) {
        const double both = machines_.lengths[i] + machines_.lengths[j], square = both * both;
        const double overlap = up[i] * down[j] * square / ((both + all) * (square + brief * brief));
        saved += overlap, saved_[j] += overlap;
      }
      up[i] -= saved;
    }
    for (std::size_t j = 0; j < down.size(); ++j) down[j] -= saved_[j];
    return sum(saved_);
  }

  // A stop that gets through a buffer leaves it empty or full, so the next one gets through too.
  // Such stops come in bursts and act like longer ones, the more so the rarer they get through and
  // the further the level swings between bursts. So does the time lost to a slower pace.
  // The factors were fitted to simulations of random lines.
  void lengthen(int arc, Times passed, ConstTimes all, double own_pace) const {
    constexpr double kOfStops = 0.45, kOfPace = 1.8;
    const double places = places_of(plant_.arcs[arc]), of_rarity = (1 + places / 2) / (1 + places);
    const auto [cycle, level] = solutions_[arc];
    const double swing = places > 0 ? cycle * level * (1 - level / places) : 0;
    for (std::size_t k = machines_.merging; k > 0; --k) {
      if (passed[k] <= 0) continue;
      const double rarity = std::max(1 - passed[k] / all[k], 0.0);
      const double length = machines_.lengths[k - 1] * (1 + of_rarity * rarity) + kOfStops * swing;
      add_stops(passed, std::exchange(passed[k], 0), length);
    }
    if (passed[0] <= 0 || all[0] <= own_pace) return;
    const double share = std::min(passed[0] / (all[0] - own_pace), 1.0);  // of jobs at that pace
    // Below the shortest length that every line has, a part of the time stays a pace.
    const double least = machines_.lengths[machines_.merging - 1 - Machines::kHalvings];
    const double length = kOfPace * share * swing, down = passed[0] * std::min(length / least, 1.0);
    passed[0] -= down;
    add_stops(passed, down, std::max(length, least));
  }

  // The two lengths beside `length` share the down time, so that its variance is kept.
  void add_stops(Times times, double down, double length) const {
    const auto lengths = std::span(machines_.lengths).first(machines_.merging + 1);
    const std::size_t k = std::ranges::upper_bound(lengths, length) - lengths.begin();
    const double shorter = lengths[k - 1];
    const double part = k < lengths.size() ? (length - shorter) / (lengths[k] - shorter) : 0;
    times[k] += down * (1 - part);
    if (part > 0) times[k + 1] += down * part;
  }

  const Plant& plant_;
  const Poll& poll_;
  const Graph graph_;
  const Machines machines_;
  Block block_;
  const std::size_t width_;
  std::vector<double> losses_, upstream_, downstream_, saved_;
  std::vector<Block::Solution> solutions_;
  std::vector<int> order_;  // of the links, with the flow
  unsigned solves_ = 0;
};

Figures Tree::figures() {
  Figures figures{1 / cycle()};
  for (const auto& solution : solutions_) figures.level.push_back(solution.level);
  for (std::size_t i = 0; i < plant_.nodes.size(); ++i) {
    double lacking = 0, held = 0;
    for (const int k : graph_.jobs_in[i]) lacking += sum(starved(k));
    for (const int k : graph_.jobs_out[i]) held += sum(blocked(k));
    const double part = lacking + held > 0 ? lacking / (lacking + held) : !graph_.is_first[i];
    figures.starved.push_back(part * idle_share(plant_.nodes[i], figures.throughput));
  }
  return figures;
}

// While a queue moves from one bottleneck to another, sweep after sweep takes the same small step.
// This takes many at once: more each time, and fewer once they have gone too far.
class Strides {
 public:
  explicit Strides(Eigen::Index size) : last_(Eigen::VectorXd::Zero(size)), taken_(last_) {}

  void extend(Eigen::VectorXd& step) {
    const double ratio = step.norm() / last_.norm();
    if (!(step.dot(last_) > 0.999 * step.norm() * last_.norm())) {
      last_ = step;
      return;
    }
    most_ = step.dot(taken_) < 0 ? std::max(most_ / 4, 1.0) : std::min(2 * most_, 1e6);
    taken_ = step;
    step *= ratio < 1 ? std::min(1 / (1 - ratio), most_) : most_;
    last_.setZero();
  }

 private:
  Eigen::VectorXd last_, taken_;
  double most_ = 2;
};

// Sweeps converge by themselves, but slowly where several stations are nearly the bottleneck.
// Anderson mixing speeds them up, and takes turns with strides where it does not get there. If
// either goes astray, plain sweeps start again from nothing.
IterationRecord converge(Tree& tree, const Options& options, int stations) {
  constexpr int kDepth = 8;
  constexpr double kMostLeap = 0.03;  // beyond a sweep's own step, in cycles
  const int turn = 30 + 2 * stations;
  bool is_plain = false;
  Anderson::Vector losses = tree.losses();
  Eigen::VectorXd before = losses, step = losses, plain = losses;
  Anderson anderson;
  anderson.restart(losses.size(), kDepth);
  Strides strides(losses.size());
  for (IterationRecord record;;) {
    before = losses;
    record.residual = tree.sweep();
    ++record.sweeps;
    if (options.observe) options.observe(1 / tree.cycle(), record.residual);
    const bool broke_down = !std::isfinite(record.residual);
    if (record.residual <= options.max_residual || (broke_down && is_plain)) return record;
    if (record.sweeps >= options.max_sweeps || options.is_out_of_time()) return record;
    if (broke_down) {
      is_plain = true;
      losses.setZero();
    }
    if (is_plain || record.sweeps < 2) continue;
    step = plain = losses - before;
    if (record.sweeps / turn % 2 == 0) {
      if (record.sweeps % turn == 0) anderson.restart(losses.size(), kDepth);
      anderson.mix({before.data(), before.size()}, {step.data(), step.size()});
      // While a queue moves along the line the steps do not shrink, and mixing would send it back.
      if (step.dot(plain) < 0) step = plain;
    } else {
      strides.extend(step);
    }
    // A line that outlasts the first turn is easily thrown off.
    const double leap = (step - plain).lpNorm<Eigen::Infinity>() / (kMostLeap * tree.cycle());
    if (leap > 1 && record.sweeps >= turn) step = plain + (step - plain) / leap;
    losses = (before + step).cwiseMax(0.1 * losses);
  }
}

}  // namespace

Figures solve(const Plant& plant, const Options& options, const Poll& poll) {
  Tree tree(plant, poll);
  const IterationRecord record = converge(tree, options, int(plant.nodes.size()));
  Figures figures = tree.figures();
  figures.iteration = record;
  return figures;
}

Result decompose(const Plant& plant, const Options& options, const Poll& poll) {
  return result_of(plant, solve(plant, options, poll), options.max_residual);
}

}  // namespace tandemq::flow
