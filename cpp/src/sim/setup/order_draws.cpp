#include "sim/setup/order_draws.hpp"

#include "math/random/sampler.hpp"

namespace tandemq::sim {

// A block is rows of `kStrandsPerBlock` runs, whatever the width of a vector.
struct OrderDraws::Streams {
  static constexpr int kVectors = kStrandsPerBlock / kLanes, kRows = kBlockRuns / kStrandsPerBlock;

  std::vector<Stream> of_block;
};

OrderDraws::OrderDraws(std::uint64_t seed) : seed_(seed), streams_(std::make_unique<Streams>()) {}

OrderDraws::~OrderDraws() = default;

void OrderDraws::enter(std::uint64_t block) {
  streams_->of_block.clear();
  Owners owners{seed_};
  for (std::uint64_t strand = block * kStrandsPerBlock;
       streams_->of_block.size() < Streams::kVectors;) {
    for (std::uint64_t& own : owners.replication) own = strand++;
    streams_->of_block.emplace_back(owners, 0);
  }
}

void OrderDraws::fill(const Law* law, std::uint64_t name, BlockDraws& out) const {
  for (int vector = 0; vector < Streams::kVectors; ++vector) {
    const Stream& parent = streams_->of_block[vector];
    const Column column{reinterpret_cast<Floats*>(out.data()) + vector, Streams::kVectors,
                        Streams::kRows};
    if (law) {
      Sampler(*law, parent, name).fill(column);
    } else {
      Stream stream(parent, 2 * name);
      for (int row = 0; row < column.size; ++row) column[row] = stream.uniform();
    }
  }
}

}  // namespace tandemq::sim
