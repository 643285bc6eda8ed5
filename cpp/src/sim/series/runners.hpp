// The replications of a series that `runs_in_lanes`.
#pragma once

#include <memory>
#include <vector>

#include "tandemq/poll.hpp"
#include "tandemq/simulation.hpp"

namespace tandemq::simulation {

struct PreparedLine;
class Runner;

class Runners {
 public:
  Runners(const Line& line, const Options& options);
  ~Runners();

  // Finishes `jobs` more jobs, good or scrapped, in each replication.
  void advance(std::int64_t jobs, int threads, const Poll& poll);
  void reset_tallies();

  std::vector<double> tallies() const;  // a row for each replication
  std::vector<double> tallies_of(int replication) const;
  // For each replication and station, the sum of the squares of its work in units of its mean
  // service time. Only a line of single servers without scrap, transit or a WIP limit has them.
  std::vector<double> squares() const;
  Histogram sojourn_histogram() const;

 private:
  std::unique_ptr<const PreparedLine> line_;
  std::vector<std::unique_ptr<Runner>> runners_;
};

}  // namespace tandemq::simulation
