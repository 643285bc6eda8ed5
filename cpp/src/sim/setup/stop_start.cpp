#include "sim/setup/stop_start.hpp"

#include <cmath>

namespace tandemq::sim {

float StopStart::phase(int index) const {
  float values[kStrandsPerBlock];
  fill_block(nullptr, replication_, stream_name(key_, Purpose::kPhase, server_, stop_), 0, 1,
             values);
  return values[index];
}

// What is left of the time that covers a moment far from the first of a row of such times. The row
// forgets its start after a few times its SCV; the cap bounds the cost for very large SCVs.
double StopStart::remainder(const Duration& time, Purpose purpose) const {
  if (!time.law) return whole(time.mean * phase(1));
  const bool memoryless = std::holds_alternative<law::Exponential>(time.law->form);
  const double cycles = std::min(6 * (1 + std::ceil(time.law->scv)), 200.0);
  double left = memoryless ? 0 : -(cycles + phase(1));
  const std::uint64_t name = stream_name(key_, purpose, server_, stop_);
  float values[kStrandsPerBlock];
  for (std::uint64_t k = 0; left <= 0; ++k) {
    if (k % kStrandsPerBlock == 0) {
      fill_block(time.law, replication_, name, k / kStrandsPerBlock, 1, values);
    }
    left += values[k % kStrandsPerBlock];
  }
  return whole(time.mean * left);
}

bool StopStart::is_down() const {
  return plan_.basis == Basis::kClock &&
         phase(0) * (plan_.every.mean + plan_.lasts.mean) < plan_.lasts.mean;
}

double StopStart::up_left() const {
  if (plan_.basis == Basis::kCycles) {
    return plan_.every.mean -
           std::fmod(double(replication_.jobs_before / servers_), plan_.every.mean);
  }
  const auto [window, from, to] = plan_.forcing;
  const double lot = lot_of(replication_.number);
  if (lot >= from && lot < to && int((lot - from) / (to - from) * servers_) == server_) {
    return forced_up_left();
  }
  return remainder(plan_.every, Purpose::kFirstUp);
}

// What is left of a time X has the density P(X > t) / E[X]. So a uniform t is kept if it lies below
// a draw of X.
double StopStart::forced_up_left() const {
  StartDraws moments, times;
  moments.start(replication_, stream_name(key_, Purpose::kPhase, server_, stop_));
  times.start(replication_, stream_name(key_, Purpose::kFirstUp, server_, stop_));
  for (moments.skip(kStrandsPerBlock);;) {
    const double left = std::floor((1 - moments.uniform()) * plan_.forcing.window);
    if (left < times.time(plan_.every)) return left;
  }
}

// The integral of that density is E[min(X, window)] / E[X].
double StopStart::chance_within(double window) const {
  constexpr int kDraws = 4096;
  JobDraws times;
  times.start(replication_, stream_name(key_, Purpose::kFirstUp, server_, stop_));
  double sum = 0;
  for (int k = 0; k < kDraws; ++k) sum += std::min(times.time(plan_.every), window);
  return sum / kDraws / plan_.every.mean;
}

double StopStart::repair_left() const { return remainder(plan_.lasts, Purpose::kFirstRepair); }

int stop_under_way(const Replication& replication, const NodePlan& node, int server) {
  if (node.stops.size() < 2) return 0;
  const auto share = [&](const StopPlan& stop) {
    const double per_count = stop.basis == Basis::kCycles ? node.service[0].mean : 1;
    return stop.lasts.mean / std::max(stop.every.mean * per_count, 1.0);
  };
  double total = 0;
  for (const StopPlan& stop : node.stops) total += share(stop);
  double left = total * StopStart(replication, node, server, 0).spare_uniform();
  int k = 0;
  while (k + 1 < std::ssize(node.stops) && (left -= share(node.stops[k])) > 0) ++k;
  return k;
}

std::pair<int, double> repair_under_way(const Blueprint& blueprint, const Replication& replication,
                                        const NodePlan& node, int server, int stop, double left) {
  if (stop == kNoIndex) stop = stop_under_way(replication, node, server);
  return {stop, left >= 0 ? blueprint.ticks(left)
                          : StopStart(replication, node, server, stop).repair_left()};
}

}  // namespace tandemq::sim
