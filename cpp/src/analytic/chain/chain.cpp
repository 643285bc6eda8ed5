#include "tandemq/chain.hpp"

#include <algorithm>
#include <deque>

#include "analytic/chain/window.hpp"
#include "math/dense/anderson.hpp"

namespace tandemq::chain {
namespace {

// Sweeps forward and backward with a few Gauss-Seidel passes per window, and mixes all the
// distributions at once. Solving each window well at every visit is slower.
class Coupled {
 public:
  Coupled(std::deque<Window>& windows, const Poll& poll) : windows_(windows), poll_(poll) {
    for (const Window& window : windows) size_ += window.x.size();
  }

  void solve(Solution& solution, double max_residual) {
    Vector before(size_), step(size_);
    Anderson anderson;
    anderson.restart(size_, kDepth);
    for (; solution.iterations < kMostSweeps; ++solution.iterations) {
      gather(before);
      sweep();
      gather(step);
      step -= before;
      solution.residual = std::max(disagreement(), step.lpNorm<1>() / double(windows_.size()) / 10);
      if (!(solution.residual > max_residual)) return;
      if (solution.iterations == 0) continue;
      anderson.mix({before.data(), size_}, {step.data(), size_});
      scatter(before, step);
    }
  }

 private:
  static constexpr int kMostSweeps = 1000, kPasses = 8, kDepth = 12;

  void sweep() {
    const int last = int(windows_.size()) - 1;
    for (int k = last; k > 0; --k) windows_[k - 1].learn_from_next(windows_[k]);
    for (int k = 0; k <= last; ++k) {
      if (k > 0) windows_[k].learn_from_previous(windows_[k - 1]);
      relax(k);
    }
    for (int k = last - 1; k >= 0; --k) {
      windows_[k].learn_from_next(windows_[k + 1]);
      relax(k);
    }
  }

  void relax(int k) {
    poll_();
    Window& window = windows_[k];
    window.update_rates();
    for (int pass = 0; pass < kPasses; ++pass) window.generator.relax(window.x);
    window.x /= window.x.sum();
  }

  double disagreement() const {
    Vector throughputs(windows_.size());
    for (std::size_t k = 0; k < windows_.size(); ++k) throughputs[k] = windows_[k].throughput();
    return 1 - throughputs.minCoeff<Eigen::PropagateNaN>() / throughputs.maxCoeff();
  }

  void gather(Vector& all) const {
    double* next = all.data();
    for (const Window& window : windows_) next = std::copy(window.x.begin(), window.x.end(), next);
  }

  // A probability that mixing would make negative keeps a part of its plain value.
  void scatter(const Vector& before, const Vector& step) {
    Eigen::Index first = 0;
    for (Window& window : windows_) {
      const Eigen::Index size = window.x.size();
      window.x = (before.segment(first, size) + step.segment(first, size)).cwiseMax(0.1 * window.x);
      window.x /= window.x.sum();
      first += size;
    }
  }

  std::deque<Window>& windows_;
  const Poll& poll_;
  Eigen::Index size_ = 0;
};

// The window in which a station, with the buffer in front of it, lies most central.
int most_central(const std::vector<Span>& spans, int station, int last_station) {
  int best = 0, widest_margin = -1;
  const auto first = std::ranges::lower_bound(spans, station, {}, &Span::last);
  for (int k = int(first - spans.begin()); k < int(spans.size()) && spans[k].first <= station;
       ++k) {
    const int before = spans[k].first == 0 ? kWidest : station - spans[k].first - 1;
    const int after = spans[k].last == last_station ? kWidest : spans[k].last - station;
    if (std::min(before, after) > widest_margin) {
      widest_margin = std::min(before, after);
      best = k;
    }
  }
  return best;
}

}  // namespace

std::vector<Solution> solve(const Line& line, const std::vector<std::vector<Span>>& ladder,
                            double max_residual, const Poll& poll) {
  const int count = int(line.stations.size());
  const std::vector<Servers> servers = servers_of(line);
  std::vector<Solution> solutions;
  Marginals marginals(count);
  for (const std::vector<Span>& spans : ladder) {
    Solution& solution = solutions.emplace_back();
    std::deque<Space> shared;
    std::deque<Window> windows;
    for (std::size_t k = 0; k < spans.size(); ++k) {
      const bool last = k + 1 == spans.size();
      if (!last) shared.emplace_back(line, Span{spans[k + 1].first, spans[k].last}, servers);
      Window& window = windows.emplace_back(line, spans[k], servers, k ? &shared[k - 1] : nullptr,
                                            last ? nullptr : &shared[k], poll);
      if (solutions.size() > 1) window.start_from(marginals);
      solution.states += window.space.size;
    }
    if (spans.size() == 1) {
      Window& whole = windows[0];
      const Balance found = balance(whole.generator, whole.levels(), whole.x, max_residual, poll);
      solution.residual = found.residual;
      solution.iterations = found.passes;
    } else {
      Coupled(windows, poll).solve(solution, max_residual);
    }
    std::vector<std::vector<Occupancy>> occupancy;
    for (const Window& window : windows) occupancy.push_back(window.occupancy());
    for (int i = 0; i < count; ++i) {
      const int k = most_central(spans, i, count - 1);
      solution.stations.push_back(occupancy[k][i - spans[k].first]);
      if (solutions.size() < ladder.size()) windows[k].store_marginal(i, marginals);
    }
  }
  return solutions;
}

}  // namespace tandemq::chain
