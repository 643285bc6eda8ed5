#include "planning/outcomes.hpp"

#include <algorithm>
#include <cmath>

#include "statistics/regression.hpp"
#include "statistics/run_totals.hpp"

namespace tandemq::planning {
namespace {

constexpr double kZ = 1.96;

double square(double value) { return value * value; }

}  // namespace

void Outcomes::add(double value, double weight) {
  values.push_back(value);
  weights.push_back(weight);
  below_.push_back(total() + weight);
  squares_ += weight * weight;
}

double Outcomes::mean() const {
  double above = 0;
  for (std::size_t r = 0; r < values.size(); ++r) above += weights[r] * (values[r] - values[0]);
  return values[0] + above / total();
}

double Outcomes::deviation() const {
  const double middle = mean();
  double sum = 0;
  for (std::size_t r = 0; r < values.size(); ++r) sum += weights[r] * square(values[r] - middle);
  return std::sqrt(sum / total());
}

double Outcomes::mean_error() const {
  if (certain) return 0;
  const int freedom = int(values.size()) - 1;
  if (freedom == 0) return INFINITY;
  const double middle = mean();
  double sum = 0;
  for (std::size_t r = 0; r < values.size(); ++r) sum += square(weights[r] * (values[r] - middle));
  return statistics::t_quantile(freedom) * std::sqrt(sum * (freedom + 1) / freedom) / total() +
         unseen;
}

double Outcomes::quantile(double share) const {
  const double rank = share * total() * (1 - 1e-15);
  return values[std::lower_bound(below_.begin() + 1, below_.end() - 1, rank) - below_.begin() - 1];
}

double Outcomes::quantile_error(double share) const {
  const double runs = effective_runs(), middle = quantile(share);
  const double reach = kZ * std::sqrt(share * (1 - share) / runs) + 1 / runs;
  return std::max(quantile(share + reach) - middle, middle - quantile(share - reach));
}

double Outcomes::chance_within(double time) const {
  const auto in_time = [&](double value) { return !statistics::is_late(value, time); };
  return below_[std::ranges::partition_point(values, in_time) - values.begin()] / total();
}

Outcomes Outcomes::tardiness(double due) const {
  Outcomes late;
  for (std::size_t r = 0; r < values.size(); ++r)
    late.add(statistics::is_late(values[r], due) ? values[r] - due : 0, weights[r]);
  late.certain = certain, late.unseen = unseen;
  return late;
}

double Outcomes::chance_of_at_least(double jobs) const {
  return (total() - below_[std::ranges::lower_bound(values, jobs) - values.begin()]) / total();
}

std::pair<double, double> Outcomes::interval_of(double chance) const {
  if (certain) return {chance, chance};
  const double pull = kZ * kZ / effective_runs();
  const double middle = (chance + pull / 2) / (1 + pull);
  const double reach = std::sqrt(pull * (chance * (1 - chance) + pull / 4)) / (1 + pull);
  return {std::clamp(middle - reach, 0.0, chance), std::clamp(middle + reach, chance, 1.0)};
}

}  // namespace tandemq::planning
