// A finite book of orders: what the first stations still have to release, and what is complete.
#pragma once

#include <optional>
#include <vector>

#include "sim/setup/order_queue.hpp"

namespace tandemq::sim {

// How many new jobs go into one job of each station. First stations whose jobs merge stand in for
// one another, and form one source.
class Requirements {
 public:
  struct Need {
    int source;
    double jobs;
  };

  // Throws an `Error` for a plant in which assemblies of different sources merge.
  explicit Requirements(const Blueprint& blueprint);

  int sources = 0;
  std::vector<int> source_of;            // by node, for first stations
  std::vector<double> worth;             // by node: what one of its new jobs counts at its source
  std::vector<std::vector<Need>> needs;  // by node
  std::vector<Need> per_good_job;
};

// The state of the orders in one run. They are named by their ranks. A copy of a book that has been
// opened serves each run.
class OrderBook {
 public:
  // With the orders that are released at the start, and the jobs of those that stand in a buffer.
  OrderBook(const Blueprint& blueprint, const Requirements& requirements,
            const RankedOrders& ranked);

  const RankedOrders& ranked() const { return *ranked_; }

  // A job that the node has made is in the plant at the start. Returns its product, which is that
  // of the first order that still needs a job if none is given.
  int count_in(int node, int product);
  // Whether such jobs are more than their orders need.
  bool has_surplus() const { return has_surplus_; }

  double next_release() const { return queue_.next_release(); }
  void release_until(double time) {
    while (queue_.is_due(time)) release_next();
  }

  // What a first station that has jobs starts next, unless scrap comes between.
  struct Next {
    std::size_t order;
    int product;
    std::int64_t jobs;
    double release;
  };
  bool has_jobs(int first) const { return sources_[requirements_->source_of[first]].total > 0; }
  Next next(int first);
  void take(int first, std::size_t order, std::int64_t jobs);
  int take_one(int first);  // and return its product

  // Returns the place in the list of the order that the job completes, if it does.
  std::optional<std::size_t> note_good(int product) {
    Claims& claims = claims_[product];
    if (claims.lacking > 1) [[likely]]
      return --claims.lacking, std::nullopt;
    return note_last_good(product);
  }
  // Returns whether the first stations have more to start.
  bool note_scrap(int node, int product);
  // Whether scrap of its product adds to this order once it has been begun.
  bool makes_good(std::size_t order) const {
    return claims_[ranked_->orders[order].product].orders.back() == order;
  }
  // For a plant that has come to rest short of its orders, as when a job has found no partner.
  void start_more();

  bool has_open_orders() const { return complete_ < queue_.released().size(); }
  bool is_complete() const { return complete_ == states_.size(); }
  bool is_running_out() const;

 private:
  static constexpr std::size_t kNotBegun = SIZE_MAX;

  struct OrderState {
    std::size_t place = kNotBegun;  // in `begun_`
    enum { kHeld, kReleased, kClaims, kComplete } stage = kHeld;
  };

  // The orders of one product, in the turn in which they get its good jobs.
  struct Claims {
    std::vector<std::size_t> orders;
    std::size_t complete = 0;
    std::int64_t lacking = 0;  // to the first that is open
    std::size_t skipped = 0;   // of the product's orders, all of which have claimed
  };

  struct Source {
    std::vector<double> due;   // by order
    std::vector<bool> served;  // by order: whether one of its jobs has come from here
    double total = 0;
    std::size_t next = 0;     // no order before this place in `begun_` has any due
    std::size_t counted = 0;  // nor had one before this rank at the start
  };

  void release_next();
  void begin_next();
  void claim(std::size_t order);
  void count_for(Source& source, std::size_t order, double jobs);
  void add(Source& source, std::size_t order, double jobs);
  std::optional<std::size_t> note_last_good(int product);

  const Requirements* requirements_;
  const RankedOrders* ranked_;
  OrderQueue queue_;
  std::vector<OrderState> states_;
  std::vector<std::size_t> begun_;  // all sources follow this sequence
  std::vector<Claims> claims_;      // by product
  std::vector<Source> sources_;
  std::size_t complete_ = 0;
  bool has_surplus_ = false;
};

}  // namespace tandemq::sim
