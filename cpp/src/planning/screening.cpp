#include "planning/screening.hpp"

#include <algorithm>
#include <array>

namespace tandemq::planning {
namespace {

// Each group is so many times as large as the one before it, and the first of all kinds lead.
std::vector<Group> growing_groups(const std::vector<std::vector<std::size_t>>& kinds,
                                  double growth) {
  std::vector<Group> groups;
  std::size_t first = 0;
  for (double size = 1;; first += std::size_t(size), size *= growth) {
    const std::size_t before = groups.size();
    for (const std::span<const std::size_t> levers : kinds) {
      if (first >= levers.size()) continue;
      const auto own = levers.subspan(first, std::min(std::size_t(size), levers.size() - first));
      groups.push_back({{own.begin(), own.end()}});
    }
    if (groups.size() == before) return groups;
  }
}

}  // namespace

std::vector<Group> screen(const std::vector<std::vector<std::size_t>>& kinds, std::size_t runs,
                          const std::function<void(std::span<Group>)>& measure) {
  constexpr double kMostGrowth = 1000;
  std::vector<Group> groups;
  for (double excess = 1e-3; groups.empty() || 3 * groups.size() > 2 * runs; excess *= 1.2) {
    groups = growing_groups(kinds, 1 + excess);
    if (excess > kMostGrowth) break;
  }
  measure(groups);
  // Between the gain of one lever that does all, and that of each if all do the same.
  const auto promise = [](const Group& group) {
    const bool can_split = group.levers.size() > 1 && std::isfinite(group.error);
    return can_split ? group.gain / std::sqrt(double(group.levers.size())) : -INFINITY;
  };
  for (std::size_t done = groups.size(); done + 2 <= runs; done += 2) {
    const auto best = std::ranges::max_element(groups, {}, promise);
    if (promise(*best) == -INFINITY) break;
    const auto middle = best->levers.begin() + std::ssize(best->levers) / 2;
    std::array<Group, 2> halves{{{{best->levers.begin(), middle}}, {{middle, best->levers.end()}}}};
    measure(halves);
    if (!std::isfinite(halves[0].error + halves[1].error)) break;
    *best = std::move(halves[0]);
    groups.push_back(std::move(halves[1]));
  }
  return groups;
}

}  // namespace tandemq::planning
