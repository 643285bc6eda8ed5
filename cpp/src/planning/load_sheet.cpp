#include "planning/load_sheet.hpp"

#include "model/traffic.hpp"
#include "model/wording.hpp"

namespace tandemq::planning {

LoadSheet::LoadSheet(const Plant& plant, double start, double period, const Watch& watch)
    : plant_(plant),
      period_(period),
      watch_(watch),
      bounds_(plant.calendars.size() + 1, {0.0}),
      cells_(plant.nodes.size()) {
  for (const Calendar& calendar : plant.calendars) calendars_.emplace_back(calendar, start);
}

double LoadSheet::open_time(int node, double time) const {
  const int calendar = plant_.nodes[node].calendar;
  return calendar == kNoIndex ? time : calendars_[calendar].within(time);
}

double LoadSheet::elapsed(int node, double open) const {
  const int calendar = plant_.nodes[node].calendar;
  return calendar == kNoIndex ? open : calendars_[calendar].elapsed(open);
}

const std::vector<double>& LoadSheet::bounds(int node, std::size_t periods) {
  constexpr std::size_t kMostCells = 2'000'000;
  if (periods * cells_.size() > kMostCells) {
    throw refusal("period", shown(period_),
                  "a longer one, since the book takes more than " +
                      grouped(double(kMostCells / cells_.size())) + " of them");
  }
  const int calendar = plant_.nodes[node].calendar;
  std::vector<double>& own = calendar == kNoIndex ? bounds_.back() : bounds_[calendar];
  while (own.size() <= periods) own.push_back(open_time(node, double(own.size()) * period_));
  return own;
}

// Evenly over a stretch of open time.
void LoadSheet::spread(int node, double from, double to, const Cell& work) {
  if (work.run + work.setup + work.stops <= 0) return;
  // Work that ends with a period must not begin another by rounding.
  const double rounding = std::min(1e-11 * to, (to - from) / 4);
  const std::vector<double>& ends = bounds(node, 1);
  while (!(ends.back() > to - rounding)) bounds(node, ends.size());
  std::size_t p = std::ranges::upper_bound(ends, from + rounding) - ends.begin() - 1;
  for (double done = 0; done < 1; ++p) {
    const double upto = ends[p + 1] > to - rounding ? 1 : (ends[p + 1] - from) / (to - from);
    if (cells_[node].size() <= p) cells_[node].resize(p + 1);
    Cell& cell = cells_[node][p];
    const double part = upto - std::exchange(done, upto);
    cell.run += part * work.run, cell.setup += part * work.setup, cell.stops += part * work.stops;
    if (++steps_ % 65'536 != 0) continue;
    watch_.poll()();
    if (watch_.expired()) {
      throw Error(Error::Kind::kConvergence,
                  "the loads were not added up within the time limit; allow more time");
    }
  }
}

Passage LoadSheet::add(const Visit& visit, Passage come) {
  const Node& node = plant_.nodes[visit.node];
  const double up = clock_availability(node);
  const double service = time_taken(node, visit.run, 0) * node.batch / up;
  const double running = service * std::max(visit.services / visit.servers, 1.0);
  const double start = open_time(visit.node, come.first), ready = start + visit.setup / up;
  const double end =
      std::max(ready + running, open_time(visit.node, come.last) + visit.part_in * running);

  const auto add_setup = [&](double from, double time) {
    const double work = visit.weight * visit.servers * time;
    spread(visit.node, from, from + time / up, {0, work, work / up - work});
  };
  const double services = visit.weight * visit.services;
  add_setup(start, visit.setup);
  spread(visit.node, ready, end,
         {services * visit.run, 0, services * std::max(service - visit.run, 0.0)});
  add_setup(end, visit.teardown);
  return {std::max(come.first, elapsed(visit.node, ready + visit.part_out * running)),
          std::max(come.last, elapsed(visit.node, end))};
}

void LoadSheet::add_repair(int node, double left) { spread(node, 0, left, {0, 0, left}); }

PeriodLoads LoadSheet::totals() {
  std::size_t periods = 1;
  for (const std::vector<Cell>& own : cells_) periods = std::max(periods, own.size());
  PeriodLoads found;
  found.period = period_;
  for (std::size_t p = 0; p < periods; ++p) found.starts.push_back(double(p) * period_);
  for (int i = 0; i < std::ssize(cells_); ++i) {
    found.stations.push_back(plant_.nodes[i].name);
    const std::vector<double>& ends = bounds(i, periods);
    cells_[i].resize(periods);
    for (std::size_t p = 0; p < periods; ++p) {
      const auto [run, setup, stops] = cells_[i][p];
      const double work = run + setup + stops;
      const double open = plant_.nodes[i].servers * std::max(ends[p + 1] - ends[p], 0.0);
      found.run.push_back(run), found.setup.push_back(setup), found.stops.push_back(stops);
      found.work.push_back(work), found.open.push_back(open);
      found.load.push_back(open > 0 ? work / open : 0);
    }
  }
  if (!plant_.time_unit.empty()) found.time_unit = plant_.time_unit;
  return found;
}

}  // namespace tandemq::planning
