// The chain of a span of stations. Four things depend on the rest of the line, each as a table over
// the states of the stations that it shares with its neighbour on that side:
//
//   before  the chance that the first station finds no next job, or if it is starved the rate at
//           which it gets one
//   after   the chance that the last station is blocked when it finishes, or if it is blocked the
//           rate at which it is released
#pragma once

#include <optional>

#include "analytic/chain/balance.hpp"
#include "analytic/chain/space.hpp"

namespace tandemq::chain {

// For each station, the probability of each pair of a number of jobs and a pattern.
using Marginals = std::vector<Vector>;

class Window {
 public:
  // `shared_before` and `shared_after` are the spaces of the overlaps, where there are any.
  Window(const Line& line, Span span, const std::vector<Servers>& servers,
         const Space* shared_before, const Space* shared_after, const Poll& poll);

  // Starts from independent stations.
  void start_from(const Marginals& marginals);

  // Takes the tables from the neighbours' distributions.
  void learn_from_previous(const Window& previous);
  void learn_from_next(const Window& next);
  void update_rates();

  std::vector<Occupancy> occupancy() const;
  void store_marginal(int station, Marginals& marginals) const;
  double throughput() const {
    return x.dot(first_station_works_) / space.rules.station(0).service.mean;
  }

  // The content of the largest buffer in each state.
  std::vector<std::int32_t> levels() const;

  const Space space;
  Generator generator;
  Vector x;

 private:
  // A table has the value and its complement for each shared state, and then the number 1.
  struct Side {
    std::vector<std::int32_t> shared;  // of each state
    Vector table;
    Vector tells;  // what each state adds to the neighbour's table
    std::int32_t one() const { return std::int32_t(table.size()) - 1; }
  };
  struct Transition {
    std::int32_t source, target;
    double rate;
  };
  struct Factors {
    std::int32_t before, after;
  };
  class Assembler;

  void note_overlaps(const std::vector<Local>& state, int number, const Space* before,
                     const Space* after);
  void sort_by_target(const std::vector<Transition>& transitions,
                      const std::vector<Factors>& factors);
  template <class Tells>
  void learn(Side& own, const Window& neighbour, const Side& theirs, Tells tells);

  const std::vector<Servers>& servers_;
  Side before_, after_;
  std::vector<std::int32_t> release_factor_;  // of before_.tells, in the table after
  std::vector<double> plain_rate_;
  std::vector<Factors> factors_;
  Vector first_station_works_, weight_, sum_;
};

}  // namespace tandemq::chain
