#pragma once

#include <vector>

#include "tandemq/line.hpp"

namespace tandemq {

// The time for which a job keeps a server, repairs included. It always starts in phase 0, so that
// an event which starts several servers still leads to a single state.
struct Phase {
  struct Move {
    int to;
    double rate;
  };
  std::vector<Move> moves;
  double exit = 0;
};

std::vector<Phase> process_phases(const Station& station);

// The size of that, without building it.
double count_process_phases(const Station& station);

}  // namespace tandemq
