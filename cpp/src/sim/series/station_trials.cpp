#include "sim/series/station_trials.hpp"

#include <deque>

#include "sim/series/work_source.hpp"

namespace tandemq::simulation {

bool takes_station_trials(const Line& line) {
  constexpr std::int64_t kMostCells = 20'000;  // of 64 bytes, in each variant
  if (line.arrivals || line.block_before_service || line.wip_limit != kUnlimited) return false;
  Line widened = line;
  std::int64_t cells = 0;
  for (std::size_t i = 0; i < line.stations.size(); ++i) {
    if (i > 0) cells += std::min(line.stations[i].buffer, kMostCells) + 1;
    ++widened.stations[i].servers;
  }
  return line.stations.size() > 1 && cells <= kMostCells && runs_in_lanes(widened, {});
}

std::vector<std::vector<double>> run_station_trials(const Line& base,
                                                    std::span<const StationTrial> variants,
                                                    const Screening::Options& options,
                                                    const Poll& poll) {
  const int count = int(base.stations.size());
  const Options streams{.seed = options.seed, .first_replication = options.first_replication};
  const double unit = longest_service(PreparedLine(base));
  std::deque<PreparedLine> lines;
  std::deque<Trial> trials;
  const auto add = [&](const Line& line) -> const PreparedLine& {
    std::vector<std::int64_t> buffers;
    for (int i = 1; i < count; ++i) buffers.push_back(line.stations[i].buffer);
    trials.emplace_back(lines.emplace_back(line), buffers, unit);
    return lines.back();
  };
  std::vector<WorkSource> shared, own;
  add(base);
  for (int i = 0; i < count; ++i) shared.emplace_back(lines[0], i, streams, unit);
  for (const auto& [line, station] : variants) own.emplace_back(add(line), station, streams, unit);

  const std::int64_t skipped = (options.warmup + kBlock - 1) / kBlock;
  const std::int64_t measured = (options.jobs + kBlock - 1) / kBlock;
  std::vector<Moment> work(kBlock * count), kept(kBlock);
  for (std::int64_t block = 0; block < skipped + measured; ++block) {
    poll();
    if (block == skipped) std::ranges::for_each(trials, &Trial::reset);
    for (int i = 0; i < count; ++i) shared[i].fill(&work[i], count);
    trials[0].run_block(work.data());
    for (std::size_t k = 0; k < variants.size(); ++k) {
      Moment* const column = &work[variants[k].station];
      for (int row = 0; row < kBlock; ++row) kept[row] = column[row * count];
      own[k].fill(column, count);
      trials[k + 1].run_block(work.data());
      for (int row = 0; row < kBlock; ++row) column[row * count] = kept[row];
    }
  }
  std::vector<std::vector<double>> cycles;
  for (const Trial& trial : trials) {
    auto& each = cycles.emplace_back(trial.each_elapsed().begin(), trial.each_elapsed().end());
    for (double& time : each) time *= unit / double(measured * kBlock);
  }
  return cycles;
}

}  // namespace tandemq::simulation
