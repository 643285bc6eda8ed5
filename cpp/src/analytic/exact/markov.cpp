#include "analytic/exact/markov.hpp"

#include <algorithm>
#include <cmath>

#include "model/series.hpp"
#include "model/wording.hpp"

namespace tandemq::analytic {
namespace {

std::string kind_of(const Time& time) {
  if (time.scv == 0) return "constant";
  switch (time.shape) {
    case Shape::kTwoMoment:
      return time.scv < 1 ? "Erlang" : "hyperexponential";
    case Shape::kGamma:
      return "Gamma";
    case Shape::kLognormal:
      return "Lognormal";
    case Shape::kWeibull:
      return "Weibull";
    case Shape::kNormal:
      return "Normal";
    case Shape::kUniform:
      return "Uniform";
    case Shape::kTriangular:
      return "Triangular";
    case Shape::kHyperexponential:
      return "hyperexponential";
    case Shape::kPhaseType:
      return "phase-type";
    case Shape::kEmpirical:
      break;
  }
  return "observed";
}

}  // namespace

bool is_exponential(const Time& time) {
  return time.scv == 1 && (time.shape == Shape::kTwoMoment || time.shape == Shape::kGamma);
}

bool is_phase_type(const Time& time) {
  if (time.shape == Shape::kGamma) return std::abs(time.scv * std::round(1 / time.scv) - 1) < 1e-14;
  return time.scv > 0 && (time.shape == Shape::kTwoMoment || time.shape == Shape::kPhaseType ||
                          time.shape == Shape::kHyperexponential);
}

Refusal time_refusal(std::string_view method, const Time& time, const std::string& what,
                     std::string_view wanted) {
  return {std::string(method) + " cannot model the " + kind_of(time) + " " + what,
          ", which is not " + std::string(wanted) + "; use tandemq.simulate"};
}

std::optional<Refusal> times_refusal(const Plant& plant, const Line& line,
                                     std::string_view method) {
  if (line.arrivals && !is_exponential(*line.arrivals)) {
    return time_refusal(method, *line.arrivals, "time between arrivals", "exponential");
  }
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    const Station& station = line.stations[i];
    const auto refuse = [&](const Time& time, const std::string& field, const char* wanted) {
      return time_refusal(method, time, field + " at station " + shown(plant.nodes[i].name),
                          wanted);
    };
    if (const auto& failures = station.failures) {
      if (!is_exponential(failures->up)) return refuse(failures->up, "mtbf", "exponential");
      if (!is_exponential(failures->repair)) return refuse(failures->repair, "mttr", "exponential");
    }
    if (!is_phase_type(station.service)) return refuse(station.service, "cycle time", "phase-type");
  }
  return {};
}

std::optional<Refusal> unlimited_refusal(const Plant& plant, const Line& line,
                                         std::string_view method) {
  if (line.arrivals && line.stations[0].buffer == kUnlimited) {
    return Refusal{std::string(method) + " needs a finite entry_buffer", "; use tandemq.simulate"};
  }
  if (line.wip_limit != kUnlimited) return {};
  for (std::size_t i = 1; i < line.stations.size(); ++i) {
    if (line.stations[i].buffer != kUnlimited) continue;
    return Refusal{std::string(method) + " cannot model the unlimited buffer before station " +
                       shown(plant.nodes[i].name),
                   "; give it a size, or use tandemq.simulate"};
  }
  return {};
}

TooManyStates::TooManyStates(std::string_view about, double states, std::int64_t limit,
                             std::string_view advice)
    : Error(Kind::kUnsupported, "that takes " + std::string(about) +
                                    (states < 1e15 ? grouped(states) : general(states, 3)) +
                                    " states, and max_states is " + grouped(double(limit)) +
                                    "; raise it (a million take about 300 MB), or " +
                                    std::string(advice)) {}

Error out_of_memory() {
  return {Error::Kind::kUnsupported, "the chain does not fit in memory; use tandemq.simulate"};
}

std::vector<chain::Solution> solve_chains(const Line& line,
                                          const std::vector<std::vector<chain::Span>>& ladder,
                                          double max_residual, const Poll& poll) {
  try {
    return chain::solve(line, ladder, max_residual, poll);
  } catch (const std::bad_alloc&) {
    throw out_of_memory();
  }
}

Result occupancy_result(const Plant& plant, const Line& line,
                        const std::vector<chain::Occupancy>& stations, double gain) {
  const Traffic traffic(plant);
  double working = 0, work = 0, jobs = 0, good_jobs = 0;
  std::vector<double> blocked_part, levels;
  for (std::size_t i = 0; i < stations.size(); ++i) {
    const Station& station = line.stations[i];
    const chain::Occupancy& at = stations[i];
    levels.push_back(at.queue);
    working += at.working;
    work += traffic.demand[i] * station.servers;
    const double inside = at.queue + at.working + (i > 0 || line.arrivals ? at.held : 0);
    jobs += inside + at.blocked;
    // Only a job that passes can be blocked, and its other times do not depend on its own fate.
    good_jobs += (inside + at.blocked / (1 - station.scrap)) / traffic.visits[i];
    const double free = station.servers - at.working;
    blocked_part.push_back(free > 0 ? std::clamp((at.blocked + at.held) / free, 0.0, 1.0) : 0);
  }
  Result result = blank_result(plant);
  result.sojourn = good_jobs / (working / work);
  const double rate = std::min(working / work * gain, 1 / traffic.least_cycle);
  set_rate(result, plant, line, rate, blocked_part);
  result.wip = traffic.survival == 1 ? rate * result.sojourn : jobs;
  if (line.arrivals) result.loss_probability = std::max(1 - rate * line.arrivals->mean, 0.0);
  set_levels(result, plant, levels);
  return result;
}

void set_levels(Result& result, const Plant& plant, const std::vector<double>& levels) {
  result.entry_level = levels[0];
  for (std::size_t k = 0; k < plant.arcs.size(); ++k) {
    result.buffer_level[k] = levels[plant.arcs[k].to];
  }
}

Result as_exact(Result result) {
  result.method = Method::kExact;
  result.throughput_error = result.sojourn_error = 0.0;
  return result;
}

}  // namespace tandemq::analytic
