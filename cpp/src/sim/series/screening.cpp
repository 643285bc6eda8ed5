#include "tandemq/screening.hpp"

#include <new>
#include <numeric>

#include "math/dense/parallel.hpp"
#include "sim/series/work_source.hpp"

namespace tandemq::simulation {
namespace {

std::int64_t parts_of(std::int64_t whole, std::int64_t part) { return (whole + part - 1) / part; }

constexpr std::align_val_t kCacheLine{64};

}  // namespace

struct FreeMoments {
  void operator()(Moment* moments) const { operator delete(moments, kCacheLine); }
};

struct Screening::Samples {
  PreparedLine line;
  std::int64_t skipped, blocks;  // the blocks of the warm-up, and all
  std::int64_t block_size = kBlock * std::ssize(line.stations);
  double unit = longest_service(line);
  // Service times with their repairs, a row per job. A vector would first fill itself with zeros.
  std::unique_ptr<Moment[], FreeMoments> work{};
};

Screening::Screening(const Line& line, const Options& options, const Poll& poll)
    : samples_(new Samples{PreparedLine(line), parts_of(options.warmup, kBlock),
                           parts_of(options.warmup, kBlock) + parts_of(options.jobs, kBlock)}) {
  Samples& samples = *samples_;
  const int count = int(line.stations.size());
  const simulation::Options streams{.seed = options.seed,
                                    .first_replication = options.first_replication};
  samples.work.reset(static_cast<Moment*>(operator new(
      samples.blocks * samples.block_size * sizeof(Moment), kCacheLine)));
  const int groups = std::min(options.threads, count);
  parallel_for(groups, groups, poll, [&](std::int64_t group, const Poll& own) {
    const int first = int(group * count / groups), end = int((group + 1) * count / groups);
    std::vector<WorkSource> sources;
    for (int i = first; i < end; ++i) sources.emplace_back(samples.line, i, streams, samples.unit);
    for (std::int64_t block = 0; block < samples.blocks; ++block) {
      own();
      Moment* rows = &samples.work[block * samples.block_size];
      for (int i = first; i < end; ++i) sources[i - first].fill(rows + i, count);
    }
  });
}

Screening::~Screening() = default;

std::vector<double> Screening::measure(std::span<const std::int64_t> plans, int threads,
                                       const Poll& poll) const {
  // Plans go through a block in groups, while it is in the cache.
  constexpr std::int64_t kMostCells = 1 << 12, kMostPlans = 16;
  const Samples& samples = *samples_;
  const std::int64_t gaps = std::ssize(samples.line.stations) - 1, count = std::ssize(plans) / gaps;
  std::vector<double> figures(2 * count);
  if (count == 0) return figures;
  const std::int64_t cells = std::accumulate(plans.begin(), plans.end(), count * gaps);
  const std::int64_t groups = std::max(parts_of(cells, kMostCells), parts_of(count, kMostPlans));
  const std::int64_t size = parts_of(count, threads * parts_of(groups, threads));
  const double per_job = samples.unit / double((samples.blocks - samples.skipped) * kBlock);

  parallel_for(parts_of(count, size), threads, poll, [&](std::int64_t group, const Poll& own) {
    std::vector<Trial> trials;
    trials.reserve(size);
    for (std::int64_t plan = group * size; plan < std::min((group + 1) * size, count); ++plan) {
      trials.emplace_back(samples.line, plans.subspan(plan * gaps, gaps), samples.unit);
    }
    for (std::int64_t block = 0; block < samples.blocks; ++block) {
      own();
      for (Trial& trial : trials) {
        if (block == samples.skipped) trial.reset();
        trial.run_block(&samples.work[block * samples.block_size]);
      }
    }
    double* out = &figures[2 * group * size];
    for (const Trial& trial : trials) {
      *out++ = per_job * trial.elapsed();
      *out++ = per_job * trial.stays();
    }
  });
  return figures;
}

std::vector<double> Screening::criticality(std::span<const std::int64_t> plan,
                                           const Poll& poll) const {
  const Samples& samples = *samples_;
  Trial trial(samples.line, plan, samples.unit);
  std::vector<Choices> choices(samples.blocks * samples.block_size);
  for (std::size_t at = 0; at < choices.size(); at += samples.block_size) {
    poll();
    trial.run_block(&samples.work[at], &choices[at]);
  }
  // The path is tied to the line's ends at its own two ends, so those are left out.
  const std::int64_t margin = kBlock * std::min(samples.skipped, samples.blocks / 3) / 2;
  return trial.crossings(choices, margin, kBlock * samples.blocks - margin);
}

}  // namespace tandemq::simulation
