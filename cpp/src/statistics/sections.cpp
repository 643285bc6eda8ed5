#include "statistics/sections.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "model/series.hpp"
#include "model/traffic.hpp"
#include "model/wording.hpp"

namespace tandemq::statistics {
namespace {

constexpr double kTie = 1e-9;

// The rate at which jobs enter a saturated section.
struct Capacity {
  Capacity(Plant section, const Solve& screen) : part(std::move(section)) {
    take(screen(part));
    is_even = !is_random(*as_series(part));
    if (part.nodes.size() == 1) rate = 1 / Traffic(part).least_cycle, error = 0;
  }

  // A method without random numbers cannot look closer, so its best figure decides.
  void take(const Result& result) {
    const double survival = Traffic(part).survival;
    rate = result.throughput / survival;
    error = result.throughput_error.value_or(0) / survival;
    if (!result.simulation) error = std::min(error, 1e-4 * rate);
  }

  void refine(const Refine& measure, double tolerance) {
    if (error > tolerance * rate) take(measure(part, tolerance));
  }

  // A constant bottleneck that is never seen to wait sets the beat, whatever varies around it.
  void round_to_beat() {
    const double most = 1 / Traffic(part).least_cycle;
    if (!has_constant_bottleneck(part) || rate + 1.5 * error < most * (1 - kTie)) return;
    rate = most, error = 0, is_even = true;
  }

  Plant part;
  double rate = 0, error = 0;
  bool is_even = false;
};

}  // namespace

Plant section(const Plant& series, int first, int end) {
  Plant part{{series.nodes.begin() + first, series.nodes.begin() + end},
             {series.arcs.begin() + first, series.arcs.begin() + (end - 1)}};
  for (Arc& arc : part.arcs) arc.from -= first, arc.to -= first;
  part.block_before_service = series.block_before_service;
  part.time_unit = series.time_unit;
  return part;
}

std::vector<int> section_ends(const Plant& series) {
  std::vector<int> ends;
  for (const Arc& arc : series.arcs) {
    if (arc.places == kUnlimited && series.wip_limit == kUnlimited) ends.push_back(arc.to);
  }
  ends.push_back(int(series.nodes.size()));
  return ends;
}

bool has_constant_bottleneck(const Plant& series) {
  const Traffic traffic(series);
  for (std::size_t i = 0; i < series.nodes.size(); ++i) {
    const Node& node = series.nodes[i];
    const bool varies = node.service[0].scv > 0 || !node.stops.empty() || traffic.visits[i] < 1;
    if (varies && traffic.demand[i] >= traffic.least_cycle * (1 - kTie)) return false;
  }
  return true;
}

std::vector<int> independent_parts(const Plant& series, const Solve& screen, const Refine& refine) {
  const std::vector<int> ends = section_ends(series);
  if (ends.size() == 1 || series.arrivals) return {0};
  std::vector<int> firsts;
  std::optional<Capacity> source;  // of the section after the last buffer that grows
  double passing = 1;              // the share of its jobs that get to the next section
  bool is_even = true;             // whether they come at even intervals
  for (int first = 0; const int end : ends) {
    Capacity own(section(series, first, end), screen);
    const auto gain = [&] { return own.rate - source->rate * passing; };
    const auto doubt = [&] { return 1.5 * std::hypot(own.error, source->error * passing); };
    const auto is_close = [&] { return std::abs(gain()) <= doubt() + kTie * own.rate; };
    // Equal sections are run on the same random numbers, and need no closer look.
    for (const double tolerance : {3e-4, 1e-4}) {
      if (!source || !refine || !is_close() || gain() == 0) break;
      own.refine(refine, tolerance), source->refine(refine, tolerance);
    }
    if (source && is_close()) own.round_to_beat(), source->round_to_beat();
    // At equal rates a buffer has no stationary level either, unless nothing varies.
    if (!source || (is_close() ? !(is_even && source->is_even && own.is_even) : gain() < 0)) {
      firsts.push_back(first);
      source = own, passing = 1, is_even = true;
    } else {
      is_even &= !is_random(*as_series(own.part));
    }
    const double survival = Traffic(own.part).survival;
    passing *= survival, is_even &= survival == 1;
    first = end;
  }
  return firsts;
}

std::string grows_without_bound(const std::string& stations) {
  return "The unlimited buffer before " + stations +
         " grows without bound, because the stations after it are no faster than those before it. "
         "WIP and lead time are unbounded.";
}

Result joined(const Plant& series, const std::vector<Result>& parts) {
  if (parts.size() == 1) return parts[0];
  Result whole = blank_result(series);
  const Result& last = parts.back();
  whole.throughput = last.throughput;
  whole.throughput_error = last.throughput_error;
  whole.sojourn = whole.wip = INFINITY;
  if (last.sojourn_error) whole.sojourn_error = 0;
  whole.method = last.method;
  whole.reason = last.reason;
  whole.chain = last.chain;
  whole.iteration = last.iteration;
  if (const auto& run = last.simulation) {
    whole.simulation = {run->seed, run->jobs, run->warmup, run->replications};
  }
  whole.stops.clear();
  std::string names;
  std::size_t first = 0;
  for (const Result& part : parts) {
    for (const auto shares : {&Result::busy, &Result::blocked, &Result::starved, &Result::down}) {
      std::ranges::copy(part.*shares, (whole.*shares).begin() + first);
    }
    std::ranges::copy(part.buffer_level, whole.buffer_level.begin() + first);
    whole.stops.insert(whole.stops.end(), part.stops.begin(), part.stops.end());
    whole.scrap_rate += part.scrap_rate;
    whole.converged &= part.converged;
    if (first > 0) {
      whole.buffer_level[first - 1] = INFINITY;
      names += (names.empty() ? "" : ", ") + shown(part.stations[0]);
    }
    first += part.stations.size();
  }
  for (std::size_t k = 0; k < whole.link_flow.size(); ++k) {
    const Node& node = series.nodes[k];
    whole.link_flow[k] = whole.busy[k] * node.servers / node.service[0].mean * (1 - node.scrap);
  }
  // The warning that says why a part has not converged comes first.
  for (const bool converged : {false, true}) {
    for (const Result& part : parts) {
      if (part.converged != converged) continue;
      for (const std::string& warning : part.warnings) {
        if (std::ranges::count(whole.warnings, warning) == 0) whole.warnings.push_back(warning);
      }
    }
  }
  whole.warnings.push_back(grows_without_bound(names));
  return whole;
}

Result solve_in_sections(const Plant& series, const Solve& solve, const Solve& screen,
                         const Refine& refine) {
  // The sections are screened in their order, so their sizes tell where each starts.
  std::map<std::pair<int, int>, Result> solved;
  int next = 0;
  const Solve solve_and_keep = [&](const Plant& part) {
    const int first = std::exchange(next, next + int(part.nodes.size()));
    return solved[{first, next}] = solve(part);
  };
  std::vector<int> firsts = independent_parts(series, screen ? screen : solve_and_keep, refine);
  if (firsts.size() == 1) return solve(series);
  firsts.push_back(int(series.nodes.size()));
  std::vector<Result> parts;
  for (std::size_t k = 0; k + 1 < firsts.size(); ++k) {
    const auto known = solved.find({firsts[k], firsts[k + 1]});
    parts.push_back(known != solved.end() ? known->second
                                          : solve(section(series, firsts[k], firsts[k + 1])));
  }
  return joined(series, parts);
}

}  // namespace tandemq::statistics
