#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <future>
#include <vector>

#include "tandemq/poll.hpp"

namespace tandemq {

// Calls `work(index, poll)` for each index below `count`. Only the caller's thread runs the given
// `poll`; if that or any work throws, the other threads stop at their next poll.
template <class Work>
void parallel_for(std::int64_t count, int threads, const Poll& poll, Work work) {
  struct Abandoned {};
  std::atomic<std::int64_t> next = 0;
  std::atomic<bool> abandoned = false;
  const Poll check = [&] {
    if (abandoned) throw Abandoned{};
  };
  const auto take_turns = [&](const Poll& own_poll) {
    for (std::int64_t index; (index = next++) < count;) work(index, own_poll);
  };
  const auto help = [&] {
    try {
      take_turns(check);
    } catch (const Abandoned&) {
    } catch (...) {
      abandoned = true;
      throw;
    }
  };
  std::vector<std::future<void>> helpers;
  try {
    for (int t = 1; t < std::min<std::int64_t>(threads, count); ++t) {
      helpers.push_back(std::async(std::launch::async, help));
    }
    take_turns(poll);
    for (auto& helper : helpers) {
      while (helper.wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) poll();
      helper.get();
    }
  } catch (...) {
    abandoned = true;
    throw;
  }
}

}  // namespace tandemq
