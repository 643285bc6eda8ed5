#include "statistics/replications.hpp"

namespace tandemq::statistics {

Replications::Replications(const Plant& plant, const SimulateOptions& options, int replications)
    : count(replications), plant_(plant), graph_(plant), options_(options) {}

double Replications::whole(double length) const {
  return period_ > 0 ? period_ * std::max(std::ceil(length / period_ - 1e-9), 1.0) : length;
}

// The finaliser of SplitMix64, once for each number.
double Replications::share(int replication, int purpose) const {
  std::uint64_t bits = 0;
  for (const std::uint64_t part :
       {options_.seed, std::uint64_t(replication / (1 + options_.antithetic)),
        std::uint64_t(purpose)}) {
    bits += part + 0x9e3779b97f4a7c15;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    bits ^= bits >> 31;
  }
  return double(bits >> 11) * 0x1p-53;
}

bool Replications::has_left_start(double position, double elapsed, const Estimate& estimate) const {
  const double sojourn = estimate.result.sojourn;
  return position >= least_warm_up && (std::isinf(sojourn) || elapsed >= 2 * sojourn);
}

int Replications::threads_for(double length) const {
  constexpr double kLeastThreadedNanoseconds = 300'000;
  return length * cost < kLeastThreadedNanoseconds ? 1 : options_.threads;
}

Poll poll_within_reason(const Watch& watch) {
  constexpr double kGraceSeconds = 3;
  if (!watch.limited()) return watch.poll();
  return [watch] {
    watch.poll()();
    if (-watch.remaining() < watch.asked() + kGraceSeconds) return;
    throw Error(Error::Kind::kConvergence,
                "the time limit ended before the run could be read; allow more time, and check "
                "that all times have one unit");
  };
}

// The run is cut into slices, between which the time limit and the progress callback are served.
bool Replications::run_to(double position, const Watch& watch, const std::string& stage) {
  constexpr double kSliceSeconds = 0.05;
  if (seconds_per_length_ == 0) seconds_per_length_ = 3e-9 * cost;  // a cautious first guess
  const double wanted = position;
  for (const double first = position_; position_ < position;) {
    if (position_ > first && watch.expired()) {
      // A part of a period says little about the whole, so the run ends with the present one.
      position = std::min(
          position, period_ > 0 ? period_ * std::ceil(position_ / period_ - 1e-9) : position_);
      if (position <= position_) break;
    }
    const double seconds =
        watch.expired() ? kSliceSeconds : std::min(watch.remaining(), kSliceSeconds);
    const double step = job_length * std::floor(1 + seconds / seconds_per_length_ / job_length);
    const double from = position_, to = std::min(position, from + step), start = Watch::now();
    advance(to, poll_within_reason(watch));
    position_ = to;
    seconds_per_length_ = std::max((Watch::now() - start) / (to - from), seconds_per_length_ / 4);
    // Each slice also has a fixed cost, which must not make the slices ever shorter.
    seconds_per_length_ = std::min(seconds_per_length_, 2e-8 * cost);
    watch.report(stage, (position_ - first) / (wanted - first));
    watch.poll()();
  }
  return position_ >= wanted;
}

Reading Replications::read(double position, const Watch& watch, const std::string& stage) {
  run_to(position, watch, stage);
  Reading reading{position_, {}};
  reading.sums = sums(watch);
  if (!options_.antithetic) return reading;
  SumTable pairs{reading.sums.width, {}};
  for (std::size_t row = 0; row < reading.sums.rows(); row += 2) {
    for (std::size_t k = 0; k < pairs.width; ++k) {
      pairs.cells.push_back(reading.sums.at(row, k) + reading.sums.at(row + 1, k));
    }
  }
  reading.sums = std::move(pairs);
  return reading;
}

}  // namespace tandemq::statistics
