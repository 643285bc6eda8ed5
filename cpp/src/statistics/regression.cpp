#include "statistics/regression.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace tandemq::statistics {
namespace {

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// Returns the mean that it took off.
double centre(Column& values) {
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / double(values.size());
  for (double& value : values) value -= mean;
  return mean;
}

}  // namespace

Column SumTable::column(std::size_t index) const {
  Column values(rows());
  for (std::size_t row = 0; row < values.size(); ++row) values[row] = at(row, index);
  return values;
}

SumTable operator-(SumTable later, const SumTable& earlier) {
  add(later.cells, -1, earlier.cells);
  return later;
}

double length(std::span<const double> noise) { return std::sqrt(dot(noise, noise)); }

double t_quantile(int freedom) {
  constexpr double kFew[] = {12.7062047, 4.30265273, 3.18244631,
                             2.77644511, 2.57058184, 2.44691185};
  if (freedom <= 6) return kFew[std::max(freedom, 1) - 1];
  // Abramowitz and Stegun 26.7.5, which is right to 0.05% from here on.
  const double z = 1.959963984540054, s = z * z, per = 1.0 / freedom;
  const double first = (s + 1) / 4, second = ((5 * s + 16) * s + 3) / 96;
  const double third = (((3 * s + 19) * s + 17) * s - 15) / 384;
  return z * (1 + per * (first + per * (second + per * third)));
}

// Gram-Schmidt on the centred controls. Their means go through the same steps, and then say how far
// to move along each vector of the basis to reach the point at which all controls are 0.
Regression::Regression(std::size_t count, const std::vector<Column>& controls)
    : weights_(count, 1.0 / double(count)) {
  std::vector<double> offsets;
  for (Column control : controls) {
    double offset = centre(control);
    const double size = length(control);
    // A mean that is far from 0 shows that the run has missed a rare event.
    if (size < 1e-9 || std::abs(offset) * double(count) >= 5 * size) continue;
    for (std::size_t k = 0; k < basis_.size(); ++k) {
      const double part = dot(control, basis_[k]);
      add(control, -part, basis_[k]);
      offset -= part * offsets[k];
    }
    const double rest = length(control);
    if (rest < 1e-3 * size) continue;
    for (double& value : control) value /= rest;
    offsets.push_back(offset / rest);
    add(weights_, -offsets.back(), control);
    basis_.push_back(std::move(control));
  }
  const int freedom = int(count - 1 - basis_.size());
  factor_ = t_quantile(freedom) * length(weights_) / std::sqrt(freedom);
}

double Regression::mean(const Column& values) const { return dot(weights_, values); }

std::vector<double> Regression::means(const SumTable& table) const {
  std::vector<double> sums(table.width);
  for (std::size_t row = 0; row < weights_.size(); ++row) {
    for (std::size_t k = 0; k < table.width; ++k) sums[k] += weights_[row] * table.at(row, k);
  }
  return sums;
}

Column Regression::noise(Column values) const {
  centre(values);
  for (const Column& direction : basis_) add(values, -dot(values, direction), direction);
  for (double& value : values) value *= factor_;
  return values;
}

Column Regression::ratio_noise(const Column& top, const Column& bottom) const {
  const double above = mean(top), below = mean(bottom);
  Column terms(top.size());
  if (above <= 0 || below <= 0) return terms;
  add(terms, 1 / above, top);
  add(terms, -1 / below, bottom);
  return noise(std::move(terms));
}

std::vector<Column> condensed(const std::vector<Column>& excess, const std::vector<double>& loads,
                              std::size_t most) {
  if (excess.size() <= most) return excess;
  const double top = std::ranges::max(loads), full = 1.01 * std::max(top, 1.0);
  std::vector<Column> controls(3, Column(excess[0].size()));
  for (std::size_t i = 0; i < excess.size(); ++i) {
    const double nearness = std::pow((full - top) / (full - loads[i]), 2);
    add(controls[0], loads[i], excess[i]);
    add(controls[1], nearness, excess[i]);
    add(controls[2], nearness * nearness * nearness, excess[i]);
  }
  std::vector<std::size_t> busiest(excess.size());
  std::iota(busiest.begin(), busiest.end(), 0);
  std::ranges::stable_sort(busiest, std::greater(), [&](std::size_t i) { return loads[i]; });
  for (std::size_t k = 3; k < most; ++k) controls.push_back(excess[busiest[k - 3]]);
  controls.resize(most);
  return controls;
}

}  // namespace tandemq::statistics
