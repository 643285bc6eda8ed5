#include <numeric>

#include "math/maxplus/critical_path.hpp"
#include "planning/slopes.hpp"
#include "statistics/paired_runs.hpp"

namespace tandemq::planning {
namespace {

constexpr int kFirstPaths = 32, kPathsAtOnce = 16;
constexpr double kPathNanoseconds = 1.5;  // for each service
constexpr double kMostForBatch = 2e8;     // so that little is lost when the time runs out
// A station that the path seldom meets may have been missed, or met far less often than it should.
constexpr double kUnseenServices = 20;

// Sums over the replications of each station's time on the path, and last of the whole path's.
class PathSums {
 public:
  explicit PathSums(const Plant& plant) : plant_(plant), width_(plant.nodes.size()) {}

  void add(const std::vector<double>& times) {
    for (auto row = times.begin(); row != times.end(); row += std::ssize(plant_.nodes)) {
      const double whole = std::accumulate(row, row + std::ssize(plant_.nodes), 0.0);
      for (std::size_t i = 0; i <= width_; ++i) {
        const double own = i < width_ ? row[std::ptrdiff_t(i)] : whole;
        sums_[i] += own, squares_[i] += own * own, products_[i] += own * whole;
      }
      ++count;
    }
  }

  // With a time `own` of a station in a time `whole` between jobs, the slope is -own / whole^2 over
  // the station's mean.
  Slopes slopes(std::int64_t jobs_each) const {
    const double n = double(count), whole = sums_[width_] / n;
    const double scale = statistics::t_quantile(int(std::min(n - 1, 1e6))) / std::sqrt(n - 1);
    const auto spread = [&](double variance) { return scale * std::sqrt(std::max(variance, 0.0)); };
    const double of_whole = squares_[width_] / n - whole * whole;
    Slopes found{{}, {1 / whole, spread(of_whole) / (whole * whole)}, "perturbation analysis"};
    found.jobs = count * jobs_each;
    for (std::size_t i = 0; i < width_; ++i) {
      const double mean = plant_.nodes[i].service[0].mean, own = sums_[i] / n;
      const double pull = 2 * own / whole, with_whole = products_[i] / n - own * whole;
      const double variance =
          squares_[i] / n - own * own - 2 * pull * with_whole + pull * pull * of_whole;
      const double unseen = kUnseenServices * mean / double(found.jobs);
      const double factor = 1 / (whole * whole * mean);
      found.of.push_back({-own * factor + 0.0, (spread(variance) + unseen) * factor});
    }
    return found;
  }

  std::int64_t count = 0;

 private:
  const Plant& plant_;
  const std::size_t width_;
  std::vector<double> sums_ = std::vector<double>(width_ + 1), squares_ = sums_, products_ = sums_;
};

std::int64_t whole_batches(double paths) {
  return kPathsAtOnce * std::int64_t(std::ceil(paths / kPathsAtOnce));
}

}  // namespace

std::optional<Slopes> path_slopes(const Plant& given, const GradientOptions& options,
                                  const Watch& watch) {
  const auto open = statistics::in_open_time(given, {});
  const Plant& plant = open ? open->plant : given;
  if (!maxplus::has_critical_path(plant)) return {};
  const std::array pilot{&plant};
  const statistics::PairedRuns runs(pilot, statistics::common_kernel(pilot, true), options.seed,
                                    options.threads, watch.part(0.4));
  const double margin = std::ceil(runs.warm_up() / runs.job_length());
  const double room = double(maxplus::longest_path(plant)) - 2 * margin;
  if (room < margin) return {};

  // The margins are a small part of a long replication, and a short one stays in the cache.
  const double longest = std::min(room, std::max(40 * margin, 16'384.0));
  double wanted = kFirstPaths;
  double length =
      std::min(room, std::max(8 * margin, runs.least_length(kFirstPaths) / runs.job_length()));
  if (options.jobs) {
    wanted = std::max(wanted, double(whole_batches(double(*options.jobs) / longest)));
    length = double(*options.jobs) / wanted;
  }
  maxplus::PathRun run{std::int64_t(std::ceil(length)),
                       std::int64_t(margin),
                       0,
                       kFirstPaths,
                       options.seed,
                       options.threads};
  const double each = kPathNanoseconds * (length + 2 * margin) * double(plant.nodes.size());
  const double most = (options.tolerance ? statistics::kMostNanoseconds : kSlopeNanoseconds) / each;
  std::vector<Knob> knobs;
  for (int i = 0; i < std::ssize(plant.nodes); ++i) {
    knobs.push_back({By::kMean, i, kNoIndex, plant.nodes[i].service[0].mean});
  }

  PathSums sums(plant);
  Slopes found;
  try {
    for (Poll poll = watch.poll();; poll = watch.strict_poll()) {
      sums.add(maxplus::critical_times(plant, run, poll));
      found = sums.slopes(run.jobs);
      const double done = double(run.first_replication = sums.count);
      found.excess = options.jobs ? wanted / done
                                  : excess_of(knobs, found.of, found.throughput.value, options);
      if (!options.jobs && done >= wanted && found.excess > 1) {
        wanted = std::min(1.2 * found.excess * found.excess * done, most);
      }
      if (done >= wanted) break;
      watch.report("simulating", done / wanted);
      run.replications = int(whole_batches(std::min(wanted - done, kMostForBatch / each)));
    }
  } catch (const OutOfTime&) {
  }
  if (open) {
    for (Slope& slope : found.of) slope = {slope.value * open->share, slope.error * open->share};
    found.throughput = {found.throughput.value * open->share, found.throughput.error * open->share};
  }
  return found;
}

}  // namespace tandemq::planning
