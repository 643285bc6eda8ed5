// Iterates lines towards the fixed point of their coupling equations.
#include <Eigen/Core>
#include <cmath>
#include <limits>

#include "analytic/decomposition/coupling.hpp"
#include "analytic/decomposition/jacobian.hpp"
#include "analytic/decomposition/start.hpp"
#include "math/dense/anderson.hpp"
#include "tandemq/decomposition.hpp"

namespace tandemq::decomposition {
namespace {

constexpr int kMixingDepth = 8;
constexpr double kProgress = 0.5;       // a Jacobian serves while each sweep gains this factor
constexpr double kFar = 0.02;           // above this residual a damped iteration stays cautious
constexpr double kSweepsToDouble = 20;  // the bound on corrections
constexpr double kLightDamping = 1e-3;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

Anderson::Vector flat(Arrivals values) { return {values.data(), values.size()}; }

// A sweep runs upstream, and solves each subsystem with the departure server that the one before
// has just given it. Only the arrival unknowns are then off, and a Newton step corrects them.
class Iteration {
 public:
  explicit Iteration(const Options& options) : options_(options), coupling_(options) {}

  void run(const Lines& lines, const State& state, std::size_t line, int max_sweeps) {
    const auto of_line = [&](auto values) {
      return values.subspan(lines.first[line], lines.first[line + 1] - lines.first[line]);
    };
    coupling_.set_line(of_line(lines.mean), of_line(lines.scv), of_line(lines.buffer));
    state.residual[line] = 0;
    if (coupling_.subsystems() > 0) {
      const Columns unknowns(&state.unknowns[(lines.first[line] + 1) * kUnknowns], kUnknowns,
                             coupling_.subsystems());
      start(unknowns);
      state.residual[line] = converge(unknowns, max_sweeps, state.sweeps[line]);
    }
    coupling_.report(of_line(state.starved), of_line(state.level));
    state.throughput[line] = coupling_.throughput();
  }

 private:
  void start(Columns x) {
    if (options_.start == Start::kGiven) return;
    if (options_.start == Start::kUnblocked) return start_unblocked(coupling_, x);
    const bool marches =
        options_.start == Start::kMarching && options_.variant == Variant::kBalanced;
    marches ? start_by_marching(coupling_, x) : start_around_bottleneck(coupling_, x);
  }

  // Returns the residual.
  double sweep(Columns x, Arrivals defects) {
    coupling_.sweep_upstream(int(x.cols()) - 1, 0, x);
    for (int i = 0; i < x.cols(); ++i) defects.col(i) = coupling_.defect(i, x);
    return x.allFinite() && defects.allFinite() ? defects.cwiseAbs().maxCoeff() : kInfinity;
  }

  // Leaves the best unknowns that it met, and returns their residual.
  double converge(Columns x, int max_sweeps, std::int64_t& sweeps) {
    memory_.reset();
    const auto scratch = [&] {
      return Arrivals(memory_.take<double>(kArrivalUnknowns * x.cols()), kArrivalUnknowns,
                      x.cols());
    };
    Arrivals defects = scratch(), step = scratch(), best = scratch(), current = scratch();
    auto arrivals = x.topRows<kArrivalUnknowns>();
    best = arrivals;
    double best_residual = kInfinity, last_norm = 0, factorised_norm = 0;
    double damping = options_.damping;
    for (int done = 1, age = 0;; ++done, ++age) {
      const double residual = sweep(x, defects);
      ++sweeps;
      if (options_.observe) options_.observe(coupling_.throughput(), residual);
      if (residual <= options_.max_residual) return residual;
      if (residual < best_residual) {
        best_residual = residual;
        best = arrivals;
      }
      if (done >= max_sweeps || residual == kInfinity) break;

      if (options_.scheme == Scheme::kPlain) {
        coupling_.correct_downstream(x);
        continue;
      }
      const double norm = defects.norm();
      const bool stalled = norm > kProgress * last_norm;
      const bool cautious = options_.damping > kLightDamping && residual > kFar;
      if (stalled || (damping > kLightDamping && age >= 3)) {
        const bool is_first_try = done == 1 && options_.damping <= kLightDamping;
        if (stalled) jacobian_.differentiate(coupling_, x, is_first_try);
        if (done > 1) damping *= std::min(2.0, norm / factorised_norm * (cautious ? 0.6 : 0.25));
        jacobian_.factorise(damping);
        mixer_.restart(step.size(), kMixingDepth);
        factorised_norm = norm;
        age = 0;
      }
      last_norm = norm;
      jacobian_.solve(defects, step);
      current = arrivals;
      if (!cautious) mixer_.mix(flat(current), flat(step));
      for (int i = 0; i < x.cols(); ++i) {
        arrivals.col(i) +=
            step.col(i) / std::max(1.0, step.col(i).cwiseAbs().maxCoeff() / options_.max_move);
      }
      if (cautious) {
        const double most = options_.max_correction * (1 + done / kSweepsToDouble);
        x.row(kCorrection) = x.row(kCorrection).cwiseMax(-most / 2).cwiseMin(most);
      }
      if (cautious && options_.scheme == Scheme::kRelayed) {
        coupling_.sweep_downstream(0, int(x.cols()) - 1, x);
      }
    }
    arrivals = best;
    return sweep(x, defects);
  }

  const Options& options_;
  Coupling coupling_;
  Jacobian jacobian_;
  Anderson mixer_;
  Arena memory_;
};

}  // namespace

void advance(const Lines& lines, const State& state, int max_sweeps, const Options& options) {
  Iteration iteration(options);
  for (std::size_t line = 0; line + 1 < lines.first.size(); ++line) {
    if (state.residual[line] > options.max_residual) iteration.run(lines, state, line, max_sweeps);
  }
}

}  // namespace tandemq::decomposition
