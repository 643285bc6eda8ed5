#include "analytic/decomposition/coupling.hpp"

#include <algorithm>
#include <cmath>

#include "analytic/decomposition/subsystem.hpp"

namespace tandemq::decomposition {

void Coupling::set_line(std::span<const double> mean, std::span<const double> scv,
                        std::span<const double> buffer) {
  max_phases_ = mean.size() == 2 ? options_.max_phases_two_stations : options_.max_phases;
  time_unit_ = std::ranges::max(mean);
  buffer_ = buffer;
  mean_.clear();
  spread_.clear();
  service_.clear();
  line_memory_.reset();
  for (std::size_t i = 0; i < mean.size(); ++i) {
    mean_.push_back(mean[i] / time_unit_);
    spread_.push_back(1 + std::max(scv[i], 1.0 / max_phases_));
    service_.push_back(fit_coxian(mean_[i], scv[i], max_phases_, line_memory_));
  }
  outcomes_.resize(subsystems());
  twins_.clear();
  for (int i = 0; i < subsystems(); ++i) twins_.push_back(find_twin(i));
}

// A subsystem reads three stations and two buffers. The first and the last are of their own kind.
int Coupling::find_twin(int i) const {
  constexpr int kLongestPattern = 8;
  for (int j = i - 1; i + 1 < subsystems() && j >= std::max(i - kLongestPattern, 1); --j) {
    const auto same = [&](const auto& values, int first) {
      return std::equal(&values[i + first], &values[i + 2] + 1, &values[j + first]);
    };
    if (same(mean_, 0) && same(spread_, 0) && same(buffer_, 1)) return j;
  }
  return -1;
}

void Coupling::solve_all(Columns x) {
  for (int i = 0; i < subsystems(); ++i) {
    if (twin(i) >= 0 && x.col(i) == x.col(twin(i))) {
      outcomes_[i] = outcomes_[twin(i)];
    } else {
      solve(i, x);
    }
  }
}

// A buffer of b places goes from empty to full while the drift changes by about 1 / b, and the
// slopes hold over a fifth of that way.
bool Coupling::has_similar_slopes(int i, int other, Columns x) const {
  return (x.col(i) - x.col(other)).cwiseAbs().maxCoeff() * (2 + places(i)) < 0.2;
}

Coupling::Outcome Coupling::respond(int i, const Column& x) {
  if (++solves_since_poll_ == 16) {
    solves_since_poll_ = 0;
    options_.poll();
  }
  scratch_.reset();
  const auto fit = [&](int station, double log_mean, double log_spread) {
    return fit_coxian(mean_[station] * std::exp(log_mean),
                      spread_[station] * std::exp(log_spread) - 1, max_phases_, scratch_);
  };
  Subsystem subsystem{service_[i], service_[i + 1], {}, std::int64_t(places(i))};
  // The paper corrects the mean arrival time alone, and keeps the second moment of equation (3).
  // Where a buffer is mostly full that mean has almost no effect, so the correction runs away or
  // leaves a negative variance. The balanced variant stretches the whole arrival time, and
  // shortens the clocks that block the server upstream by the same factor.
  const bool published = options_.variant == Variant::kPublished;
  const double correction = x[kCorrection];
  const double shortening = published ? 0 : correction;
  if (i > 0) {
    subsystem.arrival =
        fit(i, x[kArrivalMean] + correction, x[kArrivalSpread] - (published ? 2 * correction : 0));
  }
  if (i + 1 < subsystems()) {
    subsystem.downstream = {fit(i + 2, x[kBlockedMean], x[kBlockedSpread]),
                            fit(i + 2, x[kFullMean], x[kFullSpread]),
                            places(i + 1) > 0,
                            x[kBlockedToNotFull],
                            x[kFullToNotFull],
                            x[kNotFullToFull]};
  }
  const Solution solution = decomposition::solve(subsystem, options_, scratch_);

  const double mean = mean_[i + 1];
  const double spread = spread_[i + 1];
  const auto log_spread = [&](Moments time) {
    return std::log(time.second / (time.first * time.first * spread));
  };
  const Moments wait = solution.starvation;
  const Moments arrival{wait.first + mean, wait.second + 2 * wait.first * mean +
                                               mean * mean * spread};  // equation (3)
  Outcome outcome{{}, solution.starved, solution.buffer_level};
  outcome.message << std::log(solution.throughput), std::log(arrival.first / mean),
      log_spread(arrival), std::log(solution.blocked_clock.first / mean) - shortening,
      log_spread(solution.blocked_clock), std::log(solution.full_clock.first / mean) - shortening,
      log_spread(solution.full_clock), solution.blocked_to_not_full, solution.full_to_not_full,
      solution.not_full_to_full;
  return outcome;
}

void Coupling::hear_upstream(int i, Columns x) const {
  if (i > 0) x.col(i).segment<2>(kArrivalMean) = message(i - 1).segment<2>(kArrivalMean);
}

void Coupling::hear_downstream(int i, Columns x) const {
  if (i + 1 == subsystems()) return;
  x.col(i).tail<kDepartureUnknowns>() = message(i + 1).tail<kDepartureUnknowns>();
}

void Coupling::sweep_downstream(int first, int last, Columns x) {
  for (int i = first; i <= last; ++i) {
    hear_upstream(i, x);
    solve(i, x);
  }
}

void Coupling::sweep_upstream(int first, int last, Columns x) {
  for (int i = first; i >= last; --i) {
    hear_downstream(i, x);
    solve(i, x);
  }
}

void Coupling::correct_downstream(Columns x) {
  for (int i = 1; i < subsystems(); ++i) {
    const Arrival off = defect(i, x);
    // In the balanced variant a correction acts on two subsystems, so half of it is enough.
    const double change = options_.variant == Variant::kPublished
                              ? off[kCorrection] - off[kArrivalMean]
                              : off[kCorrection] / 2;
    x(kCorrection, i) = std::clamp(x(kCorrection, i) + change, -10.0, 10.0);
    sweep_downstream(i, i, x);
  }
}

Arrival Coupling::defect(int i, Columns x) const {
  if (i == 0) return Arrival::Zero();
  Arrival defect = (message(i - 1) - x.col(i)).head<kArrivalUnknowns>();
  defect[kCorrection] = message(i)[kLogThroughput] - message(i - 1)[kLogThroughput];  // eq. (2)
  return defect;
}

Derivatives Coupling::differentiate(int i, Columns x) {
  // A buffer of b places goes from empty to full while the drift changes by about 1 / b.
  const double size = 2e-7 / std::sqrt(1 + std::min(places(i), 1e6));
  const int first = i == 0 ? kBlockedMean : kArrivalMean;
  const int end = i + 1 == subsystems() ? int(kBlockedMean)
                  : places(i + 1) == 0  ? int(kBlockedToNotFull)
                                        : kUnknowns;
  Derivatives derivatives = Derivatives::Zero();
  for (int k = first; k < end; ++k) {
    Column moved = x.col(i);
    const double step = moved[k] > 0.5 ? -size : size;  // keeps probabilities in range
    moved[k] += step;
    derivatives.col(k) = (respond(i, moved).message - message(i)) / step;
  }
  auto by_correction = derivatives.col(kCorrection) = derivatives.col(kArrivalMean);
  if (options_.variant == Variant::kPublished) {
    by_correction -= 2 * derivatives.col(kArrivalSpread);
  } else {
    by_correction[kBlockedMean] -= 1;
    by_correction[kFullMean] -= 1;
  }
  return derivatives;
}

double Coupling::throughput() const {
  double lowest = 0;  // no line outruns its slowest station, whose mean is the unit
  for (const Outcome& outcome : outcomes_) {
    lowest = std::min(lowest, outcome.message[kLogThroughput]);
  }
  return std::exp(lowest) / time_unit_;
}

void Coupling::report(std::span<double> starved, std::span<double> level) const {
  for (int i = 0; i < subsystems(); ++i) {
    starved[i + 1] = outcomes_[i].starved;
    level[i + 1] = outcomes_[i].level;
  }
}

}  // namespace tandemq::decomposition
