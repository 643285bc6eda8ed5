// Work over open time, by arithmetic. A load may exceed 1.
#pragma once

#include <optional>

#include "model/traffic.hpp"

namespace tandemq {

// The lots per time that go from one station straight to another.
struct StationFlow {
  std::string source, target;
  double lots;
};

// A plant without arrivals is taken at the rate that fills its busiest station or crew.
struct Loads {
  std::vector<std::string> stations, crews;
  std::vector<double> load;
  std::vector<double> run, setup, stops;  // its parts; `setup` has the teardowns too
  std::vector<double> crew_load;
  double throughput = 0;           // good jobs or pieces per time
  std::vector<StationFlow> flows;  // only of a shop
  std::optional<std::string> time_unit;
};

Loads loads(const Plant& plant);

// Throws an `Error` that names each station or crew which cannot keep up under any rule.
void require_capacity(const Plant& shop);

template <class Visit>
void each_field(const StationFlow& flow, Visit visit) {
  visit("source", flow.source);
  visit("target", flow.target);
  visit("lots", flow.lots);
}

template <class Visit>
void each_field(const Loads& found, Visit visit) {
  visit("stations", found.stations);
  visit("load", found.load);
  visit("run", found.run);
  visit("setup", found.setup);
  visit("stops", found.stops);
  visit("crews", found.crews);
  visit("crew_load", found.crew_load);
  visit("throughput", found.throughput);
  visit("flows", found.flows);
  visit("time_unit", found.time_unit);
}

}  // namespace tandemq
