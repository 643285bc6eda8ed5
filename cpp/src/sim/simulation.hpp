// Independent replications of any plant, which start empty. Every random stream belongs
// to a seed, a replication, a station's name and a purpose, so results depend neither on threads
// nor on how a run is cut into calls, and variants of a plant see the same randomness.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "model/features.hpp"
#include "sim/setup/time_counts.hpp"
#include "tandemq/plant.hpp"
#include "tandemq/poll.hpp"
#include "tandemq/simulation.hpp"

namespace tandemq::sim {

// What the event kernel models of a plant whose jobs follow links.
inline constexpr Features kLinkFeatures = [] {
  using namespace feature;
  return kSeries | kCycleStops | kSeveralStops | kRepairCrews | kLinks | kAssembly | kMerge |
         kSplitAll | kSplitFree | kShares | kQuantity | kCarriers | kBatch | kPack | kYields |
         kSequence | kMix | kProductTimes | kChangeover | kCrews | kOperator | kAttended |
         kCalendar | kControls | kLinkEventsOnly;
}();

// And of a shop.
inline constexpr Features kShopFeatures = [] {
  using namespace feature;
  return kRoutes | kRules | kWipLimit | kServers | kBreakdowns | kClockStops | kCycleStops |
         kSeveralStops | kRepairCrews | kBatch | kMinBatch | kChangeover | kCrews | kOperator |
         kOperators | kSetter | kAttended | kCalendar | kQueueLimit | kAlternatives | kFamilies |
         kTeardown | kTransfer;
}();

enum State {
  kBusy,
  kBlocked,
  kStarved,
  kDown,
  kSettingUp,
  kWaiting,
  kClosed,
  kRestarting,
  kStates
};

// All tallies are counted, and run from the last reset to the replication's present time.
struct StopTallies {
  double count = 0;
  double down = 0, waiting = 0;  // open time, summed over the servers; stops may overlap
  // The repair times that were drawn, less the mean for each; and the same for the times between
  // stops. Both have an expectation of 0.
  double repair_excess = 0, interval_excess = 0;
};

struct NodeTallies {
  std::array<double, kStates> time{};  // summed over the servers
  double services = 0;
  double work_excess = 0;   // the service and changeover times drawn, less the mean for each
  double scrap_excess = 0;  // the jobs scrapped, less the chance of it for each job
  std::vector<StopTallies> stops;
  double halts = 0;  // between the levels of its links
};

struct ArcTallies {
  double jobs = 0;     // that joined it
  double content = 0;  // the integral of the jobs on its places or in transit, not of the blocked
  double share_excess = 0;  // the jobs sent here by share, less the share for each job
};

struct ProductTallies {
  double good_jobs = 0, sojourn = 0;
  double mix_excess = 0;  // the jobs drawn as this product, less its share for each job
};

// Of a shop's station, in lots. One that waits at several stations counts as a part at each.
struct QueueTallies {
  double content = 0, joined = 0, taken = 0;
  // Sums with an expectation of 0. The backlog is the mean work of the waiting lots.
  double sampled_excess = 0;     // the work of sampled steps, less their share of it
  double work_by_backlog = 0;    // each time drawn less its mean, times the backlog then
  double supply_by_backlog = 0;  // the same for the work that a short gap between arrivals brings
  double square_excess = 0;      // the squares of the former differences, less their variance
};

struct RouteTallies {
  double lots = 0, scrapped = 0, late = 0;  // good lots, and those of them past their due time
  double sojourn = 0, queued = 0, set_up = 0, moved = 0, tardiness = 0;
  // The lots released less those to be expected, and the same for the squares of its terms.
  double supply_excess = 0, square_excess = 0;
};

struct CrewTallies {
  double held = 0, calls = 0, wait = 0;  // times count while the calling station is open
};

struct Tallies {
  double elapsed = 0;
  double good_jobs = 0, sojourn = 0;  // of the jobs that left from a last station
  double scrapped = 0;
  // The integral of the jobs in the plant, the entry queue included. Parts count one each until an
  // assembly or a pack takes them, and then one together; pieces count one each from the end of the
  // service that makes them. Carriers do not count. So Little's law ties `wip` to `sojourn` only
  // where no jobs are joined, cut or scrapped.
  double wip = 0;
  double arrivals = 0, lost_arrivals = 0, entry_content = 0;
  double arrival_excess = 0;  // the times between arrivals, less the mean for each
  std::vector<NodeTallies> nodes;
  std::vector<ArcTallies> arcs;
  std::vector<ProductTallies> products;
  std::vector<CrewTallies> crews;
  // Only of a shop, whose jobs above are pieces.
  std::vector<QueueTallies> queues;
  std::vector<RouteTallies> routes;
};

// The kernels, from the most general to the fastest. All give the same path from the same seed.
enum class Tier { kEvents, kRunAhead, kLanes };

struct Options {
  std::uint64_t seed = 1;
  int replications = 32;
  std::uint64_t first_replication = 0;
  bool antithetic = false;  // an odd replication mirrors the random numbers of the one before it
  bool sojourn_histogram = false;
  bool level_histograms = false;
  // Unlimited arcs that are taken to have grown without bound: their target always finds jobs, what
  // their source puts in is counted and forgotten, and neither adds to `wip` or `content`.
  std::vector<int> endless_arcs = {};
  bool fluid = false;  // treat the jobs as a flow; for a plant without a calendar, see fluid.hpp
  Tier fastest_tier = Tier::kLanes;
  std::vector<simulation::Start> starts = {};  // none, or one for each replication
};

class Simulation {
 public:
  // Keeps a reference to the plant. Throws an `Error` for one that is past the kernel's limits.
  Simulation(const Plant& plant, const Options& options);
  ~Simulation();

  // Runs replication r up to `times[r]`, counted from its start. Throws an `Error` of the kind
  // kDeadlock if one locks up, in whole or in part.
  void advance_to(std::span<const double> times, int threads, const Poll& poll);
  // Does most of the work of `advance_to`, which must follow before anything is read. A recursion
  // then saves the costly last steps, in which it cuts every station off at exactly that time.
  void approach(std::span<const double> times, int threads, const Poll& poll);
  void reset_tallies();

  std::vector<Tallies> tallies() const;  // one per replication
  simulation::Histogram sojourn_histogram() const;
  std::vector<TimeCounts> lead_times() const;  // of each route
  // The time for which an arc has held 0, 1, ... jobs.
  std::vector<double> level_histogram(int arc) const;

  // Roughly the nanoseconds that one service of one replication takes to simulate.
  double service_cost() const;
  Tier tier() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

// Throws an `Error` of the kind kDeadlock if the plant locks up within 1e9 jobs on average. Where
// that takes up to 1e12 jobs, it returns a warning instead. The search is sized to take no more
// than about `seconds`.
std::vector<std::string> check_for_deadlock(const Plant& plant, const Poll& poll, double seconds);

}  // namespace tandemq::sim
