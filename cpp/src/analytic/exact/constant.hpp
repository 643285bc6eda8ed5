// Poisson arrivals to a series of constant service times (Lee and Seo 2015).
#pragma once

#include <vector>

#include "tandemq/plant.hpp"
#include "tandemq/response.hpp"
#include "tandemq/result.hpp"

namespace tandemq::analytic {

using Rays = std::vector<response::Ray>;

// When all jobs arrive at once, the time of an event for job k is the largest offset + k * slope of
// its rays. `response::Delay` turns them into the time from an arrival to that event.
class ConstantTandem {
 public:
  static constexpr std::size_t kMaxStations = 1000;

  // `places` has the N - 1 buffers, which may be infinite.
  ConstantTandem(std::vector<double> service, std::vector<double> places,
                 bool block_before_service);

  response::Ray exit() const;  // its slope is the least time between two jobs
  Rays start(int station) const;
  Rays departure(int station) const;

 private:
  std::vector<double> service_, places_;
  bool before_;
  std::vector<double> cycles_;  // the least time between two jobs at each station
  std::vector<double> work_before_;
};

// A `response::Delay`, with an `Error` for rays that it cannot follow.
response::Delay delay_of(double rate, const Rays& rays, const Poll& poll);

// For a line of single servers without scrap, transit, breakdowns or a WIP limit.
bool is_constant_tandem(const Line& line);
Result solve_constant(const Plant& plant, const Line& line, const Poll& poll);

}  // namespace tandemq::analytic
