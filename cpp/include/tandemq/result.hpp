// The long-run performance of a plant. The fields are those of the Python class `Result`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "tandemq/simulation.hpp"

namespace tandemq {

enum class Method { kExact, kDecomposition, kWindows, kSimulation };

// Shares of the station's time, which are parts of its `down` and its `waiting`.
struct StopLoss {
  std::string station, stop;
  double down = 0, waiting = 0;
};

struct ProductFlow {
  std::string name;
  double throughput = 0, sojourn = 0, throughput_error = 0, sojourn_error = 0;
};

// Times are the means over a route's good lots.
struct RouteFlow {
  std::string name;
  double throughput = 0, throughput_error = 0;  // pieces
  double sojourn = 0, sojourn_error = 0;
  double queue = 0, setup = 0, run = 0, move = 0;  // the parts of the sojourn time
  double on_time = 1, on_time_error = 0;           // the share of the lots
  double tardiness = 0, tardiness_error = 0;
  std::vector<std::pair<double, double>> sojourn_quantiles = {};
};

struct CrewLoad {
  std::string name;
  double load = 0;  // the share of the elapsed time for which a member is held
  double wait = 0;  // the mean time from a call until a member comes
};

struct ChainRecord {
  std::int64_t states = 0;
  int width = 0;
  double residual = 0;
};

struct IterationRecord {
  int sweeps = 0;
  double residual = 0;
};

struct SimulationRecord {
  std::uint64_t seed = 0;
  std::int64_t jobs = 0, warmup = 0;
  int replications = 0;
  simulation::Histogram sojourn_distribution = {};
  std::vector<std::pair<double, double>> sojourn_quantiles = {};
  std::vector<std::vector<double>> buffer_histograms = {};
};

struct Result {
  double throughput = 0, sojourn = 0, wip = 0;
  double scrap_rate = 0, loss_probability = 0, entry_level = 0;
  std::vector<std::string> stations;
  // Each station's shares of time, which sum to 1.
  std::vector<double> busy, blocked, starved, down, changeover, waiting, closed, restarting;
  std::vector<double> halts;         // of each station per time, between the levels of its links
  std::vector<double> buffer_level;  // of each arc
  // Only for a plant that was given with links: the two stations of each, and its jobs per time.
  std::vector<std::pair<std::string, std::string>> links;
  std::vector<double> link_flow;
  std::vector<StopLoss> stops;
  std::vector<ProductFlow> products;
  std::vector<CrewLoad> crews;
  // Only for a shop. `queue` has the lots that wait at each station.
  std::vector<RouteFlow> routes;
  std::vector<double> queue;
  std::vector<double> queue_error, load_error;  // empty unless it is simulated
  Method method = Method::kExact;
  std::string reason;
  std::optional<double> throughput_error, sojourn_error;
  std::string time_unit;
  bool converged = true;
  std::vector<std::string> warnings;
  std::optional<ChainRecord> chain;
  std::optional<IterationRecord> iteration;
  std::optional<SimulationRecord> simulation;
};

}  // namespace tandemq
