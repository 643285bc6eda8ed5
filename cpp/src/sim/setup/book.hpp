// A shop's orders, the state of its floor and perhaps a plan, and what runs of them give.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "tandemq/plant.hpp"

namespace tandemq::sim {

// Times count from the start.
struct Book {
  // One lot. If it is scrapped, a new one begins its route at once.
  struct Order {
    std::string name;  // which its random streams belong to
    int route = 0, pieces = 1;
    double release = 0, due = INFINITY, priority = 0;
    int step = 0;                          // at which it stands
    std::optional<double> remaining = {};  // if it is in work there
    bool is_planned = false;               // all its steps are in `plan`

    bool is_on_floor() const { return step > 0 || remaining; }
  };
  struct Operation {
    int order, step, node, server;
    double earliest = 0;
    bool joins_batch = false;  // of the operation before it
  };
  struct Down {
    int node, server;
    int stop = kNoIndex;  // or else one is drawn
    double left = -1;     // open time; if negative, it is drawn
  };
  struct Setup {
    int node, server, family;
  };

  std::vector<Order> orders;
  // The operations that are in work, and those of the planned orders. Each comes after those before
  // it on its route and on its server. The rules fill the time in which a server waits for its
  // next.
  std::vector<Operation> plan = {};
  std::vector<Down> down = {};
  std::vector<Setup> setups = {};
  double start = 0;         // the time since the start of the calendars' periods
  bool background = false;  // whether the shop's own supply goes on

  bool has_plan() const { return orders[0].is_planned; }
};

// The runs of a book draw their times in blocks of so many.
inline constexpr int kBlockRuns = 64;
// Where the orders wait is measured in the first runs only.
inline constexpr int kRunsWithWaits = 4 * kBlockRuns;

// Sums over runs, in ticks, for each `OperationPlan` by its index.
struct OperationSums {
  double wait = 0;
  double critical = 0, slack = 0, runs = 0;  // only under a plan

  void add(const OperationSums& more) {
    wait += more.wait, critical += more.critical, slack += more.slack, runs += more.runs;
  }
};

}  // namespace tandemq::sim
