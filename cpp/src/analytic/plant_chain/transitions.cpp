#include "analytic/plant_chain/transitions.hpp"

#include <algorithm>
#include <numeric>

#include "analytic/exact/exact.hpp"

namespace tandemq::plant_chain {
namespace {

chain::Generator generator_of(const Transitions& moves, const Numbers& states) {
  Numbers place(moves.size());
  for (std::size_t j = 0; j < states.size(); ++j) place[states[j]] = std::int32_t(j);
  const auto for_each = [&](const auto& visit) {
    for (const std::int32_t from : states) {
      for (std::int64_t k = moves.first[from]; k < moves.first[from + 1]; ++k) {
        visit(place[from], place[moves.target[k]], moves.rate[k]);
      }
    }
  };
  chain::Generator generator;
  std::vector<std::int64_t>& first = generator.first;
  first.assign(states.size() + 2, 0);
  for_each([&](std::int32_t, std::int32_t to, double) { ++first[to + 2]; });
  std::partial_sum(first.begin(), first.end(), first.begin());
  generator.source.resize(first.back());
  generator.rate.resize(first.back());
  for_each([&](std::int32_t from, std::int32_t to, double rate) {
    const std::int64_t at = first[to + 1]++;
    generator.source[at] = from;
    generator.rate[at] = rate;
  });
  first.pop_back();
  generator.update_stays();
  return generator;
}

}  // namespace

// Tarjan's search for strong components, with a stack of its own.
std::vector<Numbers> closed_classes(const Transitions& moves) {
  constexpr std::int32_t kDone = INT32_MAX;
  struct Frame {
    std::int32_t state, depth;  // `depth`: its place in `open`, counted from 1
    std::int64_t edge;
  };
  std::vector<Numbers> classes;
  Numbers lowest(moves.size()), open;
  std::vector<bool> leaks(moves.size());
  std::vector<Frame> path;
  const auto enter = [&](std::int32_t state) {
    open.push_back(state);
    lowest[state] = std::int32_t(open.size());
    path.push_back({state, lowest[state], moves.first[state]});
  };
  for (enter(0); !path.empty();) {
    auto& [state, depth, edge] = path.back();
    if (edge < moves.first[state + 1]) {
      const std::int32_t next = moves.target[edge];
      if (lowest[next] == 0) {
        enter(next);
        continue;
      }
      if (lowest[next] == kDone) leaks[state] = true;
      lowest[state] = std::min(lowest[state], lowest[next]);
      ++edge;
      continue;
    }
    if (lowest[state] == depth) {
      Numbers members(open.begin() + depth - 1, open.end());
      open.resize(depth - 1);
      for (const std::int32_t member : members) lowest[member] = kDone;
      if (std::ranges::none_of(members, [&](std::int32_t member) { return bool(leaks[member]); })) {
        std::ranges::sort(members);
        classes.push_back(std::move(members));
      }
    }
    path.pop_back();
  }
  return classes;
}

chain::Balance stationary(Transitions& moves, const Numbers& states, chain::Vector& x,
                          const Poll& poll) {
  const chain::Generator generator = generator_of(moves, states);
  moves = {};
  x.setConstant(generator.size(), 1.0 / double(generator.size()));
  // States are numbered by their distance from the start, which keeps a long buffer's band narrow.
  const chain::Balance balance =
      chain::balance(generator, Numbers(states.size()), x, analytic::kResidualGoal, poll);
  analytic::require_balance(double(states.size()), balance.residual, balance.passes);
  return balance;
}

}  // namespace tandemq::plant_chain
