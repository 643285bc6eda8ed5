#include "evaluate/decompose.hpp"

#include <algorithm>
#include <cmath>

#include "analytic/flow/cycles.hpp"
#include "analytic/flow/modes.hpp"
#include "analytic/shop/estimate.hpp"
#include "model/series.hpp"
#include "model/wording.hpp"
#include "statistics/sections.hpp"

namespace tandemq::decomposition {
namespace {

using flow::Figures;

// Steadier cycles are left to flow decomposition, since the papers' method costs the fifth power of
// the phases.
constexpr double kSteadyScv = 0.25;

constexpr Features kOfRow = flow::kSupported & ~(feature::kLinks | feature::kAssembly);

bool is_row(const Plant& plant) {
  for (int k = 0; const Arc& arc : plant.arcs) {
    if (arc.from != k || arc.to != k + 1) return false;
    ++k;
  }
  return plant.arcs.size() + 1 == plant.nodes.size();
}

bool has_stops(const Plant& plant) {
  return std::ranges::any_of(plant.nodes, [](const Node& node) { return !node.stops.empty(); });
}

double cycle_variance(const Plant& plant) {
  double sum = 0;
  for (const Node& node : plant.nodes) {
    sum += node.service[0].scv * std::pow(node.service[0].mean, 2);
  }
  return sum;
}

double least_cycle(const Plant& plant) {
  double slowest = 0;
  for (const Node& node : plant.nodes) {
    slowest = std::max(slowest, node.service[0].mean + flow::down_per_job(node));
  }
  return slowest;
}

Plant without_stops(Plant plant) {
  for (Node& node : plant.nodes) node.stops.clear();
  return plant;
}

// Whether the papers' method sees the time as it is.
bool is_two_moments(const Time& time) {
  return time.shape == Shape::kTwoMoment || (flow::is_like_gamma(time) && time.scv <= 1);
}

Plant by_two_moments(Plant plant, double least_scv) {
  for (Node& node : plant.nodes) {
    node.stops.clear();
    Time& cycle = node.service[0];
    cycle = {cycle.mean, std::max(cycle.scv, least_scv)};
  }
  return plant;
}

// The least that the papers' method is given.
double least_scv(const Settings& settings, std::size_t stations) {
  if (stations == 2) return 1.0 / settings.options.max_phases_two_stations;
  return std::max(1.0 / settings.options.max_phases,
                  settings.choice == Choice::kPublished ? 0 : kSteadyScv);
}

// Two moments of each station's time with the repairs that fall into it.
Series effective_times(const Plant& plant) {
  Series series{{}, {}, {0}};
  for (const Node& node : plant.nodes) {
    const double mean = node.service[0].mean + flow::down_per_job(node);
    double scv = node.service[0].scv;
    for (const Stop& stop : node.stops) scv += flow::variance_per_job(node, stop) / (mean * mean);
    series.mean.push_back(mean), series.scv.push_back(scv);
  }
  for (const Arc& arc : plant.arcs) series.buffer.push_back(flow::places_of(arc));
  return series;
}

// The part of a station's idle time in which it is starved.
double starved_part(const Plant& plant, const Figures& figures, std::size_t i) {
  const double idle = flow::idle_share(plant.nodes[i], figures.throughput);
  return idle > 0 ? std::min(figures.starved[i] / idle, 1.0) : 0;
}

class Decomposition {
 public:
  Decomposition(const Plant& plant, const Settings& settings, const Iterate& iterate,
                const Watch& watch)
      : plant_(plant),
        settings_(settings),
        iterate_(iterate),
        watch_(watch),
        least_scv_(least_scv(settings, plant.nodes.size())),
        has_other_cycles_(std::ranges::any_of(plant.nodes, [&](const Node& node) {
          const Time& cycle = node.service[0];
          return cycle.scv < least_scv_ || !is_two_moments(cycle);
        })) {}

  Result result() {
    const bool flow_alone = settings_.choice == Choice::kFlow || !is_row(plant_) ||
                            (settings_.choice != Choice::kPublished && cycle_variance(plant_) == 0);
    const bool papers_alone = settings_.choice == Choice::kPublished || plant_.arcs.empty() ||
                              !(has_other_cycles_ || has_stops(plant_));
    Figures figures = flow_alone ? by_flow(plant_) : papers_alone ? by_papers(plant_) : by_both();
    figures.iteration = record_;
    Result result = flow::result_of(plant_, figures, settings_.options.max_residual);
    if (plant_.arcs.empty()) return result;
    flow_alone ? warn_of_flow(result.warnings) : warn_of_papers(result.warnings);
    return result;
  }

 private:
  Figures counted(Figures figures) {
    record_.sweeps += figures.iteration.sweeps;
    if (!(figures.iteration.residual <= record_.residual)) {
      record_.residual = figures.iteration.residual;
    }
    return figures;
  }

  Figures by_papers(const Plant& line) {
    const auto iteration = Iteration::with(settings_.options);
    iteration->set_line(effective_times(line));
    iterate_ ? iterate_(*iteration)
             : converge(*iteration, attempts(settings_.max_sweeps, false),
                        settings_.options.max_residual);
    return counted(iteration->figures());
  }

  Figures by_flow(const Plant& line) {
    const flow::Options options{settings_.options.max_residual, settings_.max_sweeps,
                                settings_.options.observe, [&] { return watch_.expired(); }};
    return counted(flow::solve(line, options, watch_.poll()));
  }

  Figures by_both() {
    const Plant nearest = by_two_moments(plant_, least_scv_);
    const Figures right = by_papers(nearest), fluid = by_flow(nearest);
    const Figures reliable = has_other_cycles_ ? by_flow(without_stops(plant_)) : fluid;
    Figures figures = has_stops(plant_) ? by_flow(plant_) : reliable;

    // The error of the fluid is a share of the time per job that varying cycles cost. So it fades
    // as they get steady, or as stops make a bottleneck. Losses below `slight` tell nothing.
    const double slowest = least_cycle(nearest), slight = 1e-3 * slowest;
    const double steadiness = cycle_variance(plant_) / cycle_variance(nearest);
    const double by_cycles = 1 / reliable.throughput - slowest;
    const double by_all = 1 / figures.throughput - least_cycle(plant_);
    const double of_nearest =
        (by_cycles + slight * steadiness) / (1 / fluid.throughput - slowest + slight);
    const double error = of_nearest * (1 / right.throughput - 1 / fluid.throughput);
    double weight = std::clamp((by_all + slight) / (by_cycles + slight), 0.0, 1.0);
    // At worst, every stop holds up the whole line.
    double longest = 1 / reliable.throughput + error;
    for (const Node& node : plant_.nodes) longest += flow::down_per_job(node);
    const double cycle = std::min(1 / figures.throughput + weight * error, longest);
    const double throughput = 1 / std::max(cycle, least_cycle(plant_));

    // Where the jobs stand is up to the cycles only as far as they, and not the stops, cost time.
    weight = std::clamp(weight * of_nearest, 0.0, 1.0);
    weight *= std::min((by_cycles + slight) / (1 / figures.throughput - slowest + slight), 1.0);
    for (std::size_t i = 0; i < plant_.nodes.size(); ++i) {
      const double off = starved_part(nearest, right, i) - starved_part(nearest, fluid, i);
      const double part = std::clamp(starved_part(plant_, figures, i) + weight * off, 0.0, 1.0);
      figures.starved[i] = part * flow::idle_share(plant_.nodes[i], throughput);
    }
    for (std::size_t k = 0; k < plant_.arcs.size(); ++k) {
      double& level = figures.level[k];
      const double places = flow::places_of(plant_.arcs[k]);
      const double off = right.level[k] - fluid.level[k];
      // A long queue that only the nearest line has must not carry over.
      const double room = 1 + std::min(level, places - level);
      level += weight * off / (1 + (1 - weight) * std::abs(off) / room);
      level = std::clamp(level, 0.0, places);
    }
    figures.throughput = throughput;
    return figures;
  }

  void warn_of_flow(std::vector<std::string>& warnings) const {
    if (!has_stops(plant_) && cycle_variance(plant_) == 0) return;
    if (const auto doubt = flow::misfit(plant_)) {
      warnings.push_back("The figures may be more than 10% off, since " + doubt->cause + ".");
    }
    warnings.emplace_back(kByFlowAlone);
  }

  // For the kinds of line on which errors above 5% were measured.
  void warn_of_papers(std::vector<std::string>& warnings) const {
    const bool published = settings_.choice == Choice::kPublished;
    const Series series = effective_times(published ? plant_ : without_stops(plant_));
    if (published) warn_of_published(series, warnings);
    if (series.scv.size() > 2 && std::ranges::max(series.scv) >= 10) {
      warnings.emplace_back("With SCVs of 10 and more the throughput can be 5 to 10% off.");
    }
    const auto [fastest, slowest] = std::ranges::minmax(series.mean);
    if (series.mean.size() >= 12 && slowest > 1.02 * fastest) {
      warnings.emplace_back(
          "On a long uneven line the lead time and buffer levels can be 30% off.");
    }
  }

  void warn_of_published(const Series& series, std::vector<std::string>& warnings) const {
    if (std::ranges::min(series.scv) < least_scv_) {
      warnings.push_back("The published variant raises SCVs below " + general(least_scv_, 3) +
                         " to that. With small buffers the true throughput can be 30% higher.");
    }
    if (has_stops(plant_)) {
      warnings.emplace_back(
          "Breakdowns enter the published variant only through the mean and variance of the "
          "effective process time. With long repairs the throughput can be 40% off.");
    }
    if (std::ranges::any_of(plant_.nodes, [](const Node& node) {
          return node.service[0].shape != Shape::kTwoMoment && node.service[0].scv > 2;
        })) {
      warnings.emplace_back(
          "Distributions enter the published variant only through their mean and SCV. Above an SCV "
          "of 2 their shape can change the throughput by more than 5%.");
    }
    if (series.mean.size() > 4) {
      warnings.emplace_back(
          "The published variant is often more than 5% off on a line of this length.");
    }
  }

  const Plant& plant_;
  const Settings& settings_;
  const Iterate& iterate_;
  const Watch& watch_;
  const double least_scv_;
  const bool has_other_cycles_;  // than the papers' method is given
  IterationRecord record_;       // of all the iterations together
};

}  // namespace

std::optional<Refusal> refusal(const Plant& plant) {
  auto refused = flow::refusal(plant);
  if (is_row(plant)) return refused;
  if (!refused) refused = flow::misfit(plant);
  if (!refused) return {};
  return Refusal{cannot_model(plant, kOfRow, kName) + ", and " + refused->cause,
                 "; use tandemq.simulate"};
}

Result decompose(const Plant& plant, const Settings& settings, const Watch& watch,
                 const Iterate& iterate) {
  if (plant.is_shop() && settings.choice == Choice::kAuto) {
    require_only(plant, shop::kSupported, shop::kName);
    require(shop::refusal(plant));
    return shop::estimate(plant, watch);
  }
  if (settings.choice == Choice::kFlow) {
    require_only(plant, flow::kSupported, flow::kName);
    require(flow::refusal(plant));
  } else {
    const bool may_be_tree =
        settings.choice == Choice::kAuto && !(features_of(plant) & ~flow::kSupported);
    Features supported = may_be_tree ? flow::kSupported : kOfRow;
    if (settings.choice == Choice::kPublished) supported = feature::kBreakdowns;
    require_only(plant, supported, kName);
    require(refusal(plant));
  }
  const auto solve = [&](const Plant& part) {
    return Decomposition(part, settings, iterate, watch).result();
  };
  return as_series(plant) ? statistics::solve_in_sections(plant, solve) : solve(plant);
}

}  // namespace tandemq::decomposition
