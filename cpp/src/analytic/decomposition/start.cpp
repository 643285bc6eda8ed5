// The paper starts from a line without blocking. That leaves every buffer nearly empty, and the
// iteration then has to move queues through the line much as the line itself would. This start puts
// them in place at once: full upstream of the bottleneck, empty downstream, and even if there is
// none.
#include "analytic/decomposition/start.hpp"

#include "analytic/decomposition/march.hpp"

namespace tandemq::decomposition {

namespace {

// Neither starved nor blocked.
Column isolated() {
  Column unknowns = Column::Zero();
  unknowns[kBlockedMean] = unknowns[kFullMean] = -20;
  unknowns[kBlockedToNotFull] = unknowns[kFullToNotFull] = 1;
  return unknowns;
}

// Each subsystem with a few neighbours on either side. Returns the slowest.
int solve_locally(Coupling& coupling, Columns x) {
  constexpr int kRounds = 3;
  const int count = coupling.subsystems();
  x.colwise() = isolated();
  for (int round = 0; round < std::min(kRounds, count - 1); ++round) {
    coupling.solve_all(x);
    for (int i = 0; i < count; ++i) {
      coupling.hear_upstream(i, x);
      coupling.hear_downstream(i, x);
    }
  }
  int slowest = 0;
  for (int i = 1; i < count; ++i) {
    if (coupling.log_throughput(i) < coupling.log_throughput(slowest)) slowest = i;
  }
  return slowest;
}

// Queues behind lesser bottlenecks would sustain themselves, so they are cleared.
void clear_queue(int subsystem, int bottleneck, Columns x) {
  if (subsystem < bottleneck) x.col(subsystem).head<kArrivalUnknowns>().setZero();
  if (subsystem > bottleneck) {
    x.col(subsystem).tail<kDepartureUnknowns>() = isolated().tail<kDepartureUnknowns>();
  }
}

}  // namespace

void start_by_marching(Coupling& coupling, Columns x) {
  const int bottleneck = solve_locally(coupling, x);
  for (int i = 0; i < coupling.subsystems(); ++i) clear_queue(i, bottleneck, x);
  march(coupling, x, bottleneck);
}

void start_unblocked(Coupling& coupling, Columns x) {
  x.colwise() = isolated();
  coupling.sweep_downstream(0, coupling.subsystems() - 1, x);
}

void start_around_bottleneck(Coupling& coupling, Columns x) {
  constexpr int kRoundTrips = 2;
  // A subsystem whose log throughput is this far above the lowest does not compete with it.
  constexpr double kSlack = 0.2;
  const int count = coupling.subsystems();
  const int bottleneck = solve_locally(coupling, x);
  if (count == 1) return;
  const double competing = coupling.log_throughput(bottleneck) + kSlack;
  bool is_even = true;
  for (int i = 0; i < count; ++i) {
    if (coupling.log_throughput(i) < competing) continue;
    clear_queue(i, bottleneck, x);
    is_even = false;
  }
  if (is_even) return;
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
