// The random numbers of a book. An order needs one of each stream in a run, so the runs of a block
// take theirs together. A number depends only on the seed, the run and the stream's name.
#pragma once

#include "sim/setup/blueprint.hpp"

namespace tandemq::sim {

struct alignas(64) BlockDraws : std::array<float, kBlockRuns> {};

// `attempt` counts the order's lots that have been scrapped.
inline std::uint64_t stream_name(const RoutePlans& shop, const StepPlan& step, Purpose purpose,
                                 int attempt = 0) {
  return stream_name(shop.orders[step.order], purpose, step.position, attempt);
}

class OrderDraws {
 public:
  explicit OrderDraws(std::uint64_t seed);
  ~OrderDraws();

  void enter(std::uint64_t block);
  // In units of the mean. Without a law the numbers are uniform in (0, 1].
  void fill(const Law* law, std::uint64_t name, BlockDraws& out) const;

 private:
  struct Streams;

  std::uint64_t seed_;
  std::unique_ptr<Streams> streams_;
};

}  // namespace tandemq::sim
