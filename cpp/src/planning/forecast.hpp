// When orders are done, or what a shift delivers, from today's state of a plant.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <variant>

#include "planning/outcomes.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::planning {

inline constexpr std::int64_t kMaxOrders = 10'000;

// A name as docs/decisions.md lists them, or a position.
using Place = std::variant<std::string, int>;

struct ForecastOptions {
  struct Order {
    std::string product;  // may be empty if the plant has at most one
    std::int64_t quantity = 1;
    std::optional<double> due = {};
    std::string name = {};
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
  std::string setup = {};  // the product that the stations made last

  std::optional<std::int64_t> runs = {};
  std::uint64_t seed = 1;
  int threads = 1;
};

struct Forecast {
  ForecastOptions asked;  // every order has a name here
  Outcomes whole;         // of a book, the time of its last completion
  std::vector<Outcomes> orders;
  // The open time in the horizon or until the mean completion, at the plant's last station.
  std::optional<double> working_time;
  std::string state;  // that from which the runs start, in words
  std::string time_unit;
  bool converged = true;
  std::vector<std::string> warnings;
};

// The numbers in `options` must lie in the ranges of the Python call.
Forecast forecast(const Plant& plant, const ForecastOptions& options, const Control& control = {});

// The keys and values of Python's `to_dict()`, without dates.
nlohmann::ordered_json to_json(const Forecast& forecast);

}  // namespace tandemq::planning
