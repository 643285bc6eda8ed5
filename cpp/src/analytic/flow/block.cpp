// With speeds u < v, failure rates p and repair rates r upstream, and q and s downstream, the
// density of the level x is a sum of terms exp(g x) y z. A machine that is up has the factor 1, and
// else
//
//   y_j = p_j / (r_j + K),   z_k = q_k / (s_k - K),   Y = 1 + sum y,   Z = 1 + sum z,
//
// where K solves v Y = u Z, and g = -K Y / u. There are as many roots K as modes, one to the left
// of each pole. The terms' weights, and the chance m that both machines work with the buffer empty,
// follow from the flows at the buffer's two ends and from the sum of all chances.
#include "analytic/flow/block.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tandemq::flow {
namespace {

// Equal speeds are a limit of unequal ones, and are moved apart by this share.
constexpr double kLeastGain = 1e-11;
// A mode that takes a smaller share of a job's time is left out.
constexpr double kNegligible = 1e-14;

// exp(-rate * x) for x from 0 to `length`: its last value, its integral, and that of x times it.
struct Decay {
  Decay(double rate, double length) {
    const double decay = rate * length;
    end = std::exp(-decay);
    const double mean = decay < 1e-4 ? 1 - decay / 2 * (1 - decay / 3) : (1 - end) / decay;
    mass = length * mean;
    moment = length * length * (decay < 1e-4 ? 0.5 - decay / 3 : (mean - end) / decay);
  }
  double end, mass, moment;
};

// Gaussian elimination on `count` rows, whose last column is the right side and gets the solution.
void eliminate(double* rows, int count) {
  const int width = count + 1;
  for (int k = 0; k < count; ++k) {
    double *own = rows + k * width, *best = own;
    for (int i = k + 1; i < count; ++i) {
      if (std::abs(rows[i * width + k]) > std::abs(best[k])) best = rows + i * width;
    }
    if (best != own) std::swap_ranges(own + k, own + width, best + k);
    const double inverse = 1 / own[k];
    for (int j = k + 1; j < width; ++j) own[j] *= inverse;
    for (int i = k + 1; i < count; ++i) {
      double* row = rows + i * width;
      const double factor = row[k];
      for (int j = k + 1; j < width; ++j) row[j] -= factor * own[j];
    }
  }
  for (int k = count - 1; k > 0; --k) {
    for (int i = 0; i < k; ++i)
      rows[i * width + count] -= rows[i * width + k] * rows[k * width + count];
  }
}

}  // namespace

Block::Block(std::vector<double> repair_rates) : rates_(std::move(repair_rates)) {}

// Empty places flow backwards as jobs flow forwards, so a line can be mirrored.
Block::Solution Block::solve(ConstTimes upstream, ConstTimes downstream, double places,
                             double margin, Times blocked, Times starved) {
  // Rounding must not decide whether the buffer between two equal machines is empty or full.
  if (upstream[0] >= downstream[0] * (1 - kLeastGain / 10)) {
    return solve_slower_first(upstream, downstream, places, margin, blocked, starved);
  }
  const Solution mirrored =
      solve_slower_first(downstream, upstream, places, margin, starved, blocked);
  return {mirrored.cycle, places - mirrored.level};
}

// Solves gain + sum of weight / (K - pole) = 0, and gives K - pole for each pole. K is kept as its
// distance from the nearer pole, since a rare mode's root lies closer to it than K has digits.
void Block::find_root(int right, double gain, double* gaps) const {
  const int count = int(poles_.size());
  int origin = right;
  double low = 0, high = 0, rest = 0, slope = 0;
  const auto evaluate_others = [&](double offset) {
    rest = gain, slope = 0;
    for (int i = 0; i < count; ++i) {
      const double inverse = i == origin ? 0 : 1 / (poles_[origin] - poles_[i] + offset);
      rest += weights_[i] * inverse;
      slope -= weights_[i] * inverse * inverse;
    }
  };
  if (right == 0) {
    for (const double weight : weights_) low -= weight / gain;
  } else {
    low = (poles_[right - 1] - poles_[right]) / 2;
  }
  double offset = low;
  evaluate_others(offset);
  if (right > 0 && rest + weights_[origin] / offset < 0) {
    origin = right - 1;
    offset = high = -std::exchange(low, 0);
    evaluate_others(offset);
  }
  // Each step keeps the nearer pole as it is, and takes the others as a straight line.
  for (int step = 0; step < 200; ++step) {
    const double weight = weights_[origin], level = rest - slope * offset;
    (rest + weight / offset > 0 ? low : high) = offset;
    const double sum = std::abs(level) + std::sqrt(level * level - 4 * slope * weight);
    const double side = origin == right ? -1 : 1;
    const double next = side * (side * level < 0 ? 2 * weight / sum : sum / (-2 * slope));
    // Steps converge quadratically, so after one this small the next would change nothing.
    const bool done = std::abs(next - offset) <= 1e-8 * std::abs(offset);
    offset = done || (low < next && next < high) ? next : (low + high) / 2;
    if (done) break;
    evaluate_others(offset);
  }
  for (int i = 0; i < count; ++i) gaps[i] = poles_[origin] - poles_[i] + offset;
  gaps[count] = poles_[origin] + offset;
}

Block::Solution Block::solve_slower_first(ConstTimes upstream, ConstTimes downstream, double places,
                                          double margin, Times blocked, Times starved) {
  const double u = 1 / upstream[0], v = std::max(1 / downstream[0], u * (1 + kLeastGain));
  modes_.clear(), poles_.clear(), weights_.clear();
  const auto add_mode = [&](ConstTimes machine, int index, double sign, double other_speed) {
    if (machine[1 + index] <= kNegligible * upstream[0]) return;
    modes_.push_back({index, machine[1 + index] * rates_[index] / machine[0]});
    poles_.push_back(sign * rates_[index]);
    weights_.push_back(other_speed * modes_.back().failure_rate);
  };
  for (int index = 0; index < int(rates_.size()); ++index) add_mode(upstream, index, -1, v);
  const int first_down = int(modes_.size());
  for (int index = int(rates_.size()) - 1; index >= 0; --index) add_mode(downstream, index, 1, u);

  // A column for each term, then one for m and the right side. A row for each mode, then the sum.
  const int count = int(modes_.size()), width = count + 2;
  system_.assign((count + 1) * width, 0);
  shapes_.resize(count * count), terms_.resize(count), gaps_.resize(count + 1);
  double* total = &system_[count * width];
  for (int t = 0; t < count; ++t) {
    find_root(t, v - u, gaps_.data());
    double* shape = &shapes_[t * count];
    Term& term = terms_[t];
    term.up_sum = term.down_sum = 1;
    for (int i = 0; i < count; ++i) {
      shape[i] = modes_[i].failure_rate / (i < first_down ? gaps_[i] : -gaps_[i]);
      (i < first_down ? term.up_sum : term.down_sum) += shape[i];
    }
    const double growth = -gaps_[count] * term.up_sum / u;
    const Decay edge(std::abs(growth), margin), inner(std::abs(growth), places);
    const double far = edge.end * inner.end * edge.end, beyond = edge.end * inner.end * edge.mass;
    const double near_moment = edge.end * inner.moment + places * beyond;
    term.at_empty = growth > 0 ? far : 1;
    term.at_full = growth > 0 ? 1 : far;
    term.mass = edge.mass + edge.end * inner.mass + beyond;
    term.moment = growth > 0 ? places * term.mass - near_moment : near_moment;
    total[t] = term.up_sum * term.down_sum * term.mass;
    for (int i = 0; i < count; ++i) {
      const bool is_upstream = i < first_down;
      system_[i * width + t] = shape[i] * (is_upstream ? term.at_full : term.at_empty);
      total[t] +=
          shape[i] * (is_upstream ? v * term.at_empty : u * term.at_full) / std::abs(poles_[i]);
    }
  }
  total[count] = total[count + 1] = 1;
  for (int i = 0; i < first_down; ++i) total[count] -= modes_[i].failure_rate / poles_[i];
  for (int i = first_down; i < count; ++i) system_[i * width + count] = -modes_[i].failure_rate / v;
  eliminate(system_.data(), count + 1);

  const double both_work = std::max(total[count + 1], 0.0);
  double throughput = u * both_work, level = 0;
  std::ranges::fill(blocked, 0), std::ranges::fill(starved, 0);
  starved[0] = both_work * std::max(1 - u * downstream[0], 0.0);
  for (int t = 0; t < count; ++t) {
    const double weight = system_[t * width + count + 1];
    throughput += weight * v * terms_[t].up_sum * terms_[t].mass;
    level += weight * terms_[t].up_sum * terms_[t].down_sum * terms_[t].moment;
  }
  for (int i = 0; i < count; ++i) {
    const bool is_upstream = i < first_down;
    double flow = is_upstream ? modes_[i].failure_rate * both_work : 0;
    for (int t = 0; t < count; ++t) {
      flow += system_[t * width + count + 1] * shapes_[t * count + i] *
              (is_upstream ? v * terms_[t].at_empty : u * terms_[t].at_full);
    }
    const double chance = std::max(flow, 0.0) / std::abs(poles_[i]);
    (is_upstream ? starved : blocked)[1 + modes_[i].index] = chance;
    if (!is_upstream) level += places * chance;
  }
  for (double& time : blocked) time /= throughput;
  for (double& time : starved) time /= throughput;
  return {1 / throughput, std::clamp(level, 0.0, places)};
}

}  // namespace tandemq::flow
