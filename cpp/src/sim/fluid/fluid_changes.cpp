// The changes of a flow, one after another.
#include "sim/fluid/fluid_run.hpp"

namespace tandemq::sim {
namespace {

// Two speeds that are equal on paper must not halt a station.
double surplus(double in, double out) { return std::abs(in - out) > 1e-12 * in ? in - out : 0; }

}  // namespace

// Or until the last station has passed `goal`, or the supply runs out. Returns whether it got to
// the end. Times count from the start.
bool FluidRun::run_until(double end, double goal, const Poll& poll) {
  return is_plain_ ? make_changes<true>(end, goal, poll) : make_changes<false>(end, goal, poll);
}

template <bool kPlain>
bool FluidRun::make_changes(double end, double goal, const Poll& poll) {
  constexpr double kLatestTime = 0x1p44;
  const auto time_to_pass = [&](const Stage& stage, double amount) {
    if (stage.passed >= amount) return now_;
    return stage.speed > 0 ? stage.since + (amount - stage.passed) / stage.speed : kNever;
  };
  const std::size_t stages = stages_.size();
  while (true) {
    const std::size_t timer = timers_.next();
    const double due = timers_.due(timer);
    if (goal < kNever || supply_ends_ < kNever) [[unlikely]] {
      const double runs_out = has_supply_ ? time_to_pass(stages_[0], supply_ends_) : kNever;
      const double first = std::min(runs_out, time_to_pass(stages_.back(), goal));
      if (first <= due && first <= end - origin_ && first < kNever) {
        now_ = std::max(now_, first);
        if (first == runs_out) set_supply(0);
        return false;
      }
    }
    if (due > end - origin_ || due == kNever) break;
    now_ = std::max(now_, due);
    Stage* changed = nullptr;
    if (timer < stages) {
      changed = &change<kPlain>(stages_[timer]);
    } else if (timer < 2 * stages - 1) {
      changed = change<kPlain>(belts_[timer - stages]);
    } else {
      close();
    }
    if (changed) update<kPlain>(*changed);
    if (++events_ % 1024 == 0) [[unlikely]] {
      poll();
      if (now_ > kLatestTime) shift_origin();
    }
  }
  now_ = std::max(now_, end - origin_);
  return true;
}

template <bool kPlain>
void FluidRun::advance(Stage& stage) {
  const double step = now_ - std::exchange(stage.since, now_);
  stage.passed += step * stage.speed;
  stage.time.busy += step * stage.servers.busy;
  stage.time.starved += step * stage.servers.starved;
  stage.time.blocked += step * stage.servers.blocked;
  if (!kPlain) stage.time.restarting += step * stage.servers.restarting;
  for (Clock& clock : stage.clocks) {
    clock.left -= step * clock.pace;
    clock.sums.down += clock.down ? step : 0;
  }
  if (kPlain || stage.timed == 0) return;
  for (Machine& machine : stage.machines) machine.left -= machine.outages == 0 ? step : 0;
}

template <bool kPlain>
void FluidRun::advance(Belt& belt) {
  const double step = now_ - std::exchange(belt.since, now_), size = belt.plan.size;
  const double before = kPlain ? belt.level : std::min(belt.level, size);
  belt.level = std::max(belt.level + step * belt.fills, 0.0);
  if (kPlain) {
    belt.content += step * (before + belt.level) / 2;
    return;
  }
  belt.queue = std::max(belt.queue + step * belt.gathers, 0.0);
  belt.content += step * (before + std::min(belt.level, size)) / 2;
}

template <bool kPlain>
FluidRun::Stage& FluidRun::change(Stage& stage) {
  advance<kPlain>(stage);
  if (Clock* const clock = stage.due_clock) {
    set_down(stage, *clock, !clock->down);
    if (clock->down) {
      clock->left = clock->repairs.time(clock->plan->lasts);
      clock->sums.repair_excess += clock->left - clock->plan->lasts.mean;
      ++clock->sums.count;
    } else {
      clock->left = clock->ups.time(clock->plan->every);
      clock->sums.interval_excess += clock->left - clock->plan->every.mean;
    }
  } else if (Machine* const machine = kPlain ? nullptr : stage.due_machine) {
    --stage.timed;
    if (machine->task == Machine::kWork) {
      finish_lot(stage, *machine);
    } else {
      machine->task = Machine::kFree, ++stage.ready;
    }
  }
  return stage;
}

void FluidRun::set_down(Stage& stage, Clock& clock, bool down) {
  Machine& machine = *clock.machine;
  const bool is_free = machine.task == Machine::kFree;
  stage.ready -= is_free && machine.outages == 0;
  machine.outages += down ? 1 : -1;
  stage.ready += is_free && machine.outages == 0;
  clock.down = down;
}

// Returns the station that the change concerns, if any.
template <bool kPlain>
FluidRun::Stage* FluidRun::change(Belt& belt) {
  advance<kPlain>(belt);
  Stage* concerned = belt.target;
  if (kPlain) {
    belt.level = belt.mark;
    belt.is_empty = belt.mark == 0, belt.is_full = belt.mark == belt.plan.size;
  } else if (belt.next == Belt::kArrival) {
    const Arrival arrival = belt.arrivals.pop();
    const bool target_follows = belt.starves() || belt.queue == belt.plan.catch_up;
    belt.arriving = arrival.rate, belt.queue += arrival.lot;
    // With nothing on its way the two amounts are one, and their rounding errors end here.
    if (belt.arrivals.empty() && belt.arriving == 0 && belt.source->holding == 0) {
      if (belt.queue > 0) belt.queue = belt.level;
      belt.level = belt.queue;
    }
    if (!target_follows && arrival.lot == 0) return schedule<kPlain>(belt), nullptr;
  } else if (belt.next == Belt::kLevel) {
    if (belt.fills < 0 || !belt.overflows()) belt.level = belt.mark;
    if (belt.transit == 0) belt.queue = belt.mark;
    concerned = belt.source;
    concerned->backed_up |= belt.fills > 0 && belt.plan.resume > -kNever;
  } else {
    belt.queue = belt.mark;
    if (belt.transit == 0) belt.level = belt.mark;
    concerned->gathering |= belt.mark == 0 && belt.gathers < 0 && belt.plan.start < kNever;
  }
  advance<kPlain>(*concerned);
  return concerned;
}

// The stage is up to date.
template <bool kPlain>
void FluidRun::update(Stage& stage) {
  Stage *first = &stage, *last = &stage;
  for (; first->in; advance<kPlain>(*--first)) {
    advance<kPlain>(*first->in);
    if (!first->in->template couples<kPlain>()) break;
  }
  for (; last->out; advance<kPlain>(*++last)) {
    advance<kPlain>(*last->out);
    if (!last->out->template couples<kPlain>()) break;
  }
  if (!kPlain && stage.in_lots) {
    move_lots(stage);
    offer_seats(stage, stage.ready);
  } else {
    for (Stage* each = first; !kPlain && each <= last; ++each) {
      if (!each->backed_up && !each->gathering) continue;
      follow_halts(*each);
      offer_seats(*each, each->gathering ? each->ready : 0);
    }
    set_speeds<kPlain>(first, last);
  }
  if (first->in) schedule<kPlain>(*first->in);
  for (Stage* each = first; each <= last; ++each) {
    schedule<kPlain>(*each);
    if (each->out) schedule<kPlain>(*each->out);
  }
}

// Ends the halts whose level is reached. A station that finds no job then halts for that.
void FluidRun::follow_halts(Stage& stage) {
  Belt *const in = stage.in, *const out = stage.out;
  if (stage.backed_up && stage.holding == 0 && out->level <= out->plan.resume) {
    stage.backed_up = false;
  }
  if (stage.gathering) {
    stage.gathering = in->queue < in->plan.start;
  } else if (in && !stage.backed_up && stage.ready > 0 && in->plan.start < kNever) {
    stage.gathering = stage.in_lots ? in->queue < in->plan.needed : in->queue <= 0;
  }
  if (in) in->awaited = stage.gathering ? in->plan.start : kNever;
  if (out) out->drains_to = stage.backed_up ? out->plan.resume : -kNever;
  const bool halted = stage.backed_up || stage.gathering;
  if (!std::exchange(stage.halted, halted) || halted) return;
  ++stage.halts;
  if (stage.plan->restart == 0) return;
  for (Machine& machine : stage.machines) {
    if (machine.task != Machine::kFree || machine.outages > 0) continue;
    machine.task = Machine::kRestart, machine.left = stage.plan->restart;
    --stage.ready, ++stage.timed;
  }
}

// One job more counts in every cycle if a conveyor runs full while its target waits for jobs.
void FluidRun::offer_seats(Stage& stage, int machines) {
  Belt* const in = stage.in;
  if (!in) return;
  const double before = std::exchange(in->plan.size, in->own_size + machines * in->plan.seat);
  if (in->plan.size != before && in->level >= std::min(before, in->plan.size)) wake(*in->source);
}

// An empty buffer hands the speed before it on, and a full one the speed behind it back. At its
// catch-up level a station mixes its two speeds so that the queue stays there.
template <bool kPlain>
void FluidRun::set_speeds(Stage* first, Stage* last) {
  double supplied = has_supply_ || first->in ? kNever : 0;
  for (Stage* stage = first; stage <= last; ++stage) {
    double capacity = !kPlain && stage->halted ? 0 : stage->ready * stage->server_rate;
    double supply = supplied;
    if (kPlain) {
      if (stage > first && !stage->in->is_empty) supply = kNever;
    } else if (const Belt* in = stage->in) {
      const double arriving = stage > first && in->transit == 0 ? supplied : in->arriving;
      if (in->queue >= in->plan.catch_up) {
        const double fast = capacity * stage->catch_up;
        capacity = in->queue > in->plan.catch_up ? fast : std::clamp(arriving, capacity, fast);
      }
      supply = in->starves() ? arriving : kNever;
    }
    stage->capacity = capacity;
    stage->supplied = supplied = std::min(capacity, supply);
  }
  double speed = last->out ? last[1].speed : kNever;
  for (Stage* stage = last + 1; stage-- > first;) {
    Belt* const out = stage->out;
    const bool is_blocked = kPlain ? stage < last && out->is_full : out && out->blocks();
    if (!kPlain && is_blocked && out->overflows()) speed = 0;
    stage->speed = speed = is_blocked ? std::min(stage->supplied, speed) : stage->supplied;
    if (!kPlain && out && std::exchange(out->entering, speed) != speed) {
      if (out->transit == 0) {
        out->arriving = speed;
      } else {
        out->arrivals.push({now_ + out->transit, speed, 0});
      }
    }
    Spent& servers = stage->servers;
    const double ready = stage->ready;
    if (!kPlain && stage->halted) {
      servers = {0, stage->backed_up ? 0 : ready, stage->backed_up ? ready : 0};
    } else if (speed == stage->capacity) {
      servers = {ready};
    } else {
      const bool is_fast = !kPlain && stage->catch_up > 1;
      const double each = is_fast ? ready / stage->capacity : stage->server_time;
      servers = {each * speed, each * (stage->capacity - stage->supplied),
                 each * (stage->supplied - speed)};
    }
  }
  for (Stage* stage = first; !kPlain && stage <= last; ++stage) {
    Belt* const in = stage->in;
    if (!in || in->plan.catch_up == kNever) continue;
    const double lead = in->queue == in->plan.catch_up ? in->arriving - stage->speed
                                                       : in->queue - in->plan.catch_up;
    in->side = (lead > 0) - (lead < 0);
  }
}

// The next change waits for these times. So the usual cases have branches of their own, which the
// processor can run ahead of, where arithmetic would do for all.
template <bool kPlain>
void FluidRun::schedule(Stage& stage) {
  double step = kNever;
  stage.due_clock = nullptr;
  if (!kPlain) stage.due_machine = nullptr, stage.servers.restarting = 0;
  if (!kPlain && stage.timed > 0) {
    for (Machine& machine : stage.machines) {
      if (machine.outages > 0 || machine.task == Machine::kFree || machine.task == Machine::kHold)
        continue;
      stage.servers.restarting += machine.task == Machine::kRestart;
      if (machine.left < step) step = machine.left, stage.due_machine = &machine;
    }
  }
  const Machine::Task at_work = !kPlain && stage.in_lots ? Machine::kWork : Machine::kFree;
  const bool stands = stage.speed == 0 && (kPlain || !stage.in_lots);
  for (Clock& clock : stage.clocks) {
    const Machine& machine = *clock.machine;
    const bool counts = clock.basis == Basis::kCycles;
    double own = clock.left;
    if (clock.down || clock.basis == Basis::kClock) {
      clock.pace = 1;
    } else if (machine.outages > 0 || (!kPlain && machine.task != at_work) || stands) {
      clock.pace = 0, own = kNever;
    } else if (!kPlain && stage.in_lots) {
      clock.pace = !counts, own = counts ? kNever : own;
    } else {
      clock.pace = counts ? stage.speed / stage.lot : stage.servers.busy;
      if (stage.machines.size() > 1) clock.pace /= stage.ready;
      own /= clock.pace;
    }
    // Stations that stop after the same count do so together, even if rounding leaves one of them
    // a hair short and starved.
    if (counts && clock.left < 1e-3 && machine.outages == 0) {
      step = 0, stage.due_clock = &clock;
    } else if (own < step) {
      step = own, stage.due_clock = &clock;
    }
  }
  timers_.set(stage.timer, now_ + std::max(step, 0.0));
  if (changes_) [[unlikely]] {
    const auto& [busy, starved, blocked, restarting] = stage.servers;
    const double own = stage.plan->servers - (busy + starved + blocked + restarting);
    changes_->push_back({origin_ + now_, stage.plan->index, own, starved, blocked, restarting});
  }
}

template <bool kPlain>
void FluidRun::schedule(Belt& belt) {
  const double out = belt.target->speed;
  if (kPlain) {
    belt.fills = belt.source->speed - out;
    if (belt.fills == 0) return timers_.set(belt.timer, kNever);
    belt.is_empty = belt.is_full = false;
    belt.mark = belt.fills > 0 ? belt.plan.size : 0;
    return timers_.set(belt.timer, now_ + std::max((belt.mark - belt.level) / belt.fills, 0.0));
  }
  belt.fills = surplus(belt.entering, out), belt.gathers = surplus(belt.arriving, out);
  double due = belt.arrivals.empty() ? kNever : belt.arrivals[0].time;
  belt.next = Belt::kArrival;
  const auto consider = [&](Belt::Change change, double mark, double amount, double rate) {
    if (std::isinf(mark)) return;
    const double time = now_ + std::max((mark - amount) / rate, 0.0);
    if (time < due) due = time, belt.next = change, belt.mark = mark;
  };
  if (belt.fills != 0) {
    const bool to_size = belt.fills > 0 || (belt.joins_flows && belt.blocks() && belt.overflows());
    consider(Belt::kLevel, to_size ? belt.plan.size : belt.drains_to, belt.level, belt.fills);
  }
  if (belt.gathers != 0) {
    const double level = belt.plan.catch_up;
    const double mark = belt.gathers < 0 ? (belt.side > 0 ? std::max(level, 0.0) : 0)
                                         : std::min(belt.awaited, belt.side < 0 ? level : kNever);
    consider(Belt::kQueue, mark, belt.queue, belt.gathers);
  }
  timers_.set(belt.timer, due);
}

// It is updated before any time passes. What was due for it is then found again.
void FluidRun::wake(Stage& stage) {
  stage.due_clock = nullptr, stage.due_machine = nullptr;
  timers_.set(stage.timer, now_);
}

// In open time a night is an instant, in which the conveyors move on.
[[gnu::noinline]] void FluidRun::close() {
  const Timetable& table = *calendar_;
  const std::size_t next = (shift_ + 1) % table.opens.size();
  const double closed = table.opens[next] + (next == 0 ? table.period : 0) - table.closes[shift_];
  for (Belt& belt : belts_) {
    if (belt.transit > 0 && closed > 0) run_on(belt, closed);
  }
  shift_ = next;
  timers_.set(2 * stages_.size() - 1, now_ + table.closes[next] - table.opens[next]);
}

void FluidRun::run_on(Belt& belt, double ticks) {
  advance(belt);
  const double end = now_ + ticks;
  belt.arrivals.push({now_ + belt.transit, 0, 0});
  double time = now_;
  while (!belt.arrivals.empty() && belt.arrivals[0].time <= end) {
    const Arrival arrival = belt.arrivals.pop();
    belt.queue += belt.arriving * (arrival.time - std::exchange(time, arrival.time)) + arrival.lot;
    belt.arriving = arrival.rate;
  }
  belt.queue += belt.arriving * (end - time);
  for (std::size_t k = 0; k < belt.arrivals.size(); ++k) belt.arrivals[k].time -= ticks;
  belt.arrivals.push({now_ + belt.transit, belt.entering, 0});
  wake(*belt.target);
  timers_.set(belt.timer, kNever);
}

template void FluidRun::advance<false>(Stage&);
template void FluidRun::advance<false>(Belt&);

}  // namespace tandemq::sim
