#include "analytic/chain/servers.hpp"

#include <algorithm>
#include <map>

namespace tandemq::chain {
namespace {

// Phases with their numbers of servers, latest phase first. Blocked is the phase past the last.
using Counts = std::vector<std::pair<int, int>>;

Counts changed(Counts counts, int phase, int by) {
  auto at =
      std::find_if(counts.begin(), counts.end(), [&](auto count) { return count.first <= phase; });
  if (at == counts.end() || at->first != phase) at = counts.insert(at, {phase, 0});
  if ((at->second += by) == 0) counts.erase(at);
  return counts;
}

}  // namespace

Servers::Servers(const Station& station, int most_occupied, bool can_block) {
  const std::vector<Phase> phases = process_phases(station);
  const int blocked = int(phases.size());
  std::vector<std::map<Counts, int>> numbers(most_occupied + 1);
  numbers[0][{}] = 0;
  for (int occupied = 0; occupied <= most_occupied; ++occupied) {
    first.push_back(int(patterns.size()));
    for (auto& [counts, number] : numbers[occupied]) {
      number = int(patterns.size());
      Pattern& pattern = patterns.emplace_back();
      pattern.occupied = occupied;
      pattern.blocked = occupied > 0 && counts[0].first == blocked ? counts[0].second : 0;
      pattern.rank = number - first.back();
      if (occupied == most_occupied) continue;
      const int latest = counts.empty() ? 0 : counts[0].first;
      for (int phase = latest; phase < blocked + can_block; ++phase) {
        numbers[occupied + 1].try_emplace(changed(counts, phase, 1));
      }
    }
  }
  first.push_back(int(patterns.size()));
  for (int occupied = 0; occupied <= most_occupied; ++occupied) {
    for (const auto& [counts, number] : numbers[occupied]) {
      Pattern& pattern = patterns[number];
      if (occupied < most_occupied) {
        pattern.after_start = numbers[occupied + 1].at(changed(counts, 0, 1));
        if (can_block)
          pattern.after_blocking = numbers[occupied + 1].at(changed(counts, blocked, 1));
      }
      for (const auto& [phase, count] : counts) {
        const Counts others = changed(counts, phase, -1);
        const int without = numbers[occupied - 1].at(others);
        if (phase == blocked) {
          pattern.after_release = without;
          continue;
        }
        for (const auto& [to, rate] : phases[phase].moves) {
          pattern.moves.push_back({numbers[occupied].at(changed(others, to, 1)), count * rate});
        }
        if (phases[phase].exit > 0)
          pattern.finishes.push_back({without, count * phases[phase].exit});
        pattern.finish_rate += count * phases[phase].exit;
      }
    }
  }
}

}  // namespace tandemq::chain
