// One buffer between two machines that stop now and then, with jobs as a fluid (Tolio and Matta
// 1998; Levantesi, Matta and Tolio 2003). Each machine has one mode of being down for each repair
// rate. Stops count operating time, so a machine that is slowed down also fails more slowly.
#pragma once

#include <span>
#include <vector>

namespace tandemq::flow {

// Times per job: first that of working, and then that of being down in each mode.
using Times = std::span<double>;
using ConstTimes = std::span<const double>;

class Block {
 public:
  explicit Block(std::vector<double> repair_rates);

  struct Solution {
    double cycle;  // the mean time between two jobs
    double level;
  };

  // `blocked` gets the times per job that the upstream machine loses to the downstream one: first
  // by keeping to its slower pace, and then by each of its modes. `starved` is the reverse.
  // The fluid has a `margin` of room below and above the `places`, which the level does not count.
  Solution solve(ConstTimes upstream, ConstTimes downstream, double places, double margin,
                 Times blocked, Times starved);

 private:
  // A mode is a pole of the equation whose roots give the terms of the density.
  struct Mode {
    int index;
    double failure_rate;
  };
  struct Term {
    double at_empty, at_full, mass, moment;  // of exp(growth * level), scaled to at most 1
    double up_sum, down_sum;                 // Y and Z
  };

  Solution solve_slower_first(ConstTimes upstream, ConstTimes downstream, double places,
                              double margin, Times blocked, Times starved);
  void find_root(int right_pole, double gain, double* gaps) const;

  std::vector<double> rates_;  // falling
  std::vector<Mode> modes_;
  std::vector<double> poles_, weights_, shapes_, system_, gaps_;
  std::vector<Term> terms_;
};

}  // namespace tandemq::flow
