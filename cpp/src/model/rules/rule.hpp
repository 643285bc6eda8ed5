// A dispatching rule scores a waiting lot, and a free server takes the lot with the lowest score.
// To add one, write a file like those beside this one, and list it in model/rules.cpp.
#pragma once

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

  std::string_view name;
  double (*score)(const WaitingLot& lot);
  Changes changes = kNever;
};

// Throws an `Error` that lists the rules if none has this name.
const Rule& rule_named(std::string_view name);

}  // namespace tandemq
