// A finite book of orders: what the first stations still have to release, and what is complete.
#pragma once

#include <vector>

#include "sim/setup/blueprint.hpp"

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

class OrderBook {
 public:
  OrderBook(const Blueprint& blueprint, const Requirements& requirements,
            std::span<const Campaign> orders);

  // Opens all orders. Their times of completion will go to `times`.
  void restart(std::span<double> times);

  bool has_jobs(int first) const;
  int release(int first);  // and return its product
  // A job that the node has made is in the plant already. Returns its product, which is that of the
  // earliest order that still needs a job if none is given.
  int count_in(int node, int product);
  // Returns whether the first stations have more to release.
  bool note_exit(int node, int product, bool good, double time);
  // For a plant that has come to rest short of its orders, as when a job has found no partner.
  void release_more();

  bool is_complete() const { return open_orders_ == 0; }
  bool is_running_out() const;

 private:
  struct Source {
    std::vector<double> due;  // by order
    double total = 0;
    std::size_t next = 0;     // no earlier order has any due
    std::size_t reached = 0;  // the last order of which a job has been released
  };

  std::size_t next_order(Source& source) const;
  void add(Source& source, std::size_t order, double jobs);

  const Requirements& requirements_;
  std::span<const Campaign> orders_;
  std::vector<std::vector<std::size_t>> orders_of_;  // by product
  std::vector<std::size_t> complete_of_;             // by product: how many of those are complete
  std::vector<std::int64_t> lacking_;                // good jobs, by order
  std::vector<Source> sources_;
  std::span<double> times_;
  std::size_t open_orders_ = 0;
};

}  // namespace tandemq::sim
