#pragma once

#include <algorithm>
#include <vector>

namespace tandemq {

// A queue in a ring that doubles when it is full.
template <class T>
class Fifo {
 public:
  bool empty() const { return head_ == tail_; }
  std::size_t size() const { return tail_ - head_; }
  T& operator[](std::size_t position) { return cells_[(head_ + position) & mask_]; }
  const T& operator[](std::size_t position) const { return cells_[(head_ + position) & mask_]; }
  void clear() { head_ = tail_ = 0; }

  void push(const T& value) { push() = value; }
  // The new last cell, for a large value to be made in its place.
  T& push() {
    if (size() > mask_) [[unlikely]]
      grow();
    return cells_[tail_++ & mask_];
  }
  T pop() { return cells_[head_++ & mask_]; }

 private:
  [[gnu::noinline]] void grow() {
    std::rotate(cells_.begin(), cells_.begin() + (head_ & mask_), cells_.end());
    head_ = 0;
    tail_ = cells_.size();
    cells_.resize(2 * tail_);
    mask_ = cells_.size() - 1;
  }

  std::vector<T> cells_ = std::vector<T>(2);
  std::size_t head_ = 0, tail_ = 0, mask_ = 1;
};

}  // namespace tandemq
