// Where buffer space should go. The options and the fields are those of Python.
#pragma once

#include "model/fields.hpp"
#include "model/result_fields.hpp"
#include "planning/objective.hpp"

namespace tandemq::planning {

inline constexpr Range kPlanPlaces{0, 100'000, "a whole number from 0 to 100,000", true};

struct AllocationOptions {
  std::optional<double> total = {}, budget = {}, target_throughput = {}, tolerance = {};
  std::vector<double> minimum = {}, maximum = {}, cost = {};  // for each arc; the last may be empty
  bool has_own_maxima = false;  // whether they were given link by link
  bool by_length = false, curve = true;
  Objective objective = {};  // the throughput or a profit, under limits on the lead time and WIP
  std::uint64_t seed = 1;
  int threads = 1;
};

using Buffers = std::vector<std::optional<std::int64_t>>;  // of each arc; nothing if unlimited

struct BufferPoint {
  std::int64_t total = 0;
  double cost = 0;
  Buffers buffer = {};
  double throughput = 0, throughput_error = 0;
  std::optional<double> length = {};
};

struct Allocation {
  BufferPoint plan;
  Buffers present;
  std::vector<std::optional<double>> length, present_length;
  Result result;
  std::optional<Result> base;
  double gain = 0, gain_error = 0;
  std::optional<double> target_throughput, profit, profit_error;
  std::optional<bool> meets_target;
  std::optional<std::int64_t> wip_limit;
  std::vector<BufferPoint> curve;
  bool converged = true;
  std::vector<std::string> warnings;
};

Allocation allocate_buffers(const Plant& plant, const AllocationOptions& options,
                            const Control& control);

bool has_conveyors(const Plant& plant);

// The arcs that a plan sets. In a plant an unlimited link is a store, or keeps a loop from locking
// up. It stays as it is, unless it has a maximum of its own or there is nothing else to plan.
std::vector<int> planned_links(const Plant& plant, const AllocationOptions& options);

template <class Visit>
void each_field(const BufferPoint& point, Visit visit) {
  visit("total", point.total);
  visit("cost", point.cost);
  visit("buffer", point.buffer);
  visit("throughput", point.throughput);
  visit("throughput_error", point.throughput_error);
  visit("length", point.length);
}

template <class Visit>
void each_field(const Allocation& found, Visit visit) {
  visit("buffer", found.plan.buffer);
  visit("present", found.present);
  visit("total", found.plan.total);
  visit("cost", found.plan.cost);
  visit("result", found.result);
  visit("gain", found.gain);
  visit("gain_error", found.gain_error);
  visit("target_throughput", found.target_throughput);
  visit("meets_target", found.meets_target);
  visit("wip_limit", found.wip_limit);
  visit("curve", found.curve);
  visit("converged", found.converged);
  visit("warnings", found.warnings);
  visit("length", found.length);
  visit("present_length", found.present_length);
  visit("base", found.base);
  visit("profit", found.profit);
  visit("profit_error", found.profit_error);
}

}  // namespace tandemq::planning
