// What all replications of a line share, and the names of their random streams.
#pragma once

#include <optional>
#include <vector>

#include "math/random/sampler.hpp"
#include "tandemq/simulation.hpp"

namespace tandemq::simulation {

// Service times are drawn this many at a time.
inline constexpr int kBlock = kLongestColumn;

enum class Purpose { kService, kScrap, kArrival, kUp, kRepair, kFailurePhase };

inline std::uint64_t stream_name(int station, Purpose purpose, int server = 0) {
  return std::uint64_t(station) << 32 | std::uint64_t(server) << 8 | std::uint64_t(purpose);
}

struct PreparedStation {
  explicit PreparedStation(const Station& station);

  Law service;
  std::optional<Law> up, repair;
  bool fails_by_clock;
  bool fails_in_blocks;  // repairs can be added to service times before it is known who serves
  std::int64_t buffer;
  int servers;
  float scrap;
  double transit;
};

struct PreparedLine {
  explicit PreparedLine(const Line& line);

  std::vector<PreparedStation> stations;
  std::optional<Law> arrivals;
  bool block_before_service;
  std::int64_t wip_limit;
  double least_work = 0;  // the sum of the mean service and transit times
};

// The limits that can never bind are made unlimited, since a limit costs memory.
Line without_idle_limits(Line line);

bool can_fail_in_blocks(const Station& station);

}  // namespace tandemq::simulation
