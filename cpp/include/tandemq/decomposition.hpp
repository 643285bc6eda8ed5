// Decomposition of a saturated line with blocking after service into one subsystem per buffer
// (Bierbooms, Adan and van Vuuren 2013).
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "tandemq/poll.hpp"

namespace tandemq::decomposition {

// What a subsystem assumes about the rest of the line: two moments of its arrival time and a
// correction that conserves flow, two moments each of the times Db and Df for which the next buffer
// stays full, and three transition probabilities.
inline constexpr int kUnknowns = 10;

enum class Variant { kBalanced, kPublished };
enum class Solver { kCheapest, kLevelReduction, kDoubling, kMatrixGeometric };

enum class Start {
  kAroundBottleneck,
  kUnblocked,  // the paper's
  kGiven,      // the state's unknowns
  kMarching,   // slower than kAroundBottleneck, and surer on a long uneven line
};

enum class Scheme {
  kNewton,
  kPlain,    // the paper's forward and backward passes: much slower, but they cannot overshoot
  kRelayed,  // Newton steps, each followed by a forward pass while the fixed point is far
};

// Lines laid end to end: line i has the stations first[i] to first[i + 1] - 1.
struct Lines {
  std::span<const std::int64_t> first;
  std::span<const double> mean;
  std::span<const double> scv;
  std::span<const double>
      buffer;  // whole places in front of each station; a line's first is unused
};

// Start with infinite residuals and zeros elsewhere.
struct State {
  std::span<double> unknowns;  // kUnknowns per station
  std::span<double> starved;   // per station
  std::span<double> level;     // per station: the mean content of the buffer in front of it
  std::span<double> throughput;
  std::span<double> residual;  // the largest change that a plain update would make to an unknown
  std::span<std::int64_t> sweeps;
};

struct Options {
  Variant variant = Variant::kBalanced;
  Solver solver = Solver::kCheapest;
  Start start = Start::kAroundBottleneck;
  Scheme scheme = Scheme::kNewton;
  int max_phases = 12;  // an SCV below 1 / max_phases is raised to it
  // A subsystem has about 2 k^3 states for k phases, but only k^2 if it is the line's only one.
  int max_phases_two_stations = 100;
  double max_residual = 1e-9;
  double damping = 1e-3;  // of the first Newton steps: more is slower and safer
  double max_move = 0.5;  // of an unknown in one step: more lets a queue move sooner
  // Flow corrections end up small, but can run away on the way. Damped steps bound them, at first
  // by this.
  double max_correction = 1e9;
  std::function<void(double throughput, double residual)> observe;  // called after each sweep
  Poll poll = never_stop;
};

// Iterates each line whose residual is above options.max_residual, until it no longer is or
// `max_sweeps` have run. Lines do not affect one another.
void advance(const Lines& lines, const State& state, int max_sweeps, const Options& options);

}  // namespace tandemq::decomposition
