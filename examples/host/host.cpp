// Decomposes and simulates eight stations with an SCV of 2 and buffers of 3, without Python.
#include <cmath>
#include <cstdio>
#include <limits>
#include <tandemq/decomposition.hpp>
#include <tandemq/simulation.hpp>
#include <vector>

// The throughput, or NaN if the iteration does not converge.
double decompose(const tandemq::Line& line) {
  using namespace tandemq::decomposition;
  std::vector<double> mean, scv, buffer;
  for (const tandemq::Station& station : line.stations) {
    mean.push_back(station.service.mean);
    scv.push_back(station.service.scv);
    buffer.push_back(double(station.buffer));
  }
  const std::int64_t first[] = {0, std::ssize(mean)};
  std::vector<double> unknowns(kUnknowns * mean.size()), starved(mean.size()), level(mean.size());
  double throughput = 0, residual = std::numeric_limits<double>::infinity();
  std::int64_t sweeps = 0;
  const State state{unknowns, starved, level, {&throughput, 1}, {&residual, 1}, {&sweeps, 1}};

  // Newton steps, and for the rare line that they leave, the paper's slower sweeps.
  Options options;
  advance({first, mean, scv, buffer}, state, 30, options);
  options.start = Start::kUnblocked;
  options.scheme = Scheme::kPlain;
  advance({first, mean, scv, buffer}, state, 1000, options);
  return residual <= options.max_residual ? throughput : std::nan("");
}

double simulate(const tandemq::Line& line) {
  using namespace tandemq::simulation;
  Simulation run(line, {.seed = 1, .replications = 32});
  run.advance(2'000, /*threads=*/2);
  run.reset_tallies();
  run.advance(30'000, /*threads=*/2);
  const std::vector<double> tallies = run.tallies();
  const std::size_t row = kLineTallies + kStationTallies * line.stations.size();
  double jobs = 0, time = 0;
  for (std::size_t at = 0; at < tallies.size(); at += row) {
    jobs += tallies[at + kGoodJobs];
    time += tallies[at + kElapsed];
  }
  return jobs / time;
}

int main() {
  const tandemq::Station station{.service = {.mean = 1, .scv = 2}, .buffer = 3};
  const tandemq::Line line{std::vector(8, station)};
  std::printf("decomposition %.9f\nsimulation %.9f\n", decompose(line), simulate(line));
}
