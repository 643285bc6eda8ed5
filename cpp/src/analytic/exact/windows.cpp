#include "analytic/exact/windows.hpp"

#include <algorithm>
#include <cmath>

#include "analytic/exact/exact.hpp"

namespace tandemq::analytic {
namespace {

using chain::Span;
using Spans = std::vector<Span>;

constexpr double kAgreement = 1e-5;  // between the throughputs of the windows

double states_of(const Line& line, Span span) { return count_states(line, span, 1e9).states; }

int narrowest(const Spans& spans) {
  int width = spans[0].last - spans[0].first + 1;
  for (const Span span : spans) width = std::min(width, span.last - span.first + 1);
  return width;
}

// Each window gives way to the two that have one station less.
Spans narrower(const Spans& spans) {
  Spans kept;
  const auto add = [&](Span span) {
    if (!kept.empty() && span.last <= kept.back().last) return;
    if (!kept.empty() && span.first == kept.back().first) kept.pop_back();
    kept.push_back(span);
  };
  for (const Span span : spans) {
    const int cut = span.last > span.first + 1;
    add({span.first, span.last - cut});
    add({span.first + cut, span.last});
  }
  return kept;
}

// The last relative change, or a third of the one before, since the last can be 0 by chance.
double change(const std::vector<Result>& results, double Result::* figure) {
  double largest = 0;
  for (std::size_t k = 1; k < results.size(); ++k) {
    largest = std::max(largest / 3, std::abs(results[k].*figure / results[k - 1].*figure - 1));
  }
  return largest;
}

// Aitken's factor, for a throughput that rises with the width. One that falls overshoots.
double extrapolation(const std::vector<Result>& results) {
  if (results.size() < 3) return 1;
  const double before = results[1].throughput - results[0].throughput;
  const double step = results[2].throughput - results[1].throughput;
  if (before <= 0 || step <= 0) return 1;
  const double ratio = std::min(step / before, 0.6);
  return 1 + step * ratio / (1 - ratio) / results[2].throughput;
}

// Waves that are longer than a window change little with its width, and lower the estimate.
double unseen_error(const Line& line, int width) {
  const double count = double(line.stations.size());
  double scvs = 0;
  for (const Station& station : line.stations) scvs += station.service.scv;
  return kLeastWindowError + 0.002 * std::max(1.0, scvs / count) * (1 - width / count);
}

}  // namespace

WindowPlan even_layout(const Line& line, int width) {
  const int count = int(line.stations.size());
  width = std::min(width, count);
  WindowPlan layout;
  for (int first = 0; first + width <= count; ++first) {
    layout.spans.push_back({first, first + width - 1});
    if (first == 0 || width <= chain::kWidest)
      layout.states += states_of(line, layout.spans.back());
  }
  return layout;
}

double short_line_budget(double budget, double limit) { return std::min(4 * budget, limit); }

WindowPlan affordable_layout(const Line& line, double budget, double most, const Poll& poll) {
  const int count = int(line.stations.size());
  WindowPlan best = even_layout(line, 3);
  if (best.states > most) return best;
  // For each first station, the states of the windows of 3, 4, ... stations.
  const Spans least = best.spans;
  std::vector<std::vector<double>> sizes;
  std::vector<double> caps;
  for (Span span : least) {
    poll();
    auto& own = sizes.emplace_back(1, states_of(line, span));
    while (++span.last < count && own.back() <= most / 2) own.push_back(states_of(line, span));
    std::ranges::copy_if(own, std::back_inserter(caps), [&](double size) { return size <= most; });
  }
  std::ranges::sort(caps);
  // A wider window can replace several, so every cap is tried, in steps of a quarter doubling.
  for (std::size_t k = 0; k < caps.size(); ++k) {
    const auto step = [&](std::size_t at) { return int(4 * std::log2(caps[at])); };
    if (k + 1 < caps.size() && step(k) == step(k + 1)) continue;
    WindowPlan layout;
    for (std::size_t first = 0; first < least.size(); ++first) {
      const std::vector<double>& own = sizes[first];
      const int extra = std::max(int(std::ranges::upper_bound(own, caps[k]) - own.begin()) - 1, 0);
      const Span span{least[first].first, least[first].last + extra};
      if (first > 0 && span.last <= layout.spans.back().last) continue;
      layout.spans.push_back(span);
      layout.states += own[extra];
    }
    if (layout.states <= (2 * narrowest(layout.spans) > count ? most : budget)) best = layout;
  }
  return best;
}

double least_error(const Line& line, const WindowPlan& layout) {
  return layout.spans.size() == 1 ? 0 : unseen_error(line, narrowest(layout.spans));
}

Result solve_layout(const Plant& plant, const Line& line, const WindowPlan& layout,
                    const Poll& poll) {
  if (layout.spans.size() == 1) {
    Result result = solve_whole(plant, line, poll);
    result.method = Method::kWindows;
    return result;
  }
  std::vector<Spans> ladder{layout.spans};
  const auto is_wide = [](Span span) { return span.last > span.first + 1; };
  while (ladder.size() < 3 && std::ranges::any_of(ladder[0], is_wide)) {
    ladder.insert(ladder.begin(), narrower(ladder[0]));
  }
  const std::vector<chain::Solution> rungs = solve_chains(line, ladder, kAgreement, poll);
  std::vector<Result> found;
  for (const chain::Solution& rung : rungs) {
    if (!std::isfinite(rung.residual)) {
      throw Error(Error::Kind::kConvergence,
                  "the windows broke down on this line; use tandemq.simulate");
    }
    found.push_back(occupancy_result(plant, line, rung.stations));
  }
  const int width = narrowest(layout.spans);
  Result result = occupancy_result(plant, line, rungs.back().stations, extrapolation(found));
  result.method = Method::kWindows;
  result.chain = {std::int64_t(rungs.back().states), width, rungs.back().residual};
  result.converged = rungs.back().residual <= kAgreement;
  if (!result.converged) {
    result.warnings.emplace_back(kNotConverged);
  } else if (width > 2) {
    const double unseen = unseen_error(line, width), moved = change(found, &Result::throughput);
    result.throughput_error = result.throughput * (moved + unseen);
    result.sojourn_error =
        result.sojourn * (std::max(moved, change(found, &Result::sojourn)) + 2 * unseen);
  }
  return result;
}

}  // namespace tandemq::analytic
