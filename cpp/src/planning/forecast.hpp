// When orders are done, or what a shift delivers, from today's state of a plant.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <span>
#include <variant>

#include "planning/outcomes.hpp"
#include "statistics/watch.hpp"

namespace tandemq::planning {

inline constexpr std::int64_t kMaxOrders = 50'000, kMaxOperations = 1'000'000;

// A name as docs/forecasts.md lists them, or a position.
using Place = std::variant<std::string, int>;

struct ForecastOptions {
  struct Order {
    std::string product;  // may be empty if the plant has at most one
    std::int64_t quantity = 1;
    std::optional<double> due = {};
    std::string name = {};
    std::optional<double> release = {}, priority = {};
    std::optional<Place> step = {};        // at which it stands
    std::optional<double> remaining = {};  // if it is in work there
    std::string station = {};              // at which it is in work

    std::string name_at(std::size_t position) const {
      return name.empty() ? std::to_string(position + 1) : name;
    }
  };
  // A row of a schedule. Without starts, each server's rows are in their sequence.
  struct Planned {
    int order;
    std::optional<Place> step;
    int node;
    std::optional<int> server;
    std::optional<double> start, end;
    std::optional<int> batch;  // a number that the rows of one batch share
  };
  struct Contents {
    Place buffer;  // "Paint" for the only one in front of it, "Weld->Paint", or a link's position
    std::int64_t jobs = 0;
    std::string product = {};
  };
  struct Down {
    Place where;  // "Weld", "Weld.Jam", or a station's position
    std::optional<double> left = {};
  };

  // Exactly one of these is the question. Times count from the start.
  std::optional<std::int64_t> jobs = {};
  std::optional<double> horizon = {};
  std::vector<Order> orders = {};
  std::optional<double> due = {}, quota = {};

  double start = 0;  // the time since the start of the calendars' periods
  bool steady = false;
  std::vector<Contents> contents = {};
  std::vector<Down> down = {};
  std::string setup = {};  // the product or family that the stations made last
  // Or by station: one for all its servers, or one for each. An empty name stands for none.
  std::vector<std::pair<std::string, std::vector<std::string>>> setups = {};

  // Only for a shop.
  bool background = false;  // whether its own supply goes on
  std::optional<std::vector<Planned>> schedule = {};
  bool early = true;         // whether an operation may start before the schedule says
  bool last_is_new = false;  // the schedule does not have the last order

  std::optional<std::int64_t> runs = {};
  std::uint64_t seed = 1;
  int threads = 1;
};

// An order without a name gets its number in the list.
ForecastOptions with_names(ForecastOptions options);

struct Forecast {
  Outcomes order(std::size_t k) const;

  ForecastOptions asked;  // every order has a name here, and the due time of its route
  Outcomes whole;         // of a book, the time of its last completion
  // Of a book: each order's completion, with a row for each run. All runs count alike.
  std::vector<double> times;
  // If some runs were made to meet rare stops, the figures come from these rows instead.
  std::vector<double> weighted_times, weights;
  double unseen_share = 0;         // see `Outcomes::unseen`; of an order's median
  Outcomes lateness, late_orders;  // see `RunTotals`
  std::int64_t typical_run = 0;    // that with the median last completion
  // Only for a shop.
  std::vector<std::string> waits_at;       // by order; empty if it never waits
  std::vector<double> criticality, slack;  // under a schedule, by order and step
  // The open time in the horizon or until the mean completion, at the plant's last station.
  std::optional<double> working_time;
  std::string state;  // that from which the runs start, in words
  std::string time_unit;
  bool converged = true;
  std::vector<std::string> warnings;
};

// The operations of a run as columns, by order and then by start.
struct Operations {
  std::vector<double> order, step, station, server, start, end;
};

// The numbers in `options` must lie in the ranges of the Python call.
Forecast forecast(const Plant& plant, const ForecastOptions& options, const Watch& watch);
inline Forecast forecast(const Plant& plant, const ForecastOptions& options,
                         const Control& control = {}) {
  return forecast(plant, options, Watch(control));
}

// Of a shop. With `whole_routes` no lot skips a step or is scrapped, so that they make a schedule.
Operations operations(const Plant& shop, const ForecastOptions& options, std::int64_t run,
                      bool whole_routes, const Control& control = {});

// The keys and values of Python's `to_dict()`, without dates. Python asks for each order's
// distribution only when it needs that.
nlohmann::ordered_json to_json(const Forecast& forecast, bool distributions = true);
nlohmann::ordered_json order_json(const Outcomes& order, std::optional<double> due);

template <class Visit>
void each_field(const Operations& own, Visit visit) {
  visit("order", own.order);
  visit("step", own.step);
  visit("station", own.station);
  visit("server", own.server);
  visit("start", own.start);
  visit("end", own.end);
}

}  // namespace tandemq::planning
