// Variants of a plant, evaluated so that their differences are as sharp as can be.
#pragma once

#include <deque>
#include <map>

#include "planning/objective.hpp"

namespace tandemq::planning {

inline constexpr std::size_t kMostStations = 1000;

inline bool takes_all_arrivals(const Plant& plant) {
  return plant.is_open() && plant.entry_buffer == kUnlimited;
}

// Said of a plant that takes all arrivals, where it is planned without them.
inline constexpr const char* kCapacityNote =
    "With an unlimited entry buffer the line delivers what arrives, so gains are those of its "
    "capacity: what it would deliver with an endless supply.";

// Throws an `Error` for a plant with too many stations.
void require_plannable(const Plant& plant);

// Throws an `Error` for a line that takes all arrivals, where no change earns a margin.
void require_output_to_gain(const Plant& plant);

// An unlimited buffer that grows cuts a series into parts, of which the last sets the throughput.
// Variants share most sections, so each section is evaluated only once.
class GrowingBuffers {
 public:
  GrowingBuffers(std::uint64_t seed, int threads, const Watch& watch)
      : seed_(seed), threads_(threads), watch_(watch) {}

  // The first node of each part. Throws an `Error` if arrivals overload a series.
  std::vector<int> cuts(const Plant& plant);
  static Plant last_part(const Plant& plant, int first);
  // The result of the whole plant, from that of its last part.
  Result whole(const Plant& plant, const std::vector<int>& cuts, Result last);

 private:
  Result screened(const Plant& section, double tolerance);

  std::uint64_t seed_;
  int threads_;
  Watch watch_;
  std::map<std::string, Result> known_;
};

// Of each variant, the part that sets its throughput. `labels` name them in messages, if given.
class LimitingParts {
 public:
  LimitingParts(std::span<const Plant* const> variants, GrowingBuffers& growing,
                std::span<const std::string> labels = {});

  std::vector<const Plant*> plants;
  std::vector<std::vector<int>> cuts;

 private:
  std::deque<Plant> sections_;
};

// The nominal nanoseconds that an exact answer may cost for each of so many variants of `base`.
double worth_of_exactness(const Plant& base, std::size_t variants, double tolerance,
                          const Watch& watch);

// Nothing if one of them has no exact answer at its cost, or in time. The first is the base.
std::optional<std::vector<statistics::Measurement>> all_exactly(
    std::span<const Plant* const> plants, double for_base, double for_others, int threads,
    const Watch& watch);

// All exactly where that is affordable, and else all on common random numbers as in `run_paired`.
// `tolerance` is roughly what `excess` asks for. `labels` name the plants in messages, if given.
std::vector<statistics::Measurement> side_by_side(std::span<const Plant* const> plants,
                                                  const statistics::PairedOptions& options,
                                                  double tolerance,
                                                  const statistics::Excess& excess,
                                                  const Watch& watch,
                                                  std::span<const std::string> labels = {});

}  // namespace tandemq::planning
