#include "planning/investment/surrogate.hpp"

#include <cmath>

#include "math/dense/rows.hpp"

namespace tandemq::planning::investment {
namespace {

using Vector = Surrogate::Vector;
using Matrix = Surrogate::Matrix;

constexpr double kPriorWidth = 1.5;  // of the logarithm of each scale
constexpr double kLevel = 0.05;      // how far one short run may shift all its plans
// In the logarithm of the WIP, so that an endless stock does not spoil all predictions.
constexpr double kFar = 4;

// a b'
Matrix product(const Matrix& a, const Matrix& b) {
  if (a.empty()) return {};
  const int rows = int(a.size()), inner = int(a[0].size()), columns = int(b.size());
  Arena arena;
  const Rows left = Rows::zeros(arena, rows, inner), right = Rows::zeros(arena, inner, columns);
  const Rows out = Rows::uninitialised(arena, rows, columns);
  for (int i = 0; i < rows; ++i) std::ranges::copy(a[i], left[i]);
  for (int j = 0; j < columns; ++j) {
    for (int k = 0; k < inner; ++k) right[k][j] = b[j][k];
  }
  multiply(left, right, out);
  Matrix found;
  for (int i = 0; i < rows; ++i) found.emplace_back(out[i], out[i] + columns);
  return found;
}

double dot(const Vector& a, const Vector& b) {
  double sum = 0;
  for (std::size_t k = 0; k < a.size(); ++k) sum += a[k] * b[k];
  return sum;
}

// Of a + least I, for a positive semidefinite a. It borders the inverse of the Cholesky factor.
Matrix inverse(const Matrix& a, double least) {
  const std::size_t n = a.size();
  Matrix lower(n, Vector(n)), upper = lower;
  for (std::size_t i = 0; i < n; ++i) {
    Vector factor(i), &row = lower[i];
    for (std::size_t j = 0; j < i; ++j) {
      const double entry = a[i][j];
      for (std::size_t k = j; k < i; ++k) factor[k] += entry * upper[j][k];
    }
    row[i] = 1 / std::sqrt(std::max(a[i][i] - dot(factor, factor), 0.0) + least);
    for (std::size_t j = 0; j < i; ++j) {
      const double entry = row[i] * factor[j];
      for (std::size_t k = 0; k <= j; ++k) row[k] -= entry * lower[j][k];
    }
    for (std::size_t k = 0; k <= i; ++k) upper[k][i] = row[k];
  }
  return product(upper, upper);
}

double quantile(Vector values, double share) {
  std::ranges::sort(values);
  return values[std::size_t(share * double(values.size() - 1) + 0.5)];
}

bool share_a_stream(const Trial& a, const Trial& b) { return a.stream && a.stream == b.stream; }

}  // namespace

Surrogate::Surrogate(std::span<const Option> options)
    : size_(2 * options.size()), shared_(size_ + 1), noise_(size_ + 2) {
  for (const Option& option : options) {
    owners_.insert(owners_.end(), option.most > 1 ? 3 : 1, most_.size());
    most_.push_back(option.most);
  }
}

// An option that is bought several times has curves for returns that diminish.
Vector Surrogate::features_of(const Plan& plan) const {
  Vector features;
  for (std::size_t i = 0; i < plan.size(); ++i) {
    const double share = plan[i] / most_[i], rest = 1 - share;
    if (most_[i] == 1) {
      features.push_back(share);
      continue;
    }
    const double slow = plan[i] ? std::log1p(plan[i]) / std::log1p(most_[i]) : 0;
    for (const double curve : {share, slow, 1 - rest * rest * rest})
      features.push_back(curve / std::sqrt(3.0));
  }
  return features;
}

// From a straight fit.
void Surrogate::guess_scales(const std::vector<Trial>& trials, const Vector& values) {
  Matrix shares(most_.size());
  for (std::size_t i = 0; i < most_.size(); ++i) {
    double mean = 0;
    for (const Trial& trial : trials) mean += trial.plan[i] / double(trials.size());
    for (const Trial& trial : trials) shares[i].push_back((trial.plan[i] - mean) / most_[i]);
  }
  prior_ = product(product({values}, shares), inverse(product(shares, shares), 1e-6))[0];
  for (double& slope : prior_) slope = std::abs(slope);
  const double typical = std::max(quantile(prior_, 0.75), 1e-4);
  for (double& slope : prior_) slope += typical / 3;
  prior_.resize(size_, 1.5 / std::sqrt(double(most_.size())));
  for (const double scale : {typical, 0.1, typical / 30}) prior_.push_back(scale);
  for (double& scale : prior_) scale = std::log(scale);
  logs_ = prior_, least_noise_ = typical / 1000;
  steps_.assign(logs_.size(), 0.3), signs_.assign(logs_.size(), 0);
}

double Surrogate::variance(std::size_t scale) const { return std::exp(2 * logs_[scale]); }

// With the known plans. `joint` receives that term alone.
Matrix Surrogate::covariances(const Matrix& features, Matrix* joint) const {
  const auto scaled = [&](Matrix rows, std::size_t first) {
    for (std::size_t f = 0; f < owners_.size(); ++f) {
      const double scale = std::exp(logs_[first + owners_[f]]);
      for (Vector& row : rows) row[f] *= scale;
    }
    return rows;
  };
  const Matrix ours = scaled(features, most_.size()), theirs = scaled(known_, most_.size());
  Matrix whole = product(scaled(features, 0), scaled(known_, 0)), smooth = product(ours, theirs);
  Vector lengths;
  for (const Vector& row : theirs) lengths.push_back(dot(row, row));
  for (std::size_t i = 0; i < ours.size(); ++i) {
    const double own = 2 * logs_[size_] - dot(ours[i], ours[i]);
    for (std::size_t j = 0; j < theirs.size(); ++j) {
      smooth[i][j] = std::exp(own + 2 * smooth[i][j] - lengths[j]);
      whole[i][j] += kLevel * kLevel + smooth[i][j];
    }
  }
  if (joint) *joint = std::move(smooth);
  return whole;
}

void Surrogate::learn(const std::vector<Trial>& trials, const Poll& poll) {
  const bool is_first = logs_.empty();
  if (is_first) origin_ = trials[0].value;
  Matrix seen(2);
  known_.clear();
  for (const Trial& trial : trials) {
    known_.push_back(features_of(trial.plan));
    seen[0].push_back(trial.value - origin_), seen[1].push_back(std::log(trial.wip));
  }
  usual_wip_ = quantile(seen[1], 0.5);
  for (double& wip : seen[1]) wip = std::clamp(wip - usual_wip_, -kFar, kFar);
  if (is_first) guess_scales(trials, seen[0]);
  for (int left = is_first ? 12 : 2;; --left) {
    poll();
    Matrix joint;
    const Matrix whole = covariances(known_, &joint);
    Matrix noisy = whole;
    const double shared = variance(shared_);
    double least = least_noise_ * least_noise_;
    for (std::size_t i = 0; i < trials.size(); ++i) {
      for (std::size_t j = 0; j <= i; ++j) {
        if (share_a_stream(trials[i], trials[j]))
          noisy[i][j] += shared * whole[i][j] + kLevel * kLevel;
      }
      noisy[i][i] += variance(noise_) + trials[i].error * trials[i].error;
      least = std::max(least, 1e-9 * whole[i][i]);
    }
    inverse_ = inverse(noisy, least);
    weights_ = product(seen, inverse_);
    if (left == 0) return;
    // Steps by the sign alone need no line search (Rprop).
    const Vector slopes = gradient(trials, whole, joint);
    for (std::size_t k = 0; k < logs_.size(); ++k) {
      const double sign = (slopes[k] > 0) - (slopes[k] < 0);
      steps_[k] = std::clamp(steps_[k] * (sign == -signs_[k] ? 0.5 : 1.2), 0.05, 0.5);
      logs_[k] += sign * steps_[k], signs_[k] = sign;
    }
  }
}

// Of the logarithm of the posterior, by that of each scale.
Vector Surrogate::gradient(const std::vector<Trial>& trials, const Matrix& whole,
                           const Matrix& joint) const {
  Vector slopes(logs_.size()), effects(owners_.size()), spreads = effects;
  const double shared = variance(shared_);
  for (std::size_t i = 0; i < trials.size(); ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const double misfit = (i == j ? 1 : 2) * (weights_[0][i] * weights_[0][j] - inverse_[i][j]);
      const double of_stream = share_a_stream(trials[i], trials[j]) ? shared * misfit : 0;
      const double of_signal = misfit + of_stream, of_joint = of_signal * joint[i][j];
      const Vector &a = known_[i], &b = known_[j];
      for (std::size_t f = 0; f < a.size(); ++f) {
        effects[f] += of_signal * a[f] * b[f];
        spreads[f] += of_joint * (a[f] - b[f]) * (a[f] - b[f]);
      }
      slopes[size_] += of_joint, slopes[shared_] += of_stream * whole[i][j];
      if (i == j) slopes[noise_] += variance(noise_) * misfit;
    }
  }
  for (std::size_t f = 0; f < owners_.size(); ++f) {
    const std::size_t effect = owners_[f], weight = most_.size() + effect;
    slopes[effect] += variance(effect) * effects[f];
    slopes[weight] -= variance(weight) * spreads[f];
  }
  for (std::size_t k = 0; k < slopes.size(); ++k)
    slopes[k] -= (logs_[k] - prior_[k]) / (kPriorWidth * kPriorWidth);
  return slopes;
}

std::vector<Trial> Surrogate::predict(std::vector<Plan> plans, bool with_errors) const {
  Matrix features;
  for (const Plan& plan : plans) features.push_back(features_of(plan));
  const Matrix whole = covariances(features, nullptr), means = product(whole, weights_);
  const Matrix told = with_errors ? product(whole, inverse_) : Matrix();
  Vector effects;
  for (const std::size_t owner : owners_) effects.push_back(variance(owner));
  std::vector<Trial> found;
  for (std::size_t i = 0; i < plans.size(); ++i) {
    found.push_back(
        {std::move(plans[i]), origin_ + means[i][0], std::exp(usual_wip_ + means[i][1])});
    if (!with_errors) continue;
    double left = kLevel * kLevel + variance(size_) - dot(told[i], whole[i]);
    for (std::size_t f = 0; f < effects.size(); ++f)
      left += effects[f] * features[i][f] * features[i][f];
    found.back().error = std::sqrt(std::max(left, 0.0) + variance(noise_));
  }
  return found;
}

}  // namespace tandemq::planning::investment
