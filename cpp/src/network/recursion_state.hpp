// The state of a recursion. It is plain values, so that a copy can serve as a checkpoint.
#pragma once

#include <vector>

#include "network/layout.hpp"
#include "network/recursion_values.hpp"

namespace tandemq::network::recursion {

// Job j of an arc is kept in slot j of a ring.
template <class T>
struct Slot {
  T joined{}, started{};
  T room{};  // when it made room for the job that comes `places` after it
};

template <class T>
struct Link {
  std::int64_t put = 0, taken = 0;
  std::int64_t lead = 0, places = 0, mask = 0;
  std::int64_t per_start = 1;  // what one service of the target takes
  bool blocks = false;
  bool holds_server = false;  // of a station with several, by the last job that was put in
  int quantity = 1;
  double transit = 0;
  std::int64_t carriers = 0;
  std::vector<Slot<T>> slots = {};
  std::vector<int> products = {};
  T content{}, jobs{};

  Slot<T>& slot(std::int64_t job) { return slots[job & mask]; }
};

struct StopLane {
  StopDraws ups, repairs;
  StopTallies sums;
};

template <class T>
struct StopClock {
  T life{};           // the work until an operating stop
  double cycles = 0;  // the services until a cycles stop
  const StopPlan* plan = nullptr;
  int index = 0;
  std::array<StopLane, kWidth<T>> lanes = {};
};

template <class T>
struct Machine {
  T end{};   // of its last service
  T free{};  // after that, if the station has several servers
  T started{};
  int product = kNoIndex;  // of its last service
  std::vector<StopClock<T>> operating = {}, cycles = {};
};

inline constexpr std::uint64_t kServerBits = 63;

// Sorts as the ends do, and then as the servers.
inline std::uint64_t end_key(double end, int server) {
  return (std::bit_cast<std::uint64_t>(end) & ~kServerBits) | server;
}

// The open interval of a calendar that a station is in.
template <class T>
struct Window {
  T opens{}, closes{};
  T closed{};  // a time in it, less this, is open time
};

template <class T>
struct Station {
  const NodePlan* plan = nullptr;
  int input = kNoIndex, output = kNoIndex;  // the first of each
  // It has at most one link in and one out, and takes and makes one job at a time.
  bool plain = false;
  bool leaves_in_order = false;  // good jobs leave its servers in the order of their ends
  std::vector<Machine<T>> machines = {};
  T blocked{}, starved{}, changing{}, wip{}, services{}, work_excess{};
  T active{};  // from the start of a service to its end
  Window<T> window = {};
  DrawsOf<T, ServiceDraws> service = {};
  DrawsOf<T, ChangeoverDraws> changeover = {};
  std::size_t campaign = 0;
  std::int64_t campaign_jobs = 0, exits = 0;

  // For one replication only.
  JobDraws scrap = {}, route = {}, mix = {};
  std::uint64_t scraps_ahead = 0;  // a bit for each of the next 64 jobs
  double scrapped = 0, routed = 0;
  // With several servers: the ends of those at work, rising, each with the server's number in its
  // lowest bits; those that are free, longest first; and one whose job waits for room.
  std::vector<std::uint64_t> ends = {};
  std::vector<int> idle = {};
  int working = 0, resting = 0, leaving = kNoIndex;
};

template <class T>
struct ProductSums {
  T good_jobs{}, sojourn{};
  double drawn = 0;
};

template <class T>
struct PlantState {
  std::vector<Station<T>> stations;  // in the order of the flow
  std::vector<Link<T>> links;
  std::vector<ProductSums<T>> products;
  T origin{};             // what all times have been set back by
  std::vector<T> phases;  // by calendar: the time in its period at time 0
  double sweeps = 0;
};

}  // namespace tandemq::network::recursion
