// Numbers the states of a span of stations.
//
// A station's possible states depend on those after it only through a context: the room at the next
// station and, under a WIP limit, the jobs so far. So a state is a path from the last station to
// the first, and its number is a sum of one offset per station. Downstream weighs most, which makes
// nearly every event but an exit lead to a higher number.
#pragma once

#include <cstdint>
#include <vector>

#include "analytic/chain/servers.hpp"
#include "tandemq/chain.hpp"

namespace tandemq::chain {

struct Local {
  std::int32_t jobs;  // in the buffer and on the servers
  std::int32_t pattern;
};

// What each station of a span may hold. Stations are counted from the span's first.
class Rules {
 public:
  struct Context {
    std::int64_t room, jobs;
    auto operator<=>(const Context&) const = default;
  };

  Rules(const Line& whole, Span part);

  const Station& station(int i) const { return line.stations[span.first + i]; }
  bool saturated(int i) const { return i == 0 && !open_before && !line.arrivals; }
  std::int64_t capacity(int i) const;
  std::int64_t fewest(int i) const { return saturated(i) ? station(i).servers : 0; }
  std::int64_t most(int i, Context context) const;
  int occupied(int i, Context context, std::int64_t jobs) const;
  bool may_be_blocked(Context context) const {
    return !line.block_before_service && context.room == 0;
  }
  Context at_last() const { return {open_after ? 0 : kUnlimited, 0}; }
  Context upstream(int i, Context context, std::int64_t jobs) const;

  const Line& line;
  const Span span;
  const int count;
  const bool open_before, open_after;  // the rest of the line can starve or block the span
};

class Space {
 public:
  Space(const Line& line, Span span, const std::vector<Servers>& servers);

  const Pattern& pattern(int i, Local local) const { return servers_[i].patterns[local.pattern]; }

  // The number of the state that results once every server that can start has started.
  std::int32_t number(const Local* state) const {
    std::int64_t sum = 0;
    for (int i = rules.count - 1, node = 0; i >= 0; --i) {
      const Choice& choice = choices_[i][node + (rules.saturated(i) ? 0 : state[i].jobs)];
      const Pattern* at = &pattern(i, state[i]);
      while (at->occupied < choice.occupied) at = &servers_[i].patterns[at->after_start];
      sum += choice.offset + std::int64_t(at->rank) * choice.paths;
      node = choice.node;
    }
    return std::int32_t(sum);
  }

  // Calls `visit(state)` for every state, in the order of their numbers.
  template <class Visit>
  void for_each(Visit visit) const {
    std::vector<Local> state(rules.count);
    descend(rules.count - 1, 0, state, visit);
  }

  const Rules rules;
  std::int32_t size = 0;

 private:
  // A number of jobs at a station in some context. The choices of one context are adjacent.
  struct Choice {
    std::int32_t offset, paths;  // `paths`: the states of the stations upstream
    std::int32_t node;           // the first choice of the next station upstream
    std::int32_t occupied, patterns;
    bool is_last;
  };

  template <class Visit>
  void descend(int i, int node, std::vector<Local>& state, Visit& visit) const {
    if (i < 0) return visit(state);
    for (int jobs = int(rules.fewest(i));; ++jobs, ++node) {
      const Choice& choice = choices_[i][node];
      for (int rank = 0; rank < choice.patterns; ++rank) {
        state[i] = {jobs, servers_[i].first[choice.occupied] + rank};
        descend(i - 1, choice.node, state, visit);
      }
      if (choice.is_last) return;
    }
  }

  const Servers* servers_;
  std::vector<std::vector<Choice>> choices_;
};

// The pieces of all stations of a line.
std::vector<Servers> servers_of(const Line& line);

}  // namespace tandemq::chain
