#include "planning/outcomes.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "statistics/regression.hpp"

namespace tandemq::planning {
namespace {

constexpr double kZ = 1.96;

}  // namespace

double OutcomeView::mean() const {
  double above = 0;
  for (const double value : values) above += value - values[0];
  return values[0] + above / double(values.size());
}

double OutcomeView::deviation() const {
  const double middle = mean();
  double squares = 0;
  for (const double value : values) squares += (value - middle) * (value - middle);
  return std::sqrt(squares / double(values.size()));
}

double OutcomeView::mean_error() const {
  if (certain) return 0;
  const int freedom = int(values.size()) - 1;
  if (freedom == 0) return INFINITY;
  return statistics::t_quantile(freedom) * deviation() / std::sqrt(freedom);
}

double OutcomeView::quantile(double share) const {
  const double runs = double(values.size()), rank = std::ceil(share * runs * (1 - 1e-15));
  return values[std::size_t(std::clamp(rank, 1.0, runs)) - 1];
}

double OutcomeView::quantile_error(double share) const {
  const double runs = double(values.size()), middle = quantile(share);
  const double reach = kZ * std::sqrt(share * (1 - share) / runs) + 1 / runs;
  return std::max(quantile(share + reach) - middle, middle - quantile(share - reach));
}

double OutcomeView::chance_within(double time) const {
  // A sum of constant times may round upward.
  const auto end = std::ranges::upper_bound(values, time * (1 + 1e-12));
  return double(end - values.begin()) / double(values.size());
}

double OutcomeView::chance_of_at_least(double jobs) const {
  return double(values.end() - std::ranges::lower_bound(values, jobs)) / double(values.size());
}

std::pair<double, double> OutcomeView::interval_of(double chance) const {
  if (certain) return {chance, chance};
  const double pull = kZ * kZ / double(values.size());
  const double middle = (chance + pull / 2) / (1 + pull);
  const double reach = std::sqrt(pull * (chance * (1 - chance) + pull / 4)) / (1 + pull);
  return {std::clamp(middle - reach, 0.0, chance), std::clamp(middle + reach, chance, 1.0)};
}

}  // namespace tandemq::planning
