// Predicts the logarithm of any plan's score from the plans that were tried.
//
// It is a Gaussian process with a term for each option's own effect, and a smooth one for the way
// in which options act together. Plans that ran on the same random numbers share a part of their
// error, so many short runs on changing numbers add up to one long run.
#pragma once

#include "planning/investment/options.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::planning::investment {

struct Trial {
  Plan plan;
  double value = 0, wip = 1;
  double error = 0;  // a standard deviation
  int stream = 0;    // names its common random numbers, if it has any
};

class Surrogate {
 public:
  using Vector = std::vector<double>;
  using Matrix = std::vector<Vector>;

  explicit Surrogate(std::span<const Option> options);

  // Takes these trials, and moves the scales towards those that make them most likely.
  void learn(const std::vector<Trial>& trials, const Poll& poll);

  // The WIP is smoothed with the scales of the score. The errors are dear, and else left 0.
  std::vector<Trial> predict(std::vector<Plan> plans, bool with_errors) const;

 private:
  Vector features_of(const Plan& plan) const;
  void guess_scales(const std::vector<Trial>& trials, const Vector& values);
  double variance(std::size_t scale) const;
  Matrix covariances(const Matrix& features, Matrix* joint) const;
  Vector gradient(const std::vector<Trial>& trials, const Matrix& whole, const Matrix& joint) const;

  Vector most_;
  std::vector<std::size_t> owners_;  // the option of each feature
  // The scales are each option's own effect, then its weight in the joint term, and then these.
  const std::size_t size_, shared_, noise_;
  Vector prior_, logs_, steps_, signs_;
  double origin_ = 0, usual_wip_ = 0, least_noise_ = 0;
  Matrix known_, inverse_, weights_;  // the last for the values and for the WIPs
};

}  // namespace tandemq::planning::investment
