// A plant in the form that the kernels run: what all its replications share.
//
// Times are counted in ticks, and every time is rounded to a whole tick. Sums of times are then
// exact, so events that coincide on paper coincide here: the 480th job of a minute ends with the
// 8-hour shift, and not a rounding error after it.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "model/features.hpp"
#include "model/graph.hpp"
#include "sim/setup/calendars.hpp"
#include "sim/setup/route_plans.hpp"
#include "sim/simulation.hpp"

namespace tandemq::sim {

// Some runs of a forecast are made to meet a rare stop. See rare_stops.hpp.
struct Forcing {
  double window = 0;        // the ticks within which the stop first comes
  double from = 0, to = 0;  // the runs whose lot, from 0 to 1, lies between these
};

struct StopPlan {
  Basis basis;
  Duration every, lasts;  // with Basis::kCycles, `every` is a count
  int crew;
  Forcing forcing = {};
};

// Carriers that go back into an arc. A piece of a job stands for a fraction of a carrier.
struct Return {
  int arc;
  double carriers;
};

struct ArcPlan {
  enum Kind {
    kJobs,
    kEndless,  // see `Options::endless_arcs`
    kEntry,    // the queue of arrivals, which has no source
    kCarriers,
    kLimit,  // the WIP limit, as cards that the first station takes
  };

  Kind kind = kJobs;
  int from = kNoIndex, to = kNoIndex;
  std::int64_t places = kUnlimited, carriers = 0;
  int quantity = 1;
  double transit = 0;
  double share = 1;
  float share_end = 1;  // a job goes here if its draw is at most this, and no earlier one
  bool uses_free_servers = false;  // its target's free servers count as places
  bool used = true;  // not if its share is 0, or an earlier link of a free split always has room
  bool offered = false;              // its source takes the first link with room
  bool pulls_offers = false;         // and its target may take such a job straight from the server
  std::vector<Return> returns = {};  // for each job that leaves a loop by this arc
  std::vector<Return> carries = {};  // what each of its jobs holds
  Features features = 0;
  std::int64_t needed = 1;  // by one service of its target
  // Levels that change nothing are as if they were not given.
  std::int64_t start_level = 0, resume_level = kUnlimited, catch_up_level = 0;
  bool rigid = false;  // a belt that does not accumulate

  bool holds_jobs() const { return kind == kJobs || kind == kEntry; }
};

struct PairChangeover {
  int from, to;
  Duration time;
};

struct NodePlan {
  enum Route { kExit, kEvery, kShares, kFree };

  int index = 0;
  std::uint64_t key = 0;  // of its random streams
  int servers = 1, batch = 1, pack = 1, yields = 1;
  int calendar = kNoIndex;

  std::vector<int> inputs = {}, outputs = {}, carriers_in = {}, carriers_out = {};
  std::vector<int> roomy_inputs = {};  // the arcs in that use its free servers as places
  bool first = false;                  // it has the endless supply, or the entry queue
  bool reached = false;                // by arcs that are used
  bool merges = false;                 // it takes each job from one input, and not parts from all
  int entry = kNoIndex, limit = kNoIndex;
  bool reserves = false;  // it starts only when its jobs are sure of room
  bool seats = false;     // a job may sit on a free server without starting
  Route route = kExit;
  float scrap = 0;
  std::vector<Return> returns = {};        // for each job that it has served
  std::vector<Return> scrap_returns = {};  // for each job that it scraps
  std::vector<Return> exit_returns = {};   // for each job that leaves the plant here

  std::vector<Duration> service = {};  // by product; in a shop the mean of all its steps
  double longest_service = 0;          // the largest mean
  bool changes_over = false;
  Duration changeover = {};
  std::vector<PairChangeover> changeovers = {};  // sorted
  std::vector<StopPlan> stops = {};
  bool has_clock_stops = false;
  int operator_crew = kNoIndex;
  bool attends_part = false;
  Duration attended = {};
  Features features = 0;
  bool halts = false;       // between the levels of its links
  bool controlled = false;  // it halts, catches up or has a rigid belt in front of it
  double restart = 0, catch_up = 1;

  // Null if the server needs no time between these two products.
  const Duration* changeover_between(int from, int to) const;
};

// The set-up that a server needs, or null. It is the step's own, or one of the station's
// changeovers.
inline const Duration* setup_of(const NodePlan& node, const OperationPlan& operation, int state) {
  const StepPlan& step = *operation.step;
  if (!operation.sets_up) return nullptr;
  if (step.family == kNoIndex) return &step.setup;
  if (state == step.family) return nullptr;
  const Duration* between =
      state == kNoIndex ? nullptr : node.changeover_between(state, step.family);
  if (between && !node.changeovers.empty()) return between;
  return step.setup.mean > 0 ? &step.setup : between;
}

class Blueprint {
 public:
  // A shop may come with a book. Its ticks do not depend on that, so that no order changes how
  // another's times are rounded.
  Blueprint(const Plant& given, std::span<const int> endless_arcs, const Book* its_book = nullptr);
  Blueprint(const Blueprint&) = delete;

  double ticks(double time) const { return whole(time * ticks_per_unit); }
  // The product of a job whose draw from the mix is `uniform`.
  int product_of(float uniform) const;
  // The product of a station's next job, given its campaign and the jobs released of that.
  int next_in_sequence(std::size_t& campaign, std::int64_t& jobs) const {
    const Campaign& present = plant.sequence[campaign];
    if (++jobs >= present.jobs) {
      jobs = 0;
      if (++campaign == plant.sequence.size()) campaign = 0;
    }
    return present.product;
  }
  // Sets the same two for a station that has released this many jobs.
  void enter_sequence(std::int64_t released, std::size_t& campaign, std::int64_t& jobs) const;
  // A batch of mixed products is served as the one that takes longest, or else as its first.
  static int slower_product(const NodePlan& node, int first, int other) {
    return node.service[other].mean > node.service[first].mean ? other : first;
  }
  double sojourn_scale() const { return longest_service / ticks_per_unit; }

  const Plant& plant;
  const Book* const book;
  const Graph graph;
  const double ticks_per_unit;
  int products;                 // at least 1
  const Features own_features;  // of the plant's own fields
  Features features;            // and with those of its stations and links
  std::vector<NodePlan> nodes;
  std::vector<ArcPlan> arcs;  // the plant's, then the entry queue and the WIP limit if it has them
  std::vector<Timetable> timetables;
  RoutePlans shop;  // empty unless the plant is one
  std::vector<float> mix_ends;
  Duration arrivals;
  int entry = kNoIndex, limit = kNoIndex;  // arcs
  double longest_service = 0;              // the largest mean

 private:
  // `slots` lists the laws that take turns in one stream.
  Duration duration(const Time& time, std::vector<const Law*>* slots = nullptr);
  void add_node(const Node& node, int occurrence);
  void add_arcs(std::span<const int> endless_arcs);
  void add_routes();
  void add_supply();
  void add_orders();
  // `first` has what all its steps share. `planned` has each one's only station, if it has one.
  RoutePlan add_route(std::string_view name, const StepPlan& first, std::span<const int> planned);
  void add_step(const Step& step, int planned, StepPlan& plan);
  void find_reached();
  void add_returns(const CarrierLoop& loop, std::span<double> carried);

  std::map<std::tuple<Shape, double, std::vector<double>>, Law> laws_;
};

}  // namespace tandemq::sim
