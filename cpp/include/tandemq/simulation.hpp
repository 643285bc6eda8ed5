// Independent replications of a series, in the lanes of a vector. Every random stream belongs to a
// seed, a replication, a station and a purpose, so results depend neither on threads nor on how a
// run is cut into calls.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "tandemq/line.hpp"
#include "tandemq/poll.hpp"

namespace tandemq::simulation {

// Sums over the jobs that a replication has finished since the last reset. A row of tallies has
// the line's, and then each station's in turn.
enum LineTally {
  kElapsed,
  kGoodJobs,
  kGoodSojourn,
  kStay,  // the time in the line of all jobs, scrapped or not
  kLostArrivals,
  kArrivalExcess,  // interarrival times less their mean
  kLineTallies
};
enum StationTally {
  kWork,  // with the repairs of failures that count operating time
  kWait,  // in the buffer in front
  kBlocked,
  kStarved,  // like kBlocked, it leaves out the time that a server is down
  kStationTallies
};

// How one replication begins, if not with all stations free and at the start of every period.
struct Start {
  std::vector<double> held_until = {};  // by station; the buffer before it fills in the meantime
  double calendar_time = 0;
  // The jobs that count as served already, for the sequence of products and for stops by cycles.
  std::int64_t jobs_before = 0;
};

inline constexpr int kReplicationStep = 16;

struct Options {
  std::uint64_t seed = 1;
  int replications = 32;  // a multiple of kReplicationStep
  std::uint64_t first_replication = 0;
  bool antithetic = false;  // an odd replication mirrors the random numbers of the one before
  std::vector<Start> starts = {};  // none, or one for each replication
  bool sojourn_histogram = false;
  // The number that names each station's random streams, if that is not its position.
  std::vector<int> stream_keys = {};
};

struct Histogram {
  std::vector<double> low, high, count;  // of the bins that are not empty, in rising order
};

// Whether the line has a fixed order of evaluation, so that replications can share a vector.
bool runs_in_lanes(const Line& line, const Options& options);

struct PreparedLine;
class Runner;

// The replications of a line. Throws an `Error` unless it `runs_in_lanes`.
class Simulation {
 public:
  Simulation(const Line& line, const Options& options);
  ~Simulation();

  // Finishes `jobs` more jobs, good or scrapped, in each replication.
  void advance(std::int64_t jobs, int threads = 1, const Poll& poll = never_stop);
  void reset_tallies();

  std::vector<double> tallies() const;  // a row for each replication
  std::vector<double> tallies_of(int replication) const;
  // For each replication and station, the sum of the squares of its work in units of its mean
  // service time. Only a line of single servers without scrap, transit or a WIP limit has them.
  std::vector<double> squares() const;
  Histogram sojourn_histogram() const;

 private:
  std::unique_ptr<const PreparedLine> line_;
  std::vector<std::unique_ptr<Runner>> runners_;
};

// Draws from the sampler that the simulator uses.
void sample(const Time& time, std::uint64_t seed, std::span<double> out);

}  // namespace tandemq::simulation
