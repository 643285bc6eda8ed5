// Work that is booked on stations at certain times, added up by period.
#pragma once

#include "planning/period_loads.hpp"
#include "planning/working_time.hpp"

namespace tandemq::planning {

// When the first and the last pieces of an order are somewhere, from the start.
struct Passage {
  double first = 0, last = 0;
};

class LoadSheet {
 public:
  // An order at a station. Times are those of one service, without stops.
  struct Visit {
    int node;
    double setup, run, teardown = 0;
    double services = 1, servers = 1;  // the latter share them, and are each set up
    double part_in = 1, part_out = 1;  // of the whole run, for the last pieces in and the first out
    double weight = 1;                 // the share of all this that counts as work
  };

  LoadSheet(const Plant& plant, double start, double period, const Watch& watch);

  // Returns when the pieces that come so are done.
  Passage add(const Visit& visit, Passage come);
  void add_repair(int node, double left);

  PeriodLoads totals();

 private:
  struct Cell {
    double run = 0, setup = 0, stops = 0;
  };

  double open_time(int node, double time) const;
  double elapsed(int node, double open) const;
  // The open time until the start of each period, with at least so many periods.
  const std::vector<double>& bounds(int node, std::size_t periods);
  void spread(int node, double from, double to, const Cell& work);

  const Plant& plant_;
  const double period_;
  const Watch& watch_;
  std::vector<WorkingTime> calendars_;
  std::vector<std::vector<double>> bounds_;  // by calendar, and for none
  std::vector<std::vector<Cell>> cells_;     // by node and period
  std::uint64_t steps_ = 0;
};

}  // namespace tandemq::planning
