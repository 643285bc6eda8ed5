#pragma once

#include <cstddef>

#include "math/random/law.hpp"
#include "math/random/stream.hpp"

namespace tandemq {

inline constexpr int kLongestColumn = 64;

// Vectors that lie `stride` apart.
struct Column {
  Floats* first;
  std::ptrdiff_t stride, size;
  Floats& operator[](int row) const { return first[row * stride]; }
};

// Draws times, in units of their mean. A lane's samples do not depend on the other lanes.
class Sampler {
 public:
  // `source` is the lanes' `Owners`, or a parent `Stream`.
  template <class Source>
  Sampler(const Law& law, const Source& source, std::uint64_t name)
      : law_(&law),
        main_(source, 2 * name),
        spare_(may_retry(law) ? Stream(source, 2 * name + 1) : main_) {}

  void fill(const Column& out);

  // One sample in the chosen lanes, in the line's unit of time. The other lanes get 0.
  Times draw(Mask lanes = kAllLanes);

  const Law& law() const { return *law_; }

 private:
  static bool may_retry(const Law& law) {
    return std::holds_alternative<law::Gamma>(law.form) ||
           std::holds_alternative<law::Normal>(law.form);
  }

  const Law* law_;
  Stream main_;   // a fixed count of numbers per sample, which keeps variants of a line in step
  Stream spare_;  // for retries
};

}  // namespace tandemq
