#include "math/phase/phase_type.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "math/phase/coxian.hpp"

namespace tandemq {
namespace {

using Values = std::span<const double>;

std::vector<Phase> two_moment(const Time& time) {
  Arena arena;
  std::vector<Phase> phases;
  for (const CoxianPhase& phase : fit_coxian(time.mean, time.scv, 1 << 30, arena)) {
    phases.push_back({{}, phase.exit});
    if (phase.onward > 0) phases.back().moves.push_back({int(phases.size()), phase.onward});
  }
  return phases;
}

// An exponential time is a faster one, followed with some probability by another of its own kind.
// So a mixture is a row of phases with falling rates.
std::vector<Phase> hyperexponential(Values probabilities, Values means) {
  std::vector<std::pair<double, double>> left;  // rate and weight, fastest last
  for (std::size_t i = 0; i < means.size(); ++i) left.emplace_back(1 / means[i], probabilities[i]);
  std::sort(left.begin(), left.end());
  std::vector<Phase> phases;
  for (double onward = 1; onward > 0; left.pop_back()) {
    const double rate = left.back().first, total = onward;
    double exit = onward = 0;
    for (auto& [own_rate, weight] : left) {
      exit += weight / total * own_rate;
      onward += weight = weight / total * (1 - own_rate / rate);
    }
    phases.push_back({{}, exit});
    if (onward > 0) phases.back().moves.push_back({int(phases.size()), onward * rate});
  }
  return phases;
}

// A start in several phases becomes a new first phase: one step of the uniformised chain.
std::vector<Phase> general(Values values) {
  const int n = int(std::sqrt(double(values.size())));
  const Values initial = values.first(n);
  const auto row = [&](int from) { return values.subspan(n + from * n, n); };
  const int added = initial[0] != 1;
  std::vector<Phase> phases(n + added);
  double fastest = 0;
  for (int from = 0; from < n; ++from) {
    Phase& phase = phases[from + added];
    phase.exit = std::max(0.0, -std::accumulate(row(from).begin(), row(from).end(), 0.0));
    fastest = std::max(fastest, -row(from)[from]);
    for (int to = 0; to < n; ++to) {
      if (to != from && row(from)[to] > 0) phase.moves.push_back({to + added, row(from)[to]});
    }
  }
  for (int to = 0; added && to < n; ++to) {
    double rate = 0;
    for (int from = 0; from < n; ++from)
      rate += initial[from] * (row(from)[to] + (from == to) * fastest);
    if (rate > 0) phases[0].moves.push_back({to + 1, rate});
    phases[0].exit += initial[to] * phases[to + 1].exit;
  }
  return phases;
}

std::vector<Phase> service_phases(const Time& time) {
  const Values values = time.parameters;
  if (time.shape == Shape::kPhaseType) return general(values);
  if (time.shape != Shape::kHyperexponential) return two_moment(time);
  return hyperexponential(values.first(values.size() / 2), values.last(values.size() / 2));
}

}  // namespace

std::vector<Phase> process_phases(const Station& station) {
  std::vector<Phase> service = service_phases(station.service);
  if (!station.failures) return service;
  std::vector<Phase> phases;
  for (Phase& phase : service) {
    const int up = int(phases.size());
    for (Phase::Move& move : phase.moves) move.to *= 2;
    phase.moves.push_back({up + 1, 1 / station.failures->up.mean});
    phases.push_back(phase);
    phases.push_back({{{up, 1 / station.failures->repair.mean}}, 0});
  }
  return phases;
}

double count_process_phases(const Station& station) {
  const Time& time = station.service;
  const bool erlang =
      (time.shape == Shape::kTwoMoment || time.shape == Shape::kGamma) && time.scv < 1;
  const double count =
      erlang ? fit_mixed_erlang(time.scv).phases : double(service_phases(time).size());
  return station.failures ? 2 * count : count;
}

}  // namespace tandemq
