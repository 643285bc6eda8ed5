#include "planning/gradient.hpp"

#include "model/graph.hpp"
#include "model/loads.hpp"
#include "model/wording.hpp"
#include "planning/slopes.hpp"
#include "planning/variants.hpp"
#include "sim/simulation.hpp"

namespace tandemq::planning {
namespace {

// Each knob takes two copies of the plant, and two runs.
constexpr double kMostKnobsTimesStations = 250'000;

double shortest_time(const std::vector<Time>& times) {
  double least = INFINITY;
  for (const Time& time : times) least = time.mean > 0 ? std::min(least, time.mean) : least;
  return least;
}

// A station's steps in a shop: the mean run time of a lot, the mean set-up of those that have one,
// and the share that the step with most scrap keeps. Each is 0 if there is nothing to change.
struct StationWork {
  double run = 0, setup = 0, kept = 0;

  StationWork(const Plant& shop, const Traffic& traffic, int node) {
    double lots = 0, set_up = 0;
    for (const Operation& each : traffic.operations) {
      if (each.node != node || each.lots == 0) continue;
      lots += each.lots, run += each.lots * each.run;
      set_up += each.lots * each.setup_chance, setup += each.lots * each.setup;
      const Step& step = shop.routes[each.route].steps[each.step];
      if (step.transfer == 0) kept = std::min(kept > 0 ? kept : 1, 1 - step.scrap);
    }
    if (lots > 0) run /= lots;
    if (set_up > 0) setup /= set_up;
  }
};

class Derivation {
 public:
  Derivation(Plant plant, const GradientOptions& options, const Watch& watch)
      : plant_(std::move(plant)), options_(options), watch_(watch) {
    for (const Node& node : plant_.nodes) {
      found_.stations.push_back(node.name);
      first_stops_.push_back(found_.stops.size());
      for (const Stop& stop : node.stops) found_.stops.push_back({node.name, stop.name});
    }
    for (std::size_t by = 0; by < kByNames.size(); ++by) {
      if (!options.by.empty() && !is_named(By(by))) continue;
      found_.values[by].resize(plant_.nodes.size()), found_.errors[by].resize(plant_.nodes.size());
    }
    if (!plant_.time_unit.empty()) found_.time_unit = plant_.time_unit;
  }

  Gradient run() {
    std::vector<Knob> times, scraps;
    if (plant_.is_shop()) {
      simulate(shop_knobs(), watch_);
      return std::move(found_);
    }
    for (int i = 0; i < std::ssize(plant_.nodes); ++i) add_knobs(i, times, scraps);
    // The exact methods for constant times, and the fastest kernels, take no scrap. So that goes
    // apart from the times.
    const bool on_path = derive_times(times, watch_.part(scraps.empty() ? 1 : 0.6));
    if (on_path && !is_named(By::kScrap)) {
      estimate_scrap(scraps);
    } else if (!scraps.empty() && !solve(scraps, watch_.part(0.6))) {
      simulate(scraps, watch_);
    }
    return std::move(found_);
  }

 private:
  bool is_named(By by) const { return std::ranges::count(options_.by, kByNames[int(by)]) > 0; }
  bool wants(By by) const { return !found_.values[int(by)].empty(); }

  std::vector<Knob> shop_knobs() const {
    require_capacity(plant_);
    const Traffic traffic(plant_);
    const Loads all = loads(plant_);
    std::vector<Knob> knobs;
    for (int i = 0; i < std::ssize(plant_.nodes); ++i) {
      const Node& node = plant_.nodes[i];
      double load = all.load[i];
      for (const int crew : {node.operator_crew, node.setter_crew}) {
        if (crew != kNoIndex) load = std::max(load, all.crew_load[crew]);
      }
      const double reach = plant_.is_open() && load < 1 ? std::min(10 * (1 - load), 1.0) : 1;
      const auto add = [&](By by, int stop, double size) {
        if (wants(by) && size > 0) knobs.push_back({by, i, stop, size, reach});
      };
      const StationWork work(plant_, traffic, i);
      add(By::kMean, kNoIndex, work.run), add(By::kChangeover, kNoIndex, work.setup);
      add(By::kScrap, kNoIndex, work.kept);
      for (int s = 0; s < std::ssize(node.stops); ++s) {
        if (node.stops[s].basis != Basis::kCycles) add(By::kMtbf, s, node.stops[s].every.mean);
        add(By::kMttr, s, node.stops[s].lasts.mean);
      }
    }
    return knobs;
  }

  void add_knobs(int i, std::vector<Knob>& times, std::vector<Knob>& scraps) {
    const Node& node = plant_.nodes[i];
    const auto add = [&](By by, int stop, double size) {
      if (wants(by) && size > 0 && size < INFINITY) times.push_back({by, i, stop, size});
    };
    add(By::kMean, kNoIndex, shortest_time(node.service));
    for (int s = 0; s < std::ssize(node.stops); ++s) {
      if (node.stops[s].basis != Basis::kCycles) add(By::kMtbf, s, node.stops[s].every.mean);
      add(By::kMttr, s, node.stops[s].lasts.mean);
    }
    std::vector<Time> changeovers;
    if (node.changeover) changeovers.push_back(*node.changeover);
    for (const Changeover& pair : node.changeovers) changeovers.push_back(pair.time);
    if (plant_.products.size() > 1) add(By::kChangeover, kNoIndex, shortest_time(changeovers));
    if (wants(By::kScrap) && can_scrap(i))
      scraps.push_back({By::kScrap, i, kNoIndex, 1 - node.scrap});
  }

  // A piece that is lost between a split and its assembly leaves the other pieces waiting for ever.
  bool can_scrap(int i) {
    const auto splits = [](const Node& node) { return node.split == Split::kAll; };
    if (plant_.nodes[i].scrap > 0 || as_series(plant_)) return true;
    Plant changed = plant_;
    changed.nodes[i].scrap = 0.02;
    try {
      validate(changed);
      if (std::ranges::any_of(plant_.nodes, splits))
        sim::check_for_deadlock(changed, watch_.poll(),
                                0.2 * watch_.asked() / double(plant_.nodes.size()));
      return true;
    } catch (const Error&) {
      found_.errors[int(By::kScrap)][i] = INFINITY;
      note(
          "Some stations can have no scrap without locking the plant up. Their derivative by "
          "scrap is given as 0, with an unbounded error.");
      return false;
    }
  }

  // Returns whether the critical path gave them.
  bool derive_times(const std::vector<Knob>& knobs, const Watch& watch) {
    if (knobs.empty() && wants(By::kScrap)) return false;
    if (solve(knobs, watch.part(0.6))) return false;
    if (auto slopes =
            wants(By::kMean) && objective_of(plant_, options_.objective) == Figure::kThroughput
                ? path_slopes(plant_, options_, watch)
                : std::nullopt) {
      take(knobs, *slopes, watch);
      return true;
    }
    simulate(knobs, watch);
    return false;
  }

  bool solve(const std::vector<Knob>& knobs, const Watch& watch) {
    if (options_.jobs || is_too_many(knobs)) return false;
    const auto slopes = exact_slopes(plant_, knobs, options_, watch);
    if (slopes) take(knobs, *slopes, watch);
    return slopes.has_value();
  }

  bool is_too_many(const std::vector<Knob>& knobs) const {
    return double(knobs.size() * plant_.nodes.size()) > kMostKnobsTimesStations;
  }

  void simulate(const std::vector<Knob>& knobs, const Watch& watch) {
    if (is_too_many(knobs)) {
      throw Error(Error::Kind::kUnsupported, grouped(double(knobs.size())) +
                                                 " derivatives of this plant need two runs each, " +
                                                 "and those times its stations may be " +
                                                 grouped(kMostKnobsTimesStations) +
                                                 "; ask for fewer kinds with by");
    }
    take(knobs, paired_slopes(plant_, knobs, options_, watch), watch);
  }

  void take(const std::vector<Knob>& knobs, const Slopes& slopes, const Watch& watch) {
    if (found_.method.empty()) {
      found_.throughput = slopes.throughput.value,
      found_.throughput_error = slopes.throughput.error;
      const Slope own = slopes.objective.value_or(slopes.throughput);
      found_.value = own.value, found_.value_error = own.error;
      found_.jobs = slopes.jobs, found_.method = slopes.method;
    } else if (found_.method != slopes.method) {
      found_.method += ", and " + slopes.method + " for scrap";
    }
    for (std::size_t k = 0; k < knobs.size(); ++k) {
      const auto [by, node, stop, size, reach] = knobs[k];
      const auto [value, error] = slopes.of[k];
      if (stop != kNoIndex) {
        StopGradient& own = found_.stops[first_stops_[node] + stop];
        (by == By::kMtbf ? own.every : own.lasts) = value;
        (by == By::kMtbf ? own.every_error : own.lasts_error) = error;
        if (plant_.nodes[node].stops[stop].basis == Basis::kCycles) continue;
      }
      found_.values[int(by)][node] += value, found_.errors[int(by)][node] += error;
    }
    for (const std::string& warning : slopes.warnings) note(warning);
    if (slopes.excess > 1 && (options_.tolerance || options_.jobs || watch.mostly_used())) {
      const double tolerance = options_.tolerance.value_or(kSlopeTolerance);
      found_.converged = false;
      note(options_.jobs ? "The run ended after " + grouped(double(slopes.jobs)) + " of " +
                               grouped(double(*options_.jobs)) + " jobs."
                         : statistics::cut_short(watch, slopes.excess * tolerance,
                                                 general(100 * tolerance, 2) + "%"));
    }
  }

  // Scrap adds to the work of all stations up to its own. That leaves out the gaps that it makes in
  // the flow, so all that is sure is that it costs at most its own share of the throughput.
  void estimate_scrap(const std::vector<Knob>& knobs) {
    const Graph graph(plant_);
    for (const Knob& knob : knobs) {
      std::vector<bool> before(plant_.nodes.size());
      before[knob.node] = true;
      double slope = 0;
      for (auto i = graph.order.rbegin(); i != graph.order.rend(); ++i) {
        if (!before[*i]) continue;
        slope += found_.values[int(By::kMean)][*i] * plant_.nodes[*i].service[0].mean;
        for (const int a : graph.jobs_in[*i]) before[plant_.arcs[a].from] = true;
      }
      const double left_out =
          graph.jobs_out[knob.node].empty() ? 0 : std::max(-slope, found_.throughput + slope);
      found_.values[int(By::kScrap)][knob.node] = slope;
      found_.errors[int(By::kScrap)][knob.node] = left_out + found_.throughput_error;
    }
    if (knobs.size() > 1) {
      note(
          "The line has no scrap, and its derivatives by scrap are rough. To measure them, ask "
          "for them by name.");
    }
  }

  void note(const std::string& warning) {
    if (std::ranges::count(found_.warnings, warning) == 0) found_.warnings.push_back(warning);
  }

  const Plant plant_;
  const GradientOptions& options_;
  const Watch watch_;
  Gradient found_;
  std::vector<std::size_t> first_stops_;  // of each node, in `found_.stops`
};

}  // namespace

Gradient gradient(const Plant& given, const GradientOptions& options, const Control& control) {
  require_plannable(given);
  if (options.tolerance && options.jobs) {
    throw invalid("both tolerance and jobs are given; give one");
  }
  for (const std::string& name : options.by) {
    if (std::ranges::count(kByNames, name) > 0) continue;
    throw refusal("by", shown(name), "some of mean, mtbf, mttr, changeover and scrap");
  }
  Plant plant = given;
  const Figure figure = objective_of(given, options.objective);
  const bool at_capacity = figure == Figure::kThroughput && takes_all_arrivals(given);
  if (at_capacity) plant.arrivals.reset();
  Gradient found = Derivation(std::move(plant), options, Watch(control)).run();
  found.objective = kObjectiveNames[int(figure)];
  if (at_capacity) found.warnings.emplace_back(kCapacityNote);
  return found;
}

}  // namespace tandemq::planning
