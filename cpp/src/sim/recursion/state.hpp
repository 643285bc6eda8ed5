// The state of a recursion. It is plain values, so that a copy can serve as a checkpoint.
#pragma once

#include <vector>

#include "sim/recursion/values.hpp"
#include "sim/setup/blueprint.hpp"

namespace tandemq::sim::recursion {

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

// A stop within a block.
struct ListedStop {
  int stop = 0, lane = 0, job = 0;
  double offset = 0;  // from the start of the job's service, without any wait for a crew
  double repair = 0, span = 0, wait = 0;
};

struct StopLane {
  StopDraws ups, repairs;
  StopTallies sums;
};

template <class T>
struct StopClock {
  T life{};  // the work until an operating stop
  // Its repair and the work until the one after it. They are drawn one stop ahead, so that a step
  // does not wait for a lane's random numbers to come from memory.
  T repair{}, span{};
  double cycles = 0;  // the services until a cycles stop
  const StopPlan* plan = nullptr;
  int index = 0, place = 0;  // among the station's stops, and among those of its basis
  std::array<StopLane, kWidth<T>> lanes = {};

  void draw_next(int lane) {
    at(repair, lane) = lanes[lane].repairs.time(plan->lasts);
    at(span, lane) = lanes[lane].ups.time(plan->every);
  }

  // `left` is the open time from its beginning to a cut, and `wait` that for a crew.
  void count(int lane, double its_repair, double its_span, double left, double wait = 0) {
    if (left < 0) return;
    StopTallies& sums = lanes[lane].sums;
    ++sums.count;
    if constexpr (kWidth<T> == 1) {
      sums.waiting += min(wait, left);
      if ((left -= wait) < 0) return;
    }
    sums.down += min(its_repair, left);
    sums.repair_excess += its_repair - plan->lasts.mean;
    if (its_repair <= left) sums.interval_excess += its_span - plan->every.mean;
  }

  void count_whole(const ListedStop& stop) {
    StopTallies& sums = lanes[stop.lane].sums;
    ++sums.count;
    sums.down += stop.repair;
    if constexpr (kWidth<T> == 1) sums.waiting += stop.wait;
    sums.repair_excess += stop.repair - plan->lasts.mean;
    sums.interval_excess += stop.span - plan->every.mean;
  }

  // For the stop that has come in each of these lanes.
  void count_and_draw(unsigned due) {
    each_lane(due, [&](int lane) {
      count_whole({.lane = lane, .repair = at(repair, lane), .span = at(span, lane)});
      draw_next(lane);
    });
  }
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

// Sorts as the ends do, and then as the servers. The 1 keeps it from being subnormal.
inline double end_key(double end, int server) {
  return std::bit_cast<double>((std::bit_cast<std::uint64_t>(end + 1) & ~kServerBits) | server);
}

inline int server_of(double key) { return int(std::bit_cast<std::uint64_t>(key) & kServerBits); }

// Adds a key to some that are sorted, takes the first out, and returns its server.
inline int swap_for_first(double* keys, int count, double key) {
  const int server = server_of(min(keys[0], key));
  key = max(keys[0], key);
  for (int k = 1; k < count; ++k) {
    keys[k - 1] = min(keys[k], key);
    key = max(keys[k], key);
  }
  keys[count - 1] = key;
  return server;
}

// The open interval of a calendar that a station is in.
template <class T>
struct Window {
  T opens{}, closes{};
  T closed{};  // a time in it, less this, is open time
};

// What every service adds to.
template <class T>
struct StationSums {
  T blocked{}, starved{}, wip{}, work_excess{};
  T active{};  // from the start of a service to its end
};

// A job at a server.
template <class T>
struct Load {
  T started{};
  int product = 0;
};

// The next services of a station. See blocks.hpp.
template <class T>
struct Block {
  struct Changeover {
    T length;
    int job;
  };

  int size = 0, served = 0;
  int halt = 0;                    // the next job that a quick step cannot take
  int counted = 0;                 // the jobs that are in the station's `services`
  int call = 0, call_job = 0;      // the next of `stops` that calls a crew, and its job or `size`
  std::int64_t cycles_job = 0;     // before which the next stop by cycles comes
  std::vector<T> lengths = {};     // with changeovers and repairs
  std::vector<double> means = {};  // of the work and the changeover, if there are products
  std::vector<Changeover> changeovers = {};
  std::vector<ListedStop> stops = {};  // by lane, and in the order of time
  T length{}, excess{};                // of all jobs; the former with the waits for crews
  // Of the jobs that have been served: their length beyond the cut, and those that start there.
  T beyond{}, unstarted{};
  Load<T> load = {};  // of a careful step
};

// The links of a station in blocks: one limited link in, one out, both, or any others.
enum class Links { kIn, kOut, kBoth, kAny };

// How a station takes its steps, unless in blocks. See bursts.hpp and unrolled.hpp.
enum class Stepping { kGeneral, kBurst, kUnrolled, kParallel, kBurstParallel, kUnrolledParallel };

template <class T>
struct Station {
  const NodePlan* plan = nullptr;
  int input = kNoIndex, output = kNoIndex;  // the first of each
  // These point into the state that is run, also from a checkpoint.
  Link<T>*in = nullptr, *out = nullptr;
  std::span<Link<T>* const> inputs = {}, carriers = {}, outputs = {};
  Stepping stepping = Stepping::kGeneral;
  bool in_blocks = false;
  Links links = Links::kAny;
  bool is_intricate = false;  // it takes only careful steps
  bool has_calendar = false;
  bool follows_sequence = false;  // its k-th job has the k-th product of the plant's sequence
  int pace = 0;                   // the steps that it took in the last sweep
  bool leaves_in_order = false;   // good jobs leave its servers in the order of their ends
  std::vector<Machine<T>> machines = {};
  StationSums<T> sums = {};
  Block<T> block = {};
  T changing{}, services{};
  T held{};  // until when, by its `Start`
  Window<T> window = {};
  DrawsOf<T, ServiceDraws> service = {};
  DrawsOf<T, ChangeoverDraws> changeover = {};
  std::size_t campaign = 0;
  std::int64_t campaign_jobs = 0, exits = 0;

  // For one replication only.
  ScrapDraws scrap = {};
  JobDraws route = {}, mix = {};
  double scrapped = 0, routed = 0;
  const StopPlan* calls_for = nullptr;  // the stop for which it waits for a crew
  // With several servers: the ends of those at work, rising, each with the server's number in its
  // lowest bits; those that are free, longest first; and one whose job waits for room.
  std::vector<double> ends = {};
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
  // In lanes: one step a sweep, since the processor overlaps the steps of different stations best.
  bool goes_job_by_job = false;
  std::vector<std::vector<double>> members;  // when each is free, by crew; empty if none is called
};

}  // namespace tandemq::sim::recursion
