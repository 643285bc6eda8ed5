// A plant as plain records that refer to each other by index. A node is a station, and an arc is a
// link with its buffer. A line without links has an arc from each node to the next.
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
  int from = 0, to = 0;  // products
  Time time;
};

struct Node {
  std::string name;
  std::vector<Time> service;  // one for all products, or one for each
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
};

struct Arc {
  int from = 0, to = 0;
  std::int64_t places = 0;  // or kUnlimited
  int quantity = 1;         // the jobs that the target takes from it for each job of its own
  std::optional<double> share = {};
  double transit = 0;
  std::int64_t carriers = 0;  // if positive, the arc returns pallets or cards and starts with these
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
};

// Throws an `Error` that names the first field or combination that has no meaning.
void validate(const Plant& plant);

// The plant as a plain series, if it is one: each node feeds the next, in their order, and nothing
// is set that a `Line` cannot hold.
std::optional<Line> as_series(const Plant& plant);

}  // namespace tandemq
