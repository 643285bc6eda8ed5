#include "model/phase_system.hpp"

#include <cmath>
#include <numeric>

#include "model/fields.hpp"
#include "model/wording.hpp"

namespace tandemq {

// Eliminates the phases one by one without a subtraction (Grassmann, Taksar and Heyman), so that a
// phase which is never left shows as a rate of exactly 0.
PhaseSystem::PhaseSystem(std::span<const double> parameters)
    : size(std::size_t(std::sqrt(double(parameters.size())))),
      initial_(parameters.first(size)),
      rates_(parameters.begin() + std::ptrdiff_t(size), parameters.end()),
      total_(size) {
  const std::size_t n = size;
  std::vector<double> exits(n);
  for (std::size_t i = 0; i < n; ++i) {
    const auto row = std::span(rates_).subspan(i * n, n);
    const std::string place = "row " + std::to_string(i) + " of generator";
    for (std::size_t j = 0; j < n; ++j) {
      if (j != i && row[j] < 0) throw refusal("a rate in " + place, shown(row[j]), "at least 0");
    }
    const double sum = std::accumulate(row.begin(), row.end(), 0.0);
    const double rounding = 1e-12 * std::abs(row[i]);
    if (sum > rounding) throw refusal("the sum of " + place, general(sum), "at most 0");
    exits[i] = -sum > rounding ? -sum : 0;
  }
  for (std::size_t k = 0; k < n; ++k) {
    total_[k] = exits[k];
    for (std::size_t j = k + 1; j < n; ++j) total_[k] += rates_[k * n + j];
    if (total_[k] == 0) {
      throw Error(Error::Kind::kInput,
                  "phase " + std::to_string(k) + " of generator is never left; give it a way out");
    }
    for (std::size_t i = k + 1; i < n; ++i) {
      const double via = rates_[i * n + k] /= total_[k];
      exits[i] += via * exits[k];
      for (std::size_t j = k + 1; j < n; ++j) rates_[i * n + j] += via * rates_[k * n + j];
    }
  }
}

double PhaseSystem::solve(std::vector<double>& b) const {
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t k = 0; k < i; ++k) b[i] += rates_[i * size + k] * b[k];
  }
  for (std::size_t i = size; i-- > 0;) {
    for (std::size_t j = i + 1; j < size; ++j) b[i] += rates_[i * size + j] * b[j];
    b[i] /= total_[i];
  }
  return std::inner_product(b.begin(), b.end(), initial_.begin(), 0.0);
}

}  // namespace tandemq
