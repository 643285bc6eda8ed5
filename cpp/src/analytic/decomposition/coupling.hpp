// The equations that tie a line's subsystems together (Bierbooms et al., sections 3 to 5).
#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "math/dense/arena.hpp"
#include "math/phase/coxian.hpp"
#include "tandemq/decomposition.hpp"

namespace tandemq::decomposition {

// The rows of a subsystem's unknowns. Moments are logarithms of ratios to the moments of the
// station concerned, so they have no unit, stay positive, and carry over to a similar line.
enum Unknown {
  kCorrection,     // the factor on the mean arrival time that makes the throughputs agree
  kArrivalMean,    // of service plus starvation, before that factor
  kArrivalSpread,  // 1 + SCV
  kBlockedMean,
  kBlockedSpread,
  kFullMean,
  kFullSpread,
  kBlockedToNotFull,
  kFullToNotFull,
  kNotFullToFull,
};
inline constexpr int kArrivalUnknowns = 3;
inline constexpr int kDepartureUnknowns = kUnknowns - kArrivalUnknowns;

// What a solved subsystem tells its neighbours has the same rows: the departure unknowns for the
// one upstream, the arrival moments for the one downstream, and first its log throughput.
inline constexpr int kLogThroughput = kCorrection;

using Column = Eigen::Matrix<double, kUnknowns, 1>;
using Columns = Eigen::Map<Eigen::Matrix<double, kUnknowns, Eigen::Dynamic>>;  // one per subsystem

using Arrival = Eigen::Matrix<double, kArrivalUnknowns, 1>;
using Arrivals = Eigen::Map<Eigen::Matrix<double, kArrivalUnknowns, Eigen::Dynamic>>;
using Derivatives = Eigen::Matrix<double, kUnknowns, kUnknowns>;

class Coupling {
 public:
  explicit Coupling(const Options& options) : options_(options) {}

  void set_line(std::span<const double> mean, std::span<const double> scv,
                std::span<const double> buffer);

  int subsystems() const { return int(mean_.size()) - 1; }

  // Solves a subsystem and keeps the outcome.
  void solve(int subsystem, Columns x) {
    outcomes_[subsystem] = respond(subsystem, x.col(subsystem));
  }
  // Solves each once. Those with equal stations and unknowns share a solution.
  void solve_all(Columns x);
  const Column& message(int subsystem) const { return outcomes_[subsystem].message; }
  double log_throughput(int subsystem) const { return message(subsystem)[kLogThroughput]; }

  // Set a subsystem's arrival moments, or its departure unknowns, to what its neighbour last said.
  void hear_upstream(int subsystem, Columns x) const;
  void hear_downstream(int subsystem, Columns x) const;

  // Hear and solve each subsystem from `first` to `last`, both included.
  void sweep_downstream(int first, int last, Columns x);
  void sweep_upstream(int first, int last, Columns x);

  // Step 1 of the paper: a sweep downstream that also corrects for flow conservation.
  void correct_downstream(Columns x);

  // How far a subsystem's arrival unknowns are from agreeing with the kept outcomes.
  Arrival defect(int subsystem, Columns x) const;

  // The nearest subsystem upstream with the same stations and buffers, or -1.
  int twin(int subsystem) const { return twins_[subsystem]; }
  // Whether the derivatives of `other`, which has the same stations, can stand in for its own.
  bool has_similar_slopes(int subsystem, int other, Columns x) const;

  // Of a subsystem's message by its unknowns, for which the outcome must be kept.
  Derivatives differentiate(int subsystem, Columns x);

  // The lowest of the subsystems' throughputs, which agree once the line has converged.
  double throughput() const;
  void report(std::span<double> starved, std::span<double> level) const;

 private:
  struct Outcome {
    Column message;
    double starved, level;
  };

  double places(int subsystem) const { return buffer_[subsystem + 1]; }
  int find_twin(int subsystem) const;
  Outcome respond(int subsystem, const Column& unknowns);

  const Options& options_;
  int max_phases_ = 0;
  double time_unit_ = 1;  // the longest mean, in which all times here are counted
  std::vector<double> mean_, spread_;
  std::span<const double> buffer_;
  std::vector<Coxian> service_;
  std::vector<Outcome> outcomes_;
  std::vector<int> twins_;
  Arena line_memory_, scratch_;
  int solves_since_poll_ = 0;
};

}  // namespace tandemq::decomposition
