// The paper starts from a line without blocking. That leaves every buffer nearly empty, and the
// iteration then has to move queues through the line much as the line itself would. This start puts
// them in place at once: full upstream of the bottleneck, empty downstream, and even if there is
// none.
#include "decomposition/start.hpp"

namespace tandemq::decomposition {

namespace {

// Neither starved nor blocked.
Column isolated() {
  Column unknowns = Column::Zero();
  unknowns[kBlockedMean] = unknowns[kFullMean] = -20;
  unknowns[kBlockedToNotFull] = unknowns[kFullToNotFull] = 1;
  return unknowns;
}

}  // namespace

void start_unblocked(Coupling& coupling, Columns x) {
  x.colwise() = isolated();
  coupling.sweep_downstream(0, coupling.subsystems() - 1, x);
}

void start_around_bottleneck(Coupling& coupling, Columns x) {
  constexpr int kLocalRounds = 3;
  constexpr int kRoundTrips = 2;
  // A subsystem whose log throughput is this far above the lowest does not compete with it.
  constexpr double kSlack = 0.2;
  const int count = coupling.subsystems();
  const auto log_throughput = [&](int i) { return coupling.message(i)[kLogThroughput]; };

  x.colwise() = isolated();
  for (int round = 0; round < std::min(kLocalRounds, count - 1); ++round) {
    for (int i = 0; i < count; ++i) coupling.solve(i, x);
    for (int i = 0; i < count; ++i) {
      coupling.hear_upstream(i, x);
      coupling.hear_downstream(i, x);
    }
  }
  if (count == 1) return;

  int bottleneck = 0, fastest = 0;
  for (int i = 1; i < count; ++i) {
    if (log_throughput(i) < log_throughput(bottleneck)) bottleneck = i;
    if (log_throughput(i) > log_throughput(fastest)) fastest = i;
  }
  const double competing = log_throughput(bottleneck) + kSlack;
  if (log_throughput(fastest) < competing) return;

  // Queues behind lesser bottlenecks would sustain themselves, so they are cleared.
  for (int i = 0; i < count; ++i) {
    if (log_throughput(i) < competing) continue;
    if (i < bottleneck) x.col(i).head<kArrivalUnknowns>().setZero();
    if (i > bottleneck) x.col(i).tail<kDepartureUnknowns>() = isolated().tail<kDepartureUnknowns>();
  }
  for (int trip = 0;; ++trip) {
    coupling.sweep_downstream(bottleneck + 1, count - 1, x);
    coupling.sweep_upstream(bottleneck - 1, 0, x);
    if (trip == kRoundTrips) return;
    coupling.sweep_downstream(0, bottleneck - 1, x);
    coupling.hear_upstream(bottleneck, x);
    coupling.sweep_upstream(count - 1, bottleneck, x);
  }
}

}  // namespace tandemq::decomposition
