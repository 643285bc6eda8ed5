// The max-plus recursions of Krivulin (1994), with a replication in each lane. For the k-th job of
// station i, with c_i = buffer + servers:
//
//   start      S_i(k) = max(D_{i-1}(k) + transit_i, D_i(k - m_i))
//   departure  D_i(k) = max(k-th smallest of S_i(j) + t_i(j), D_{i+1}(k - c_{i+1}))
//
// Blocking before service moves the last term into the start, and a WIP limit W adds D_N(k - W) to
// the first station's. The k-th smallest completion is known after m_i - 1 more starts, so each
// station runs that many jobs behind the one before it.
#include <limits>
#include <utility>

#include "simulation/failures.hpp"
#include "simulation/pool.hpp"
#include "simulation/runner.hpp"

namespace tandemq::simulation {
namespace {

const double kLongAgo = -std::numeric_limits<double>::max() / 4;

// The last few departures from a station. The oldest is when a place there became free.
class Departures {
 public:
  // Scrap upstream makes lanes differ in their count of departures, so each needs a position.
  Departures(std::int64_t length, bool per_lane)
      : limited_(length < kUnlimited / 2),
        per_lane_(per_lane && limited_),
        cells_(limited_ ? length + per_lane_ : 1, Times(kLongAgo)),
        oldest_(&cells_[per_lane_ ? length : 0]) {}

  Times oldest() const { return *oldest_; }

  void push(Times departure) {
    *oldest_ = departure;
    if (++oldest_ == cells_.data() + cells_.size()) oldest_ = cells_.data();
  }

  // A lane without a job repeats its latest departure.
  void push(Times departure, Mask has_job) {
    if (!per_lane_) return limited_ ? push(departure) : void();
    const int length = int(cells_.size()) - 1;
    const auto after = [length](Ints slot) { return slot + 1 == length ? Ints{} : slot + 1; };
    newest_ = has_job ? after(newest_) : newest_;
    const Ints next = after(newest_);
    for (int lane = 0; lane < kLanes; ++lane) cells_[newest_[lane]][lane] = departure[lane];
    for (int lane = 0; lane < kLanes; ++lane) (*oldest_)[lane] = cells_[next[lane]][lane];
  }

  void shift(Times origin) {
    for (Times& cell : cells_) cell -= origin;
  }
  std::size_t size() const { return cells_.size(); }

 private:
  bool limited_, per_lane_;
  std::vector<Times> cells_;
  Times* oldest_;
  Ints newest_{};
};

// What the recursion touches for every job.
struct Stage {
  Times free;  // when the server for the next job became free
  Times wait{}, blocked{}, starved{};
  Floats work{};
  Departures departures;
  double mean = 0;
};

struct Extras {
  Sampler service;
  Stream scrap;
  std::unique_ptr<OperatingFailures> operating{};
  std::unique_ptr<ClockFailures> clock{};
  std::vector<Times> completions{};  // of the jobs in service, sorted
  std::int64_t lag = 0;
  Times free_at_reset{};
};

class Lockstep final : public Runner {
 public:
  Lockstep(const PreparedLine& line, const Options& options, int first)
      : Runner(line),
        line_(line),
        count_(int(line.stations.size())),
        stride_((count_ + 1) | 1),
        work_(kBlock * stride_),
        totals_(kLineTallies + kStationTallies * count_),
        counts_sojourns_(options.sojourn_histogram) {
    const Owners owners = owners_of(options, first, 1);
    for (int i = 0; i < count_; ++i) {
      Times held;
      for (int lane = 0; lane < kLanes; ++lane) held[lane] = held_until(options, first + lane, i);
      add_station(i, stream_key(options, i), owners, held);
    }
    stages_.push_back({.free{}, .departures{kUnlimited, false}});
    cards_ = Departures(line.wip_limit - lag_, false);
    epoch_ += std::int64_t(cards_.size());
    epoch_ -= epoch_ % kBlock;
    // With parallel servers a step's exit is not that of the job which it started. And beside very
    // long gaps between arrivals, the clock has too few digits left for a service time.
    sums_parts_ = lag_ > 0 || (line.arrivals && line.arrivals->mean > 1e3 * line.least_work);
    plain_ &=
        !sums_parts_ && !line.block_before_service && line.wip_limit == kUnlimited && !scraps_;
    if (line.arrivals) arrivals_.emplace(*line.arrivals, owners, stream_name(0, Purpose::kArrival));
    if (scraps_) passes_.resize(work_.size());
    advance(lag_, never_stop);
    reset_tallies();
    extras_.back().free_at_reset = Times{};
  }

  void advance(std::int64_t jobs, const Poll& poll) override {
    while (jobs > 0) {
      const int row = int(step_ % kBlock), rows = int(std::min<std::int64_t>(kBlock - row, jobs));
      if (row == 0) start_block(poll);
      plain_ ? run<true>(row, row + rows) : run<false>(row, row + rows);
      jobs -= rows;
    }
  }

  void reset_tallies() override {
    clear_partial_sums();
    for (Stage& stage : stages_) stage.work = Floats{};
    std::fill(totals_.begin(), totals_.end(), Times{});
    for (int i = 0; i < count_; ++i) extras_[i].free_at_reset = stages_[i].free;
    sojourns.clear();
  }

  void append_tallies(std::vector<double>& rows) const override {
    std::vector<Times> totals = totals_;
    collect(totals);
    for (int i = 0; i < count_; ++i) {
      totals[kLineTallies + kStationTallies * i + kWork] +=
          stages_[i].mean * Times(stages_[i].work);
    }
    for (int i = 0; plain_ && i < count_; ++i) {
      // A single server is starved whenever it neither works nor is blocked.
      Times* station = &totals[kLineTallies + kStationTallies * i];
      const Times passed = stages_[i].free - extras_[i].free_at_reset;
      station[kStarved] = passed - station[kWork] - station[kBlocked];
    }
    totals[kElapsed] += stages_[count_ - 1].free - extras_.back().free_at_reset;
    if (!scraps_) totals[kGoodSojourn] = totals[kStay];
    for (int lane = 0; lane < kLanes; ++lane) {
      for (const Times& total : totals) rows.push_back(total[lane]);
    }
  }

 private:
  void add_station(int i, int key, const Owners& owners, Times held) {
    const PreparedStation& station = line_.stations[i];
    const int reserved = line_.block_before_service && i > 0 ? line_.stations[i - 1].servers : 1;
    stages_.push_back({.free = held,
                       .departures{station.buffer + 2 - reserved, scraps_},
                       .mean = station.service.mean});
    Extras& extras =
        extras_.emplace_back(Extras{{station.service, owners, stream_name(key, Purpose::kService)},
                                    {owners, 2 * stream_name(key, Purpose::kScrap)}});
    if (station.fails_by_clock) {
      extras.clock = std::make_unique<ClockFailures>(station, owners, key, 0);
    } else if (station.up) {
      extras.operating = std::make_unique<OperatingFailures>(station, owners, key, 0);
    }
    extras.completions.assign(station.servers - 1, Times(kLongAgo));
    extras.lag = lag_;
    lag_ += station.servers - 1;
    epoch_ += std::int64_t(stages_.back().departures.size());
    scraps_ |= station.scrap > 0;
    plain_ &= station.servers == 1 && station.transit == 0 && !station.fails_by_clock &&
              (i == 0 || station.buffer != kUnlimited);
  }

  Column column(int i) { return {&work_[i], stride_, kBlock}; }

  void draw_work(int i) {
    Extras& extras = extras_[i];
    const Column work = column(i);
    extras.service.fill(work);
    for (int row = 0; scraps_ && row < kBlock; ++row) {
      const Mask arrives = i == 0 ? kAllLanes : passes_[row * stride_ + i - 1];
      const float scrap = line_.stations[i].scrap;
      passes_[row * stride_ + i] = scrap > 0 ? arrives & (extras.scrap.uniform() > scrap) : arrives;
      work[row] = arrives ? work[row] : Floats{};
    }
    if (extras.operating) extras.operating->add_repairs(work, stages_[i].mean);
  }

  void start_block(const Poll& poll) {
    poll();
    if (step_ % epoch_ == 0 && step_ > 0) start_epoch();
    if (arrivals_) arrivals_->fill(column(count_));
    for (int i = 0; i < count_; ++i) {
      Stage& stage = stages_[i];
      totals_[kLineTallies + kStationTallies * i + kWork] += stage.mean * Times(stage.work);
      stage.work = Floats{};
      if (extras_[i].lag == 0) draw_work(i);
    }
  }

  void start_epoch() {
    const Times origin = stages_[0].free;
    collect(totals_);
    clear_partial_sums();
    for (int i = 0; i < count_; ++i) {
      stages_[i].free -= origin;
      extras_[i].free_at_reset -= origin;
      stages_[i].departures.shift(origin);
      for (Times& completion : extras_[i].completions) completion -= origin;
      if (extras_[i].clock) extras_[i].clock->shift(origin);
    }
    cards_.shift(origin);
    arrival_ -= origin;
  }

  // Adds the sums of this epoch, but for the work, which is added block by block.
  void collect(std::vector<Times>& totals) const {
    for (int tally = 0; tally < kLineTallies; ++tally) totals[tally] += sums_[tally];
    for (int i = 0; i < count_; ++i) {
      Times* station = &totals[kLineTallies + kStationTallies * i];
      station[kWait] += stages_[i].wait;
      station[kBlocked] += stages_[i].blocked;
      station[kStarved] += stages_[i].starved;
    }
  }

  void clear_partial_sums() {
    sums_.fill(Times{});
    for (Stage& stage : stages_) stage.wait = stage.blocked = stage.starved = Times{};
  }

  template <bool kPlain>
  void run(int first_row, int end_row) {
    for (int row = first_row; row < end_row; ++row, ++step_) {
      Times entered = stages_[0].free;
      if (arrivals_) {
        const Times gap = arrivals_->law().mean * Times(column(count_)[row]);
        sums_[kArrivalExcess] += gap - Times(arrivals_->law().mean);
        entered = arrival_ += gap;
      }
      Mask good = kAllLanes;
      const Times left = kPlain ? pass_plain(row, entered) : pass(row, entered, good);
      const Times stay = !kPlain && sums_parts_ ? std::exchange(parts_, Times{}) : left - entered;
      sums_[kStay] += stay;
      if (kPlain || !scraps_) {
        sums_[kGoodJobs] += Times(1.0);
      } else {
        sums_[kGoodJobs] += select(good, Times(1.0), Times{});
        sums_[kGoodSojourn] += select(good, stay, Times{});
      }
      if (counts_sojourns_) count(stay, good);
    }
  }

  [[gnu::noinline]] void count(Times stay, Mask good) {
    for (int lane = 0; lane < kLanes; ++lane) {
      if (good[lane]) sojourns.add(stay[lane]);
    }
  }

  // Takes one job through single servers with finite buffers and blocking after service.
  Times pass_plain(int row, Times time) {
    const Floats* work = &work_[row * stride_];
    for (Stage *stage = stages_.data(), *end = stage + count_; stage != end; ++stage, ++work) {
      const Times start = max(time, stage->free);
      const Times completion = start + stage->mean * Times(*work);
      stage->work += *work;
      stage->wait += start - time;
      time = max(completion, stage[1].departures.oldest());
      stage->blocked += time - completion;
      stage->free = time;
      if (stage != stages_.data()) stage->departures.push(time);
    }
    return time;
  }

  // One step on any line. In a saturated one, moves `entered` to the job's first start.
  Times pass(int row, Times& entered, Mask& alive) {
    Times time = entered;
    for (int i = 0; i < count_; ++i) {
      Stage& stage = stages_[i];
      Extras& extras = extras_[i];
      if (extras.lag > 0) {
        if (step_ < extras.lag) return time;
        row = int((step_ - extras.lag) % kBlock);
        if (row == 0) draw_work(i);
      }
      Times arrival = time, ready = time + Times(line_.stations[i].transit);
      Times room = stages_[i + 1].departures.oldest();
      Mask passes = alive;
      if (scraps_) {
        passes = passes_[row * stride_ + i];
        arrival = select(alive, arrival, stage.free);
        ready = select(alive, ready, stage.free);
        room = select(line_.block_before_service ? alive : passes, room, stage.free);
      }
      const Times seated = max(ready, stage.free);
      Times start = line_.block_before_service ? max(seated, room) : seated;
      if (i == 0) start = max(start, cards_.oldest());
      if (i == 0 && !arrivals_) entered = start;
      stage.wait += seated - arrival;
      const Floats work = work_[row * stride_ + i];
      stage.work += work;
      if (sums_parts_) {
        const Times waited = i == 0 && !arrivals_ ? Times{} : start - arrival;
        parts_ += select(alive, waited, Times{}) + stage.mean * Times(work);
      }
      const Times departure = extras.clock ? serve_by_clock(i, seated, start, work, room)
                                           : serve(i, seated, start, work, room);
      if (step_ < extras.lag + std::int64_t(extras.completions.size())) return time;
      stage.free = departure;
      stage.departures.push(departure, alive);
      time = scraps_ ? select(alive, departure, time) : departure;
      alive = passes;
    }
    cards_.push(time, kAllLanes);
    return time;
  }

  Times serve(int i, Times seated, Times start, Floats work, Times room) {
    Stage& stage = stages_[i];
    Times completion = start + stage.mean * Times(work);
    if (!extras_[i].completions.empty()) completion = exchange(extras_[i].completions, completion);
    const Times departure = line_.block_before_service ? completion : max(completion, room);
    if (sums_parts_) parts_ += departure - completion;
    stage.starved += seated - stage.free;
    stage.blocked += (start - seated) + (departure - completion);
    return departure;
  }

  // A server that is down is neither starved nor blocked.
  Times serve_by_clock(int i, Times seated, Times start, Floats work, Times room) {
    Stage& stage = stages_[i];
    const Times undisturbed = start + stage.mean * Times(work);
    Times completion = undisturbed, down_blocked;
    extras_[i].clock->each_outage([&](Times from, Times to) {
      const auto overlap = [&](Times begin, Times end) {
        return max(min(to, end) - max(from, begin), Times{});
      };
      const Times stopped = max(from, start);
      completion += select(completion > stopped, max(to - stopped, Times{}), Times{});
      stage.starved -= overlap(stage.free, seated);
      down_blocked += overlap(seated, start) + overlap(completion, room);
      return max(completion, room);
    });
    const Times departure = max(completion, room);
    if (sums_parts_) parts_ += departure - undisturbed;
    stage.starved += seated - stage.free;
    stage.blocked += (start - seated) + (departure - completion) - down_blocked;
    return departure;
  }

  const PreparedLine& line_;
  int count_, stride_;         // an odd stride keeps a column out of a single cache set
  std::vector<Stage> stages_;  // and one past the end, which never blocks
  std::vector<Extras> extras_;
  std::vector<Floats> work_;  // a row per job: each station's time, then the interarrival time
  std::vector<Mask> passes_;
  std::vector<Times> totals_;
  std::array<Times, kLineTallies> sums_{};
  Departures cards_{kUnlimited, false};
  std::optional<Sampler> arrivals_;
  Times arrival_;
  Times parts_;  // this step's waits, work and blocking, if the stay is summed from them
  std::int64_t step_ = 0, lag_ = 0, epoch_ = kJobsPerEpoch;
  bool plain_ = true, scraps_ = false, sums_parts_ = false, counts_sojourns_;
};

}  // namespace

std::unique_ptr<Runner> make_lockstep(const PreparedLine& line, const Options& options, int first) {
  return std::make_unique<Lockstep>(line, options, first);
}

}  // namespace tandemq::simulation
