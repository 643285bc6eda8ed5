#include "analytic/decomposition/attempts.hpp"

#include <algorithm>

namespace tandemq::decomposition {

std::vector<Attempt> attempts(int max_sweeps, bool warm) {
  using enum Start;
  using enum Scheme;
  std::vector<Attempt> all;
  const auto add = [&](Attempt attempt) {
    attempt.sweeps = std::min(attempt.sweeps, max_sweeps);
    max_sweeps -= attempt.sweeps;
    if (attempt.sweeps > 0) all.push_back(attempt);
  };
  const auto add_in_steps = [&](double Attempt::* field, std::initializer_list<double> caps) {
    Attempt step{kAroundBottleneck, 15, 0.01, 1.5};
    if (int(caps.size()) * step.sweeps >= max_sweeps) return;
    for (const double cap : caps) {
      step.*field = cap;
      add(step);
      step.start = kGiven;
    }
    add({kGiven, 40, step.damping, step.max_move});
  };
  if (warm) add({kGiven, 12});
  add({kAroundBottleneck, 16, 1e-3});
  add({kAroundBottleneck, 70, 0.1, 4, kNewton, 0.15});
  add({kMarching, 35, 0.01, 20, kRelayed});
  add({kMarching, 50, 0.03, 4, kNewton, 0.1});
  add({kAroundBottleneck, 45, 1, 4});
  add_in_steps(&Attempt::most_buffer, {0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512});
  add({kMarching, 50, 1, 20});
  add_in_steps(&Attempt::most_scv, {1, 2, 4, 8, 16, 32});
  add({kMarching, 70, 0.1, 1.5});
  add({kAroundBottleneck, 50, 1, 4, kRelayed});
  add({kAroundBottleneck, 70, 0.01, 2, kNewton, 0.07});
  add({kUnblocked, 200, 0, 0.5, kPlain});
  add({kGiven, 30, 1e-3});
  add({kUnblocked, max_sweeps, 0, 0.5, kPlain});
  return all;
}

}  // namespace tandemq::decomposition
