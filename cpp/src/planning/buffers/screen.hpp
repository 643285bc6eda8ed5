// The figures of many plans for a series, all on the same stored samples.
#pragma once

#include "planning/buffers/space.hpp"
#include "tandemq/screening.hpp"

namespace tandemq::planning::buffers {

// A line that ranks plans nearly alike and can share its samples, if there is one. A station that
// scrap relieves becomes faster instead, and failures count operating time. Arrivals that can be
// lost become a first station that can be blocked.
std::optional<Line> stand_in(const Plant& series);

// The samples that were drawn last, and no others, since they take much memory.
struct Samples {
  int screens = 0;
  std::pair<int, int> owner = {};  // the screen and its part
  std::unique_ptr<simulation::Screening> store = {};
};

class Screen {
 public:
  static constexpr int kReplications = 16;
  // Of each replication, with its warm-up. A longer run is cut into independent parts, which are
  // drawn anew whenever they are used.
  static double stored_jobs(const Line& line) { return double((1 << 20) / line.stations.size()); }

  // `warm_up` and `jobs` count per replication. Screens with another `stream` are independent.
  Screen(Line line, const EvaluateOptions& options, int stream, double warm_up, double jobs,
         Samples& samples);

  // These throw `OutOfTime` if the watch runs out first.
  Means measure(const Plans& plans, const Watch& watch) const;
  // Roughly the share of the throughput that a place in each buffer is worth.
  std::vector<double> criticality(const Plan& plan, const Watch& watch) const;

 private:
  Plan joined(const Plans& plans) const;
  const simulation::Screening& store(int part, const Poll& poll) const;

  Line line_;
  simulation::Screening::Options options_;
  int parts_ = 1, number_;
  Samples& samples_;
};

}  // namespace tandemq::planning::buffers
