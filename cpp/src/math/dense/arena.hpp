#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <vector>

#include "math/dense/simd.hpp"

namespace tandemq {

// Scratch memory that is handed out in order and taken back all at once. It asks the system for
// more only when a job is larger than every job before it.
class Arena {
 public:
  // Uninitialised, and aligned for vectors.
  template <class T>
  T* take(std::size_t count) {
    const std::size_t slots = (count * sizeof(T) + sizeof(Slot) - 1) / sizeof(Slot);
    if (slots > static_cast<std::size_t>(end_ - next_)) [[unlikely]]
      grow(slots);
    Slot* start = next_;
    next_ += slots;
    return reinterpret_cast<T*>(start);
  }

  void reset() {
    if (blocks_.size() > 1) [[unlikely]] {
      const std::size_t slots = capacity_;
      blocks_.clear();
      capacity_ = 0;
      grow(slots);
    }
    if (!blocks_.empty()) next_ = blocks_.front().get();
  }

 private:
  struct alignas(kVectorBytes) Slot {
    std::byte bytes[kVectorBytes];
  };

  void grow(std::size_t slots) {
    slots = std::max({slots, capacity_ / 2, std::size_t{65536} / sizeof(Slot)});
    next_ = blocks_.emplace_back(new Slot[slots]).get();
    end_ = next_ + slots;
    capacity_ += slots;
  }

  std::vector<std::unique_ptr<Slot[]>> blocks_;
  std::size_t capacity_ = 0;
  Slot* next_ = nullptr;
  Slot* end_ = nullptr;
};

}  // namespace tandemq
