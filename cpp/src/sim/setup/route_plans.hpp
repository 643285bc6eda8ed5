// A shop's routes in the form that its kernel runs. Times are in ticks, and are those of a lot.
#pragma once

#include <span>
#include <vector>

#include "model/rules/rule.hpp"
#include "sim/setup/book.hpp"
#include "sim/setup/draws.hpp"

namespace tandemq::sim {

struct StepPlan;

// A step at one of its stations.
struct alignas(64) OperationPlan {
  const StepPlan* step;
  int index, node;
  Duration run;
  double variance;  // of the run
  double backlog;   // the mean work that a waiting lot stands for at this station
  int group = 0;    // see `CentrePlan::groups`
  bool sets_up = false;
  bool is_plain = false;  // it needs only the server, for one lot and for the run alone
};

// What every lot needs comes first, since a large shop's steps do not fit into the cache.
struct alignas(64) StepPlan {
  std::span<const OperationPlan> operations = {};  // none at the end of a route
  int route = 0, position = 0;
  int order = kNoIndex;  // in a book
  int pieces = 1;
  float share = 1, scrap = 0;
  double part = 1;  // of a waiting lot that each station counts
  // Of an order: the first step from this one on at which a batch may wait for more lots.
  const StepPlan* next_batch = nullptr;
  int family = kNoIndex;
  bool takes_parts = false;  // it can begin before all pieces have come
  bool needs_place = false;  // at a station with a limited buffer
  bool attends_part = false;
  Duration teardown = {}, move = {};
  double priority = 0, rest = 0, steps_left = 0;  // see `WaitingLot`
  int conveyor = 0;                               // see `RoutePlans::conveyors`
  int streams = 0;                                // see `RoutePlans::streams`
  Duration setup = {}, attended = {};
  int transfer = 0, operators = 1;

  const OperationPlan& at(int node) const {
    return *std::ranges::find(operations, node, &OperationPlan::node);
  }
};

struct RoutePlan {
  std::uint64_t key = 0;  // of its random streams
  const StepPlan* first = nullptr;
  Duration arrivals = {};                         // with a mean of 0 if it has none
  double lead_time = 0;                           // infinite if it has none
  double raw_time = 0;                            // the sum of its mean times
  std::vector<std::pair<int, double>> work = {};  // for each of its stations, per lot
};

struct CentrePlan {
  std::vector<const Rule*> rules = {};  // empty for first in, first out
  bool scans = false;                   // whether each choice must look at all lots
  // Its waiting lots form groups, within which no server's state can change their order: the lots
  // that may share a batch, or else those of one family and set-up time.
  int groups = 1;
  int least_batch = 1;
  int setter_crew = kNoIndex;
  std::int64_t places = kUnlimited;
};

// What a server is set up for, besides a family and `kNoIndex` for nothing yet.
inline constexpr int kNoFamily = -2;

inline int family_after(const StepPlan& step) {
  return step.family == kNoIndex ? kNoFamily : step.family;
}

struct RoutePlans {
  std::vector<RoutePlan> routes;  // none for a book without the shop's own supply
  std::vector<RoutePlan> orders;  // of a book, each with steps of its own
  std::vector<StepPlan> steps;    // of each of these in turn, with one more for its end
  std::vector<OperationPlan> operations;
  std::vector<CentrePlan> centres;
  // Moves of one constant length end in the order in which they begin. These are the first few such
  // lengths, and the position 0 stands for all other moves.
  std::vector<double> conveyors = {0};
  // The steps that draw more than their run time, and one that stands for all others.
  int streams = 1;
  bool has_buffers = false, has_alternatives = false, has_least_batches = false;
};

// The streams of a step belong to its route's or order's name and its position.
inline std::uint64_t stream_name(const RoutePlan& route, Purpose purpose, int step,
                                 int alternative = 0) {
  return stream_name(route.key, purpose, step, alternative);
}

}  // namespace tandemq::sim
