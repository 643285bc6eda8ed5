#include "sim/setup/draws.hpp"

#include "math/random/sampler.hpp"

namespace tandemq::sim {
namespace {

// With a fixed number of rows the compiler does this by permutations.
template <int kRows>
void strand_by_strand(const Floats* __restrict rows, float* __restrict out) {
  const auto* values = reinterpret_cast<const float*>(rows);
  for (int strand = 0; strand < kStrandsPerBlock; ++strand) {
    for (int row = 0; row < kRows; ++row) {
      out[strand * kRows + row] = values[row * kStrandsPerBlock + strand];
    }
  }
}

}  // namespace

// FNV-1a. The streams mix a name again before they use it.
std::uint64_t station_key(std::string_view name, int occurrence) {
  constexpr std::uint64_t kPrime = 0x100000001b3;
  std::uint64_t key = 0xcbf29ce484222325;
  for (const unsigned char letter : name) key = (key ^ letter) * kPrime;
  key = (key ^ key >> 32) * 0xd6e8feb86659fd93;
  return key + std::uint64_t(occurrence) * 0x9e3779b97f4a7c15;
}

void fill_block(const Law* law, const Replication& replication, std::uint64_t name,
                std::uint64_t block, int rows, float* out) {
  constexpr int kVectors = kStrandsPerBlock / kLanes;
  Floats values[JobDraws::kStrand * kVectors];
  Owners owners{replication.seed, {}, replication.mirrored ? kAllLanes : Mask{}};
  for (int vector = 0; vector < kVectors; ++vector) {
    const std::uint64_t first = first_strand(replication) + block * kStrandsPerBlock;
    for (int lane = 0; lane < kLanes; ++lane) {
      owners.replication[lane] = first + vector * kLanes + lane;
    }
    const Column column{values + vector, kVectors, rows};
    if (law) {
      Sampler(*law, owners, name).fill(column);
    } else {
      Stream stream(owners, 2 * name);
      for (int row = 0; row < rows; ++row) column[row] = stream.uniform();
    }
  }
  switch (rows) {
    case 1:
      return strand_by_strand<1>(values, out);
    case 2:
      return strand_by_strand<2>(values, out);
    case 4:
      return strand_by_strand<4>(values, out);
    default:
      return strand_by_strand<JobDraws::kStrand>(values, out);
  }
}

}  // namespace tandemq::sim
