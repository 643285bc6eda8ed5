// The replications of a series. `Simulation` is its public face, and describes the calls.
#pragma once

#include <memory>
#include <vector>

#include "tandemq/simulation.hpp"

namespace tandemq::simulation {

struct PreparedLine;
class Runner;

class Runners {
 public:
  Runners(const Line& line, const Options& options);
  ~Runners();

  void advance(std::int64_t jobs, int threads, const Poll& poll);
  void reset_tallies();

  std::vector<double> tallies() const;
  std::vector<double> tallies_of(int replication) const;
  // For each replication and station, the sum of the squares of its work in units of its mean
  // service time. Only a line of single servers without scrap, transit or a WIP limit has them.
  std::vector<double> squares() const;
  Histogram sojourn_histogram() const;
  std::vector<double> level_histogram(int station) const;

 private:
  std::unique_ptr<const PreparedLine> line_;
  std::vector<std::unique_ptr<Runner>> runners_;
  int per_runner_ = 1;  // replications
};

}  // namespace tandemq::simulation
