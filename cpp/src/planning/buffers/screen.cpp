#include "planning/buffers/screen.hpp"

#include "model/times.hpp"
#include "model/traffic.hpp"
#include "tandemq/simulation.hpp"

namespace tandemq::planning::buffers {

std::optional<Line> stand_in(const Plant& series) {
  Line line = *as_series(series);
  const Traffic traffic(series);
  const bool runs_as_it_is = !line.arrivals && simulation::runs_in_lanes(line, {});
  std::int64_t lag = 0;
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    Station& station = line.stations[i];
    lag += station.servers - 1, station.scrap = 0;
    if (traffic.visits[i] < 1)
      set_mean(station.service, std::max(station.service.mean * traffic.visits[i], 1e-15));
    if (!station.failures) continue;
    station.failures->by_clock = false;
    if (station.servers > 1 && !runs_as_it_is) station.failures->up = {station.failures->up.mean};
  }
  if (std::int64_t& entry = line.stations[0].buffer;
      line.arrivals && entry < kUnlimited && line.wip_limit == kUnlimited) {
    entry = std::max<std::int64_t>(entry - !line.block_before_service, 0);
    line.stations.insert(line.stations.begin(), Station{*line.arrivals, kUnlimited});
    line.arrivals.reset();
  }
  const bool suits = traffic.survival >= 0.5 && !line.arrivals && series.nodes.size() > 1 &&
                     line.wip_limit > lag && !(lag && line.block_before_service);
  if (suits && simulation::runs_in_lanes(line, {})) return line;
  return {};
}

Screen::Screen(Line line, const EvaluateOptions& options, int stream, double warm_up, double jobs,
               Samples& samples)
    : line_(std::move(line)), number_(++samples.screens), samples_(samples) {
  const double rows = stored_jobs(line_);
  warm_up = std::ceil(warm_up), jobs = std::ceil(jobs);
  if (warm_up + jobs > rows) warm_up = std::min(warm_up, std::floor(rows / 2));
  parts_ = int(std::ceil(jobs / (rows - warm_up)));
  options_ = {options.seed, (std::uint64_t(1) << 41) + (std::uint64_t(stream) << 30),
              std::int64_t(warm_up), std::int64_t(std::ceil(jobs / parts_)), options.threads};
}

Means Screen::measure(const Plans& plans, const Watch& watch) const {
  const Poll poll = watch.strict_poll();
  const Plan rows = joined(plans);
  Means means(plans.size(), Figures{});
  for (int part = 0; part < parts_; ++part) {
    const std::vector<double> found = store(part, poll).measure(rows, options_.threads, poll);
    for (std::size_t k = 0; k < found.size(); ++k) means[k / 2][k % 2] += found[k] / parts_;
  }
  for (Figures& own : means) own = {1 / own[0], own[1], own[1] / own[0]};
  return means;
}

std::vector<double> Screen::criticality(const Plan& plan, const Watch& watch) const {
  const Poll poll = watch.strict_poll();
  std::vector<double> worth(plan.size());
  // Backwards, so that it starts with the part that `measure` ends with.
  for (int part = parts_; part-- > 0;) {
    const std::vector<double> found = store(part, poll).criticality(joined({plan}), poll);
    for (std::size_t k = 0; k < plan.size(); ++k)
      worth[k] += found[found.size() - plan.size() + k] / parts_;
  }
  return worth;
}

// The buffer behind a station for the arrivals is not part of a plan.
Plan Screen::joined(const Plans& plans) const {
  Plan rows;
  for (const Plan& plan : plans) {
    if (plan.size() + 1 < line_.stations.size()) rows.push_back(line_.stations[1].buffer);
    rows.insert(rows.end(), plan.begin(), plan.end());
  }
  return rows;
}

const simulation::Screening& Screen::store(int part, const Poll& poll) const {
  if (!samples_.store || samples_.owner != std::pair(number_, part)) {
    simulation::Screening::Options own = options_;
    own.first_replication += std::uint64_t(part) * kReplications;
    samples_.store.reset();
    samples_.store = std::make_unique<simulation::Screening>(line_, own, poll);
    samples_.owner = {number_, part};
  }
  return *samples_.store;
}

}  // namespace tandemq::planning::buffers
