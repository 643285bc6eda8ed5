// A station of a flow that takes a whole lot at once, serves it, and puts it out at once.
#include "sim/fluid/fluid_run.hpp"

namespace tandemq::sim {

// A lot counts in its link's level from the end of its service, with or without room.
[[gnu::noinline]] void FluidRun::move_lots(Stage& stage) {
  Belt *const in = stage.in, *const out = stage.out;
  const auto longest = [&](Machine::Task task) -> Machine& {
    return *std::ranges::min_element(stage.machines, {}, [&](const Machine& machine) {
      const bool fits = machine.task == task && (machine.outages == 0 || task == Machine::kHold);
      return fits ? machine.turn : INT64_MAX;
    });
  };
  const auto frees_one_at = [&] { return out->plan.size + (stage.holding - 1) * stage.lot; };
  while (stage.holding > 0 && out->level <= frees_one_at()) {
    --stage.holding;
    if (stage.plan->batch * stage.plan->yields == 1 && out->transit > 0) send_lot(stage);
    release(stage, longest(Machine::kHold));
  }
  // A stop that a count has brought comes before the next lot.
  const auto is_due = [](const Clock& clock) {
    return clock.basis == Basis::kCycles && !clock.down && clock.left <= 0 &&
           clock.machine->outages == 0;
  };
  if (std::ranges::none_of(stage.clocks, is_due)) {
    for (follow_halts(stage); !stage.halted && stage.ready > 0; follow_halts(stage)) {
      if (in && in->queue < in->plan.needed) {
        in->awaited = in->plan.needed;
        break;
      }
      take_lot(stage, longest(Machine::kFree));
    }
  }
  if (stage.holding > 0) out->drains_to = frees_one_at();
  stage.servers = {};
  for (const Machine& machine : stage.machines) {
    if (machine.outages > 0 || machine.task == Machine::kRestart) continue;
    ++(machine.task == Machine::kWork                      ? stage.servers.busy
       : machine.task == Machine::kHold || stage.backed_up ? stage.servers.blocked
                                                           : stage.servers.starved);
  }
}

void FluidRun::take_lot(Stage& stage, Machine& machine) {
  const Duration& time = stage.plan->service[0];
  machine.task = Machine::kWork, machine.left = stage.service->time(time);
  stage.work_excess += machine.left - time.mean;
  --stage.ready, ++stage.timed;
  Belt* const in = stage.in;
  if (!in) return;
  if (in->queue >= in->plan.catch_up) machine.left /= stage.catch_up;
  if (in->level >= in->plan.size || in->drains_to > -kNever) wake(*in->source);
  const double taken = std::min(in->queue, stage.lot);
  in->queue -= taken, in->level = std::max(in->level - taken, 0.0);
}

// A single job without room sets out when it gets its place. Of many, the first ones have one.
[[gnu::noinline]] void FluidRun::finish_lot(Stage& stage, Machine& machine) {
  stage.passed += stage.lot;
  Belt* const out = stage.out;
  if (!out) return release(stage, machine);
  advance(*out);
  out->level += stage.lot;
  const bool has_room = out->level <= out->plan.size;
  if (has_room || stage.plan->batch * stage.plan->yields > 1 || out->transit == 0) send_lot(stage);
  if (has_room) return release(stage, machine);
  machine.task = Machine::kHold, machine.turn = ++turns_;
  ++stage.holding;
  stage.backed_up |= out->plan.resume > -kNever;
}

void FluidRun::release(Stage& stage, Machine& machine) {
  machine.task = Machine::kFree, machine.turn = ++turns_;
  stage.ready += machine.outages == 0;
  for (Clock& clock : stage.clocks) {
    if (clock.machine == &machine && clock.basis == Basis::kCycles) --clock.left;
  }
}

void FluidRun::send_lot(Stage& stage) {
  Belt& out = *stage.out;
  if (out.transit > 0) return out.arrivals.push({now_ + out.transit, 0, stage.lot});
  out.queue += stage.lot;
  wake(*out.target);
}

}  // namespace tandemq::sim
