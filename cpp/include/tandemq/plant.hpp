// A plant as plain records that refer to each other by index. A node is a station, and an arc is a
// link with its buffer. A line without links has an arc from each node to the next. A shop has
// routes and no arcs.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tandemq/line.hpp"

namespace tandemq {

// An index that refers to nothing.
inline constexpr int kNoIndex = -1;

enum class Basis { kOperating, kClock, kCycles };
enum class Join { kUnset, kAll, kAny };
enum class Split { kUnset, kAll, kFree };

struct Stop {
  std::string name;
  Time every;  // with Basis::kCycles, its mean is the number of services and its SCV is 0
  Time lasts;
  Basis basis = Basis::kOperating;
  int crew = kNoIndex;
};

struct Changeover {
  int from = 0, to = 0;  // products, or in a shop families
  Time time;
};

struct Node {
  std::string name;
  std::vector<Time> service;  // one for all products, or one for each; none in a shop
  int servers = 1;
  double scrap = 0;
  int batch = 1, pack = 1, yields = 1;
  Join join = Join::kUnset;
  Split split = Split::kUnset;
  std::optional<Time> changeover = {};       // between any two products
  std::vector<Changeover> changeovers = {};  // or by pair; a pair that is not listed needs none
  std::vector<Stop> stops = {};
  int operator_crew = kNoIndex;
  std::optional<Time> attended = {};  // the first part of a service, for which the operator stays
  int calendar = kNoIndex;            // its own, or else the plant's
  // Only in a shop.
  std::int64_t buffer = kUnlimited;    // in lots
  int min_batch = 0;                   // 0 stands for `batch`
  int setter_crew = kNoIndex;          // which sets up in place of the operator
  std::vector<std::string> rule = {};  // in place of the plant's
  // Only with the levels of links.
  double restart = 0;   // from the end of a halt to the next job
  double catch_up = 1;  // the factor on its speed
};

// Lengths are in any one unit, and the speed is in that per time.
struct Conveyor {
  double length = 1, speed = 1, pitch = 1;
  int lanes = 1;
  bool accumulates = true;
};

struct Arc {
  int from = 0, to = 0;
  std::int64_t places = 0;  // or kUnlimited
  int quantity = 1;         // the jobs that the target takes from it for each job of its own
  std::optional<double> share = {};
  double transit = 0;
  std::int64_t carriers = 0;  // if positive, the arc returns pallets or cards and starts with these
  std::optional<Conveyor> conveyor = {};   // `places` and `transit` must be the conveyor's
  std::int64_t start_level = 0;            // a starved target halts until so many have arrived
  std::int64_t resume_level = kUnlimited;  // a blocked source halts until it holds at most these
  std::int64_t catch_up_level = 0;         // with so many waiting, the target runs faster
};

struct Crew {
  std::string name;
  int size = 1;
};

struct Calendar {
  double period = 1;
  std::vector<std::pair<double, double>> open;  // rising, apart, and from 0 to the period
  bool operator==(const Calendar&) const = default;
};

struct Campaign {
  int product = 0;
  std::int64_t jobs = 1;
};

// A station that can do a step, with its time for a piece or a lot. That time may be 0.
struct Alternative {
  int node = 0;
  Time time;
};

struct Step {
  std::vector<Alternative> stations;
  std::string name = {};
  bool per_lot = false;  // whether its time and `attended` are those of a lot, and not of a piece
  std::optional<Time> setup = {}, teardown = {}, move = {};
  std::optional<Time> attended = {};  // may be 0, and then the operator only sets up
  int family = kNoIndex;
  double share = 1, scrap = 0;  // the chances that a lot does the step, and is scrapped after it
  int operators = 1;
  int transfer = 0;  // the pieces that go ahead together; 0 if the lot stays whole
};

struct Route {
  std::string name;
  std::vector<Step> steps = {};
  int lot = 1;  // pieces
  std::optional<Time> arrivals = {};
  double priority = 0;
  std::optional<double> lead_time = {};  // from a lot's release to its due time
  double share = 0;                      // of the lots that a WIP limit releases
};

struct Plant {
  std::vector<Node> nodes;
  std::vector<Arc> arcs;
  bool has_links = false;  // whether the arcs were given, and not implied by the order of the nodes
  std::vector<std::string> products = {};  // empty if there is neither a sequence nor a mix
  std::vector<Campaign> sequence = {};
  std::vector<double> mix = {};  // a share per product
  std::vector<Crew> crews = {};
  std::vector<Calendar> calendars = {};  // no two are equal
  bool block_before_service = false;
  std::int64_t wip_limit = kUnlimited;
  std::optional<Time> arrivals = {};
  std::int64_t entry_buffer = kUnlimited;
  std::string time_unit = {};  // "s", "min", "h", "d" or empty
  std::vector<Route> routes = {};
  std::vector<std::string> families = {};  // of the steps
  std::vector<std::string> rule = {};      // dispatching rules; later ones break ties
  // Only in the core's own copies that count open time alone: the calendar that was taken out.
  // Conveyors ran on while it was closed.
  std::optional<Calendar> closings = {};

  bool is_shop() const { return !routes.empty(); }
  // Whether jobs arrive by themselves, and not as the plant can take them.
  bool is_open() const { return arrivals || (is_shop() && wip_limit == kUnlimited); }
};

// Throws an `Error` that names the first field or combination that has no meaning.
void validate(const Plant& plant);

// The plant as a plain series, if it is one: each node feeds the next, in their order, and nothing
// is set that a `Line` cannot hold.
std::optional<Line> as_series(const Plant& plant);

}  // namespace tandemq
