#include "statistics/plant_replications.hpp"

#include <numeric>

#include "model/features.hpp"
#include "model/series.hpp"
#include "model/wording.hpp"
#include "sim/setup/tiers.hpp"
#include "statistics/histograms.hpp"
#include "statistics/open_time.hpp"
#include "statistics/sections.hpp"
#include "statistics/series_run.hpp"

namespace tandemq::statistics {
namespace {

// The columns of a table of sums: the plant's, then each node's with its stops', each arc's, each
// product's and each crew's.
enum { kScrapped = 3, kWip, kArrivals, kLost, kEntry, kArrivalExcess, kPlantWidth };
enum { kServices = sim::kStates, kWorkExcess, kScrapExcess, kHalts, kNodeWidth };
enum { kStopDown, kStopWaiting, kStopExcess, kStopWidth };
enum { kArcJobs, kArcContent, kShareExcess, kArcWidth };
enum { kProductJobs, kProductSojourn, kMixExcess, kProductWidth };
enum { kHeld, kCalls, kCrewWait, kCrewWidth };

void append(std::vector<double>& row, const Plant& plant, const sim::Tallies& sums) {
  const auto add = [&](std::initializer_list<double> values) { row.insert(row.end(), values); };
  add({sums.elapsed, sums.good_jobs, sums.sojourn, sums.scrapped, sums.wip, sums.arrivals,
       sums.lost_arrivals, sums.entry_content, sums.arrival_excess});
  for (std::size_t i = 0; i < sums.nodes.size(); ++i) {
    const sim::NodeTallies& node = sums.nodes[i];
    row.insert(row.end(), node.time.begin(), node.time.end());
    add({node.services, node.work_excess, node.scrap_excess, node.halts});
    for (std::size_t s = 0; s < node.stops.size(); ++s) {
      const Stop& stop = plant.nodes[i].stops[s];
      const sim::StopTallies& own = node.stops[s];
      // A longer time to the next stop saves its share of a repair.
      const double saved = own.interval_excess * stop.lasts.mean / stop.every.mean;
      add({own.down, own.waiting, own.repair_excess - saved});
    }
  }
  for (const auto& arc : sums.arcs) add({arc.jobs, arc.content, arc.share_excess});
  for (std::size_t p = 0; p < plant.products.size(); ++p) {
    add({sums.products[p].good_jobs, sums.products[p].sojourn, sums.products[p].mix_excess});
  }
  for (const auto& crew : sums.crews) add({crew.held, crew.calls, crew.wait});
}

// Whether each job that starts leaves as one job, so that Little's law ties WIP to sojourn time.
bool keeps_its_jobs(const Plant& plant) {
  return std::ranges::all_of(plant.nodes,
                             [](const Node& node) {
                               return node.scrap == 0 && node.pack == 1 && node.yields == 1 &&
                                      node.join != Join::kAll && node.split != Split::kAll;
                             }) &&
         std::ranges::all_of(plant.arcs, [](const Arc& arc) { return arc.quantity == 1; });
}

// Errors add as squares, which does for a bias of up to a third of the tolerance. A larger one
// counts for so much that the noise beside it has as little chance to pass the tolerance.
double counted_bias(double bias, double tolerance) {
  constexpr double kRoomForNoise = 0.7;  // of its half-width, beside a bias of a third
  if (3 * bias <= tolerance || bias >= tolerance) return bias;
  const double noise = (tolerance - bias) / kRoomForNoise;
  return std::max(bias, std::sqrt(tolerance * tolerance - noise * noise));
}

// In finished jobs, of which a scrapped bottle is a small part if they are pallets.
double finished_scrap(const Plant& plant, const Pieces& pieces, const sim::Tallies& sums) {
  double scrap = 0;
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    const double expected = sums.nodes[i].services * node.batch * node.yields * node.scrap;
    scrap += (expected + sums.nodes[i].scrap_excess) / pieces.of_station[i];
  }
  return sums.scrapped > 0 ? scrap : 0;
}

// The time that a job of each product takes at the station that is slowest for it.
std::vector<double> product_cycles(const Plant& plant) {
  std::vector<double> cycles(plant.products.size());
  for (const Node& node : plant.nodes) {
    for (std::size_t p = 0; p < cycles.size(); ++p) {
      const double mean = node.service[node.service.size() > 1 ? p : 0].mean;
      cycles[p] = std::max(cycles[p], mean / node.servers / node.batch / node.pack);
    }
  }
  return cycles;
}

// The job of a round of the sequence at which this share of its time has passed.
double job_at(const Plant& plant, double share) {
  const std::vector<double> cycles = product_cycles(plant);
  double left = 0, jobs = 0;
  for (const Campaign& each : plant.sequence)
    left += share * double(each.jobs) * cycles[each.product];
  for (const Campaign& each : plant.sequence) {
    const double part = std::clamp(left / cycles[each.product], 0.0, double(each.jobs));
    jobs += part;
    left -= double(each.jobs) * cycles[each.product];
  }
  return std::floor(jobs);
}

}  // namespace

bool suits_fluid(const Plant& plant, const SimulateOptions& options) {
  if (!options.tolerance || options.jobs || options.warmup || options.sojourn_distribution ||
      options.buffer_histograms || !plant.calendars.empty()) {
    return false;
  }
  return sim::fluid_bias(plant) <= std::min(2 * *options.tolerance, kDefaultTolerance) / 3;
}

double fluid_piece_cost(const sim::Flow& flow) {
  constexpr double kPlainChange = 45, kChange = 60;
  return (flow.is_plain ? kPlainChange : kChange) * flow.changes;
}

Pace first_pace(const Plant& plant, int replications, bool fluid, double time_limit) {
  // A run takes about four periods of the calendars. A round of jobs has no fixed length, so it is
  // read at offsets and takes sixteen. Spreading serves less well for calendars, since the buffers
  // remember the last night.
  constexpr double kPeriods = 4, kMostForPeriods = 1e10, kRounds = 16, kMostForRounds = 1e9;
  const Scales scales(plant);
  Pace pace{fluid || plant.is_shop() ? scales.fastest : scales.passage, scales.service_rate,
            scales.passage};
  pace.fluid = fluid;
  if (fluid) pace.piece_length = scales.fastest, pace.job_length *= sim::Flow(plant).pieces;
  const double round = std::max(scales.sequence, scales.longest_count);
  if (fluid || (round == 0 && scales.period == 0)) return pace;
  const sim::Blueprint blueprint(plant, {});
  const double per_job = service_cost(blueprint, choose_tier(blueprint, sim::Options{}).tier) *
                         double(plant.nodes.size()) * replications;
  pace.spreads_calendars = kPeriods * scales.period / scales.usual_cycle * per_job >
                           std::min(kMostForPeriods, time_limit / 2);
  pace.spreads_counts =
      !plant.is_shop() && kRounds * round * per_job > std::min(kMostForRounds, time_limit / 2);
  return pace;
}

sim::Options PlantReplications::kernel_options(std::vector<simulation::Start> starts) {
  period_ = pace_.spreads_calendars ? 0 : scales_.period;
  for (const simulation::Start& start : starts) {
    lead_in = std::max(lead_in, whole(std::ranges::max(start.held_until) + scales_.passage));
  }
  position_ = -lead_in;
  if (pace_.spreads_calendars || pace_.spreads_counts) {
    starts.resize(count, {std::vector<double>(plant_.nodes.size())});
  }
  for (int r = 0; r < std::ssize(starts); ++r) {
    // Evenly, and for the calendars in another order, that of the multiples of the golden ratio.
    const int row = r / (1 + options_.antithetic);
    const double part = (row + share(0, -1)) / double(rows());
    if (pace_.spreads_calendars) {
      const double own = pace_.spreads_counts ? std::fmod(row * 0.618034 + share(0, -2), 1) : part;
      starts[r].calendar_time = own * scales_.period;
    }
    if (!pace_.spreads_counts) continue;
    const double round = std::max(scales_.sequence, 1.0);
    const double rounds = part * std::max(std::ceil(scales_.longest_count / round), 1.0);
    starts[r].jobs_before =
        std::int64_t(std::floor(rounds) * round + job_at(plant_, std::fmod(rounds, 1)));
  }
  return {.seed = options_.seed,
          .replications = count,
          .antithetic = options_.antithetic,
          .sojourn_histogram = options_.sojourn_distribution,
          .level_histograms = options_.buffer_histograms,
          .endless_arcs = pace_.endless_arcs,
          .fluid = pace_.fluid,
          // Lanes move in step, which they cannot while some are at work and others closed.
          .fastest_tier = pace_.spreads_calendars ? sim::Tier::kRunAhead : sim::Tier::kLanes,
          .starts = std::move(starts)};
}

PlantReplications::PlantReplications(const Plant& plant, const SimulateOptions& options,
                                     int replications, const Pace& pace,
                                     std::vector<simulation::Start> starts)
    : Replications(plant, options, replications),
      scales_(plant),
      pace_(pace),
      kernel_(plant, kernel_options(std::move(starts))) {
  std::size_t column = kPlantWidth;
  for (const Node& node : plant.nodes) {
    node_columns_.push_back(column);
    column += kNodeWidth + kStopWidth * node.stops.size();
  }
  arc_columns_ = column;
  product_columns_ = arc_columns_ + kArcWidth * plant.arcs.size();
  crew_columns_ = product_columns_ + kProductWidth * plant.products.size();
  width_ = crew_columns_ + kCrewWidth * plant.crews.size();
  // A flow changes only at its stops, and by as much as its buffers hold. No server starts in the
  // middle of a repair, and a stretch without one would seem settled.
  first_stretch = 4 * std::max(scales_.passage, scales_.repair / 2);
  if (pace.fluid) {
    flow_.emplace(plant);
    const double between_stops = flow_->stops > 0 ? 4 / flow_->stops : 0;
    first_stretch = scales_.fastest * (size_of(plant) + between_stops);
  }
  if (pace.spreads_calendars) least_warm_up = scales_.closure;
  follow_pace();
}

void PlantReplications::follow_pace() {
  job_length = pace_.job_length;
  cost = kernel_.service_cost() * pace_.service_rate * count;
  const double piece_length = flow_ ? pace_.piece_length : job_length;
  if (flow_) cost = fluid_piece_cost(*flow_) / piece_length * count;
  const double jobs = std::max(300 * (1 + scales_.largest_scv), 4096.0) / count;
  least_length = std::max(jobs * piece_length, 2 * pace_.offset_range);
}

// The most finished jobs that come at one moment. The pieces of a pack count as that one job.
double PlantReplications::bunch(const std::vector<double>& rates, double job_rate) const {
  double jobs = 1;
  for (std::size_t i = 0; i < rates.size(); ++i) {
    if (rates[i] > 0) jobs = std::max(jobs, plant_.nodes[i].servers * job_rate / rates[i]);
  }
  return std::min(jobs, scales_.bunch);
}

// The time of the slowest cycle: a passage, the filling of a batch, a round of the sequence, the
// jobs between two stops, or the stop-and-go between two levels.
double PlantReplications::slowest_cycle(const std::vector<double>& rates) const {
  double cycle = std::max(scales_.passage, bunch(rates, 1 / job_length) * job_length);
  cycle = std::max(cycle, halt_cycle_);
  if (!pace_.spreads_counts && rates[graph_.entry] > 0) {
    const Node& first = plant_.nodes[graph_.entry];
    cycle = std::max(cycle, scales_.sequence / (rates[graph_.entry] * first.batch * first.pack));
  }
  for (std::size_t i = 0; i < rates.size() && !pace_.spreads_counts; ++i) {
    const Node& node = plant_.nodes[i];
    for (const Stop& stop : node.stops) {
      if (stop.basis != Basis::kCycles || rates[i] == 0) continue;
      // At a station that few jobs reach, one that is very far off counts as a rare event instead.
      const double interval = stop.every.mean * node.servers / rates[i];
      if (interval * cost < 1e9) cycle = std::max(cycle, interval);
    }
  }
  return cycle;
}

bool PlantReplications::learn(const Estimate& estimate) {
  const Result& result = estimate.result;
  const auto& rates = estimate.service_rates;
  pace_.job_length = estimate.pieces_per_job / (result.throughput + result.scrap_rate);
  if (flow_) pace_.piece_length = flow_->piece * flow_->survival / result.throughput;
  pace_.service_rate = std::accumulate(rates.begin(), rates.end(), 0.0);
  pace_.loads.clear();
  for (std::size_t i = 0; i < rates.size(); ++i) {
    const double idle = result.blocked[i] + result.starved[i];
    pace_.loads.push_back(1 - idle / std::max(1 - result.closed[i], 1e-9));
  }
  follow_pace();
  // Chance soon puts the replications' halts out of step.
  for (const double halts : result.halts) {
    if (scales_.variability < 0.01 && cost < 1e8 * halts)
      halt_cycle_ = std::max(halt_cycle_, 1 / halts);
  }
  const double cycle = slowest_cycle(rates);
  if (pace_.offset_range >= 2 * cycle) return true;
  pace_.offset_range = std::max(pace_.offset_range, std::min(3 * cycle, 64 * position_));
  follow_pace();
  return false;
}

bool PlantReplications::has_left_start(double position, double elapsed,
                                       const Estimate& estimate) const {
  // A whole period of the calendars has a night for every job that waits through one.
  if (period_ > 0) elapsed = std::max(elapsed, 2 * std::min(estimate.result.sojourn, elapsed));
  const double released = elapsed * estimate.service_rates[graph_.entry];
  return Replications::has_left_start(position, elapsed, estimate) &&
         (pace_.spreads_counts || released >= scales_.sequence);
}

// The offsets thin out towards both ends, since their range is no whole number of cycles.
std::vector<double> PlantReplications::times_at(double position) const {
  std::vector<double> times;
  for (int r = 0; r < count; ++r) {
    times.push_back(lead_in + position + pace_.offset_range * (share(r) + share(r, -3)) / 2);
  }
  return times;
}

void PlantReplications::advance(double position, const Poll& poll) {
  threads_ = threads_for(position - position_);
  kernel_.approach(times_at(position), threads_, poll);
}

void PlantReplications::reset() {
  kernel_.advance_to(times_at(position_), threads_, [] {});
  kernel_.reset_tallies();
}

SumTable PlantReplications::sums(const Watch& watch) {
  kernel_.advance_to(times_at(position_), threads_, poll_within_reason(watch));
  SumTable table{width_, {}};
  table.cells.reserve(width_ * count);
  constexpr Features kLots = feature::kPack | feature::kYields | feature::kQuantity;
  std::optional<Pieces> pieces;
  if (!plant_.is_shop() && (features_of(plant_) & kLots)) pieces.emplace(plant_);
  for (sim::Tallies& tallies : kernel_.tallies()) {
    if (pieces) tallies.scrapped = finished_scrap(plant_, *pieces, tallies);
    append_row(table.cells, tallies);
  }
  return table;
}

void PlantReplications::append_row(std::vector<double>& row, const sim::Tallies& tallies) const {
  append(row, plant_, tallies);
}

Column PlantReplications::per_time(const SumTable& sums, std::size_t column) const {
  Column values = sums.column(column);
  for (std::size_t r = 0; r < values.size(); ++r) values[r] /= sums.at(r, kElapsed);
  return values;
}

Column PlantReplications::work_excess(const SumTable& sums, std::size_t node) const {
  return per_time(sums, node_columns_[node] + kWorkExcess);
}

Column PlantReplications::stop_excess(const SumTable& sums, std::size_t node) const {
  Column lost(sums.rows());
  for (std::size_t s = 0; s < plant_.nodes[node].stops.size(); ++s) {
    add(lost, 1, per_time(sums, node_columns_[node] + kNodeWidth + kStopWidth * s + kStopExcess));
  }
  return lost;
}

Column PlantReplications::waits(const SumTable& sums, int node, sim::State state) const {
  Column shares = sums.column(node_columns_[node] + state);
  for (std::size_t r = 0; r < shares.size(); ++r) {
    const double all = plant_.nodes[node].servers * sums.at(r, kElapsed);
    shares[r] /= std::max(all - sums.at(r, node_columns_[node] + sim::kClosed), 1e-9 * all);
  }
  return shares;
}

std::vector<Queue> PlantReplications::queues(const SumTable& sums) const {
  const auto joined = [&](int arc) {
    return sums.column(arc_columns_ + kArcWidth * arc + kArcJobs);
  };
  const auto served = [&](int node, double each) {
    Column jobs(sums.rows());
    add(jobs, each * plant_.nodes[node].batch, sums.column(node_columns_[node] + kServices));
    return jobs;
  };
  std::vector<Queue> found;
  for (int k = 0; k < std::ssize(plant_.arcs); ++k) {
    const Arc& arc = plant_.arcs[k];
    const Node& target = plant_.nodes[arc.to];
    Queue& queue = found.emplace_back(
        Queue{per_time(sums, arc_columns_ + kArcWidth * k + kArcContent), joined(k),
              served(arc.to, arc.carriers > 0 ? target.yields : target.pack * arc.quantity),
              waits(sums, arc.from, sim::kBlocked), waits(sums, arc.to, sim::kStarved)});
    if (arc.carriers > 0 || target.join != Join::kAny) continue;
    // The links into a merge are served as one queue. A first station takes whatever comes back.
    for (const int other : graph_.jobs_in[arc.to]) {
      if (other != k)
        add(queue.in, double(arc.quantity) / plant_.arcs[other].quantity, joined(other));
    }
    if (graph_.is_first[arc.to]) queue.in = queue.out;
  }
  if (plant_.arrivals) {
    Queue& queue =
        found.emplace_back(Queue{per_time(sums, kEntry), sums.column(kArrivals),
                                 served(graph_.entry, plant_.nodes[graph_.entry].pack),
                                 Column(sums.rows()), waits(sums, graph_.entry, sim::kStarved)});
    add(queue.in, -1, sums.column(kLost));
    for (const int back : graph_.jobs_in[graph_.entry]) add(queue.out, -1, joined(back));
  }
  return found;
}

// Over a whole period each calendar is closed for its share of the time, and each product has its
// share of the jobs. Replications that are spread over the period differ from that in a known way.
std::vector<Column> PlantReplications::period_controls(const SumTable& sums) const {
  constexpr std::size_t kMostOfAKind = 5;
  std::vector<Column> controls;
  for (std::size_t c = 0;
       pace_.spreads_calendars && c < std::min(plant_.calendars.size(), kMostOfAKind); ++c) {
    const auto node = std::ranges::find(plant_.nodes, int(c), &Node::calendar);
    if (node == plant_.nodes.end()) continue;
    Column& closed = controls.emplace_back(
        per_time(sums, node_columns_[node - plant_.nodes.begin()] + sim::kClosed));
    for (double& part : closed) part = part / node->servers - 1 + open_share(plant_.calendars[c]);
  }
  if (!pace_.spreads_counts || plant_.sequence.empty()) return controls;
  const std::vector<double> shares = product_shares(plant_);
  for (std::size_t p = 0; p + 1 < std::min(shares.size(), kMostOfAKind + 1); ++p) {
    const auto column = [&](std::size_t k) { return sums.column(k); };
    Column& excess =
        controls.emplace_back(column(product_columns_ + kProductWidth * p + kProductJobs));
    add(excess, -shares[p], column(kGoodJobs));
  }
  return controls;
}

// How much more time than expected each station was given by chance: in its own times, its stops,
// the jobs that were routed to it and their products.
std::vector<Column> PlantReplications::controls(const SumTable& sums) const {
  const Regression plain(sums.rows());
  const auto rate = [&](std::size_t column) { return plain.mean(per_time(sums, column)); };
  const double jobs = std::max(rate(kGoodJobs) + rate(kScrapped), 1e-300);
  const std::size_t nodes = plant_.nodes.size();
  std::vector<Column> excess;
  std::vector<double> loads;
  Column stops(sums.rows()), scrap(sums.rows());
  for (std::size_t i = 0; i < nodes; ++i) {
    const Node& node = plant_.nodes[i];
    const std::size_t first = node_columns_[i];
    const double idle = rate(first + sim::kBlocked) + rate(first + sim::kStarved);
    const double open = std::max(node.servers - rate(first + sim::kClosed), 1e-9);
    loads.push_back(pace_.loads.size() == nodes ? pace_.loads[i] : 1 - idle / open);
    Column& own = excess.emplace_back(sums.rows());
    add(own, 1 / open, work_excess(sums, i));
    if (!node.stops.empty()) {
      const Column lost = stop_excess(sums, i);
      add(own, 1 / open, lost);
      add(stops, loads[i] / open, lost);
    }
    for (std::size_t p = 0; !plant_.mix.empty() && node.service.size() > 1 && p < plant_.mix.size();
         ++p) {
      add(own, node.service[p].mean * rate(first + kServices) / jobs / open,
          per_time(sums, product_columns_ + kProductWidth * p + kMixExcess));
    }
    if (node.scrap > 0) add(scrap, 1 / jobs, per_time(sums, first + kScrapExcess));
  }
  for (std::size_t k = 0; k < plant_.arcs.size(); ++k) {
    if (!plant_.arcs[k].share) continue;
    const int i = plant_.arcs[k].to;
    const Node& node = plant_.nodes[i];
    add(excess[i], mean_service(plant_, node) / (node.servers * node.batch * node.pack),
        per_time(sums, arc_columns_ + kArcWidth * k + kShareExcess));
  }
  std::vector<Column> others;
  for (Column* column : {&stops, &scrap}) {
    if (length(*column) > 0) others.push_back(std::move(*column));
  }
  if (plant_.arrivals) others.push_back(per_time(sums, kArrivalExcess));
  const std::size_t most = std::min<std::size_t>(6, sums.rows() / 5);
  excess = condensed(excess, loads, std::max<std::size_t>(most - others.size() / 2, 3));
  std::vector<Column> all = period_controls(sums);
  for (const auto* more : {&excess, &others}) all.insert(all.end(), more->begin(), more->end());
  return all;
}

Regression PlantReplications::regression(const SumTable& sums, bool use_controls) const {
  if (!use_controls) return Regression(sums.rows());
  Regression fit(sums.rows(), controls(sums));
  const double least =
      std::min(fit.mean(sums.column(kGoodJobs)), fit.mean(sums.column(kGoodSojourn)));
  return least > 0 ? fit : Regression(sums.rows());
}

Estimate PlantReplications::estimate(const SumTable& sums, bool use_controls) const {
  return estimate_by(regression(sums, use_controls), sums);
}

Estimate PlantReplications::estimate_by(const Regression& fit, const SumTable& sums) const {
  std::vector<double> rates = fit.means(sums);
  const double elapsed = rates[kElapsed];
  for (double& rate : rates) rate = std::max(rate, 0.0) / elapsed;

  Estimate found;
  const Column good = sums.column(kGoodJobs), scrapped = sums.column(kScrapped);
  const double good_jobs = std::accumulate(good.begin(), good.end(), 0.0);
  if (good_jobs == 0) {
    throw Error(Error::Kind::kConvergence,
                "not one job was finished in the measured time; allow more jobs or time");
  }
  found.jobs = std::accumulate(scrapped.begin(), scrapped.end(), good_jobs);
  found.throughput_noise = fit.ratio_noise(good, sums.column(kElapsed));
  found.sojourn_noise = fit.ratio_noise(sums.column(kGoodSojourn), good);

  Result& result = found.result = blank_result(plant_);
  result.throughput = rates[kGoodJobs];
  result.sojourn = rates[kGoodSojourn] / rates[kGoodJobs];
  result.wip = rates[kWip];
  if (flow_) {
    found.bias = counted_bias(flow_->bias, options_.tolerance.value_or(0));
    // A flow's level is off by up to a lot in each buffer.
    const double inside = result.throughput * result.sojourn / flow_->survival;
    found.sojourn_floor += flow_->bias + flow_->lag / inside;
  }
  result.scrap_rate = rates[kScrapped];
  result.entry_level = rates[kEntry];
  if (rates[kLost] > 0)
    result.loss_probability = std::min(rates[kLost] * plant_.arrivals->mean, 1.0);
  for (std::size_t k = 0; k < plant_.arcs.size(); ++k) {
    const Arc& arc = plant_.arcs[k];
    const double room = double(arc.places) + (arc.transit > 0 ? plant_.nodes[arc.to].servers : 0);
    result.buffer_level[k] = std::min(rates[arc_columns_ + kArcWidth * k + kArcContent], room);
    if (plant_.has_links) result.link_flow[k] = rates[arc_columns_ + kArcWidth * k + kArcJobs];
  }
  for (std::size_t c = 0; c < plant_.crews.size(); ++c) {
    const double* crew = &rates[crew_columns_ + kCrewWidth * c];
    result.crews[c].load = std::min(crew[kHeld] / plant_.crews[c].size, 1.0);
    result.crews[c].wait = crew[kCalls] > 0 ? crew[kCrewWait] / crew[kCalls] : 0;
  }
  set_stations(found, rates);
  // A wait or a gap so rare that no replication saw it leaves no trace in their spread.
  const double at_once = bunch(found.service_rates, rates[kGoodJobs] + rates[kScrapped]);
  const double counted = good_jobs * (flow_ ? flow_->pieces : 1);
  const double unseen = 1e-6 + 3 * (at_once + scales_.largest_scv) / counted;
  found.throughput_floor += unseen, found.sojourn_floor += unseen;
  found.has_whole_rounds = !pace_.spreads_counts;
  // A run that the clock has cut short may have been read at one point of a cycle.
  if (const double cycle = slowest_cycle(found.service_rates); pace_.offset_range < cycle) {
    found.throughput_floor += std::min(cycle / elapsed, 1.0);
    found.sojourn_floor += std::min(cycle / elapsed, 1.0);
  }
  set_products(found, sums, fit);

  std::string growing;
  for (const int arc : pace_.endless_arcs) {
    result.buffer_level[arc] = result.sojourn = result.wip = INFINITY;
    for (ProductFlow& product : result.products)
      product.sojourn = INFINITY, product.sojourn_error = 0;
    growing += (growing.empty() ? "" : ", ") + shown(plant_.nodes[plant_.arcs[arc].to].name);
  }
  if (!growing.empty()) {
    result.warnings.push_back(grows_without_bound(growing));
  } else if (keeps_its_jobs(plant_)) {
    found.little_gap = sums.column(kWip);
    add(found.little_gap, -1, sums.column(kGoodSojourn));
    for (double& gap : found.little_gap) gap /= rates[kGoodSojourn] * elapsed;
  }
  return found;
}

void PlantReplications::set_stations(Estimate& found, const std::vector<double>& rates) const {
  Result& result = found.result;
  // In the order of sim::State.
  const std::array shares{&result.busy,       &result.blocked, &result.starved, &result.down,
                          &result.changeover, &result.waiting, &result.closed,  &result.restarting};
  auto loss = result.stops.begin();
  for (std::size_t i = 0; i < plant_.nodes.size(); ++i) {
    const double* own = &rates[node_columns_[i]];
    // Not the number of servers, since a correction by the control variates may have been cut at 0.
    const double all = std::accumulate(own, own + sim::kStates, 0.0);
    for (int state = 0; state < sim::kStates; ++state) (*shares[state])[i] = own[state] / all;
    found.service_rates.push_back(own[kServices]);
    result.halts[i] = own[kHalts];
    for (std::size_t s = 0; s < plant_.nodes[i].stops.size(); ++s, ++loss) {
      loss->down = own[kNodeWidth + kStopWidth * s + kStopDown] / all;
      loss->waiting = own[kNodeWidth + kStopWidth * s + kStopWaiting] / all;
    }
  }
  // A station that few jobs reach may have seen none, but its rate follows from the share.
  for (const Arc& arc : plant_.arcs) {
    const Node &from = plant_.nodes[arc.from], &to = plant_.nodes[arc.to];
    if (arc.carriers > 0 || rates[node_columns_[arc.to] + kServices] > 0) continue;
    found.service_rates[arc.to] += found.service_rates[arc.from] * arc.share.value_or(1) *
                                   from.batch * from.yields / to.batch / to.pack / arc.quantity *
                                   (from.split != Split::kFree);
  }
}

void PlantReplications::set_products(Estimate& found, const SumTable& sums,
                                     const Regression& fit) const {
  const Column elapsed = sums.column(kElapsed);
  for (std::size_t p = 0; p < plant_.products.size(); ++p) {
    const Column jobs = sums.column(product_columns_ + kProductWidth * p + kProductJobs);
    const Column time = sums.column(product_columns_ + kProductWidth * p + kProductSojourn);
    const double seen = std::accumulate(jobs.begin(), jobs.end(), 0.0);
    ProductFlow& product = found.result.products[p];
    if (fit.mean(jobs) <= 0 || fit.mean(time) <= 0) {
      product.throughput_error = (3 + 2 * seen) / (fit.mean(elapsed) * double(jobs.size()));
      if (!found.has_whole_rounds) {
        const std::vector<double> cycles = product_cycles(plant_);
        const double missed =
            product_shares(plant_)[p] * std::max(cycles[p] * found.result.throughput, 1.0);
        found.throughput_floor += missed, found.sojourn_floor += missed;
      }
      product.sojourn = product.sojourn_error = found.result.sojourn;
      found.result.warnings.push_back("The run saw hardly any job of product " +
                                      shown(product.name) +
                                      ", so the plant's lead time stands in for its own.");
      continue;
    }
    product.throughput = fit.mean(jobs) / fit.mean(elapsed);
    product.sojourn = fit.mean(time) / fit.mean(jobs);
    const double floor = found.throughput_floor + 3 / seen;
    product.throughput_error =
        product.throughput * std::hypot(length(fit.ratio_noise(jobs, elapsed)), floor);
    product.sojourn_error =
        product.sojourn * std::hypot(length(fit.ratio_noise(time, jobs)), floor);
  }
}

void PlantReplications::add_histograms(Result& result, double) const {
  SimulationRecord& record = *result.simulation;
  if (options_.sojourn_distribution) set_sojourn_distribution(record, kernel_.sojourn_histogram());
  for (int k = 0; options_.buffer_histograms && k < int(plant_.arcs.size()); ++k) {
    record.buffer_histograms.push_back(shares_of_time(kernel_.level_histogram(k)));
  }
}

}  // namespace tandemq::statistics
