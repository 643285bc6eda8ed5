#include "statistics/replications.hpp"

#include <random>

namespace tandemq::statistics {

Replications::Replications(const SimulateOptions& options, int replications)
    : count(replications), options_(options) {}

double Replications::whole(double length) const {
  return period_ > 0 ? period_ * std::max(std::ceil(length / period_ - 1e-9), 1.0) : length;
}

double Replications::offset_share(int replication) const {
  // Both algorithms are fixed by the C++ standard, so every platform draws the same offsets.
  std::seed_seq seeds{std::uint32_t(options_.seed), std::uint32_t(options_.seed >> 32),
                      std::uint32_t(options_.antithetic ? replication / 2 : replication)};
  std::uint32_t drawn[2];
  seeds.generate(drawn, drawn + 2);
  return drawn[0] * 0x1p-32;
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
  for (const double first = position_; position_ < position;) {
    if (position_ > first && watch.expired()) return false;
    const double seconds = std::clamp(watch.remaining(), 0.0, kSliceSeconds);
    const double step = job_length * std::floor(1 + seconds / seconds_per_length_ / job_length);
    const double from = position_, to = std::min(position, from + step), start = Watch::now();
    advance(to, poll_within_reason(watch));
    position_ = to;
    seconds_per_length_ = std::max((Watch::now() - start) / (to - from), seconds_per_length_ / 4);
    watch.report(stage, (position_ - first) / (position - first));
    watch.poll()();
  }
  return true;
}

Reading Replications::read(double position, const Watch& watch, const std::string& stage) {
  run_to(position, watch, stage);
  Reading reading{position_, {}};
  reading.sums = sums(watch);
  if (!options_.antithetic) return reading;
  Table pairs{reading.sums.width, {}};
  for (std::size_t row = 0; row < reading.sums.rows(); row += 2) {
    for (std::size_t k = 0; k < pairs.width; ++k) {
      pairs.cells.push_back(reading.sums.at(row, k) + reading.sums.at(row + 1, k));
    }
  }
  reading.sums = std::move(pairs);
  return reading;
}

}  // namespace tandemq::statistics
