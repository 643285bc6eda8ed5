// Let Z_k = max_{n >= k} (D_n - D_k - (T_n - T_k)), so that W = D_0 + Z_0, and let J_k count
// Poisson points in a time Z_k. In law J_k = (J_{k+1} + Poisson(rate (D_{k+1} - D_k)) - 1)^+, and
// from xi on it is the queue of M/D/1. Every sum below has positive terms only, so far tails keep
// their digits.
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "tandemq/response.hpp"

namespace tandemq::response {
namespace {

constexpr int kTerms = 64;  // of a Poisson distribution, whose mean is always below 1
constexpr double kTiny = 1e-305;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

using Weights = std::array<double, kTerms>;

// Returns how many are not negligible.
int poisson(double mean, Weights& weights) {
  weights[0] = std::exp(-mean);
  int count = 1;
  for (; count < kTerms && weights[count - 1] * mean > kTiny; ++count) {
    weights[count] = weights[count - 1] * (mean / count);
  }
  return count;
}

// The positive root of load (e^x - 1) = x. Newton's method falls to it from above.
double decay_rate(double load) {
  double x = std::min(-2 * std::log(load), 700.0);
  for (int step = 0; step < 100; ++step) {
    const double next = x - (x - std::log1p(x / load)) * (load + x) / (load + x - 1);
    if (!(next < x && next > 0)) break;
    x = next;
  }
  return x;
}

}  // namespace

double Delay::Tail::operator()(double u) const {
  const double last = double(head.size() - 1);
  if (u <= last) return head[std::size_t(std::max(u, 0.0))];
  return head.back() * std::exp(-decay * (u - last));
}

Delay::Delay(double rate, std::span<const Ray> rays, const Poll& poll) : rate_(rate) {
  const auto at = [](const Ray& ray, double k) { return ray.offset + k * ray.slope; };
  double steepest = 0;
  for (const Ray& ray : rays) steepest = std::max(steepest, ray.slope);
  // By Chernoff's bound, jobs further back than this leave no trace in double precision.
  const double horizon = std::ceil(750 / (rate * steepest - 1 - std::log(rate * steepest + kTiny)));
  const Ray final = *std::max_element(rays.begin(), rays.end(), [&](const Ray& a, const Ray& b) {
    return (a.offset - b.offset) + horizon * (a.slope - b.slope) < 0;
  });
  slope_ = final.slope;
  double transient = 0;
  for (const Ray& ray : rays) {
    if (ray.slope >= slope_ * (1 - 1e-14)) continue;
    transient = std::max(transient, std::ceil((ray.offset - final.offset) / (slope_ - ray.slope)));
  }
  if (transient > kMaxTransient) throw std::length_error("transient");
  for (int k = 0; k <= transient; ++k) {
    times_.push_back(0);
    for (const Ray& ray : rays) times_.back() = std::max(times_.back(), at(ray, k));
  }
  solve_steady(rate * slope_);
  solve_transient(poll);
}

void Delay::solve_steady(double load) {
  std::vector<double>& s = steady_.head = {1};
  steady_.decay = 700;
  if (load < kTiny) return s.push_back(0);
  steady_.decay = decay_rate(load);
  // With p for Poisson(load) and g_h = P(more than h):
  // P(J >= u) p_0 = sum_{h >= u} g_h + sum_{0 < h < u} g_h P(J >= u - h).
  Weights p{}, more{}, rest{};
  const int terms = poisson(load, p);
  for (int h = terms - 2; h >= 0; --h) {
    more[h] = more[h + 1] + p[h + 1];
    rest[h] = rest[h + 1] + more[h];
  }
  const double ratio = std::exp(-steady_.decay);
  for (int u = 1, settled = 0; settled < 4 && s.back() > kTiny && u < 1000; ++u) {
    double sum = u < terms ? rest[u] : 0;
    for (int h = std::min(u, terms) - 1; h > 0; --h) sum += more[h] * s[u - h];
    s.push_back(sum / p[0]);
    settled = std::abs(s[u] - ratio * s[u - 1]) < 2e-15 * s[u] ? settled + 1 : 0;
  }
}

void Delay::solve_transient(const Poll& poll) {
  const int transient = int(times_.size()) - 1;
  first_ = steady_;
  if (transient == 0) return;
  // Past this the tail is geometric, or too small for any moment.
  const int length =
      int(std::min(100 / steady_.decay + 30, steady_.head.size() + 120.0 + 2 * transient));
  std::vector<double> later(kTerms + length + transient + 1), now = later;
  for (int cell = 0; cell < int(later.size()); ++cell)
    now[cell] = later[cell] = steady_(cell - kTerms);
  bands_.resize(std::size_t(transient) * kTerms);
  Weights p;
  for (int k = transient - 1; k >= 0; --k) {
    if (k % 16 == 0) poll();
    const int terms = poisson(rate_ * std::max(times_[k + 1] - times_[k], 0.0), p);
    double* out = &now[kTerms];
    const double* in = &later[kTerms];
    int end = length + k + 1;
    std::fill(out + 1, out + end, 0.0);
    while (end > kTerms && in[end - kTerms] == 0) --end;
    for (int i = terms - 1; i >= 0; --i) {
      for (int u = 1; u < end; ++u) out[u] += p[i] * in[u + 1 - i];
    }
    for (int u = 1; u < end; ++u) out[u] = out[u] < kTiny ? 0 : out[u];
    for (int i = 0; i < kTerms; ++i) bands_[std::size_t(k) * kTerms + i] = out[k - i];
    now.swap(later);
  }
  first_.head.assign(later.begin() + kTerms, later.begin() + kTerms + length + 1);
}

// With the least k that has D_k > x:  P(W > x) = P(J_k + Poisson(rate (D_k - x)) >= k).
double Delay::tail(double x) const {
  if (x < times_[0]) return 1;
  const double transient = double(times_.size() - 1);
  double k, ahead;
  if (x < times_.back()) {
    k = double(std::upper_bound(times_.begin(), times_.end(), x) - times_.begin());
    ahead = times_[std::size_t(k)] - x;
  } else {
    const double steps = std::floor((x - times_.back()) / slope_) + 1;
    if (!(steps < 1e300)) return 0;
    k = transient + steps;
    ahead = std::clamp(steps * slope_ - (x - times_.back()), 0.0, slope_);
  }
  const double mean = rate_ * ahead;
  if (k - kTerms > double(steady_.head.size()) && k >= transient) {
    return steady_(k) * std::exp(mean * std::expm1(steady_.decay));
  }
  double sum = 0, weight = std::exp(-mean);
  for (int i = 0; i < kTerms && weight > 1e-18 * sum; weight *= mean / ++i) {
    sum += weight * (k < transient ? bands_[std::size_t(k) * kTerms + i] : steady_(k - i));
  }
  return std::min(sum, 1.0);
}

double Delay::quantile(double risk) const {
  double low = times_[0];
  if (tail(low) <= risk) return low;
  if (risk == 0) return kInfinity;
  double high = low + slope_;
  while (tail(high) > risk) {
    low = high;
    high += high - times_[0];
  }
  while (high - low > 4e-16 * high) {
    const double middle = (low + high) / 2;
    (tail(middle) > risk ? low : high) = middle;
  }
  return high;
}

// E[Z^r] = r! rate^-r sum_u C(u - 1, r - 1) P(J >= u), with the geometric part in closed form.
double Delay::moment(int order) const {
  const auto choose = [](double n, int k) {
    double ways = 1;
    for (int j = 0; j < k; ++j) ways *= std::max(n - j, 0.0) / (j + 1);
    return ways;
  };
  const int last = int(first_.head.size()) - 1;
  const double odds = 1 / std::expm1(first_.decay);
  double total = std::pow(times_[0], order), factor = 1;
  for (int r = 1; r <= order; ++r) {
    double sum = 0;
    for (int u = r; u <= last; ++u) sum += choose(u - 1, r - 1) * first_.head[u];
    for (int j = 0; j < r; ++j)
      sum += first_.head[last] * choose(last, r - 1 - j) * std::pow(odds, j + 1);
    factor *= (order - r + 1) / rate_;
    total += factor * sum * std::pow(times_[0], order - r);
  }
  return total;
}

}  // namespace tandemq::response
