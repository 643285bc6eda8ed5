#include "statistics/series_model.hpp"

#include <algorithm>
#include <cmath>

#include "model/wording.hpp"
#include "statistics/moments.hpp"
#include "tandemq/simulation.hpp"

namespace tandemq::statistics {
namespace {

constexpr double kMostPlaces = 2'000'000, kMostServers = 20'000, kMostEventsPerJob = 1000;

Error past_limit(const std::string& message) { return {Error::Kind::kUnsupported, message}; }

double finite(std::int64_t places) { return places == kUnlimited ? 0 : double(places); }

double finite_places(const Line& line) {
  double places = finite(line.wip_limit);
  for (std::size_t i = !line.arrivals; i < line.stations.size(); ++i) {
    places += finite(line.stations[i].buffer);
  }
  return places;
}

double all_servers(const Line& line) {
  double servers = 0;
  for (const Station& station : line.stations) servers += station.servers;
  return servers;
}

void refuse_too_large(const SeriesModel& model) {
  if (const double places = finite_places(model.line); places > kMostPlaces) {
    throw past_limit("the line has " + grouped(places) +
                     " places and cards, and simulation takes " + grouped(kMostPlaces) +
                     "; use inf for a buffer that never fills");
  }
  if (const double servers = all_servers(model.line); servers > kMostServers) {
    throw past_limit("the line has " + grouped(servers) + " servers, and simulation takes " +
                     grouped(kMostServers));
  }
  if (model.traffic.survival < 1e-4) {
    throw past_limit("only " + general(model.traffic.survival, 3) +
                     " of the jobs escape scrap; simulation needs 0.0001");
  }
}

// The failures, phases and lost arrivals that fall on each job. Refuses too many of them.
double small_events(const SeriesModel& model) {
  const Line& line = model.line;
  double total = 0;
  const auto add = [&](double count, const std::string* station) {
    total += count;
    if (count <= kMostEventsPerJob) return;
    throw past_limit((station ? "station " + shown(*station) : "arrivals") + ": " +
                     general(count, 3) +
                     " failures, phases or lost arrivals fall on each job, and simulation takes " +
                     grouped(kMostEventsPerJob) + "; check that all times have one unit");
  };
  if (line.arrivals) {
    const bool loses = line.stations[0].buffer != kUnlimited;
    add(phases_visited(*line.arrivals) + loses * model.traffic.least_cycle / model.arrival_gap, {});
  }
  // A clock keeps failing through the longest pause anywhere in the line.
  double pauses = 0;
  for (const Station& station : line.stations) {
    pauses += station.transit + (station.failures ? station.failures->repair.mean : 0);
  }
  const double pace =
      std::max({model.traffic.least_cycle, model.arrival_gap, pauses / kMostEventsPerJob});
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    const Station& station = line.stations[i];
    double count = phases_visited(station.service);
    if (const auto& failures = station.failures) {
      const double cycles = (failures->by_clock ? pace : station.service.mean) / failures->up.mean;
      count += cycles * (1 + phases_visited(failures->up) + phases_visited(failures->repair));
    }
    add(count, &model.plant.nodes[i].name);
  }
  return total;
}

// In nanoseconds per job and station, of a fast AVX-512 core.
double cost_of_a_job(const SeriesModel& model, double events) {
  constexpr double kPlainStep = 0.3, kLaneStep = 1.1, kEvent = 22;
  constexpr double kQuickSample = 0.4, kSlowSample = 1.1, kFailure = 0.25;
  const Line& line = model.line;
  const double count = double(line.stations.size()), servers = all_servers(line);
  if (!simulation::runs_in_lanes(line, {})) {
    const double lost = line.arrivals ? model.traffic.least_cycle / model.arrival_gap : 0;
    return kEvent * (count + lost + events);
  }
  const bool plain = model.traffic.survival == 1 && servers == count;
  double cost = (plain ? kPlainStep : kLaneStep) * (count + servers / 8) + 4 * events;
  for (const Station& station : line.stations) {
    const Time& time = station.service;
    const bool quick = time.scv >= 0.5 && time.shape == Shape::kTwoMoment;
    if (time.scv > 0) cost += quick ? kQuickSample : kSlowSample;
    if (station.failures) cost += kFailure;
  }
  return cost;
}

}  // namespace

SeriesModel::SeriesModel(const Plant& series, Line as_line)
    : plant(series), line(std::move(as_line)), traffic(series), least_cycle(traffic.least_cycle) {
  if (line.arrivals) arrival_gap = line.arrivals->mean, largest_scv = line.arrivals->scv;
  refuse_too_large(*this);
  double passage = 0, places = 0;
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    const Station& station = line.stations[i];
    const bool by_clock = station.failures && station.failures->by_clock;
    work.push_back(station.service.mean / (by_clock ? 1 : availability(station)));
    largest_scv = std::max(largest_scv, station.service.scv);
    // A job holds one of the station's places and servers from its transit to the end of its work.
    const double held = traffic.visits[i] * (station.transit + work[i]);
    const double room = (i ? double(station.buffer) : 0) + station.servers;
    least_cycle = std::max(least_cycle, held / room);
    passage += held;
    places += room;
  }
  least_cycle = std::max(least_cycle, passage / double(line.wip_limit));
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    const Station& station = line.stations[i];
    const double on_the_way = std::ceil(station.transit / std::max(least_cycle, arrival_gap));
    bunch = std::max(bunch, (station.servers > 1 ? station.servers / traffic.visits[i] : 1) +
                                (station.transit > 0 ? on_the_way : 0));
  }
  if (double(line.wip_limit) < places) {
    bunch = std::max(bunch, std::min(double(line.wip_limit), 2 * passage / least_cycle));
  }
  job_cost = cost_of_a_job(*this, small_events(*this));
  const bool in_lanes = simulation::runs_in_lanes(line, {});
  replication_bytes = 8 * finite_places(line) +
                      double(line.stations.size()) * (in_lanes ? 400 : 2500) +
                      64 * all_servers(line);
}

double variability(const Line& line) {
  double sum = 0;
  for (const Station& station : line.stations) {
    const double repair = station.failures ? station.failures->repair.mean : 0;
    sum += station.service.scv + 2 * (1 - availability(station)) * repair / station.service.mean;
  }
  return std::max(sum / double(line.stations.size()), 0.01);
}

double warm_up_jobs(const Line& line) {
  double memory = 0;
  for (std::size_t i = 1; i < line.stations.size(); ++i) {
    std::int64_t places = line.stations[i].buffer;
    if (line.wip_limit != kUnlimited) places = std::min(places, line.wip_limit);
    memory += std::pow(places == kUnlimited ? 1001.0 : double(places + 1), 1.5);
  }
  return 64 + std::pow(memory, 4.0 / 3) / std::max(variability(line), 0.3);
}

double measured_jobs(const Line& line, double tolerance) {
  return (line.arrivals ? 10 : 0.6) * variability(line) / std::sqrt(double(line.stations.size())) /
         (tolerance * tolerance);
}

double run_cost(const SeriesModel& model, double tolerance) {
  constexpr double kSetUp = 900'000;  // an answer without error is worth at least this much work
  const double warm_up = warm_up_jobs(model.line), measured = measured_jobs(model.line, tolerance);
  return kSetUp + model.job_cost * (100 * std::min(warm_up, 1e8 / model.job_cost) + measured);
}

}  // namespace tandemq::statistics
