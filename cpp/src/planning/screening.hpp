// Where there are too many levers to try each, they are tried in groups, and the groups that gain
// most are halved: sequential bifurcation (Bettonvil and Kleijnen, 1997).
#pragma once

#include <cmath>
#include <functional>
#include <span>
#include <vector>

namespace tandemq::planning {

struct Group {
  std::vector<std::size_t> levers;
  double gain = 0, error = INFINITY;  // of all of them together; infinite until it is measured
};

// Each kind lists its levers, the most promising first. `measure` gets about `runs` groups in all.
std::vector<Group> screen(const std::vector<std::vector<std::size_t>>& kinds, std::size_t runs,
                          const std::function<void(std::span<Group>)>& measure);

}  // namespace tandemq::planning
