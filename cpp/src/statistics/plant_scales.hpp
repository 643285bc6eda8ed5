// The scales of a plant that can be told without running it.
#pragma once

#include "model/traffic.hpp"

namespace tandemq::statistics {

// Whether jobs are joined, cut or scrapped, so that not all flows count the same jobs.
bool has_lots(const Plant& plant);

// Whether a buffer or a queue of arrivals might grow without bound.
bool may_grow(const Plant& plant);

// An upper bound on the variance that chance adds, per time, to the time which a flow of jobs is
// ahead or behind. `rates` are the stations' services per time.
double diffusion_bound(const Plant& plant, const std::vector<double>& rates);

struct Scales {
  explicit Scales(const Plant& plant);

  double passage = 0;       // roughly the time that a job needs from the first to the last station
  double repair = 0;        // the longest mean repair of a stop that takes a thousandth of the time
  double fastest = 0;       // the shortest time between the jobs of any station
  double usual_cycle = 0;   // the median of those times
  double service_rate = 0;  // of all stations together, if none were ever idle
  double period = 0;        // after which all calendars repeat, or nearly so; 0 without any
  double sequence = 0;      // the jobs of one round of the product sequence
  double longest_count = 0;  // the most jobs between two stops by cycles of one station
  double closure = 0;        // the longest time for which a calendar is closed
  double bunch = 1;          // the most jobs that start or finish at one moment
  double largest_scv = 0;
  double variability = 0;  // the mean SCV of the stations' times, with their stops

 private:
  double note_stops(const Plant& plant, const Node& node, double mean, double& scv);
  void follow_links(const Plant& plant);
  void follow_routes(const Plant& shop);
};

}  // namespace tandemq::statistics
