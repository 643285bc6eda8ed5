// A book of orders in a recursion. Each first station gets a link in, on which its jobs are laid
// with their products and the times from which they may start.
//
// Where the sequence of the jobs is the same in every run, they are laid ahead. With scrap, or with
// orders that may overtake each other, the next job depends on when the first station is free. Jobs
// are then laid only as far as nothing can come between them, for a row of stations and one run.
#pragma once

#include <deque>

#include "sim/recursion/steps.hpp"

namespace tandemq::sim::recursion {

inline constexpr std::int64_t kFeedSlots = 32;

template <class T>
class BookFeed {
 public:
  // The links of the first stations are those behind the plant's own.
  BookFeed(const Blueprint& blueprint, PlantState<T>& state, Steps<T, false>& steps,
           Completions<T>& completions, bool by_time)
      : blueprint_(blueprint),
        state_(state),
        steps_(steps),
        book_(completions.book),
        losses_(completions.losses),
        by_time_(by_time) {
    for (Station<T>& station : state.stations) {
      if (station.input >= std::ssize(blueprint.arcs)) firsts_.push_back(&station);
    }
    if (!by_time) book_.release_until(kNever);
  }

  // Lays some jobs and lets the stations work. Returns false if the plant has come to rest.
  bool sweep() {
    if (lay()) return steps_.sweep(), true;
    const std::int64_t before = moves();
    steps_.sweep();
    return moves() > before || run_out();
  }

 private:
  // These three return false if no job can follow before the stations have moved.
  bool lay() {
    if constexpr (kWidth<T> == 1) {
      if (by_time_) return lay_by_time(*firsts_[0]);
    }
    bool laid = false;
    for (Station<T>* first : firsts_) laid |= lay_ahead(*first);
    return laid;
  }

  bool lay_ahead(Station<T>& first) {
    const Link<T>& feed = state_.links[first.input];
    const std::int64_t before = feed.put;
    while (feed.put - feed.taken < kFeedSlots && book_.has_jobs(first.plan->index)) {
      const OrderBook::Next next = book_.next(first.plan->index);
      put(first, next, std::min(next.jobs, kFeedSlots - (feed.put - feed.taken)), next.release);
    }
    return feed.put > before;
  }

  bool lay_by_time(Station<T>& first) {
    const Link<T>& feed = state_.links[first.input];
    const int node = first.plan->index;
    for (int turn = 0; turn < kFeedSlots; ++turn) {
      const std::optional<T> free = feed.put > feed.taken ? std::nullopt : steps_.next_free(first);
      if (!free) break;
      if (state_.origin + *free > now_) move_to(first, state_.origin + *free);
      // A job that is on its way may have been scrapped by now, unless the draws tell otherwise.
      const std::int64_t sure = good_jobs_to_come();
      double unknown = kNever;
      if (sure < 0) {
        if (std::ranges::any_of(state_.links, [](auto& link) { return link.put > link.taken; }))
          break;
        Station<T>& holder = *std::ranges::min_element(state_.stations, {}, first_end);
        unknown = state_.origin + first_end(holder);
        if (unknown <= now_) {
          steps_.relieve(holder);
          continue;
        }
      }
      book_.release_until(now_);
      std::erase_if(losses_, [&](const Loss& loss) {
        if (loss.time <= now_) book_.note_scrap(loss.node, loss.product);
        return loss.time <= now_;
      });
      if (!book_.has_jobs(node)) {
        double next = std::min(unknown, book_.next_release());
        for (const Loss& loss : losses_) next = std::min(next, loss.time);
        if (next == kNever) return false;
        move_to(first, next);
        continue;
      }
      const OrderBook::Next next = book_.next(node);
      const auto adds_to_it = [&](const Loss& loss) { return loss.product == next.product; };
      const bool goes_on = losses_.empty() || (book_.makes_good(next.order) &&
                                               std::ranges::all_of(losses_, adds_to_it));
      const std::int64_t most = goes_on ? std::clamp<std::int64_t>(sure, 0, kFeedSlots - 1) + 1 : 1;
      put(first, next, std::min(next.jobs, most), now_);
      steps_.take_steps(first);
    }
    return true;
  }

  // A station chooses its job at an open time.
  void move_to(const Station<T>& first, double time) {
    now_ = time;
    const int c = first.plan->calendar;
    if (c == kNoIndex) return;
    const double local = time - state_.origin;
    if (local >= first.window.opens && local < first.window.closes) return;
    const double opens = blueprint_.timetables[c].interval_from(local + state_.phases[c]).opens;
    now_ = std::max(time, opens - state_.phases[c] + state_.origin);
  }

  // How many jobs after those that have been laid are sure to be good. Negative if one of the laid
  // ones may still be scrapped.
  std::int64_t good_jobs_to_come() const {
    std::int64_t sure = kUnlimited, coming = 0;
    for (const Station<T>& station : state_.stations) {
      const Link<T>& in = state_.links[station.input];
      coming += in.put - in.taken + station.working;
      sure = std::min(sure, station.scrap.good_ahead() - coming);
    }
    return sure;
  }

  static double first_end(const Station<T>& station) {
    return station.working > 0 ? station.machines[server_of(station.ends[0])].end : kNever;
  }

  void put(Station<T>& first, const OrderBook::Next& next, std::int64_t jobs, double time) {
    book_.take(first.plan->index, next.order, jobs);
    Link<T>& feed = state_.links[first.input];
    const T joined = T(time) - state_.origin;
    for (; jobs > 0; --jobs, ++feed.put) {
      feed.slot(feed.put).joined = joined;
      if (!feed.products.empty()) feed.products[feed.put & feed.mask] = next.product;
    }
  }

  std::int64_t moves() const {
    std::int64_t sum = 0;
    for (const Link<T>& link : state_.links) sum += link.put + link.taken;
    for (const Station<T>& station : state_.stations) sum += station.exits;
    return sum;
  }

  // No more jobs can reach the first station that waits for them. So its servers give up theirs,
  // or its batch is served short.
  bool run_out() {
    for (Station<T>& station : state_.stations) {
      const NodePlan& plan = *station.plan;
      if (!steps_.has_lead(plan)) continue;
      if constexpr (kWidth<T> == 1) {
        if (station.working > 0) return steps_.relieve(station), true;
      }
      std::int64_t jobs = plan.batch;
      for (const int a : plan.inputs) {
        const Link<T>& link = state_.links[a];
        jobs = std::min(jobs, (link.put - link.taken) * plan.batch / link.per_start);
      }
      if (jobs == 0 || jobs == plan.batch) continue;
      for (const int a : plan.inputs) (state_.links[a].per_start /= plan.batch) *= jobs;
      short_plans_.emplace_back(plan).batch = int(jobs);
      station.plan = &short_plans_.back();
      return true;
    }
    return false;
  }

  const Blueprint& blueprint_;
  PlantState<T>& state_;
  Steps<T, false>& steps_;
  OrderBook& book_;
  std::vector<Loss>& losses_;
  const bool by_time_;
  double now_ = -1;  // of the first station's last choice
  std::vector<Station<T>*> firsts_;
  std::deque<NodePlan> short_plans_;
};

}  // namespace tandemq::sim::recursion
