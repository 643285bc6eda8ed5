// The states of one station's servers: how many are in each phase, and how many are blocked.
#pragma once

#include <vector>

#include "math/phase/phase_type.hpp"

namespace tandemq::chain {

struct Pattern {
  int occupied = 0, blocked = 0;
  // Its place among the patterns with as many occupied servers. Work that has got further comes
  // later, and blocked servers last.
  int rank = 0;
  int after_start = -1, after_blocking = -1, after_release = -1;
  std::vector<Phase::Move> moves;
  std::vector<Phase::Move> finishes;  // to the pattern without the server that finished
  double finish_rate = 0;
};

struct Servers {
  Servers(const Station& station, int most_occupied, bool can_block);

  std::vector<Pattern> patterns;  // pattern 0 has every server free
  std::vector<int> first;         // for each number of occupied servers, and one past the last
};

}  // namespace tandemq::chain
