// Replications as the stopping rule sees them, whichever kernel runs them.
//
// Jobs that start together can stay in a bunch for very long, and then all replications go through
// the same cycle in step. So each replication is read at a random offset of its own: every part of
// the cycle is then as likely, and what the cycle does to a figure shows in the figure's spread.
#pragma once

#include <string>
#include <vector>

#include "model/graph.hpp"
#include "statistics/regression.hpp"
#include "statistics/watch.hpp"

namespace tandemq::statistics {

// The first columns of every table of sums.
enum Sum { kElapsed, kGoodJobs, kGoodSojourn };

// The sums of each replication up to its offset past `position`.
struct Reading {
  double position = 0;
  SumTable sums;
};

// A figure with each replication's part in its error, and the error that these cannot show.
struct Noisy {
  double value = 0;
  Column noise = {};
  double rest = 0;
};

struct RouteNoise {
  Noisy sojourn, tardiness, on_time;
};

struct StationNoise {
  Noisy queue, load;
};

struct Estimate {
  Result result;  // without errors, warnings or the record of the run
  double jobs = 0;
  double pieces_per_job = 1;  // a shop's jobs are lots, and its result counts pieces
  // Each replication's part in the relative errors, and the relative errors that these cannot show.
  Column throughput_noise, sojourn_noise;
  double throughput_floor = 0, sojourn_floor = 0;
  double bias = 0;  // of the throughput; it is the same in variants, and so cancels in a difference
  bool throughput_is_known = false;   // because the plant delivers all that arrives
  std::vector<double> service_rates;  // of each station
  bool has_whole_rounds = true;       // of the sequence of products
  // By Little's law the time that the stations have held jobs is the time that the jobs have spent
  // in the plant. This is each replication's relative difference, where both are counted.
  Column little_gap;
  std::vector<RouteNoise> routes;  // of a shop
  std::vector<StationNoise> stations;
};

// What a stretch shows of one buffer, for each replication.
struct Queue {
  Column level;             // its mean
  Column in, out;           // the jobs that joined and left it
  Column blocked, starved;  // the shares of their open time for which its source and target were
};

// A position is a number of jobs in a series, and a time in any other plant.
class Replications {
 public:
  virtual ~Replications() = default;

  // Runs on to `position`, or to an earlier one if the time runs out.
  Reading read(double position, const Watch& watch, const std::string& stage);
  // The same without a reading. Returns whether it got there.
  bool run_to(double position, const Watch& watch, const std::string& stage);
  // Forgets all that has been counted, histograms included.
  virtual void reset() = 0;

  virtual Estimate estimate(const SumTable& sums, bool use_controls) const = 0;
  // Columns that are known to have a mean of 0.
  virtual std::vector<Column> controls(const SumTable& sums) const = 0;
  // One for each arc, and last that of the arrivals if there are any.
  virtual std::vector<Queue> queues(const SumTable& sums) const = 0;
  // Adapts to what a stretch has shown. Returns whether it was read at offsets that cover every
  // cycle of the plant.
  virtual bool learn(const Estimate&) { return true; }
  // Whether a stretch that begins at `position` and takes `elapsed` is clear of the first jobs.
  virtual bool has_left_start(double position, double elapsed, const Estimate& estimate) const;
  // Of the stretch from the reading at `from` on.
  virtual void add_histograms(Result& result, double from) const = 0;

  const Plant& plant() const { return plant_; }
  const Graph& graph() const { return graph_; }
  std::size_t rows() const { return count / (1 + options_.antithetic); }
  bool starts_empty() const { return lead_in == 0; }
  // From 0 to 1, and another for each purpose. The two of an antithetic pair have the same.
  double share(int replication, int purpose = 0) const;
  double position() const { return position_; }
  // The first position at which the next reading can be taken.
  virtual double next_reading() const = 0;
  // The shortest stretch of at least this length that can be measured.
  double whole(double length) const;

  int count = 0;
  double job_length = 1;     // the stretch in which a replication finishes a job
  double cost = 1;           // the nominal nanoseconds of a unit stretch of all replications
  double lead_in = 0;        // before position 0, in which held stations fill their buffers
  double first_stretch = 1;  // of a warm-up
  double least_warm_up = 0;
  double least_length = 1;     // for the intervals to hold
  bool settles_slowly = true;  // whether there may be drift that the warm-up has not shown

 protected:
  Replications(const Plant& plant, const SimulateOptions& options, int replications);

  int threads_for(double length) const;

  virtual void advance(double position, const Poll& poll) = 0;
  virtual SumTable sums(const Watch& watch) = 0;

  const Plant& plant_;
  const Graph graph_;
  SimulateOptions options_;
  double position_ = 0;
  double period_ = 1;  // of which every measured stretch is a multiple; 0 if there is none

 private:
  double seconds_per_length_ = 0;
};

// A run can only be read between its steps, and with times that are orders apart one step can take
// very long. This poll gives up once the time limit has been overrun by seconds.
Poll poll_within_reason(const Watch& watch);

}  // namespace tandemq::statistics
