#include "statistics/series_warm_up.hpp"

#include <numeric>

#include "statistics/series_replications.hpp"

namespace tandemq::statistics {
namespace {

constexpr int kTwins = 16;
constexpr std::uint64_t kOwnStreams = std::uint64_t{1} << 40;  // apart from the measured ones
constexpr double kFirstCheck = 64, kGrowth = 1.5;
constexpr double kAgreement = 0.005;  // of the sojourn time
constexpr double kFirstFill = 256;    // a larger buffer is filled further only if the line uses it
constexpr double kTwinNanoseconds = 2.5e8;

double pace(const SeriesModel& model) { return std::max(model.least_cycle, model.arrival_gap); }

std::vector<double> places_of(const Line& line) {
  std::vector<double> places{line.arrivals ? double(line.stations[0].buffer) : 0};
  for (std::size_t i = 1; i < line.stations.size(); ++i) {
    places.push_back(double(std::min(line.stations[i].buffer, line.wip_limit)));
  }
  return places;
}

struct Coupling {
  WarmUp warm_up;
  std::vector<double> levels;  // of the empty start, at the end
};

Coupling couple(const SeriesModel& model, std::uint64_t seed, const std::vector<double>& filled,
                double budget, const Watch& watch) {
  const std::vector<Station>& stations = model.line.stations;
  simulation::Options options{.seed = seed,
                              .replications = kTwins,
                              .first_replication = kOwnStreams,
                              .pairing = simulation::Pairing::kTwins};
  double hold = 0, jobs_held = 0;
  for (std::size_t i = 0; i < stations.size(); ++i) {
    jobs_held += filled[i] + stations[i].servers;
    hold += 2 * pace(model) * (filled[i] + stations[i].servers) / model.traffic.reach[i];
    options.held_until.push_back(hold += stations[i].transit);
  }
  SeriesReplications twins(model, {}, options, 0);
  double check = kFirstCheck;
  while (check < std::min(jobs_held, budget / 4)) check *= kGrowth;
  for (std::vector<double> history;; check *= kGrowth) {
    const double before = twins.position();
    twins.reset();
    const Reading reading = twins.read(std::floor(check), watch, "warming up");
    const double jobs = reading.position, stretch = jobs - before;
    const bool in_time = jobs == std::floor(check) && !watch.expired();
    // The mean per job of the twins that started empty (0) or full (1).
    const auto mean = [&](int twin, std::size_t column) {
      double sum = 0;
      for (int r = twin; r < kTwins; r += 2) sum += reading.sums.at(r, column);
      return sum / (kTwins / 2) / stretch;
    };
    const double stay = mean(0, simulation::kStay), gap = mean(1, simulation::kStay) - stay;
    // Twins with lost arrivals or clock failures never merge, and differ by noise in the end.
    double squares = 0;
    for (int r = 0; r < kTwins; r += 2) {
      const auto& sums = reading.sums;
      const double own = sums.at(r + 1, simulation::kStay) - sums.at(r, simulation::kStay);
      squares += std::pow(own / stretch - gap, 2);
    }
    const double noise = std::sqrt(squares / (kTwins / 2) / (kTwins / 2 - 1));
    history.push_back(stay);
    const auto has_stood = [&](std::size_t checks, double margin) {
      return history.size() > checks && stay <= history.end()[-int(checks)] * (1 + margin);
    };
    Coupling found{{jobs}, {}};
    const bool agree = in_time && gap <= kAgreement * stay + noise;
    // Equal constant stations keep any start for ever, and then the empty one is what counts.
    if (!agree && !(has_stood(2, 1e-9) && !is_random(model.line))) {
      if (in_time && jobs < budget) continue;
      if (!has_stood(8, kAgreement)) {
        found.warm_up.sojourn_gap = std::max(std::abs(gap), stay * kAgreement);
        // Jobs leave more slowly than in the long run from the empty start, and faster from the
        // full.
        const bool passed_through = before > 2 * jobs_held;
        const double apart = std::abs(mean(1, kElapsed) / mean(0, kElapsed) - 1);
        found.warm_up.throughput_gap = passed_through ? apart : 1;
      }
    }
    for (std::size_t i = 0; i < stations.size(); ++i) {
      const double wait = mean(0, station_column(i, simulation::kWait));
      found.levels.push_back(wait / std::max(mean(0, kElapsed), pace(model)));
    }
    return found;
  }
}

}  // namespace

WarmUp find_warm_up(const SeriesModel& model, std::uint64_t seed, double least_budget,
                    const Watch& watch) {
  const std::vector<double> places = places_of(model.line);
  // A drift fills a buffer in a time in proportion to its size, and that is always worth waiting
  // for.
  const double to_fill = 4 * std::min(std::ranges::max(places), 2e6);
  const double affordable = kTwinNanoseconds / (kTwins * model.job_cost);
  const double budget =
      std::max({affordable, std::min(to_fill, 8 * affordable), least_budget, kFirstCheck});
  for (double fill = kFirstFill;;) {
    std::vector<double> filled = places;
    for (double& jobs : filled) jobs = std::min(jobs, fill);
    auto [warm_up, levels] = couple(model, seed, filled, budget, watch);
    double wanted = 0, unfilled = 0;
    for (std::size_t i = 0; i < places.size(); ++i) {
      // A search that the clock has ended says nothing about how far a buffer will fill.
      const bool unknown = warm_up.sojourn_gap > 0 && watch.expired();
      if (places[i] <= fill || (4 * levels[i] <= fill && !unknown)) continue;
      wanted = std::max({wanted, 4 * levels[i], fill});
      // An unlimited buffer is known not to grow for ever, so its level gives its scale.
      unfilled += places[i] < double(kUnlimited) ? places[i] + 2 : levels[i];
    }
    if (wanted > 0 && warm_up.sojourn_gap == 0 && warm_up.length < budget && !watch.expired()) {
      fill = 2 * wanted;
      continue;
    }
    if (wanted > 0) {
      warm_up.sojourn_gap += unfilled * pace(model);
      warm_up.throughput_gap = std::max(warm_up.throughput_gap, 1 / fill);
    }
    // Both twins start with their jobs in a bunch, so their agreement does not show that it has
    // spread out. That takes a few passages with random times, and about 1 / SCV with steady ones.
    const double passages = 8 * (1 + model.largest_scv) + 1 / variability(model.line);
    if (model.bunch > 1) {
      const double spread_out = std::min(model.bunch * passages, affordable / 8);
      warm_up.length = std::ceil(std::max({warm_up.length, spread_out, 8 * model.bunch}));
    }
    return warm_up;
  }
}

WarmUp cut_to(const SeriesModel& model, const WarmUp& wanted, double length) {
  if (length >= wanted.length) return wanted;
  // No buffer can take in more jobs than the whole warm-up has.
  double jobs = model.bunch;
  for (const double places : places_of(model.line)) jobs += std::min(places, wanted.length);
  return {length, wanted.sojourn_gap + jobs * pace(model), 1};
}

}  // namespace tandemq::statistics
