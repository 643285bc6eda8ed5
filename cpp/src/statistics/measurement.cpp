#include "statistics/measurement.hpp"

#include <numeric>

#include "model/wording.hpp"
#include "statistics/rare_events.hpp"

namespace tandemq::statistics {
namespace {

// A run tends to stop when its spread happens to be low, by about half that spread's standard
// error.
constexpr double kStoppingAllowance = 1.06;
// The work that is spent on a goal which is out of reach, or which the caller did not ask for.
constexpr double kCourtesyNanoseconds = 5e8;
// Below this many events, the replications may well have seen none.
constexpr double kHardlySeen = 3;

struct Errors {
  double throughput = 0, sojourn = 0;  // relative
};

struct Assessment {
  Estimate estimate;
  std::vector<RareEvent> rare;
  Errors total;
  Errors drift;                     // what the checks add
  Errors unsettled;                 // what an unfinished warm-up adds
  Errors unseen;                    // what events add that the run has hardly seen
  bool needs_more_warm_up = false;  // than the search had found
};

// The part of a mean that its noise does not explain. `margin` is in 95% half-widths.
double beyond_noise(const Column& values, double margin) {
  const Regression plain(values.size());
  return std::max(std::abs(plain.mean(values)) - margin * length(plain.noise(values)), 0.0);
}

// The relative difference in a ratio between two parts of a run, beyond its noise.
double drift(const SumTable& first, const SumTable& second, Sum top, Sum bottom, double margin) {
  const Regression plain(first.rows());
  const Column tops[] = {first.column(top), second.column(top)};
  const Column bottoms[] = {first.column(bottom), second.column(bottom)};
  const double before = plain.mean(tops[0]) / plain.mean(bottoms[0]);
  const double after = plain.mean(tops[1]) / plain.mean(bottoms[1]);
  if (!(before > 0 && after > 0 && std::isfinite(before + after))) return 0;
  Column noise = plain.ratio_noise(tops[0], bottoms[0]);
  const Column later = plain.ratio_noise(tops[1], bottoms[1]);
  for (std::size_t r = 0; r < noise.size(); ++r) noise[r] -= later[r];
  return std::max(2 * std::abs(after - before) / (after + before) - margin * length(noise), 0.0);
}

// With times that hardly vary the throughput is soon known, long before the sojourn time is.
bool is_steady(const Plant& plant) {
  return !plant.is_shop() && std::ranges::all_of(plant.nodes, [](const Node& node) {
    return node.stops.empty() &&
           std::ranges::all_of(node.service, [](const Time& time) { return time.scv <= 0.25; });
  });
}

struct RareErrors {
  Errors unseen;  // of the events that a run may well have missed; these add up
  Errors sparse;  // the largest of any that it has seen too seldom, as a floor under its spread
};

// For a run so many times as long.
RareErrors rare_errors(const std::vector<RareEvent>& events, double growth) {
  RareErrors found;
  Errors of_source;
  for (std::size_t k = 0; k < events.size(); ++k) {
    RareEvent event = events[k];
    event.seen *= growth;
    if (event.seen < event.enough) {
      Errors& errors = event.seen < kHardlySeen ? of_source : found.sparse;
      errors = {std::max(errors.throughput, event.error(event.throughput_effect)),
                std::max(errors.sojourn, event.error(event.sojourn_effect))};
    }
    if (k + 1 < events.size() && events[k + 1].source == event.source) continue;
    found.unseen = {std::hypot(found.unseen.throughput, of_source.throughput),
                    std::hypot(found.unseen.sojourn, of_source.sojourn)};
    of_source = {};
  }
  return found;
}

// The errors that are to be expected of a run so many times as long.
Errors errors_at(const Assessment& found, double growth) {
  const Estimate& estimate = found.estimate;
  const RareErrors rare = rare_errors(found.rare, growth);
  const auto total = [&](double Errors::* figure, const Column& noise, double floor, double bias) {
    const double spread = std::max(length(noise) / std::sqrt(growth), rare.sparse.*figure);
    return std::hypot(std::hypot(spread, floor / growth, rare.unseen.*figure), bias) +
           (found.drift.*figure + found.unsettled.*figure) / growth;
  };
  return {total(&Errors::throughput, estimate.throughput_noise, estimate.throughput_floor,
                estimate.bias),
          total(&Errors::sojourn, estimate.sojourn_noise, estimate.sojourn_floor, 0)};
}

// The warm-up of a carried run was found for another plant, so the buffers have to show that it was
// enough: by their spread, and by taking in no more than they give out.
QueueSet unsettled_when_carried(const Relaxation& relaxation) {
  constexpr double kNegligibleJobs = 0.1;
  QueueSet flags = relaxation.plainly_unsettled();
  const std::vector<Queue>& queues = relaxation.queues();
  for (std::size_t k = 0; k < queues.size(); ++k) {
    Column net = queues[k].in;
    add(net, -1, queues[k].out);
    if (beyond_noise(net, 1.6) <= kNegligibleJobs) continue;
    flags.resize(queues.size());
    flags[k] = true;
  }
  return flags;
}

Assessment assess(const Replications& run, const std::vector<Reading>& readings,
                  const WarmUp& warm_up, bool use_controls, double widen,
                  const Carried* carried = nullptr) {
  const Reading &start = readings.front(), &end = readings.back();
  const SumTable sums = end.sums - start.sums;
  Assessment found{run.estimate(sums, use_controls), {}, {}, {}, {}, {}};
  Estimate& estimate = found.estimate;
  for (double& part : estimate.throughput_noise) part *= widen;
  for (double& part : estimate.sojourn_noise) part *= widen;
  for (ProductFlow& product : estimate.result.products) {
    product.throughput_error *= widen, product.sojourn_error *= widen;
  }

  for (RouteFlow& route : estimate.result.routes) {
    route.throughput_error *= widen, route.sojourn_error *= widen;
    route.on_time_error *= widen, route.tardiness_error *= widen;
  }

  const Column times = sums.column(kElapsed);
  const double elapsed = std::accumulate(times.begin(), times.end(), 0.0);
  found.rare = carried ? carried->rare_events(estimate, elapsed)
                       : rare_events(run.plant(), estimate, elapsed);
  found.unseen = rare_errors(found.rare, 1).unseen;

  // Noise alone should trip a check in only one run of 300, unless a slow drift is likely.
  const double margin = run.settles_slowly && is_steady(run.plant()) ? 1 : 1.6;
  if (readings.size() > 2) {
    const double half = (start.position + end.position) / 2;
    const Reading& middle =
        *std::min_element(readings.begin() + 1, readings.end() - 1, [&](auto& a, auto& b) {
          return std::abs(a.position - half) < std::abs(b.position - half);
        });
    const SumTable first = middle.sums - start.sums, second = end.sums - middle.sums;
    // The throughput of a stretch is off by no more than the change in the jobs that are held.
    found.drift = {drift(first, second, kGoodJobs, kElapsed, 1.6),
                   kBiasPerDrift * drift(first, second, kGoodSojourn, kGoodJobs, margin)};
  }
  if (!estimate.little_gap.empty()) found.drift.sojourn += beyond_noise(estimate.little_gap, 1.6);

  const Relaxation relaxation(run, carried ? carried->own : sums, estimate);
  Unsettled unsettled = warm_up.unsettled;
  if (warm_up.is_cut) unsettled = {QueueSet(relaxation.queues().size(), true)};
  QueueSet& queues = unsettled.queues;
  if (carried) {
    queues = unsettled_when_carried(relaxation);
  } else if (queues.empty() && end.position >= 2 * start.position && estimate.has_whole_rounds) {
    // The search may not have seen a rare stop, or it was made for another variant of the plant.
    queues = relaxation.plainly_unsettled();
    found.needs_more_warm_up = !queues.empty();
  }
  if (!queues.empty()) {
    found.unsettled = {relaxation.throughput_gap(queues),
                       std::min(relaxation.sojourn_gap(queues), unsettled.most_gap)};
  }
  found.total = errors_at(found, 1);
  if (estimate.throughput_is_known) found.total.throughput = found.drift.throughput = 0;
  if (std::isinf(estimate.result.sojourn)) found.total.sojourn = found.drift.sojourn = 0;
  return found;
}

// The tolerance of a plant with arrivals is on its sojourn time.
bool sojourn_decides(const Replications& run, const Assessment& found) {
  return run.plant().is_open() && std::isfinite(found.estimate.result.sojourn);
}

double deciding_error(const Replications& run, const Assessment& found) {
  return sojourn_decides(run, found) ? found.total.sojourn : found.total.throughput;
}

double deciding_effect(const Replications& run, const Assessment& found, const RareEvent& event) {
  return sojourn_decides(run, found) ? event.sojourn_effect : event.throughput_effect;
}

std::string percent(double share) { return general(100 * share, share < 0.1 ? 2 : 3) + "%"; }

std::vector<std::string> warnings_of(const Assessment& found, const SimulateOptions& options) {
  constexpr double kNoticeable = 1e-3;
  std::vector<std::string> warnings;
  if (found.unsettled.sojourn > 0) {
    warnings.push_back(
        "Some buffers fill so slowly that the run did not see them settle. The errors cover all "
        "that they may still take in or give up; more jobs or time would narrow them.");
  } else if (std::max(found.drift.throughput, found.drift.sojourn) > 0.01) {
    warnings.push_back(
        "The figures were still drifting at the end of the run. The errors are widened for it; "
        "more jobs or time would help.");
  }
  const RareEvent* worst = nullptr;
  double largest = kNoticeable;
  for (const RareEvent& event : found.rare) {
    const double effect =
        std::max({found.estimate.throughput_is_known ? 0 : event.throughput_effect,
                  found.total.sojourn > 0 ? event.sojourn_effect : 0,
                  options.sojourn_distribution ? event.jobs_delayed : 0});
    // The errors cover it either way. It is worth a word if it was missed, or if it dominates them.
    const double total = std::max(found.total.throughput, found.total.sojourn);
    const bool missed =
        event.seen < kHardlySeen && (!event.tail || event.error(effect) > total / 2);
    const double error = event.error(effect) * (missed ? 0.5 : 0.02);
    if (error > largest) largest = error, worst = &event;
  }
  if (worst) {
    warnings.push_back(
        "The run was too short to see many " + worst->name + ". The errors are widened for them" +
        (options.sojourn_distribution ? ", but the quantiles may be too low." : "."));
  }
  return warnings;
}

void allow_for_stopping(Noisy& figure, const Measurement& found) {
  figure.noise.resize(found.sojourn_noise.size());
  for (double& part : figure.noise) part *= kStoppingAllowance;
}

// A doubt about the lead time is one about the waiting, so all of it may lie in the queues.
void set_stations(Measurement& found, std::vector<StationNoise> stations, double doubt) {
  for (auto& [queue, load] : stations) {
    allow_for_stopping(queue, found), allow_for_stopping(load, found);
    queue.rest += doubt * (queue.value + load.value), load.rest += doubt * load.value;
    found.result.queue_error.push_back(std::hypot(length(queue.noise), queue.rest));
    found.result.load_error.push_back(std::hypot(length(load.noise), load.rest));
  }
  found.stations = std::move(stations);
}

// The routes' lateness weighs in by their pieces. `doubt` is relative, and of every lead time.
void set_routes(Measurement& found, std::vector<RouteNoise> routes, double doubt) {
  found.tardiness.noise = found.on_time.noise = Column(found.sojourn_noise.size());
  for (std::size_t r = 0; r < routes.size(); ++r) {
    auto& [sojourn, tardiness, on_time] = routes[r];
    for (Noisy* each : {&sojourn, &tardiness, &on_time}) allow_for_stopping(*each, found);
    sojourn.rest += doubt * sojourn.value;
    if (on_time.rest > 0) tardiness.rest += doubt * sojourn.value, on_time.rest += doubt;
    const double share = found.result.routes[r].throughput / found.result.throughput;
    for (const auto& [whole, own] :
         {std::pair(&found.tardiness, &tardiness), std::pair(&found.on_time, &on_time)}) {
      whole->value += share * own->value, whole->rest += share * own->rest;
      add(whole->noise, share, own->noise);
    }
  }
  found.routes = std::move(routes);
}

Measurement finished(const Replications& run, Assessment found, double warm_up_length,
                     const SimulateOptions& options) {
  // An unfinished warm-up that may hide more than this share of the sojourn time is no answer.
  constexpr double kLargestGap = 0.05;
  const std::vector<std::string> warnings = warnings_of(found, options);
  Estimate& estimate = found.estimate;
  Result& result = estimate.result;
  const double sojourn = std::isinf(result.sojourn) ? 0 : result.sojourn;
  result.method = Method::kSimulation;
  result.throughput_error = result.throughput * found.total.throughput;
  result.sojourn_error = sojourn * found.total.sojourn;
  for (ProductFlow& product : result.products) {
    // What the plant's errors have beyond their noise holds for each product too.
    product.throughput_error +=
        product.throughput * (found.unseen.throughput + found.drift.throughput);
    if (sojourn == 0) continue;
    product.sojourn_error +=
        product.sojourn * (found.unseen.sojourn + found.drift.sojourn + found.unsettled.sojourn);
  }
  for (RouteFlow& route : result.routes) {
    route.sojourn_error +=
        route.sojourn * (found.unseen.sojourn + found.drift.sojourn + found.unsettled.sojourn);
  }
  result.converged = found.unsettled.sojourn < kLargestGap;
  result.warnings.insert(result.warnings.begin(), warnings.begin(), warnings.end());
  result.simulation = {options.seed, std::llround(estimate.jobs),
                       std::llround(warm_up_length / run.job_length), run.count};
  if (sojourn > 0) run.add_histograms(result, warm_up_length);

  Measurement measurement;
  if (!estimate.throughput_is_known) {
    measurement.throughput_rest =
        result.throughput *
        (estimate.throughput_floor + found.unseen.throughput + found.unsettled.throughput);
  }
  measurement.sojourn_rest =
      sojourn * (estimate.sojourn_floor + found.unseen.sojourn + found.unsettled.sojourn);
  const double rare_tolerance = std::max(options.tolerance.value_or(0) / 2, kDefaultTolerance / 10);
  for (const RareEvent& event : found.rare) {
    measurement.growth_for_rare_events =
        std::max(measurement.growth_for_rare_events,
                 event.growth(deciding_effect(run, found, event), rare_tolerance));
  }
  measurement.throughput_noise = std::move(estimate.throughput_noise);
  measurement.sojourn_noise = std::move(estimate.sojourn_noise);
  measurement.result = std::move(result);
  if (run.plant().is_shop()) {
    measurement.drifts = found.drift.sojourn + found.unsettled.sojourn > 0;
    measurement.sojourn_rest += sojourn * found.drift.sojourn;
    const double doubt = found.unseen.sojourn + found.drift.sojourn + found.unsettled.sojourn;
    set_routes(measurement, std::move(estimate.routes), doubt);
    set_stations(measurement, std::move(estimate.stations), doubt);
  }
  return measurement;
}

// Lengthens the measured stretch, with a reading near its middle. Returns whether there was time.
bool extend(Replications& run, std::vector<Reading>& readings, double length, const Watch& watch) {
  const double start = readings.front().position;
  const double gap = run.next_reading() - readings.back().position;
  const double middle = start + run.whole(length / 2);
  const double end = start + run.whole(std::max(length, run.next_reading() - start));
  if (middle >= run.next_reading() && middle + gap <= end && middle < end) {
    readings.push_back(run.read(middle, watch, "simulating"));
    if (readings.back().position < middle || watch.expired()) return false;
  }
  readings.push_back(run.read(end, watch, "simulating"));
  return readings.back().position >= end;
}

std::vector<Reading> begin(Replications& run, const Watch& watch) {
  run.reset();
  std::vector<Reading> readings;
  readings.push_back(run.read(run.position(), watch, "warming up"));
  return readings;
}

double span(const std::vector<Reading>& readings) {
  return readings.back().position - readings.front().position;
}

// For a number of jobs, or for as long as the time limit allows.
Measurement measure_jobs(Replications& run, const WarmUp& warm_up, const SimulateOptions& options,
                         const Watch& watch) {
  std::vector<Reading> readings = begin(run, watch);
  const double jobs = options.jobs ? double(*options.jobs) : INFINITY;
  // Doubling leaves a reading near the middle wherever the time limit falls.
  double length = options.jobs ? run.job_length * std::ceil(jobs / run.count) : run.least_length;
  while (true) {
    const bool in_time = extend(run, readings, length, watch);
    if (!options.jobs && in_time && !watch.expired()) {
      length = 2 * span(readings);
      continue;
    }
    Assessment found = assess(run, readings, warm_up, options.control_variates, 1);
    if (in_time && options.jobs && found.estimate.jobs < jobs) {
      length = span(readings) * std::min(1.002 * jobs / found.estimate.jobs, 2.0);
      continue;
    }
    const double reached = deciding_error(run, found);
    Measurement measurement = finished(run, std::move(found), readings.front().position, options);
    if (options.jobs && !in_time) {
      std::vector<std::string>& warnings = measurement.result.warnings;
      warnings.insert(warnings.begin(), cut_short(watch, reached, grouped(jobs) + " jobs"));
      measurement.result.converged = false;
    }
    return measurement;
  }
}

struct Need {
  double growth = 1;        // how many times as long the run must be
  bool start_over = false;  // because its first part belongs to the warm-up
  double most_work = INFINITY;
};

Need need_of(const Replications& run, const Assessment& found, double tolerance, double work) {
  const bool on_sojourn = sojourn_decides(run, found);
  if (found.needs_more_warm_up) return {2, true, 4 * kCourtesyNanoseconds};
  const double excess = deciding_error(run, found) / tolerance;
  if (excess > 1) {
    // No length of run makes up for a sojourn time that had not settled.
    if (on_sojourn && found.unsettled.sojourn > tolerance) return {};
    // The aim is a little below the tolerance, since another round costs more than the margin. A
    // long leap falls short on purpose, for the spread of a short run is a poor guide.
    const auto expected = [&](double growth) {
      const Errors errors = errors_at(found, growth);
      return on_sojourn ? errors.sojourn : errors.throughput;
    };
    Need need{1.1};
    while (need.growth < 30 && expected(need.growth) > 0.96 * tolerance) need.growth *= 1.05;
    if (need.growth > 4) need.growth = std::max(4.0, 0.7 * need.growth);
    need.start_over = (on_sojourn ? found.drift.sojourn : found.drift.throughput) > tolerance / 2;
    // Hardly any run could be out of reach on the evidence of its first few jobs.
    const Column& noise =
        on_sojourn ? found.estimate.sojourn_noise : found.estimate.throughput_noise;
    double forecast = std::pow(length(noise) / tolerance, 2) / 4;
    for (const RareEvent& event : found.rare) {
      const double effect = deciding_effect(run, found, event);
      // Control variates can take much of a stop's noise out of the throughput, but not out of the
      // waiting, which grows with the square of the stop's length.
      const double events = on_sojourn && effect > tolerance / 2
                                ? 4 * std::pow(effect / tolerance, 2) / event.seen
                                : event.growth(effect, tolerance);
      forecast = std::max(forecast, 10 * events);
    }
    if (forecast * work > kMostNanoseconds) need.most_work = kCourtesyNanoseconds;
    return need;
  }
  const double goal = std::max(tolerance, kDefaultTolerance);
  const double unsure = is_steady(run.plant()) ? found.total.sojourn : found.drift.sojourn;
  if (unsure <= goal || found.unsettled.sojourn > goal) return {};
  return {std::clamp(1.15 * std::pow(unsure / goal, 2), 1.2, 8.0), found.drift.sojourn > goal / 2,
          kCourtesyNanoseconds};
}

}  // namespace

std::string cut_short(const Watch& watch, double reached, const std::string& goal) {
  return std::string(watch.mostly_used() ? "The time limit" : "The limit on work") +
         " ended the run at an error of " + percent(reached) + ", short of " + goal + ".";
}

namespace {

Measurement measure_to_tolerance(Replications& run, const WarmUp& warm_up,
                                 const SimulateOptions& options, const Watch& watch,
                                 std::vector<Reading> readings) {
  const double tolerance = *options.tolerance;
  const bool bounded = options.jobs || watch.limited();
  const double most = options.jobs ? run.job_length * std::ceil(double(*options.jobs) / run.count)
                      : bounded    ? INFINITY
                                   : kMostNanoseconds / run.cost;
  // A long warm-up shows a long memory, and a run much shorter than that would be mostly noise.
  const double after_warm_up = std::min(warm_up.length, 2e7 / run.cost + warm_up.length / 4);
  double length = std::min(std::max(run.least_length, after_warm_up), most);
  if (readings.empty()) readings = begin(run, watch);
  for (;;) {
    const bool suffices = span(readings) >= length || (span(readings) > 0 && watch.expired());
    const bool in_time = suffices || extend(run, readings, length, watch);
    // The longer the run, the smaller the bias that counts. So its first part joins the warm-up.
    while (run.settles_slowly && !options.warmup && readings.size() > 3 &&
           readings[1].position < readings.back().position / 8) {
      readings.erase(readings.begin());
    }
    Assessment found = assess(run, readings, warm_up, options.control_variates, kStoppingAllowance);
    const double measured = span(readings), work = readings.back().position * run.cost;
    const double reached = deciding_error(run, found);
    const Need need = need_of(run, found, tolerance, measured * run.cost);
    const double most_work = bounded && reached > tolerance ? INFINITY : need.most_work;
    if (need.growth > 1 && in_time && !watch.expired() && measured < most && work < most_work &&
        (bounded || work < kMostNanoseconds)) {
      const bool start_over = need.start_over && !options.warmup && !options.jobs;
      length = start_over ? run.position() : measured * need.growth;
      length = std::min({length, most, 1.1 * most_work / run.cost});
      length = std::max(length, std::min(1.02 * measured, most));
      if (start_over) readings = begin(run, watch);
      continue;
    }
    const double unsure = found.total.sojourn;
    Measurement measurement = finished(run, std::move(found), readings.front().position, options);
    std::vector<std::string>& warnings = measurement.result.warnings;
    if (reached > tolerance) {
      warnings.insert(warnings.begin(), cut_short(watch, reached, percent(tolerance)));
      measurement.result.converged = false;
    } else if (need.growth > 1 && warnings.empty()) {
      warnings.push_back("The lead time changes so slowly that it is known only to " +
                         percent(unsure) + ". A smaller tolerance or more jobs would help.");
    }
    return measurement;
  }
}

bool keeps_last_stretch(const SimulateOptions& options) {
  // A histogram cannot leave out what it counted before that stretch.
  return options.tolerance && !options.warmup && !options.sojourn_distribution &&
         !options.buffer_histograms;
}

}  // namespace

Watch warm_up_part(const SimulateOptions& options, const Watch& watch) {
  return watch.part(keeps_last_stretch(options) ? 0.9 : 0.6);
}

Result measure(Settled found, const SimulateOptions& options, const Watch& watch) {
  Replications& run = *found.run;
  if (options.warmup) {
    found.warm_up.is_cut = !run.run_to(run.whole(found.warm_up.length) * (*options.warmup > 0),
                                       watch.part(0.6), "warming up");
  } else if (options.jobs && !options.tolerance) {
    // A longer run can tell a smaller bias.
    const double share = double(*options.jobs) / run.count / 16 * run.job_length;
    run.run_to(run.whole(share), watch.part(0.2), "warming up");
  }
  if (!keeps_last_stretch(options)) found.readings.clear();
  Result result = (options.tolerance ? measure_to_tolerance(run, found.warm_up, options, watch,
                                                            std::move(found.readings))
                                     : measure_jobs(run, found.warm_up, options, watch))
                      .result;
  result.warnings.insert(result.warnings.end(), found.warnings.begin(), found.warnings.end());
  return result;
}

Measurement measure_stretch(Replications& run, const WarmUp& warm_up, double length,
                            const SimulateOptions& options, const Watch& watch) {
  if (!run.run_to(warm_up.length, watch, "warming up")) throw OutOfTime{};
  std::vector<Reading> readings = begin(run, watch);
  if (!extend(run, readings, length, watch) || watch.expired()) throw OutOfTime{};
  return finished(run, assess(run, readings, warm_up, true, kStoppingAllowance),
                  readings.front().position, options);
}

Measurement measure_readings(const Replications& run, const std::vector<Reading>& readings,
                             const SimulateOptions& options, const Carried* carried) {
  Assessment assessed = assess(run, readings, {}, true, kStoppingAllowance, carried);
  if (carried) assessed.rare.clear();  // the errors cover them, and the base has seen them
  Measurement found = finished(run, std::move(assessed), readings.front().position, options);
  // All that the noise does not account for.
  const auto rest = [](double error, double noise) {
    return std::sqrt(std::max(error * error - noise * noise, 0.0));
  };
  const Result& result = found.result;
  found.throughput_rest =
      rest(*result.throughput_error, result.throughput * length(found.throughput_noise));
  found.sojourn_rest = rest(*result.sojourn_error, result.sojourn * length(found.sojourn_noise));
  return found;
}

Measurement measured(Result result) {
  Measurement found;
  found.throughput_rest = result.throughput_error.value_or(0);
  found.sojourn_rest = result.sojourn_error.value_or(0);
  for (const RouteFlow& route : result.routes) {
    const double share = route.throughput / result.throughput;
    found.tardiness.value += share * route.tardiness,
        found.tardiness.rest += share * route.tardiness_error;
    found.on_time.value += share * route.on_time, found.on_time.rest += share * route.on_time_error;
  }
  found.result = std::move(result);
  return found;
}

}  // namespace tandemq::statistics
