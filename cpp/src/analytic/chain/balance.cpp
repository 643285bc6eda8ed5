#include "analytic/chain/balance.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace tandemq::chain {

void Generator::update_stays() {
  stay.setZero(Eigen::Index(first.size()) - 1);
  for (std::size_t k = 0; k < rate.size(); ++k) stay[source[k]] += rate[k];
  stay = (stay.array() > 0).select(stay.cwiseInverse(), 1);
}

// Transitions are sorted so that the value that was written last is needed last.
void Generator::relax(Vector& x) const {
  double* values = x.data();
  const std::int32_t* from = source.data();
  const double* rates = rate.data();
  for (Eigen::Index j = 0, k = 0, n = size(); j < n; ++j) {
    double inflow = 0;
    for (const std::int64_t end = first[j + 1]; k < end; ++k) inflow += rates[k] * values[from[k]];
    values[j] = inflow * stay[j];
  }
}

double Generator::residual(const Vector& x) const {
  if (size() == 1) return 0;
  double unbalanced = 0, flow = 0;
  for (Eigen::Index j = 0; j < size(); ++j) {
    double inflow = 0;
    for (std::int64_t k = first[j]; k < first[j + 1]; ++k) inflow += rate[k] * x[source[k]];
    unbalanced += std::abs(inflow - x[j] / stay[j]);
    flow += inflow;
  }
  return unbalanced / flow;
}

int improve(const Generator& generator, Vector& x, double goal, int most, const Poll& poll) {
  Vector rest, shadow, direction, image, second;
  int passes = 0;
  const auto change = [&](const Vector& from, Vector& to) {
    to = from;
    generator.relax(to);
    to -= from;
    ++passes;
  };
  // The recurrence drifts from the true change, and can break down, so it restarts until that
  // holds.
  while (true) {
    change(x, rest);
    const double start = rest.lpNorm<1>();
    if (!(start > goal) || passes >= most) break;
    shadow = direction = rest;
    for (double overlap = rest.squaredNorm(); passes < most;) {
      poll();
      change(direction, image);
      const double step = -overlap / shadow.dot(image);
      if (!std::isfinite(step)) break;
      x += step * direction;
      rest += step * image;
      change(rest, second);
      const double smoothing = -second.dot(rest) / second.squaredNorm();
      if (!std::isnormal(smoothing)) break;
      x += smoothing * rest;
      rest += smoothing * second;
      const double left = rest.lpNorm<1>(), next = shadow.dot(rest);
      if (left < goal * std::abs(x.sum()) / 2 || left > 1e6 * start || next == 0) break;
      direction = rest + next / overlap * step / smoothing * (direction + smoothing * image);
      overlap = next;
    }
    x = x.cwiseAbs() / x.lpNorm<1>();
    generator.relax(x);
    x /= x.sum();
  }
  x += rest;
  x /= x.sum();
  return passes;
}

namespace {

// Where stays differ by many orders, the states with the most flow have too little probability for
// `improve` to notice them. The chain of jumps, in which every stay is 1, weighs states by flow.
int improve_flows(const Generator& generator, Vector& x, double goal, int most, const Poll& poll) {
  Generator jumps = generator;
  for (std::size_t k = 0; k < jumps.rate.size(); ++k) jumps.rate[k] *= jumps.stay[jumps.source[k]];
  jumps.stay.setOnes();
  x.array() /= generator.stay.array();
  x /= x.sum();
  const int passes = improve(jumps, x, goal, most, poll);
  x.array() *= generator.stay.array();
  x /= x.sum();
  return passes;
}

bool is_stiff(const Generator& generator) {
  return generator.stay.maxCoeff() > 1e6 * generator.stay.minCoeff();
}

}  // namespace

Banded::Banded(const Generator& generator, const std::vector<std::int32_t>& level)
    : generator_(generator), place_(level.size()) {
  std::vector<std::int32_t> next(*std::max_element(level.begin(), level.end()) + 2);
  for (const std::int32_t own : level) ++next[own + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (std::size_t j = 0; j < level.size(); ++j) place_[j] = next[level[j]]++;
  for (std::size_t j = 0; j < level.size(); ++j) {
    for (std::int64_t k = generator.first[j]; k < generator.first[j + 1]; ++k) {
      above_ = std::max(above_, place_[j] - place_[generator.source[k]]);
      below_ = std::max(below_, place_[generator.source[k]] - place_[j]);
    }
  }
}

Vector Banded::solve(const Poll& poll) const {
  const std::int64_t n = std::ssize(place_), width = below_ + above_ + 1;
  Vector band = Vector::Zero(n * width), down(n), x(n);
  const auto cell = [&](std::int64_t from, std::int64_t to) {
    return from * width + below_ + to - from;
  };
  for (std::int64_t j = 0; j < n; ++j) {
    for (std::int64_t k = generator_.first[j]; k < generator_.first[j + 1]; ++k) {
      band[cell(place_[generator_.source[k]], place_[j])] += generator_.rate[k];
    }
  }
  for (std::int64_t k = n - 1; k > 0; --k) {
    if (k % 64 == 0) poll();
    const std::int64_t lowest = std::max<std::int64_t>(0, k - below_);
    auto exits = band.segment(cell(k, lowest), k - lowest);
    down[k] = std::max(exits.sum(), 1e-150);
    exits = (exits.array() > 1e-150 * down[k]).select(exits / down[k], 0);  // no slow subnormals
    for (std::int64_t from = std::max<std::int64_t>(0, k - above_); from < k; ++from) {
      const double rate = band[cell(from, k)];
      if (rate > 1e-150) band.segment(cell(from, lowest), k - lowest) += rate * exits;
    }
  }
  // Along a long buffer the values can outgrow any range. Those that are left behind become 0.
  x[0] = 1;
  for (std::int64_t k = 1, alive = 0; k < n; ++k) {
    double inflow = 0;
    for (std::int64_t from = std::max<std::int64_t>(0, k - above_); from < k; ++from) {
      inflow += x[from] * band[cell(from, k)];
    }
    x[k] = inflow / down[k];
    if (x[k] < 1e100) continue;
    x.segment(alive, k + 1 - alive) /= double(x[k]);
    while (x[alive] == 0) ++alive;
  }
  Vector ordered(n);
  for (std::int64_t j = 0; j < n; ++j) ordered[j] = x[place_[j]];
  return ordered / ordered.sum();
}

// Elimination is taken at once where it costs about as little as a few hundred passes, and as a
// last resort up to a limit on its memory and time.
Balance balance(const Generator& generator, const std::vector<std::int32_t>& level, Vector& x,
                double max_residual, const Poll& poll) {
  constexpr double kMostCells = 6e7, kMostOperations = 2e11, kMostVisits = 1e11;
  const double transitions = double(generator.rate.size());
  const Banded banded(generator, level);
  const bool affordable = banded.cells() <= std::max(kMostCells, 4 * transitions) &&
                          banded.operations() <= kMostOperations;
  const double passes = affordable ? banded.operations() / (10 * transitions + 1)
                                   : std::max(2000.0, kMostVisits / transitions);
  Balance found;
  if (passes > 60) {
    const int most = int(std::min(passes, 1e5));
    if (is_stiff(generator))
      found.passes = improve_flows(generator, x, max_residual / 100, most / 2, poll);
    found.passes += improve(generator, x, max_residual / 10, most - found.passes, poll);
    found.residual = generator.residual(x);
    if (found.residual <= max_residual && found.passes < most) return found;
  }
  if (affordable) x = banded.solve(poll);
  found.residual = generator.residual(x);
  return found;
}

}  // namespace tandemq::chain
