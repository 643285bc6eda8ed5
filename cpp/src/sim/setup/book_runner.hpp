// What the two kernels for a shop's book have in common.
#pragma once

#include <memory>

#include "sim/setup/blueprint.hpp"

namespace tandemq::sim {

class BookRunner {
 public:
  virtual ~BookRunner() = default;

  // The first runs of a block, as many as `times` has rows. A row holds each order's completion.
  virtual void run_block(std::uint64_t block, std::span<double> times,
                         std::span<OperationSums> sums, const Poll& poll) = 0;

  std::int64_t runs = 0;  // that are complete
};

// A lot at a station, from the moment at which a server takes it.
struct Visit {
  int order, step, node, server;
  double start, end;
};

// Both keep a reference to the blueprint, and give the same times where both take a book.
std::unique_ptr<BookRunner> make_book_run(const Blueprint& blueprint, std::uint64_t seed);
std::unique_ptr<BookRunner> make_replay(const Blueprint& blueprint, std::uint64_t seed);

// Whether the plan is a recursion over a fixed graph, which `make_replay` takes.
bool is_recursion(const Blueprint& blueprint);

// Those of one run, by their start. With `whole_routes` no lot skips a step or is scrapped.
std::vector<Visit> visits_of_run(const Blueprint& blueprint, std::uint64_t seed, std::uint64_t run,
                                 bool whole_routes, const Poll& poll);

}  // namespace tandemq::sim
