#include "analytic/exact/constant.hpp"

#include <algorithm>
#include <cmath>

#include "analytic/exact/markov.hpp"
#include "model/series.hpp"
#include "model/wording.hpp"

namespace tandemq::analytic {

ConstantTandem::ConstantTandem(std::vector<double> service, std::vector<double> places,
                               bool block_before_service)
    : service_(std::move(service)),
      places_(std::move(places)),
      before_(block_before_service),
      work_before_{0} {
  for (std::size_t i = 0; i < service_.size(); ++i) {
    // Under blocking before service, two stations with no place between them work as one.
    const bool coupled = before_ && i > 0 && places_[i - 1] == 0;
    cycles_.push_back(service_[i] + (coupled ? service_[i - 1] : 0));
    work_before_.push_back(work_before_.back() + service_[i]);
  }
}

response::Ray ConstantTandem::exit() const {
  return {work_before_.back(), std::ranges::max(cycles_)};
}

// One ray for the stations up to i, and one for each later station that is the slowest yet.
Rays ConstantTandem::start(int i) const {
  double slowest = *std::max_element(cycles_.begin(), cycles_.begin() + i + 1), jobs = 0;
  Rays rays{{work_before_[i], slowest}};
  for (std::size_t j = i + 1; j < service_.size(); ++j) {
    jobs += places_[j - 1] + 1;
    if (cycles_[j] <= slowest || std::isinf(jobs)) continue;
    slowest = cycles_[j];
    const double reserved = before_ ? work_before_[j + 1] - work_before_[i + 1] : 0;
    rays.push_back({work_before_[j] + reserved - jobs * slowest, slowest});
  }
  return rays;
}

// A job that is blocked after service leaves when the next job starts.
Rays ConstantTandem::departure(int i) const {
  Rays rays = start(i);
  for (std::size_t k = 0; k < rays.size(); ++k) {
    rays[k].offset += before_ || k == 0 ? service_[i] : rays[k].slope;
  }
  return rays;
}

response::Delay delay_of(double rate, const Rays& rays, const Poll& poll) {
  try {
    return response::Delay(rate, rays, poll);
  } catch (const std::length_error&) {
    throw Error(Error::Kind::kUnsupported,
                "a slower station downstream takes more than " +
                    grouped(response::Delay::kMaxTransient) +
                    " jobs to be felt here, at a high load; make nearly equal times equal, or very "
                    "large buffers inf");
  }
}

bool is_constant_tandem(const Line& line) {
  const auto is_constant = [](const Station& station) { return station.service.scv == 0; };
  return line.arrivals && is_exponential(*line.arrivals) && line.stations[0].buffer == kUnlimited &&
         line.stations.size() <= ConstantTandem::kMaxStations &&
         std::ranges::all_of(line.stations, is_constant);
}

Result solve_constant(const Plant& plant, const Line& line, const Poll& poll) {
  const int count = int(line.stations.size());
  std::vector<double> service, places;
  for (const Station& station : line.stations) {
    service.push_back(station.service.mean);
    places.push_back(station.buffer == kUnlimited ? INFINITY : double(station.buffer));
  }
  const ConstantTandem tandem(service, {places.begin() + 1, places.end()},
                              line.block_before_service);
  const double rate = 1 / line.arrivals->mean, cycle = tandem.exit().slope;
  if (rate * cycle >= 1) throw overloaded(rate, 1 / cycle, "", plant.time_unit);

  std::vector<double> levels, blocked_part;
  Rays seating{{0, 0}};
  double left = 0;  // the mean time from arrival until a job leaves the station before
  for (int i = 0; i < count; ++i) {
    poll();
    const Rays leaving = tandem.departure(i);
    // A job gets onto a server once it has left the one before, and the job ahead has left this
    // one.
    for (const auto& [offset, slope] : leaving) seating.push_back({offset - slope, slope});
    const double seated = delay_of(rate, seating, poll).moment(1);
    levels.push_back(std::clamp(rate * (seated - left), 0.0, places[i]));
    left = delay_of(rate, leaving, poll).moment(1);
    const double blocked = i + 1 < count ? rate * (left - seated - service[i]) : 0;
    blocked_part.push_back(std::clamp(blocked / (1 - rate * service[i]), 0.0, 1.0));
    seating = leaving;
  }
  Result result = blank_result(plant);
  set_rate(result, plant, line, rate, blocked_part);
  set_levels(result, plant, levels);
  result.sojourn = left;
  result.wip = rate * left;
  return as_exact(std::move(result));
}

}  // namespace tandemq::analytic
