// The recursions of lockstep.cpp for one buffer plan, in single precision and without tallies.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "sim/series/prepared.hpp"

namespace tandemq::simulation {

// A time in every replication. Several vectors at once hide the latency of the recursion.
struct Moment {
  static constexpr int kVectors = kReplicationStep / kLanes;
  Floats part[kVectors] = {};
};

// Which term won at a station, with a bit per replication.
struct Choices {
  std::uint16_t server_was_last;  // to be ready; otherwise the job was
  std::uint16_t blocked;
};

class Trial {
 public:
  // Times count in `unit`.
  Trial(const PreparedLine& line, std::span<const std::int64_t> buffers, double unit);

  // `work` and `choices`, if given, have a row for each of kBlock jobs.
  void run_block(const Moment* work, Choices* choices = nullptr);

  void reset() { elapsed_ = {}, stays_ = 0; }
  std::span<const double> each_elapsed() const { return elapsed_; }  // in each replication
  double elapsed() const;
  // A step pairs a start with the exit of the job that started `lag_` steps earlier.
  double stays() const { return stays_ + double(lag_) * elapsed(); }

  // Follows the winning terms back from the last exit, and counts each buffer's between two jobs.
  // At parallel servers it takes jobs to leave in the order of their starts.
  std::vector<double> crossings(std::span<const Choices> choices, std::int64_t first_job,
                                std::int64_t end_job) const;

 private:
  // The last departures from a station. The oldest is when a place there became free.
  struct Ring {
    Moment *newest, *oldest, *first, *end;
    void push(const Moment& time) {
      *(newest = oldest) = time;
      oldest = oldest + 1 == end ? first : oldest + 1;
    }
  };

  Moment pass_plain(const Moment* work);
  template <bool kTraced>
  Moment pass(const Moment* work, Choices* choices);
  void set_back();

  const PreparedLine& line_;
  int count_;
  std::vector<Moment> cells_, transits_;
  std::vector<std::vector<Moment>> pools_;
  std::vector<Ring> rings_;  // and past the stations, that of the returned cards
  std::int64_t lag_ = 0, blocks_ = 0;
  std::array<double, kReplicationStep> elapsed_{};
  double stays_ = 0;
  bool plain_ = true, has_cards_ = false;
};

}  // namespace tandemq::simulation
