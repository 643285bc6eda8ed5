#pragma once

#include "sim/events/floor_state.hpp"

namespace tandemq::sim {

struct Centre;

// A job of a shop. While its pieces are at several steps at once, each step has a record of its
// own.
struct Lot {
  const StepPlan* step;
  std::uint64_t serial;  // in the order of release
  double release, due;
  double since = 0;                          // when it joined its queue, or was taken from it
  double queued = 0, set_up = 0, moved = 0;  // parts of its lead time so far
  const StepPlan* waits_for = nullptr;       // its step, while it stands in the queues
  Lot* next = nullptr;                       // in its batch, or among the unused records
  Server* server = nullptr;                  // that works on its parts, or that it blocks
  Centre* place = nullptr;                   // in a limited buffer
  double move = 0;                           // after its step, once that is drawn
  // With transfer batches.
  bool in_parts = false, has_joined = false;
  int arrived = 0, done = 0, under_way = 0;  // pieces; the last is the end of the running part
  double work = 0;                           // for all pieces
  double attended = 0;  // what the operators who left while it waited for pieces have yet to attend
  Lot* ahead = nullptr;  // its record at the next step
};

}  // namespace tandemq::sim
