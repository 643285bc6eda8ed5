// A dispatching rule scores a waiting lot, and a free server takes the lot with the lowest score.
// To add one, write a file like those beside this one, and list it in model/rules.cpp.
#pragma once

#include <cmath>
#include <span>
#include <string_view>

namespace tandemq {

struct WaitingLot {
  double joined;  // the queue
  double due;     // infinite if it has no due time
  double priority;
  double run;         // its mean run time at this station
  double rest;        // that of this step and all later ones
  double steps_left;  // with this one
  double setup;       // the mean set-up that the free server would need for it
  double now;
};

struct Rule {
  // What can change the order of two lots while they wait.
  enum Changes { kNever, kWithServer, kWithTime };

  template <class Score>
  constexpr Rule(std::string_view its_name, Score, Changes its_changes = kNever)
      : name(its_name), score(Score()), keep_lowest(lowest<Score>), changes(its_changes) {}

  std::string_view name;
  double (*score)(const WaitingLot& lot);
  // Of the lots at these positions, keeps those with the lowest score at this time.
  std::span<int> (*keep_lowest)(const WaitingLot* lots, std::span<int> positions, double now);
  Changes changes;

 private:
  template <class Score>
  static std::span<int> lowest(const WaitingLot* lots, std::span<int> positions, double now) {
    double best = INFINITY;
    int *const first = positions.data(), *kept = first;
    for (const int position : positions) {
      WaitingLot lot = lots[position];
      lot.now = now;
      const double own = Score()(lot);
      kept = own < best ? first : kept;
      best = own < best ? own : best;
      *kept = position;
      kept += own == best;
    }
    return {first, kept};
  }
};

// Throws an `Error` that lists the rules if none has this name.
const Rule& rule_named(std::string_view name);

}  // namespace tandemq
