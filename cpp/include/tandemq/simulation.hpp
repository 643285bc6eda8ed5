// Independent replications of a line. Every random stream belongs to a seed, a replication, a
// station and a purpose, so results depend neither on threads nor on how a run is cut into calls.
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

enum class Pairing {
  kNone,
  kAntithetic,  // an odd replication mirrors the random numbers of the one before it
  kTwins,       // it repeats them, but its stations are held until `Options::held_until`
};

inline constexpr int kReplicationStep = 16;

struct Options {
  std::uint64_t seed = 1;
  int replications = 32;  // a multiple of kReplicationStep
  std::uint64_t first_replication = 0;
  Pairing pairing = Pairing::kNone;
  std::vector<double> held_until = {};
  bool sojourn_histogram = false;
  bool level_histograms = false;
  bool force_events = false;  // use the event kernel even where the recursions would do
  // The number that names each station's random streams, if that is not its position.
  std::vector<int> stream_keys = {};
};

struct Histogram {
  std::vector<double> low, high, count;  // of the bins that are not empty, in rising order
};

class Simulation {
 public:
  Simulation(const Line& line, const Options& options);
  ~Simulation();

  // Finishes `jobs` more jobs, good or scrapped, in each replication.
  void advance(std::int64_t jobs, int threads = 1, const Poll& poll = never_stop);
  void reset_tallies();

  // A row per replication.
  std::vector<double> tallies() const;
  std::vector<double> tallies_of(int replication) const;
  Histogram sojourn_histogram() const;
  // The time for which the buffer in front of `station` has held 0, 1, ... jobs.
  std::vector<double> level_histogram(int station) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

// Whether the line has a fixed order of evaluation, so that replications can share a vector.
bool runs_in_lanes(const Line& line, const Options& options);

// A run from today's state. Servers start without a job.
struct Outlook {
  std::vector<std::int64_t> contents;  // jobs in the buffer in front of each station
  std::vector<int> down;               // servers of each station whose repair is under way
  std::int64_t good_jobs = 0;          // if positive, the outcome is the time to finish these
  double horizon = 0;                  // otherwise it is the good jobs finished by this time
};

void forecast(const Line& line, const Outlook& outlook, std::uint64_t seed,
              std::uint64_t first_replication, std::span<double> outcomes, int threads = 1,
              const Poll& poll = never_stop);

// Draws from the sampler that the simulator uses.
void sample(const Time& time, std::uint64_t seed, std::span<double> out);

}  // namespace tandemq::simulation
