// The max-plus recursions of Krivulin (1994), with a replication in each lane. For the k-th job of
// station i, with c_i = buffer + servers:
//
//   start      S_i(k) = max(D_{i-1}(k) + transit_i, D_i(k - m_i))
//   departure  D_i(k) = max(k-th smallest of S_i(j) + t_i(j), D_{i+1}(k - c_{i+1}))
//
// Blocking before service moves the last term into the start, and a WIP limit W adds D_N(k - W) to
// the first station's. The k-th smallest completion is known after m_i - 1 more starts, so each
// station runs that many jobs behind the one before it. A server that is down takes no job, so
// before one that stops by the clock the last term is S_{i+1}(k - buffer_{i+1}).
#include <limits>
#include <utility>

#include "sim/series/failures.hpp"
#include "sim/series/pool.hpp"
#include "sim/series/runner.hpp"

namespace tandemq::simulation {
namespace {

const double kLongAgo = -std::numeric_limits<double>::max() / 4;

constexpr int kStride = kBlock + 1;  // between columns; being odd keeps a row out of one cache set
constexpr int kAhead = 4;            // the stations by which a long line's times are fetched early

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

  // From the oldest on, and round again.
  const Times* begin() const { return oldest_; }
  const Times* after(const Times* cell) const {
    return ++cell == cells_.data() + cells_.size() ? cells_.data() : cell;
  }

  template <int kJobs>
  void push_all(const Times (&departures)[kJobs]) {
    Times *cell = oldest_, *const first = cells_.data(), *const end = first + cells_.size();
#pragma GCC unroll 4
    for (int k = 0; k < kJobs; ++k) {
      *cell = departures[k];
      if (++cell == end) cell = first;
    }
    oldest_ = cell;
  }

  void push(Times departure) {
    *oldest_ = departure;
    if (++oldest_ == cells_.data() + cells_.size()) oldest_ = cells_.data();
  }

  void push(Times departure, Mask has_job) {
    if (!per_lane_) return limited_ ? push(departure) : void();
    const int length = int(cells_.size()) - 1;
    const auto following = [length](Ints slot) { return slot + 1 == length ? Ints{} : slot + 1; };
    newest_ = has_job ? following(newest_) : newest_;
    const Ints next = following(newest_);
    latest_ = select(has_job, departure, latest_);
    for (int lane = 0; lane < kLanes; ++lane) cells_[newest_[lane]][lane] = latest_[lane];
    for (int lane = 0; lane < kLanes; ++lane) (*oldest_)[lane] = cells_[next[lane]][lane];
  }

  void shift(Times origin) {
    for (Times& cell : cells_) cell -= origin;
    latest_ -= origin;
  }
  std::size_t size() const { return cells_.size(); }

 private:
  bool limited_, per_lane_;
  std::vector<Times> cells_;
  Times* oldest_;
  Ints newest_{};
  Times latest_{kLongAgo};  // which a lane without a job writes again
};

// What the recursion touches for every job.
struct Stage {
  Times free;  // when the server for the next job became free
  Times wait{}, blocked{}, starved{};
  Floats work{}, squares{};  // of this block, in units of the mean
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
  Times free_at_reset{}, squares{};
};

// Moves a time that lies in an outage to its end.
Times outside(Times time, Times from, Times to) {
  const Times later = max(time, to);
  return {from.low > time.low ? time.low : later.low,
          from.high > time.high ? time.high : later.high};
}

// Appends a row of `width` numbers for each lane.
template <class Value>
void append_by_lane(std::vector<double>& rows, std::size_t width, Value value) {
  const std::size_t first = rows.size();
  rows.resize(first + kLanes * width);
  for (std::size_t k = 0; k < width; ++k) {
    Times values = value(k);
    for (int lane = 0; lane < kLanes; ++lane) rows[first + lane * width + k] = values[lane];
  }
}

class Lockstep final : public Runner {
 public:
  Lockstep(const PreparedLine& line, const Options& options, int first)
      : Runner(line),
        line_(line),
        count_(int(line.stations.size())),
        work_((count_ + 1 + kAhead) * kStride),
        totals_(kLineTallies + kStationTallies * count_),
        counts_sojourns_(options.sojourn_histogram) {
    const Owners owners = owners_of(options, first);
    stages_.reserve(count_ + 1);
    extras_.reserve(count_);
    for (int i = 0; i < count_; ++i) {
      Times held;
      for (int lane = 0; lane < kLanes && !options.starts.empty(); ++lane) {
        held[lane] = options.starts[first + lane].held_until[i];
      }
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
      plain_ ? run_plain(row, row + rows) : run(row, row + rows);
      jobs -= rows;
    }
  }

  void reset_tallies() override {
    clear_partial_sums();
    for (Stage& stage : stages_) stage.work = stage.squares = Floats{};
    for (Extras& extras : extras_) extras.squares = Times{};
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
    append_by_lane(rows, totals.size(), [&](std::size_t k) { return totals[k]; });
  }

  void append_squares(std::vector<double>& rows) const override {
    append_by_lane(rows, plain_ ? count_ : 0,
                   [&](std::size_t i) { return extras_[i].squares + Times(stages_[i].squares); });
  }

 private:
  void add_station(int i, int key, const Owners& owners, Times held) {
    const PreparedStation& station = line_.stations[i];
    const int reserved = line_.block_before_service && i > 0 ? line_.stations[i - 1].servers : 1;
    const bool places_only = station.fails_by_clock && station.buffer != kUnlimited;
    stages_.push_back({.free = held,
                       .departures{station.buffer + 2 - reserved - places_only, scraps_},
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
    if (i > 0) least_room_ = std::min(least_room_, stages_.back().departures.size());
    scraps_ |= station.scrap > 0;
    plain_ &= station.servers == 1 && station.transit == 0 && !station.fails_by_clock &&
              (i == 0 || station.buffer != kUnlimited);
  }

  Column column(int i) { return {&work_[i * kStride], 1, kBlock}; }

  [[gnu::noinline]] void draw_work(int i) {
    Extras& extras = extras_[i];
    const Column work = column(i);
    extras.service.fill(work);
    for (int row = 0; scraps_ && row < kBlock; ++row) {
      const Mask arrives = i == 0 ? kAllLanes : passes_[(i - 1) * kStride + row];
      const float scrap = line_.stations[i].scrap;
      passes_[i * kStride + row] = scrap > 0 ? arrives & (extras.scrap.uniform() > scrap) : arrives;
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
      extras_[i].squares += Times(stage.squares);
      stage.work = stage.squares = Floats{};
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

  // When the job of this row comes to the first station.
  Times next_arrival(int row) {
    const Times gap = arrivals_->law().mean * Times(column(count_)[row]);
    sums_[kArrivalExcess] += gap - Times(arrivals_->law().mean);
    return arrival_ += gap;
  }

  void run(int first_row, int end_row) {
    for (int row = first_row; row < end_row; ++row, ++step_) {
      Times entered = arrivals_ ? next_arrival(row) : stages_[0].free;
      Mask good = kAllLanes;
      const Times left = scraps_ ? pass<true>(row, entered, good) : pass<false>(row, entered, good);
      const Times stay = sums_parts_ ? std::exchange(parts_, Times{}) : left - entered;
      sums_[kStay] += stay;
      if (!scraps_) {
        sums_[kGoodJobs] += Times(1.0);
      } else {
        sums_[kGoodJobs] += select(good, Times(1.0), Times{});
        sums_[kGoodSojourn] += select(good, stay, Times{});
      }
      if (counts_sojourns_) count(stay, good);
    }
  }

  // A station takes as many jobs in a row as the next can hold, since their room is known by then.
  // Its sums then stay in registers, and storing them is what a step costs most.
  void run_plain(int row, int end_row) {
    step_ += end_row - row;
    for (; least_room_ >= 4 && row + 4 <= end_row; row += 4) pass_plain<4>(row);
    for (; least_room_ >= 2 && row + 2 <= end_row; row += 2) pass_plain<2>(row);
    for (; row < end_row; ++row) pass_plain<1>(row);
  }

  [[gnu::noinline]] void count(Times stay, Mask good) {
    for (int lane = 0; lane < kLanes; ++lane) {
      if (good[lane]) sojourns.add(stay[lane]);
    }
  }

  // Takes jobs through single servers with finite buffers and blocking after service.
  template <int kJobs>
  void pass_plain(int row) {
    Times times[kJobs], entered[kJobs];
    for (int k = 0; arrivals_ && k < kJobs; ++k) times[k] = entered[k] = next_arrival(row + k);
    const auto visit = [&](Stage& stage, const Departures& next, const Floats* drawn, auto first) {
      Times free = stage.free, wait = stage.wait, blocked = stage.blocked;
      Floats work = stage.work, squares = stage.squares;
      const Times* room = next.begin();
#pragma GCC unroll 4
      for (int k = 0; k < kJobs; ++k, room = next.after(room)) {
        if (first && !arrivals_) times[k] = entered[k] = free;
        const Floats own = drawn[k];
        __builtin_prefetch(drawn + kAhead * kStride + k);
        const Times start = max(times[k], free), completion = start + stage.mean * Times(own);
        work += own;
        squares += own * own;
        wait += start - times[k];
        free = times[k] = max(completion, *room);
        blocked += free - completion;
      }
      stage.free = free, stage.wait = wait, stage.blocked = blocked;
      stage.work = work, stage.squares = squares;
      if (!first) stage.departures.push_all(times);
    };
    const Floats* drawn = &work_[row];
    Stage* stage = stages_.data();
    visit(*stage, stage[1].departures, drawn, std::true_type{});
    for (Stage* const end = stage + count_; ++stage != end;) {
      visit(*stage, stage[1].departures, drawn += kStride, std::false_type{});
    }
#pragma GCC unroll 4
    for (int k = 0; k < kJobs; ++k) {
      const Times stay = times[k] - entered[k];
      sums_[kStay] += stay;
      if (counts_sojourns_) count(stay, kAllLanes);
    }
    sums_[kGoodJobs] += Times(double(kJobs));
  }

  // One step on any line. In a saturated one, moves `entered` to the job's first start.
  template <bool kScraps>
  [[gnu::flatten]] Times pass(int row, Times& entered, Mask& alive) {
    const auto if_alive = [&](Times value) {
      return kScraps ? select(alive, value, Times{}) : value;
    };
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
      if constexpr (kScraps) {
        passes = passes_[i * kStride + row];
        arrival = select(alive, arrival, stage.free);
        ready = select(alive, ready, stage.free);
        room = select(line_.block_before_service ? alive : passes, room, stage.free);
      }
      Times seated = max(ready, stage.free);
      Times start = line_.block_before_service ? max(seated, room) : seated;
      if (i == 0) start = max(start, cards_.oldest());
      const Floats work = work_[i * kStride + row];
      stage.work += work;
      const Times departure = extras.clock ? serve_by_clock(i, seated, start, room, work)
                                           : serve(i, seated, start, room, work);
      if (i == 0 && !arrivals_) entered = start;
      stage.wait += if_alive(seated - arrival);
      if (sums_parts_) {
        Times waited = i == 0 && !arrivals_ ? Times{} : start - arrival;
        if (extras.clock) waited += departure - start - stage.mean * Times(work);
        parts_ += if_alive(waited) + stage.mean * Times(work);
      }
      if (step_ < extras.lag + std::int64_t(extras.completions.size())) return time;
      stage.free = departure;
      stage.departures.push(extras.clock ? start : departure, alive);
      time = kScraps ? select(alive, departure, time) : departure;
      alive = passes;
    }
    cards_.push(time, kAllLanes);
    return time;
  }

  Times serve(int i, Times seated, Times start, Times room, Floats work) {
    Stage& stage = stages_[i];
    Times completion = start + stage.mean * Times(work);
    if (!extras_[i].completions.empty()) completion = exchange(extras_[i].completions, completion);
    const Times departure = line_.block_before_service ? completion : max(completion, room);
    if (sums_parts_) parts_ += departure - completion;
    stage.starved += seated - stage.free;
    stage.blocked += (start - seated) + (departure - completion);
    return departure;
  }

  // A server that is down is neither starved nor blocked. If the job comes then, `seated` and
  // `start` move to the end of the repair.
  Times serve_by_clock(int i, Times& seated, Times& start, Times room, Floats work) {
    Stage& stage = stages_[i];
    const Times ready = seated, due = start;
    Times completion = due + stage.mean * Times(work), down_blocked;
    extras_[i].clock->each_outage([&](Times from, Times to) {
      const auto overlap = [&](Times begin, Times end) {
        return max(min(to, end) - max(from, begin), Times{});
      };
      const Times stopped = max(from, due);
      completion += select(completion > stopped, max(to - stopped, Times{}), Times{});
      seated = outside(seated, from, to);
      start = outside(start, from, to);
      stage.starved -= overlap(stage.free, ready);
      down_blocked += overlap(ready, due) + overlap(completion, room);
      return max(completion, room);
    });
    const Times departure = max(completion, room);
    stage.starved += ready - stage.free;
    stage.blocked += (due - ready) + (departure - completion) - down_blocked;
    return departure;
  }

  const PreparedLine& line_;
  int count_;
  std::vector<Stage> stages_;  // and one past the end, which never blocks
  std::vector<Extras> extras_;
  std::vector<Floats> work_;  // a column for each station's times, then the interarrival times
  std::vector<Mask> passes_;
  std::vector<Times> totals_;
  std::array<Times, kLineTallies> sums_{};
  Departures cards_{kUnlimited, false};
  std::optional<Sampler> arrivals_;
  Times arrival_;
  Times parts_;  // this step's waits, work and blocking, if the stay is summed from them
  std::int64_t step_ = 0, lag_ = 0, epoch_ = kJobsPerEpoch;
  std::size_t least_room_ = kBlock;  // the jobs that any station after the first can hold
  bool plain_ = true, scraps_ = false, sums_parts_ = false, counts_sojourns_;
};

}  // namespace

std::unique_ptr<Runner> make_lockstep(const PreparedLine& line, const Options& options, int first) {
  return std::make_unique<Lockstep>(line, options, first);
}

}  // namespace tandemq::simulation
