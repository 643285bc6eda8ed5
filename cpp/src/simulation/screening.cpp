// The recursions of lockstep.cpp. Times count in the longest mean service time, and are set back
// often enough for single precision.
#include "tandemq/screening.hpp"

#include <numeric>

#include "dense/parallel.hpp"
#include "simulation/failures.hpp"
#include "simulation/pool.hpp"
#include "simulation/runner.hpp"

namespace tandemq::simulation {
namespace {

constexpr int kVectors = kReplicationStep / kLanes;

// A time in every replication. Several vectors at once hide the latency of the recursion.
struct Moment {
  Floats part[kVectors] = {};

  template <class Operation>
  static Moment each(const Moment& a, const Moment& b, Operation operation) {
    Moment out;
    for (int v = 0; v < kVectors; ++v) out.part[v] = operation(a.part[v], b.part[v]);
    return out;
  }
  static Moment of(double time) {
    return each({}, {}, [time](Floats, Floats) { return floats(time); });
  }
  friend Moment operator+(const Moment& a, const Moment& b) { return each(a, b, std::plus()); }
  friend Moment operator-(const Moment& a, const Moment& b) { return each(a, b, std::minus()); }
  friend Moment max(const Moment& a, const Moment& b) {
    return each(a, b, [](Floats x, Floats y) { return tandemq::max(x, y); });
  }
  friend Moment min(const Moment& a, const Moment& b) {
    return each(a, b, [](Floats x, Floats y) { return tandemq::min(x, y); });
  }

  double mean() const {
    double sum = 0;
    for (int r = 0; r < kReplicationStep; ++r) sum += part[r / kLanes][r % kLanes];
    return sum / kReplicationStep;
  }
};

// Blocks of service times with their repairs, a row per job.
class Work {
 public:
  Work(const PreparedLine& line, const Screening& screening, double unit)
      : line_(line), count_(int(line.stations.size())), unit_(unit), rows_(kBlock * count_) {
    const Options options{.seed = screening.seed, .first_replication = screening.first_replication};
    for (int i = 0; i < count_; ++i) {
      const PreparedStation& station = line.stations[i];
      for (int v = 0; v < kVectors; ++v) {
        const Owners owners = owners_of(options, v * kLanes, 1);
        services_.emplace_back(station.service, owners, stream_name(i, Purpose::kService));
        failures_.push_back(station.up ? std::make_unique<OperatingFailures>(station, owners, i, 0)
                                       : nullptr);
      }
    }
  }

  const Moment* next_block() {
    Floats drawn[kBlock];
    for (int source = 0; source < count_ * kVectors; ++source) {
      const int i = source / kVectors;
      const double mean = line_.stations[i].service.mean;
      services_[source].fill({drawn, 1, kBlock});
      if (failures_[source]) failures_[source]->add_repairs({drawn, 1, kBlock}, mean);
      for (int row = 0; row < kBlock; ++row) {
        rows_[row * count_ + i].part[source % kVectors] = float(mean / unit_) * drawn[row];
      }
    }
    return rows_.data();
  }

 private:
  const PreparedLine& line_;
  int count_;
  double unit_;
  std::vector<Moment> rows_;
  std::vector<Sampler> services_;
  std::vector<std::unique_ptr<OperatingFailures>> failures_;
};

// The line with one plan.
class Trial {
 public:
  Trial(const PreparedLine& line, std::span<const std::int64_t> buffers, double unit)
      : line_(line), count_(int(line.stations.size())), free_(count_), pools_(count_) {
    std::vector<std::int64_t> lengths{1};
    for (int i = 0; i < count_; ++i) {
      const PreparedStation& station = line.stations[i];
      const int reserved = line.block_before_service ? station.servers : 1;
      if (i + 1 < count_) lengths.push_back(std::max<std::int64_t>(buffers[i] + 2 - reserved, 1));
      pools_[i].resize(station.servers - 1);
      transits_.push_back(Moment::of(station.transit / unit));
      lag_ += station.servers - 1;
      plain_ &= station.servers == 1 && station.transit == 0;
    }
    // The first station's own departures block nothing, so its ring holds the returned cards.
    const std::int64_t places = std::accumulate(lengths.begin(), lengths.end(), 2 * lag_ + count_);
    has_cards_ = line.wip_limit < places;
    if (has_cards_) lengths[0] = line.wip_limit - lag_;
    plain_ &= !has_cards_ && !line.block_before_service;
    cells_.resize(std::accumulate(lengths.begin(), lengths.end(), std::int64_t{0}));
    Moment* first = cells_.data();
    for (const std::int64_t length : lengths) {
      rings_.push_back({first, first, first + length});
      first += length;
    }
  }

  void run_block(const Moment* work) {
    const Moment exit_before = free_.back();
    Moment stay;
    for (int row = 0; row < kBlock; ++row, work += count_) {
      stay = stay + (plain_ ? pass_plain(work) : pass(work));
    }
    elapsed += (free_.back() - exit_before).mean();
    stays += stay.mean();
    if (++blocks_ * kBlock * count_ >= 8 * std::ssize(cells_)) set_back();
  }

  double sojourn(double jobs) const { return (stays + double(lag_) * elapsed) / jobs; }

  double elapsed = 0, stays = 0;

 private:
  struct Ring {
    Moment *oldest, *first, *end;
    void push(const Moment& time) {
      *oldest = time;
      oldest = oldest + 1 == end ? first : oldest + 1;
    }
  };

  Moment pass_plain(const Moment* work) {
    Moment* free = free_.data();
    Ring* rings = rings_.data();
    const int last = count_ - 1;
    const Moment entered = free[0];
    Moment time = free[0] = max(entered + work[0], *rings[1].oldest);
    for (int i = 1; i < last; ++i) {
      time = max(max(time, free[i]) + work[i], *rings[i + 1].oldest);
      rings[i].push(free[i] = time);
    }
    rings[last].push(time = free[last] = max(time, free[last]) + work[last]);
    return time - entered;
  }

  Moment pass(const Moment* work) {
    Moment time = has_cards_ ? max(free_[0], *rings_[0].oldest) : free_[0], entered;
    for (int i = 0; i < count_; ++i) {
      const bool blocks = i + 1 < count_;
      time = max(time + transits_[i], free_[i]);
      if (blocks && line_.block_before_service) time = max(time, *rings_[i + 1].oldest);
      if (i == 0) entered = time;
      time = time + work[i];
      if (!pools_[i].empty()) time = exchange(pools_[i], time);
      if (blocks && !line_.block_before_service) time = max(time, *rings_[i + 1].oldest);
      free_[i] = time;
      if (i > 0) rings_[i].push(time);
    }
    rings_[0].push(time);
    return time - entered;
  }

  void set_back() {
    const Moment origin = free_[0];
    const auto shift = [&](std::vector<Moment>& times) {
      for (Moment& time : times) time = time - origin;
    };
    shift(cells_);
    shift(free_);
    std::for_each(pools_.begin(), pools_.end(), shift);
    blocks_ = 0;
  }

  const PreparedLine& line_;
  int count_;
  std::vector<Moment> free_, cells_, transits_;
  std::vector<std::vector<Moment>> pools_;
  std::vector<Ring> rings_;
  std::int64_t lag_ = 0, blocks_ = 0;
  bool plain_ = true, has_cards_ = false;
};

}  // namespace

void screen_buffers(const Line& line, std::span<const std::int64_t> plans,
                    const Screening& screening, std::span<double> cycle, std::span<double> sojourn,
                    int threads, const Poll& poll) {
  constexpr std::int64_t kMostCells = 1 << 18, kMostPlans = 64;  // that share their samples
  const PreparedLine prepared(line);
  const std::int64_t count = std::ssize(cycle), gaps = std::ssize(line.stations) - 1;
  if (count == 0) return;
  double unit = 0;
  for (const Station& station : line.stations) unit = std::max(unit, station.service.mean);
  const auto per = [](std::int64_t whole, std::int64_t part) { return (whole + part - 1) / part; };
  const std::int64_t cells = std::accumulate(plans.begin(), plans.end(), count * (gaps + 1));
  const std::int64_t least_groups = std::max(per(cells, kMostCells), per(count, kMostPlans));
  const std::int64_t size = per(count, threads * per(least_groups, threads));
  const std::int64_t skipped = per(screening.warmup, kBlock), blocks = per(screening.jobs, kBlock);

  parallel_for(per(count, size), threads, poll, [&](std::int64_t group, const Poll& own) {
    Work work(prepared, screening, unit);
    std::vector<Trial> trials;
    trials.reserve(size);
    const std::int64_t first = group * size, end = std::min(first + size, count);
    for (std::int64_t plan = first; plan < end; ++plan) {
      trials.emplace_back(prepared, plans.subspan(plan * gaps, gaps), unit);
    }
    for (std::int64_t block = -skipped; block < blocks; ++block) {
      own();
      const Moment* rows = work.next_block();
      for (Trial& trial : trials) {
        if (block == 0) trial.elapsed = trial.stays = 0;
        trial.run_block(rows);
      }
    }
    const double jobs = double(blocks * kBlock);
    for (std::int64_t plan = first; plan < end; ++plan) {
      cycle[plan] = unit * trials[plan - first].elapsed / jobs;
      sojourn[plan] = unit * trials[plan - first].sojourn(jobs);
    }
  });
}

}  // namespace tandemq::simulation
