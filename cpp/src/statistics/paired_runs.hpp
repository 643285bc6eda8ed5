// Runs variants of a plant on common random numbers, one at a time and over a stretch that the
// caller chooses. A few of them, the pilots, are run first to find the warm-up for all.
#pragma once

#include <deque>
#include <memory>
#include <span>

#include "statistics/measurement.hpp"
#include "statistics/open_time.hpp"
#include "statistics/plant_scales.hpp"

namespace tandemq::statistics {

// From the fastest and narrowest to the one that takes every plant.
enum class Kernel { kFluid, kSeries, kPlant };

// The fastest that takes all of them. Runs for a number of jobs cannot treat the jobs as a flow.
Kernel common_kernel(std::span<const Plant* const> plants, bool counts_jobs = false);

// A length is a number of jobs in a series and a time in any other plant, for each replication.
struct Stretch {
  double warm_up = 0, length = 0;
  int replications = 32;
  std::uint64_t seed = 1;
  int threads = 1;
  int pilot = 0;  // the one whose growing buffers and warnings the variant shares
  // If only differences in throughput are wanted, a buffer that grows is left to grow. And a
  // warm-up that is cut short does not widen the errors, since it costs both sides nearly the same.
  bool throughput_only = false;
  std::optional<double> tolerance = {};  // of the differences; a coarse one needs fewer rare events
  double offset_share = 1;  // of the range over which the readings of a plant are spread
};

// Whether the variant needs a warm-up of its own for its calendars, campaigns or counts of cycles.
bool has_longer_periods(const Plant& variant, const Plant& base);

struct SeriesModel;

class PairedRuns {
 public:
  // The replications of a variant before they have run.
  struct Started {
    std::shared_ptr<const InOpenTime> open;    // if they are those of the variant in its open time
    std::shared_ptr<const SeriesModel> model;  // to which the replications of a series refer
    std::unique_ptr<Replications> run;
    WarmUp warm_up;  // with the doubt that is left, if the stretch cuts it short

    // Turns a measurement of the run into one of the variant.
    void restore(Measurement& found) const;
  };

  // Keeps references to the pilots. The first is the base, whose control variates all share.
  // Throws an `Error` if one of them locks up or is overloaded. `variants` share a time limit.
  PairedRuns(std::span<const Plant* const> pilots, Kernel kernel, std::uint64_t seed, int threads,
             const Watch& watch, std::size_t variants = 1);
  ~PairedRuns();

  // Keeps a reference to the variant.
  Started start(const Plant& variant, const Stretch& stretch) const;

  // These throw `OutOfTime` if the watch runs out first, and can be called on several threads.
  Measurement measure(const Plant& variant, const Stretch& stretch, const Watch& watch) const;
  // Plain means without errors, for which a few replications are enough.
  Result means(const Plant& variant, const Stretch& stretch, const Watch& watch) const;

  bool has_endless_arcs() const;  // whether a buffer of the first pilot grows without bound
  double warm_up() const;
  double job_length() const;  // in which a replication finishes a job
  // Below this length the spread of so many replications says little.
  double least_length(int replications) const;
  // The nominal nanoseconds of one replication of a variant, as of the costliest pilot.
  double cost(double length) const;
  // What each replication runs on average beside its warm-up and its stretch, as a length.
  double overhead() const;
  // The kernel runs this many replications for the price of one.
  int lanes() const;

  class Family;

 private:
  std::deque<std::optional<InOpenTime>> open_;
  std::unique_ptr<Family> family_;
};

}  // namespace tandemq::statistics
