#include "analytic/decomposition/iteration.hpp"

#include <algorithm>

#include "analytic/decomposition/coupling.hpp"
#include "analytic/decomposition/jacobian.hpp"
#include "analytic/decomposition/start.hpp"
#include "math/dense/anderson.hpp"

namespace tandemq::decomposition {
namespace {

constexpr int kMixingDepth = 8;
constexpr double kProgress = 0.5;       // a Jacobian serves while each sweep gains this factor
constexpr double kFar = 0.02;           // above this residual a damped iteration stays cautious
constexpr double kSweepsToDouble = 20;  // the bound on corrections
constexpr double kLightDamping = 1e-3;

Anderson::Vector flat(Arrivals values) { return {values.data(), values.size()}; }

class Sweeps final : public Iteration {
 public:
  explicit Sweeps(const Options& options) : options_(options), coupling_(options) {}

  void set_line(Series line) override;
  std::span<double> unknowns() override { return unknowns_; }
  void guess(const Attempt& attempt) override;
  double sweep() override;
  void correct_arrivals() override;
  double take_best() override;
  flow::Figures figures() const override;

 private:
  Columns columns() { return {unknowns_.data() + kUnknowns, kUnknowns, coupling_.subsystems()}; }
  Arrivals arrivals(std::vector<double>& values) const {
    return {values.data(), kArrivalUnknowns, coupling_.subsystems()};
  }
  double solve();
  void take_newton_step();

  const Options& options_;
  Coupling coupling_;
  Jacobian jacobian_;
  Anderson mixer_;
  Series line_, eased_;
  std::vector<double> unknowns_, defects_, step_, best_, current_;
  IterationRecord record_;

  Attempt attempt_{};
  int done_ = 0, age_ = 0;  // the sweeps of this attempt, and of this factorisation
  double best_residual_ = 0, last_norm_ = 0, factorised_norm_ = 0, damping_ = 0;
};

void Sweeps::set_line(Series line) {
  line_ = std::move(line);
  unknowns_.assign(kUnknowns * line_.mean.size(), 0);
  for (auto* values : {&defects_, &step_, &best_, &current_}) {
    values->resize(kArrivalUnknowns * (line_.mean.size() - 1));
  }
  record_ = {};
}

void Sweeps::guess(const Attempt& attempt) {
  attempt_ = attempt;
  done_ = age_ = 0;
  best_residual_ = INFINITY, last_norm_ = factorised_norm_ = 0, damping_ = attempt.damping;
  eased_ = line_;
  for (double& scv : eased_.scv) scv = std::min(scv, attempt.most_scv);
  for (double& places : eased_.buffer) places = std::min(places, attempt.most_buffer);
  coupling_.set_line(eased_.mean, eased_.scv, eased_.buffer);
  if (coupling_.subsystems() == 0) return;
  if (attempt.start == Start::kUnblocked) {
    start_unblocked(coupling_, columns());
  } else if (attempt.start == Start::kMarching && options_.variant == Variant::kBalanced) {
    start_by_marching(coupling_, columns());
  } else if (attempt.start != Start::kGiven) {
    start_around_bottleneck(coupling_, columns());
  }
  arrivals(best_) = columns().topRows<kArrivalUnknowns>();
}

double Sweeps::solve() {
  const Columns x = columns();
  Arrivals defects = arrivals(defects_);
  coupling_.sweep_upstream(int(x.cols()) - 1, 0, x);
  for (int i = 0; i < x.cols(); ++i) defects.col(i) = coupling_.defect(i, x);
  const bool is_sound = x.allFinite() && defects.allFinite();
  return record_.residual = is_sound ? defects.cwiseAbs().maxCoeff() : INFINITY;
}

double Sweeps::sweep() {
  if (coupling_.subsystems() == 0) return record_.residual = 0;
  const double residual = solve();
  ++record_.sweeps, ++done_;
  if (options_.observe) options_.observe(coupling_.throughput(), residual);
  if (residual < best_residual_) {
    best_residual_ = residual;
    arrivals(best_) = columns().topRows<kArrivalUnknowns>();
  }
  return residual;
}

void Sweeps::correct_arrivals() {
  attempt_.scheme == Scheme::kPlain ? coupling_.correct_downstream(columns()) : take_newton_step();
}

void Sweeps::take_newton_step() {
  Columns x = columns();
  Arrivals defects = arrivals(defects_), step = arrivals(step_), current = arrivals(current_);
  const double norm = defects.norm();
  const bool stalled = norm > kProgress * last_norm_;
  const bool cautious = attempt_.damping > kLightDamping && record_.residual > kFar;
  if (stalled || (damping_ > kLightDamping && age_ >= 3)) {
    const bool is_first_try = done_ == 1 && attempt_.damping <= kLightDamping;
    if (stalled) jacobian_.differentiate(coupling_, x, is_first_try);
    if (done_ > 1) damping_ *= std::min(2.0, norm / factorised_norm_ * (cautious ? 0.6 : 0.25));
    jacobian_.factorise(damping_);
    mixer_.restart(step.size(), kMixingDepth);
    factorised_norm_ = norm;
    age_ = 0;
  }
  ++age_;
  last_norm_ = norm;
  jacobian_.solve(defects, step);
  current = x.topRows<kArrivalUnknowns>();
  if (!cautious) mixer_.mix(flat(current), flat(step));
  for (int i = 0; i < x.cols(); ++i) {
    x.col(i).head<kArrivalUnknowns>() +=
        step.col(i) / std::max(1.0, step.col(i).cwiseAbs().maxCoeff() / attempt_.max_move);
  }
  if (!cautious) return;
  const double most = attempt_.max_correction * (1 + done_ / kSweepsToDouble);
  x.row(kCorrection) = x.row(kCorrection).cwiseMax(-most / 2).cwiseMin(most);
  if (attempt_.scheme == Scheme::kRelayed) coupling_.sweep_downstream(0, int(x.cols()) - 1, x);
}

double Sweeps::take_best() {
  columns().topRows<kArrivalUnknowns>() = arrivals(best_);
  return solve();
}

flow::Figures Sweeps::figures() const {
  const std::vector<double> zeros(line_.mean.size());
  flow::Figures figures{coupling_.throughput(), zeros, zeros, record_};
  coupling_.report(figures.starved, figures.level);
  figures.level.erase(figures.level.begin());
  return figures;
}

// Returns whether the attempt has met its goal.
bool iterate(Iteration& line, const Attempt& attempt, double goal) {
  line.guess(attempt);
  for (int left = attempt.sweeps - 1;; --left) {
    const double residual = line.sweep();
    if (residual <= goal) return true;
    if (left <= 0 || residual == INFINITY) return line.take_best() <= goal;
    line.correct_arrivals();
  }
}

Series line_of(const Lines& lines, std::size_t line) {
  const auto own = [&](std::span<const double> all) {
    return std::vector(all.begin() + lines.first[line], all.begin() + lines.first[line + 1]);
  };
  return {own(lines.mean), own(lines.scv), own(lines.buffer)};
}

}  // namespace

std::unique_ptr<Iteration> Iteration::with(const Options& options) {
  return std::make_unique<Sweeps>(options);
}

void converge(Iteration& line, std::span<const Attempt> attempts, double max_residual) {
  for (const Attempt& attempt : attempts) {
    if (iterate(line, attempt, attempt.goal(max_residual)) && !attempt.is_eased()) return;
  }
}

void advance(const Lines& lines, const State& state, int max_sweeps, const Options& options) {
  Sweeps iteration(options);
  for (std::size_t line = 0; line + 1 < lines.first.size(); ++line) {
    if (state.residual[line] <= options.max_residual) continue;
    const std::size_t first = lines.first[line];
    iteration.set_line(line_of(lines, line));
    const auto unknowns = state.unknowns.subspan(first * kUnknowns, iteration.unknowns().size());
    std::ranges::copy(unknowns, iteration.unknowns().begin());
    iterate(iteration,
            {options.start, max_sweeps, options.damping, options.max_move, options.scheme,
             options.max_correction},
            options.max_residual);
    std::ranges::copy(iteration.unknowns(), unknowns.begin());
    const flow::Figures figures = iteration.figures();
    std::ranges::copy(figures.starved, state.starved.begin() + first);
    std::ranges::copy(figures.level, state.level.begin() + first + 1);
    state.throughput[line] = figures.throughput;
    state.residual[line] = figures.iteration.residual;
    state.sweeps[line] += figures.iteration.sweeps;
  }
}

}  // namespace tandemq::decomposition
