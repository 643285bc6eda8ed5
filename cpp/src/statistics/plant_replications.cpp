#include "statistics/plant_replications.hpp"

#include <numeric>

#include "model/series.hpp"
#include "model/wording.hpp"
#include "network/fluid.hpp"
#include "statistics/histograms.hpp"
#include "statistics/sections.hpp"

namespace tandemq::statistics {
namespace {

// The columns of a table of sums: the plant's, then each node's with its stops', each arc's, each
// product's and each crew's.
enum { kScrapped = 3, kWip, kArrivals, kLost, kEntry, kArrivalExcess, kPlantWidth };
enum { kServices = network::kStates, kWorkExcess, kScrapExcess, kNodeWidth };
enum { kStopDown, kStopWaiting, kStopExcess, kStopWidth };
enum { kArcJobs, kArcContent, kShareExcess, kArcWidth };
enum { kProductJobs, kProductSojourn, kMixExcess, kProductWidth };
enum { kHeld, kCalls, kCrewWait, kCrewWidth };

void append(std::vector<double>& row, const Plant& plant, const network::Tallies& sums) {
  const auto add = [&](std::initializer_list<double> values) { row.insert(row.end(), values); };
  add({sums.elapsed, sums.good_jobs, sums.sojourn, sums.scrapped, sums.wip, sums.arrivals,
       sums.lost_arrivals, sums.entry_content, sums.arrival_excess});
  for (std::size_t i = 0; i < sums.nodes.size(); ++i) {
    const network::NodeTallies& node = sums.nodes[i];
    row.insert(row.end(), node.time.begin(), node.time.end());
    add({node.services, node.work_excess, node.scrap_excess});
    for (std::size_t s = 0; s < node.stops.size(); ++s) {
      const Stop& stop = plant.nodes[i].stops[s];
      const network::StopTallies& own = node.stops[s];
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

network::Options network_options(const SimulateOptions& options, int count, const Pace& pace) {
  return {.seed = options.seed,
          .replications = count,
          .antithetic = options.antithetic,
          .sojourn_histogram = options.sojourn_distribution,
          .level_histograms = options.buffer_histograms,
          .endless_arcs = pace.endless_arcs,
          .fluid = pace.fluid};
}

}  // namespace

bool suits_fluid(const Plant& plant, const SimulateOptions& options) {
  if (!options.tolerance || options.jobs || options.warmup || options.sojourn_distribution ||
      options.buffer_histograms || !plant.calendars.empty()) {
    return false;
  }
  return network::fluid_bias(plant) <= std::min(*options.tolerance, kDefaultTolerance) / 3;
}

double fluid_job_cost(const Plant& plant) {
  constexpr double kEventsPerStop = 6, kPerStation = 8;
  return network::stops_per_job(plant) * kEventsPerStop * kPerStation * double(plant.nodes.size());
}

PlantReplications::PlantReplications(const Plant& plant, const SimulateOptions& options,
                                     int replications, const Pace& pace)
    : Replications(options, replications),
      plant_(plant),
      scales_(plant),
      kernel_(plant, network_options(options, replications, pace)) {
  std::size_t column = kPlantWidth;
  for (const Node& node : plant.nodes) {
    node_columns_.push_back(column);
    column += kNodeWidth + kStopWidth * node.stops.size();
  }
  arc_columns_ = column;
  product_columns_ = arc_columns_ + kArcWidth * plant.arcs.size();
  crew_columns_ = product_columns_ + kProductWidth * plant.products.size();
  width_ = crew_columns_ + kCrewWidth * plant.crews.size();
  period_ = scales_.period;
  set_pace(pace);
}

void PlantReplications::set_pace(const Pace& pace) {
  pace_ = pace;
  job_length = pace.job_length;
  cost = kernel_.service_cost() * pace.service_rate * count;
  if (pace.fluid) cost = fluid_job_cost(plant_) / job_length * count;
  const double jobs = std::max(300 * (1 + scales_.largest_scv), 4096.0) / count;
  least_length = std::max(jobs * job_length, 2 * pace.offset_range);
}

std::vector<double> PlantReplications::times_at(double position) const {
  std::vector<double> times;
  for (int r = 0; r < count; ++r) times.push_back(position + pace_.offset_range * offset_share(r));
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

Table PlantReplications::sums(const Watch& watch) {
  kernel_.advance_to(times_at(position_), threads_, poll_within_reason(watch));
  Table table{width_, {}};
  table.cells.reserve(width_ * count);
  for (const network::Tallies& tallies : kernel_.tallies()) append(table.cells, plant_, tallies);
  return table;
}

Column PlantReplications::per_time(const Table& sums, std::size_t column) const {
  Column values = sums.column(column);
  for (std::size_t r = 0; r < values.size(); ++r) values[r] /= sums.at(r, kElapsed);
  return values;
}

Column PlantReplications::wip(const Table& sums) const { return per_time(sums, kWip); }

Column PlantReplications::entry_level(const Table& sums) const { return per_time(sums, kEntry); }

Column PlantReplications::level(const Table& sums, int arc) const {
  return per_time(sums, arc_columns_ + kArcWidth * arc + kArcContent);
}

Column PlantReplications::surplus(const Table& sums, int arc) const {
  const Arc& own = plant_.arcs[arc];
  const Node& target = plant_.nodes[own.to];
  Column jobs = per_time(sums, arc_columns_ + kArcWidth * arc + kArcJobs);
  add(jobs, -double(own.quantity) * target.batch * target.pack,
      per_time(sums, node_columns_[own.to] + kServices));
  for (std::size_t k = 0; target.join == Join::kAny && k < plant_.arcs.size(); ++k) {
    const Arc& other = plant_.arcs[k];
    if (other.to != own.to || other.carriers > 0 || &other == &own) continue;
    add(jobs, double(own.quantity) / other.quantity,
        per_time(sums, arc_columns_ + kArcWidth * k + kArcJobs));
  }
  return jobs;
}

// How much more time than expected each station was given by chance: in its own times, its stops,
// the jobs that were routed to it and their products.
std::vector<Column> PlantReplications::controls(const Table& sums) const {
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
    const double idle = rate(first + network::kBlocked) + rate(first + network::kStarved);
    const double open = std::max(node.servers - rate(first + network::kClosed), 1e-9);
    loads.push_back(pace_.loads.size() == nodes ? pace_.loads[i] : 1 - idle / open);
    Column& own = excess.emplace_back(sums.rows());
    add(own, 1 / open, per_time(sums, first + kWorkExcess));
    for (std::size_t s = 0; s < node.stops.size(); ++s) {
      const Column lost = per_time(sums, first + kNodeWidth + kStopWidth * s + kStopExcess);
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
  excess.insert(excess.end(), others.begin(), others.end());
  return excess;
}

Estimate PlantReplications::estimate(const Table& sums, bool use_controls) const {
  Regression fit(sums.rows(), use_controls ? controls(sums) : std::vector<Column>{});
  std::vector<double> rates = fit.means(sums);
  if (std::min(rates[kGoodJobs], rates[kGoodSojourn]) <= 0) {
    fit = Regression(sums.rows());
    rates = fit.means(sums);
  }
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
  // A wait or a gap so rare that no replication saw it leaves no trace in their spread.
  found.throughput_floor = found.sojourn_floor =
      1e-6 + 3 * (scales_.bunch + scales_.largest_scv) / good_jobs;

  Result& result = found.result = blank_result(plant_);
  result.throughput = rates[kGoodJobs];
  result.sojourn = rates[kGoodSojourn] / rates[kGoodJobs];
  result.wip = rates[kWip];
  if (pace_.fluid) {
    found.bias = network::fluid_bias(plant_);
    // A flow's level is off by up to a job in each buffer.
    found.sojourn_floor += found.bias + double(plant_.arcs.size()) / result.wip;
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
  // In the order of network::State.
  const std::array shares{&result.busy,       &result.blocked, &result.starved, &result.down,
                          &result.changeover, &result.waiting, &result.closed};
  auto loss = result.stops.begin();
  for (std::size_t i = 0; i < plant_.nodes.size(); ++i) {
    const double* own = &rates[node_columns_[i]];
    // Not the number of servers, since a correction by the control variates may have been cut at 0.
    const double all = std::accumulate(own, own + network::kStates, 0.0);
    for (int state = 0; state < network::kStates; ++state) (*shares[state])[i] = own[state] / all;
    found.service_rates.push_back(own[kServices]);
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

void PlantReplications::set_products(Estimate& found, const Table& sums,
                                     const Regression& fit) const {
  const Column elapsed = sums.column(kElapsed);
  for (std::size_t p = 0; p < plant_.products.size(); ++p) {
    const Column jobs = sums.column(product_columns_ + kProductWidth * p + kProductJobs);
    const Column time = sums.column(product_columns_ + kProductWidth * p + kProductSojourn);
    const double seen = std::accumulate(jobs.begin(), jobs.end(), 0.0);
    ProductFlow& product = found.result.products[p];
    if (fit.mean(jobs) <= 0 || fit.mean(time) <= 0) {
      product.throughput_error = (3 + 2 * seen) / (fit.mean(elapsed) * double(jobs.size()));
      product.sojourn = product.sojourn_error = found.result.sojourn;
      found.result.warnings.push_back("The run saw hardly any job of product " +
                                      shown(product.name) +
                                      ", so the plant's sojourn time stands in for its own.");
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

void PlantReplications::add_histograms(SimulationRecord& record) const {
  if (options_.sojourn_distribution) set_sojourn_distribution(record, kernel_.sojourn_histogram());
  for (int k = 0; options_.buffer_histograms && k < int(plant_.arcs.size()); ++k) {
    record.buffer_histograms.push_back(shares_of_time(kernel_.level_histogram(k)));
  }
}

}  // namespace tandemq::statistics
