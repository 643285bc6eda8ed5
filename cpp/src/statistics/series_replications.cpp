#include "statistics/series_replications.hpp"

#include <numeric>

#include "model/wording.hpp"
#include "statistics/histograms.hpp"
#include "statistics/moments.hpp"

namespace tandemq::statistics {
namespace {

using simulation::kBlocked, simulation::kStarved, simulation::kWait, simulation::kWork;

constexpr std::size_t kMostControls = 6;
constexpr double kSamplerPrecision = 1e-6;

const Line& within_memory(const SeriesModel& model, int replications) {
  constexpr double kMostBytes = 2e9;
  if (model.replication_bytes * replications <= kMostBytes) return model.line;
  const int most = std::max(int(kMostBytes / model.replication_bytes) / 16 * 16, 32);
  throw Error(Error::Kind::kUnsupported,
              "replications is " + std::to_string(replications) + ", which takes about " +
                  general(model.replication_bytes * replications / 1e9, 2) +
                  " GB on this line; give at most " + grouped(most));
}

// Sums over the stations, by their loads and by a polynomial in their place along the line. That
// of degree 1 sets the start against the end, which moves the WIP. That of degree 2 sets the ends
// against the middle, where a delay costs the most throughput.
Column along_the_line(const std::vector<Column>& excess, const std::vector<double>& loads,
                      int degree) {
  Column sum(excess[0].size());
  for (std::size_t i = 0; i < excess.size(); ++i) {
    const double place = double(2 * i + 1) / double(excess.size()) - 1;
    add(sum, loads[i] * loads[i] * (degree > 0 ? place : 1) * (degree > 1 ? place : 1), excess[i]);
  }
  return sum;
}

// Each control costs a degree of freedom, so a line of more than a few stations gets sums.
std::vector<Column> station_controls(const std::vector<Column>& work,
                                     const std::vector<Column>& squares,
                                     const std::vector<double>& loads) {
  const std::size_t rows = work[0].size(), each = std::min(kMostControls, rows / 5);
  const double busy = 0.95 * std::ranges::max(loads);
  const bool is_long = work.size() > each;
  const bool is_even = std::ranges::count_if(loads, [&](double load) { return load > busy; }) > 3;
  const std::size_t sums = is_even ? 3 : std::clamp<std::size_t>(rows / 8, 3, kMostControls);
  std::vector<Column> controls = is_long ? condensed(work, loads, sums) : work;
  controls.push_back(along_the_line(squares, loads, 0));
  if (rows < 32) return controls;
  controls.push_back(along_the_line(squares, loads, 1));
  if (is_long) controls.push_back(along_the_line(work, loads, 1));
  if (is_long && is_even) controls.push_back(along_the_line(work, loads, 2));
  return controls;
}

}  // namespace

simulation::Options kernel_options(const SimulateOptions& options, int replications) {
  return {.seed = options.seed,
          .replications = replications,
          .antithetic = options.antithetic,
          .sojourn_histogram = options.sojourn_distribution};
}

SeriesReplications::SeriesReplications(const SeriesModel& model, const SimulateOptions& options,
                                       const simulation::Options& kernel, double offset_range,
                                       const SeriesModel* guide)
    : Replications(model.plant, options, kernel.replications),
      model_(model),
      guide_(guide && guide->work.size() == model.work.size() ? *guide : model),
      kernel_(within_memory(model, kernel.replications), kernel) {
  cost = model.job_cost * count;
  least_length = std::max(least_jobs(model) / count, 4 * offset_range);
  settles_slowly = model.bunch > 1 && variability(model.line) < 0.25;
  first_stretch = std::max(32.0, 2 * offset_range);
  if (model.bunch > 1) {
    // The jobs start in a bunch, and no level shows when that has spread out. It takes a few
    // passages with random times, and about 1 / SCV with steady ones.
    constexpr double kMostForBunch = 6e7;
    const double passages = 8 * (1 + model.largest_scv) + 1 / variability(model.line);
    least_warm_up =
        std::max(std::min(model.bunch * passages, kMostForBunch / cost), 8 * model.bunch) / 2;
  }
  const double cycle = std::max(model.least_cycle, model.arrival_gap);
  for (const simulation::Start& start : kernel.starts) {
    lead_in = std::max(lead_in, std::ceil(start.held_until.back() / cycle) + 1);
  }
  reset_at_ = position_ = -lead_in;
  for (int r = 0; offset_range > 0 && r < count; ++r) {
    offsets_.emplace_back(std::floor(offset_range * share(r)), r);
  }
  std::ranges::sort(offsets_);
}

void SeriesReplications::reset() {
  kernel_.reset_tallies();
  reset_at_ = position_;
}

void SeriesReplications::advance(double position, const Poll& poll) {
  kernel_.advance(std::int64_t(position - position_), threads_for(position - position_), poll);
}

// Replications share vectors, so all run on while each in turn is read. After the kernel's
// tallies come each station's squares, and last the jobs.
SumTable SeriesReplications::sums(const Watch& watch) {
  const std::size_t stations = model_.work.size(), tallied = station_column(stations, kWork);
  const std::size_t width = tallied + stations + 1;
  SumTable table{width, std::vector<double>(width * count)};
  const auto copy = [&](const double* tallies, int replication) {
    double* row = &table.cells[replication * width];
    std::copy_n(tallies, tallied, row);
    row[width - 1] = position_ - reset_at_;
  };
  if (offsets_.empty()) {
    const std::vector<double> all = kernel_.tallies();
    for (int r = 0; r < count; ++r) copy(&all[r * tallied], r);
    const std::vector<double> squares = kernel_.squares();
    for (int r = 0; r < count && !squares.empty(); ++r) {
      std::copy_n(&squares[r * stations], stations, &table.cells[r * width + tallied]);
    }
  }
  const double start = position_;
  for (const auto& [offset, replication] : offsets_) {
    if (!watch.expired()) run_to(start + offset, watch, "simulating");
    copy(kernel_.tallies_of(replication).data(), replication);
  }
  if (!offsets_.empty()) run_to(position_ + 1, watch, "simulating");  // so no stretch is empty
  return table;
}

// One long service blocks and starves more than several short ones of the same sum, and the sum of
// the squares shows that. It is skewed, so a station counts only once the run has many of its jobs.
std::vector<Column> SeriesReplications::excess_squares(const SumTable& sums,
                                                       const Column& jobs) const {
  constexpr double kLeastScv = 0.25, kJobsPerKurtosis = 300;
  const std::size_t stations = model_.work.size(), first = station_column(stations, kWork);
  const double all_jobs = std::accumulate(jobs.begin(), jobs.end(), 0.0);
  std::vector<Column> excess(stations, Column(jobs.size()));
  for (std::size_t i = 0; i < stations; ++i) {
    const Station& station = model_.line.stations[i];
    const Time& time = station.service;
    if (station.failures || time.shape != Shape::kTwoMoment || time.scv < kLeastScv) continue;
    const auto moments = scaled_moments(time);
    const double kurtosis = moments[3] / (moments[1] * moments[1]);
    if (sums.at(0, first + i) == 0 || all_jobs < kJobsPerKurtosis * kurtosis) continue;
    for (std::size_t r = 0; r < jobs.size(); ++r) {
      excess[i][r] = sums.at(r, first + i) / ((1 + time.scv) * jobs[r]) - 1;
    }
  }
  return excess;
}

// How far the drawn times were from their known means.
std::vector<Column> SeriesReplications::controls(const SumTable& sums) const {
  const Column jobs = sums.column(sums.width - 1);
  const Regression plain(jobs.size());
  const double mean_jobs = plain.mean(jobs);
  const double cycle = std::max(plain.mean(sums.column(kElapsed)) / mean_jobs, guide_.least_cycle);
  std::vector<Column> excess;
  std::vector<double> loads;
  for (std::size_t i = 0; i < model_.work.size(); ++i) {
    const double expected = model_.traffic.visits[i] * model_.work[i];
    Column& own = excess.emplace_back(sums.column(station_column(i, kWork)));
    for (std::size_t r = 0; r < own.size(); ++r) own[r] = (own[r] / expected - jobs[r]) / mean_jobs;
    loads.push_back(guide_.traffic.demand[i] / cycle);
  }
  excess = station_controls(excess, excess_squares(sums, jobs), loads);
  if (model_.line.arrivals) {
    for (double& gaps : excess.emplace_back(sums.column(simulation::kArrivalExcess))) {
      gaps /= model_.arrival_gap * mean_jobs;
    }
  }
  return excess;
}

// All replications have served the same jobs, so a station that has taken longer for them than is
// usual counts as having served fewer.
std::vector<Queue> SeriesReplications::queues(const SumTable& sums) const {
  const std::size_t rows = sums.rows(), stations = model_.work.size();
  const Regression plain(rows);
  const Column jobs = sums.column(sums.width - 1), elapsed = sums.column(kElapsed);
  const double cycle = plain.mean(elapsed) / plain.mean(jobs);
  const auto servers = [&](std::size_t i) { return model_.line.stations[i].servers; };
  std::vector<Column> taken(stations, Column(rows));
  for (std::size_t i = 0; i < stations; ++i) {
    const auto& failures = model_.line.stations[i].failures;
    const double up = failures && failures->by_clock ? availability(model_.line.stations[i]) : 1;
    for (std::size_t r = 0; r < rows; ++r) {
      for (const auto tally : {kWork, kBlocked, kStarved}) {
        taken[i][r] += sums.at(r, station_column(i, tally)) / (servers(i) * up);
      }
    }
  }
  const auto queue_before = [&](std::size_t i) {
    Queue queue{Column(rows), Column(rows), Column(rows), Column(rows), Column(rows)};
    for (std::size_t r = 0; r < rows; ++r) {
      const double usual = cycle * jobs[r];
      const double fed =
          i > 0 ? taken[i - 1][r]
                : model_.arrival_gap * jobs[r] + sums.at(r, simulation::kArrivalExcess);
      queue.level[r] = sums.at(r, station_column(i, kWait)) / std::max(taken[i][r], usual / 2);
      queue.in[r] = model_.traffic.visits[i] * jobs[r] * (2 - fed / usual);
      queue.out[r] = model_.traffic.visits[i] * jobs[r] * (2 - taken[i][r] / usual);
      if (i > 0)
        queue.blocked[r] = sums.at(r, station_column(i - 1, kBlocked)) / servers(i - 1) / usual;
      queue.starved[r] = sums.at(r, station_column(i, kStarved)) / servers(i) / usual;
    }
    return queue;
  };
  std::vector<Queue> found;
  for (std::size_t i = 1; i < stations; ++i) found.push_back(queue_before(i));
  if (model_.line.arrivals) found.push_back(queue_before(0));
  return found;
}

Estimate SeriesReplications::estimate(const SumTable& sums, bool use_controls) const {
  const Line& line = model_.line;
  const Column jobs = sums.column(sums.width - 1);
  Regression fit(jobs.size(), use_controls ? controls(sums) : std::vector<Column>{});
  std::vector<double> per_job = fit.means(sums);
  if (std::min({per_job[kElapsed], per_job[kGoodJobs], per_job[kGoodSojourn]}) <= 0) {
    fit = Regression(jobs.size());
    per_job = fit.means(sums);
  }
  for (double& sum : per_job) sum = std::max(sum, 0.0) / fit.mean(jobs);

  Estimate found;
  found.jobs = std::accumulate(jobs.begin(), jobs.end(), 0.0);
  // A wait or a gap so rare that no replication saw it leaves no trace in their spread.
  found.throughput_floor = kSamplerPrecision + 3 * (model_.bunch + model_.largest_scv) / found.jobs;
  Column times = sums.column(kElapsed);
  for (std::size_t r = 0; line.arrivals && r < times.size(); ++r) {
    times[r] = model_.arrival_gap * (jobs[r] + sums.at(r, simulation::kLostArrivals));
  }
  found.throughput_is_known = line.arrivals && line.stations[0].buffer == kUnlimited;
  const double cycle =
      found.throughput_is_known
          ? model_.arrival_gap
          : std::max({fit.mean(times) / fit.mean(jobs), model_.least_cycle, model_.arrival_gap});
  found.throughput_noise =
      found.throughput_is_known ? Column(jobs.size()) : fit.ratio_noise(jobs, times);

  const double good = std::max(per_job[kGoodJobs], 1 / found.jobs);
  found.sojourn_noise = fit.ratio_noise(sums.column(kGoodSojourn), sums.column(kGoodJobs));
  const double too_few = model_.traffic.survival < 1 ? 3 / (good * found.jobs) : 0;
  found.sojourn_floor = std::hypot(found.throughput_floor, too_few);

  found.result = blank_result(model_.plant);
  found.result.sojourn = per_job[kGoodSojourn] / good;
  set_figures(found.result, model_, per_job, cycle);
  for (const double reach : model_.traffic.visits) found.service_rates.push_back(reach / cycle);

  // The stations' tallies leave out clock failures, and count a first job's wait to start.
  const bool comparable =
      std::ranges::none_of(
          line.stations,
          [](const Station& station) { return station.failures && station.failures->by_clock; }) &&
      (line.arrivals || (!line.block_before_service && line.wip_limit == kUnlimited));
  const double stay = per_job[simulation::kStay] * fit.mean(jobs);
  for (std::size_t r = 0; comparable && stay > 0 && r < jobs.size(); ++r) {
    double held = 0;
    for (std::size_t i = 0; i < model_.work.size(); ++i) {
      for (const auto tally : {kWait, kWork, kBlocked})
        held += sums.at(r, station_column(i, tally));
    }
    found.little_gap.push_back((held - sums.at(r, simulation::kStay)) / stay);
  }
  return found;
}

void set_figures(Result& result, const SeriesModel& model, const std::vector<double>& per_job,
                 double cycle) {
  const std::vector<Station>& stations = model.line.stations;
  const double rate = 1 / cycle;
  std::vector<double> blocked_part;
  double passage = 0, room = model.line.arrivals ? double(stations[0].buffer) : 0;
  for (std::size_t i = 0; i < stations.size(); ++i) {
    const double blocked = per_job[station_column(i, kBlocked)];
    const double idle = blocked + per_job[station_column(i, kStarved)];
    blocked_part.push_back(idle > 0 ? blocked / idle : 0);
    const double places = double(stations[i].buffer);
    const double level = rate * per_job[station_column(i, kWait)];
    if (i == 0) {
      result.entry_level = model.line.arrivals ? std::min(level, places) : 0;
    } else {
      const int reserved = stations[i].transit > 0 ? stations[i].servers : 0;
      result.buffer_level[i - 1] = std::min(level, places + reserved);
    }
    passage += stations[i].transit + model.work[i];
    room += (i ? places : 0) + stations[i].servers;
  }
  set_rate(result, model.plant, model.line, rate, blocked_part);
  // No job is faster than its own work, and the line holds no more jobs than it has room for.
  if (!model.line.arrivals) room = std::min(room, double(model.line.wip_limit));
  const bool all_good = model.traffic.survival == 1;
  if (all_good) result.sojourn = std::min(result.sojourn, room * cycle);
  result.sojourn = std::max(result.sojourn, passage);
  result.wip = all_good ? rate * result.sojourn : std::min(rate * per_job[simulation::kStay], room);
  if (per_job[simulation::kLostArrivals] > 0)
    result.loss_probability = 1 - rate * model.arrival_gap;
}

void SeriesReplications::add_histograms(Result& result, double) const {
  SimulationRecord& record = *result.simulation;
  if (options_.sojourn_distribution) set_sojourn_distribution(record, kernel_.sojourn_histogram());
}

}  // namespace tandemq::statistics
