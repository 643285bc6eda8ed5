#include "planning/lever_effects.hpp"

#include <numeric>
#include <utility>

#include "evaluate/choice.hpp"
#include "model/loads.hpp"
#include "model/wording.hpp"
#include "planning/screening.hpp"
#include "sim/fluid/fluid.hpp"
#include "sim/series/station_trials.hpp"
#include "sim/simulation.hpp"
#include "statistics/paired_runs.hpp"
#include "statistics/series_replications.hpp"
#include "statistics/simulate.hpp"

namespace tandemq::planning {
namespace {

using statistics::Kernel, statistics::Measurement, statistics::PairedRuns, statistics::Stretch;
using Indices = std::vector<std::size_t>;

// Without a tolerance, the errors aim at a tenth of the best gain of their kind, as far as this
// much nominal work reaches. A kind that gains next to nothing is measured against the best
// cycle. A plant gets less of it, since its events take further beyond their nominal cost.
constexpr double kLeverNanoseconds = 5e8, kPlantLeverNanoseconds = 2.2e8;
// A shop gets more, since lead times are far noisier than throughputs.
constexpr double kShopLeverNanoseconds = 1.5e9;
constexpr double kShareOfBest = 0.1, kShareOfBestCycle = 0.02, kLeastError = 1e-4;
// A lever far below the best needs only an error of this share of the distance.
constexpr double kShareOfDistance = 0.2;
// Where even the shortest runs of all levers would take more than this, they are tried in groups.
constexpr double kMostForFirstRound = 5e9, kMostForFirstPlantRound = 1.6e9;
// Without groups the least promising levers are given up after this much.
constexpr double kMostWithoutGroups = 1e10;
constexpr double kFewestRunsOfGroups = 40;
// A later round starts anew, so it pays only if it is this many times as long.
constexpr double kLeastGrowth = 2, kMostGrowth = 50;
constexpr int kReplications = 32, kFewerReplications = simulation::kReplicationStep;
// From this length on, the levers of a series share their samples, so many at a time. That saves
// more than the control variates of a simulation would, which it does without.
constexpr std::size_t kLongSeries = 20, kTrialsTogether = 24;
constexpr double kTrialStep = 0.15;  // nominal nanoseconds per job and station

Measurement of_cycles(const statistics::Column& cycles, double jobs) {
  const statistics::Regression plain(cycles.size());
  Measurement found;
  found.result.throughput = 1 / plain.mean(cycles);
  found.throughput_noise = plain.ratio_noise(statistics::Column(cycles.size(), 1), cycles);
  // A wait so rare that no replication saw it leaves no trace in their spread.
  found.throughput_rest = found.result.throughput * (1e-6 + 3 / (jobs * double(cycles.size())));
  return found;
}

Measurement solved(const Result& result) { return {result, {}, {}}; }

// A variant has the warm-up of the base, which is too short for one with far longer queues.
void require_settled(const Measurement& variant, const Measurement& base) {
  constexpr double kFarLonger = 1.25;
  if (variant.drifts && variant.result.sojourn > kFarLonger * base.result.sojourn) {
    throw invalid("its lots were still piling up when the run ended, so the shop may diverge");
  }
}

class LeverRounds {
 public:
  LeverRounds(const Plant& plant, const std::vector<Lever>& levers, const EffectOptions& options,
              const Watch& watch)
      : plant_(plant),
        levers_(levers),
        options_(options),
        watch_(watch),
        growing_(options.seed, options.threads, watch.part(0.3)),
        cuts_(growing_.cuts(plant)),
        base_(GrowingBuffers::last_part(plant, cuts_.back())),
        first_nodes_(levers.size()),
        effects_(levers.size()),
        biases_(levers.size()) {}

  Effects run() {
    const double tolerance = options_.tolerance.value_or(0.001);
    // The four kinds that every line has share what three comparisons would get.
    const double worth = worth_of_exactness(base_, levers_.size() / 3 + 1, tolerance, watch_);
    const Watch early = watch_.part(0.6);
    const std::optional<Result> exact = MethodChoice(base_, {}, early).exactly(worth);
    Result whole = growing_.whole(plant_, cuts_, exact ? *exact : simulated_base());
    base_value_ = scale_of(whole, options_.figure);
    Indices left = by_promise(whole);
    find_cuts(left);
    if (exact) solve_exactly(left, solved(whole), 2 * worth, early);
    simulate(left);
    std::vector<std::string> warnings = shortfall();
    return {std::move(whole), std::move(effects_), std::move(warnings)};
  }

 private:
  bool by_throughput() const { return options_.figure == statistics::Figure::kThroughput; }

  // Each lever repeats a part of the warm-up, so a plant with many can afford only a short one.
  Watch for_warm_up(const Watch& watch) const {
    constexpr double kSecondsTimesLevers = 200;
    if (options_.tolerance || levers_.size() < 100 || as_series(base_)) return watch;
    return watch.sized_for(kSecondsTimesLevers / double(levers_.size()));
  }

  Result simulated_base() const {
    constexpr double kFineTolerance = 0.002, kCheap = kLeverNanoseconds / 50;
    const bool cheap = statistics::simulation_cost(base_, kFineTolerance) < kCheap;
    const SimulateOptions options{.tolerance = cheap ? kFineTolerance : kDefaultTolerance,
                                  .seed = options_.seed,
                                  .threads = options_.threads};
    return statistics::simulate(base_, options, for_warm_up(watch_.part(0.4)));
  }

  // Cycles come first, since they name the bottleneck, and then the stations that are idle least.
  Indices by_promise(const Result& result) {
    Indices order(levers_.size());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](std::size_t i) {
      const int node = levers_[i].node;
      const double open = std::max(1 - result.closed[node], 1e-9);
      return std::pair(!is_pace(levers_[i].kind),
                       (result.blocked[node] + result.starved[node]) / open);
    });
    // A small change at a busy station can take nearly all of the waiting away.
    for (const std::size_t i : order)
      effects_[i].error = (by_throughput() ? levers_[i].most_gain : 1) * base_value_;
    return order;
  }

  // A lever can make an unlimited buffer of a series begin or cease to grow.
  void find_cuts(Indices& left) {
    if (!statistics::may_grow(plant_) || !as_series(plant_)) return;
    std::erase_if(left, [&](std::size_t i) {
      cut_by_clock_ |= watch_.expired();
      return watch_.expired() ||
             !attempt(i, [&] { first_nodes_[i] = growing_.cuts(variant(i)).back(); });
    });
  }

  Plant variant(std::size_t i) const {
    Plant changed = plant_;
    levers_[i].apply(changed);
    validate(changed);
    if (changed.is_shop()) require_capacity(changed);
    return first_nodes_[i] ? GrowingBuffers::last_part(changed, first_nodes_[i]) : changed;
  }

  // Returns whether the work was done. A lever that leads to no valid plant is noted as failed.
  template <class Work>
  bool attempt(std::size_t i, Work work) {
    return attempt(Indices{i}, work);
  }

  template <class Work>
  bool attempt(const Indices& together, Work work) {
    try {
      work();
      return true;
    } catch (const Error& error) {
      if (error.kind() != Error::Kind::kConvergence && together.size() == 1) {
        effects_[together[0]].failure = error.what();
      }
    } catch (const OutOfTime&) {
    }
    return false;
  }

  // Calls `work(lever, threads, watch)` for as many levers as the time allows.
  template <class Work>
  void for_each(const Indices& levers, const Watch& watch, Work work) {
    statistics::for_each_variant(levers.size(), options_.threads, watch,
                                 [&](std::size_t k, int threads, const Watch& own) {
                                   if (!own.expired())
                                     attempt(levers[k], [&] { work(levers[k], threads, own); });
                                 });
  }

  void solve_exactly(Indices& left, const Measurement& base, double budget, const Watch& watch) {
    for_each(left, watch, [&](std::size_t i, int, const Watch& own) {
      const Plant changed = variant(i);
      if (const auto result = MethodChoice(changed, {}, own).exactly(budget)) {
        record(i, solved(*result), base, kNoIndex);
      }
    });
    std::erase_if(left,
                  [&](auto i) { return effects_[i].measured || !effects_[i].failure.empty(); });
  }

  void simulate(const Indices& left) {
    // A lever can take a line out of the reach of the fastest kernel.
    const Plant* const base = &base_;
    const Kernel fastest = statistics::common_kernel({&base, 1});
    std::map<Kernel, Indices> groups;
    for (const std::size_t i : left) {
      Kernel kernel = fastest;
      if (fastest == Kernel::kFluid) {
        attempt(i, [&] {
          const Plant changed = variant(i);
          kernel = statistics::common_kernel(std::array{base, &changed});
          if (kernel != fastest && is_nearly_a_flow(i, changed)) kernel = fastest;
        });
      }
      groups[kernel].push_back(i);
    }
    const double usual = base_.is_shop()             ? kShopLeverNanoseconds
                         : fastest == Kernel::kPlant ? kPlantLeverNanoseconds
                                                     : kLeverNanoseconds;
    const double work = options_.tolerance ? statistics::kMostNanoseconds : usual;
    double levers_left = double(left.size());
    for (const auto& [kernel, levers] : groups) {
      const double count = double(levers.size());
      run_rounds(levers, kernel, work * count / double(left.size()),
                 watch_.part(count / levers_left));
      levers_left -= count;
    }
  }

  // Single jobs would take far longer on a packaging line than all other levers together. So a
  // larger bias is borne, and joins the lever's error.
  bool is_nearly_a_flow(std::size_t i, const Plant& changed) {
    constexpr double kMostBias = 0.01;
    const sim::Flow flow(changed);
    if (flow.is_plain || flow.bias > options_.tolerance.value_or(2 * kMostBias) / 2) return false;
    biases_[i] = flow.bias;
    return true;
  }

  void run_rounds(Indices active, Kernel kernel, double work, const Watch& watch) {
    cut_by_clock_ |= watch.expired();
    if (watch.expired()) return;
    const Plant* const base = &base_;
    const PairedRuns runs({&base, 1}, kernel, options_.seed, options_.threads,
                          for_warm_up(watch.part(0.3)));
    // Trials are not read at offsets, which a line needs if its jobs move in a bunch.
    const std::optional<Line> line = as_series(base_);
    in_trials_ = by_throughput() && kernel == Kernel::kSeries && line &&
                 line->stations.size() >= kLongSeries && runs.overhead() == 0 &&
                 base_.nodes.size() == plant_.nodes.size() &&
                 simulation::takes_station_trials(*line) &&
                 std::ranges::count(first_nodes_, 0) == std::ssize(first_nodes_);
    unit_cost_ = in_trials_ ? kTrialStep * double(base_.nodes.size()) : runs.cost(1);
    Stretch stretch = first_stretch(runs, active.size(), work);
    const auto affordable = [&](double limit) {
      return std::size_t(std::clamp(limit / cost(runs, stretch), 1.0, 1e9)) - 1;
    };
    const double most =
        std::max(work, kernel == Kernel::kPlant ? kMostForFirstPlantRound : kMostForFirstRound);
    const double in_limit = in_trials_ ? most : std::min(most, 0.2e9 * watch_.asked());
    // Lot sizes and rules exclude each other, and so form no groups.
    if (by_throughput() && !base_.is_shop() && affordable(in_limit) < active.size() &&
        double(active.size()) > kFewestRunsOfGroups && base_.nodes.size() == plant_.nodes.size() &&
        std::ranges::count(first_nodes_, 0) == std::ssize(first_nodes_)) {
      return run_groups(runs, active, stretch, in_limit, watch);
    }
    active.resize(std::min(active.size(), affordable(std::max(work, kMostWithoutGroups)) + 1));
    for (bool first = true; !active.empty(); first = false) {
      const double start = Watch::now();
      const double growth_for_rare_events = run_round(runs, active, stretch, first, watch);
      const double spent = cost(runs, stretch) * double(active.size() + 1);
      const double in_time = 0.8 * watch.remaining() * spent / (Watch::now() - start);
      work -= spent;
      cut_by_clock_ |= watch.expired();

      // A difference has little noise as long as the run has not seen the stops that make it.
      double growth = growth_for_rare_events;
      const std::vector<double> wanted = wanted_errors();
      std::erase_if(active, [&](std::size_t i) {
        const double excess = effects_[i].error / wanted[i];
        if (!effects_[i].failure.empty()) return true;
        // The margin makes a third round rare.
        growth = std::max(growth, excess > 1 ? 1.3 * excess * excess : 1);
        return excess <= 1 && growth_for_rare_events <= 1;
      });
      if (active.empty()) return;

      // Where the means do not reach for all, the levers that may be the best of their kind go
      // on.
      const double means = std::min(work, in_time), shorter = stretch.length;
      set_length(stretch, runs, shorter * std::clamp(growth, kLeastGrowth, kMostGrowth));
      if (affordable(means) >= active.size()) continue;
      cut_by_clock_ |= in_time < work;
      const double each = length_for(runs, stretch, means / double(active.size() + 1));
      set_length(stretch, runs, std::max(each, kLeastGrowth * shorter));
      const auto best = best_gains();
      std::ranges::stable_sort(active, {}, [&](std::size_t i) {
        const Kind kind = levers_[i].kind;
        return (best[kind] - effects_[i].gain) / effects_[i].error - is_pace(kind);
      });
      active.resize(std::min(active.size(), affordable(means * (1 + 1e-9))));
    }
  }

  // A lever that stays in a group gets an even share of its gain, and all of it as the error.
  void run_groups(const PairedRuns& runs, const Indices& active, Stretch stretch, double work,
                  const Watch& watch) {
    unit_cost_ = runs.cost(1);
    const double fitting = length_for(runs, stretch, work / kFewestRunsOfGroups);
    set_length(stretch, runs, std::min(stretch.length, std::max(fitting, runs.warm_up() / 4)));
    const std::optional<Measurement> base = measure_base(runs, stretch, watch);
    std::vector<Indices> kinds(kKindNames.size());
    for (const std::size_t i : active) kinds[levers_[i].kind].push_back(i);
    const int round = rounds_++;
    const auto measure = [&](std::span<Group> groups) {
      const auto one = [&](std::size_t k, int threads, const Watch& own) {
        if (own.expired()) return;
        Group& group = groups[k];
        Stretch of_group = stretch;
        of_group.threads = threads;
        attempt(group.levers, [&] {
          Plant changed = plant_;
          for (const std::size_t i : group.levers) levers_[i].apply(changed);
          validate(changed);
          Measurement found = runs.measure(changed, of_group, own);
          const auto [gain, error] = difference(found, *base, statistics::Figure::kThroughput);
          group.gain = gain, group.error = error;
          if (group.levers.size() == 1) record(group.levers[0], std::move(found), *base, round);
        });
      };
      statistics::for_each_variant(groups.size(), options_.threads, watch, one);
    };
    const auto count = std::size_t(work / cost(runs, stretch));
    for (const Group& group : base ? screen(kinds, count, measure) : std::vector<Group>{}) {
      if (group.levers.size() == 1 || !std::isfinite(group.error)) continue;
      for (const std::size_t i : group.levers) {
        Effect& effect = effects_[i];
        effect.gain = group.gain / double(group.levers.size());
        effect.error = std::min(effect.error, std::abs(group.gain) + group.error);
        effect.measured = effect.in_group = true;
      }
    }
    cut_by_clock_ |= watch.expired();
  }

  std::optional<Measurement> measure_base(const PairedRuns& runs, Stretch stretch,
                                          const Watch& watch) const {
    stretch.threads = options_.threads;
    try {
      return runs.measure(base_, stretch, watch);
    } catch (const OutOfTime&) {
      return {};
    }
  }

  // Returns how many times as long the base must run to see enough of its rare events.
  double run_round(const PairedRuns& runs, const Indices& active, Stretch stretch, bool first,
                   const Watch& watch) {
    const std::optional<Measurement> measured = measure_base(runs, stretch, watch);
    if (!measured) return 1;
    const Measurement& base = *measured;
    const int round = rounds_++;
    if (in_trials_) {
      run_trials(active, stretch, round, watch);
      return base.growth_for_rare_events;
    }
    for_each(active, watch, [&](std::size_t i, int threads, const Watch& own) {
      const Plant changed = variant(i);
      // More jobs in a loop can fill a ring of buffers. Other times or more room cannot.
      if (first && levers_[i].kind == kCarrier)
        sim::check_for_deadlock(changed, own.poll(), 0.05 * own.asked());
      Stretch of_lever = stretch;
      of_lever.threads = threads;
      Measurement found = runs.measure(changed, of_lever, own);
      if (changed.is_shop() && changed.is_open()) require_settled(found, base);
      record(i, std::move(found), base, round);
    });
    return base.growth_for_rare_events;
  }

  void run_trials(const Indices& active, const Stretch& stretch, int round, const Watch& watch) {
    const Line line = *as_series(base_);
    const simulation::Screening::Options run{stretch.seed, 0, std::int64_t(stretch.warm_up),
                                             std::int64_t(stretch.length) + 1};
    const auto threads = std::size_t(options_.threads);
    const std::size_t turns = std::max<std::size_t>(active.size() / kTrialsTogether / threads, 2);
    const std::size_t size = (active.size() - 1) / (turns * threads) + 1;
    const auto run_group = [&](std::size_t group, int, const Watch& own) {
      Indices levers;
      std::vector<simulation::StationTrial> trials;
      for (std::size_t k = group * size; k < std::min((group + 1) * size, active.size()); ++k) {
        const std::size_t i = active[k];
        if (own.expired()) return;
        if (attempt(i, [&] { trials.push_back({*as_series(variant(i)), levers_[i].node}); })) {
          levers.push_back(i);
        }
      }
      try {
        const auto cycles = simulation::run_station_trials(line, trials, run, own.strict_poll());
        const Measurement base = of_cycles(cycles[0], stretch.length);
        for (std::size_t k = 0; k < levers.size(); ++k) {
          record(levers[k], of_cycles(cycles[k + 1], stretch.length), base, round);
        }
      } catch (const OutOfTime&) {
      }
    };
    statistics::for_each_variant(turns * threads, options_.threads, watch, run_group);
  }

  void record(std::size_t i, Measurement found, const Measurement& base, int round) {
    const auto [gain, error] = gain_of(found, base, options_.figure);
    const Result whole = std::exchange(found.result, {});  // thousands of these would fill memory
    found.routes = {}, found.stations = {};
    found.result.throughput = whole.throughput;
    found.result.sojourn = whole.sojourn;
    effects_[i] = {
        gain, std::hypot(error, biases_[i] * base_value_), true, {}, round, std::move(found)};
  }

  // The first round takes a fifth of the work, or all of it if no second one could follow.
  Stretch first_stretch(const PairedRuns& runs, std::size_t levers, double work) const {
    // Under a time limit it is sized to take a tenth of that on a fast machine.
    const double each = std::min({work, base_.is_shop() ? kShopLeverNanoseconds : kLeverNanoseconds,
                                  0.5e9 * watch_.asked()}) /
                        double(levers + 1);
    Stretch stretch{.replications = kReplications,
                    .seed = options_.seed,
                    .throughput_only = by_throughput(),
                    .tolerance = options_.tolerance};
    set_length(stretch, runs, std::max(runs.least_length(kReplications), runs.warm_up()));
    if (!in_trials_ && cost(runs, stretch) <= each / 5) return stretch;
    stretch.replications = kFewerReplications;
    const double least =
        std::max(runs.least_length(kFewerReplications), runs.warm_up()) / (by_throughput() ? 2 : 1);
    set_length(stretch, runs, std::max(least, length_for(runs, stretch, each / 5)));
    if (cost(runs, stretch) > each / 2) {
      set_length(stretch, runs, std::max(least, length_for(runs, stretch, each)));
    }
    return stretch;
  }

  // The warm-up was found for the sojourn time, which settles last. A quarter of it leaves little
  // of the start in a difference of throughputs, and longer runs can afford more.
  double warm_up_of(const PairedRuns& runs, double wanted) const {
    return std::clamp(wanted, runs.warm_up() / (by_throughput() ? 4 : 1), runs.warm_up());
  }

  void set_length(Stretch& stretch, const PairedRuns& runs, double length) const {
    stretch.length = length;
    stretch.warm_up = warm_up_of(runs, length / 4);
  }

  double cost(const PairedRuns& runs, const Stretch& stretch) const {
    return stretch.replications * unit_cost_ * (stretch.warm_up + runs.overhead() + stretch.length);
  }

  double length_for(const PairedRuns& runs, const Stretch& stretch, double cost) const {
    const double whole = cost / stretch.replications / unit_cost_ - runs.overhead();
    return whole - warm_up_of(runs, whole / 5);
  }

  std::array<double, kKindNames.size()> best_gains() const {
    std::array<double, kKindNames.size()> best{};
    for (std::size_t i = 0; i < levers_.size(); ++i) {
      best[levers_[i].kind] = std::max(best[levers_[i].kind], effects_[i].gain);
    }
    return best;
  }

  std::vector<double> wanted_errors() const {
    const auto best = best_gains();
    std::vector<double> wanted;
    for (std::size_t i = 0; i < levers_.size(); ++i) {
      const double own = best[levers_[i].kind];
      wanted.push_back(
          options_.tolerance
              ? *options_.tolerance * base_value_
              : std::max({kShareOfBest * own,
                          kShareOfBestCycle * std::max(best[kCycle], best[kTransit]),
                          kShareOfDistance * (own - effects_[i].gain), kLeastError * base_value_}));
    }
    return wanted;
  }

  std::vector<std::string> shortfall() const {
    const std::vector<double> wanted = wanted_errors();
    double unmeasured = 0, excess = 1, reached = 0, goal = 0;
    for (std::size_t i = 0; i < levers_.size(); ++i) {
      const Effect& effect = effects_[i];
      unmeasured += !effect.measured && effect.failure.empty();
      if (!effect.measured || effect.error <= excess * wanted[i]) continue;
      excess = effect.error / wanted[i], reached = effect.error, goal = wanted[i];
    }
    const std::string limit = cut_by_clock_ ? "The time limit" : "The limit on work";
    const auto percent = [&](double error) { return general(100 * error / base_value_, 2) + "%"; };
    if (unmeasured > 0) {
      return {limit + " left " + grouped(unmeasured) + " of " + grouped(double(levers_.size())) +
              " changes untried, starting with those at the stations that are idle most. Their "
              "gains are given as 0, with the most that they could be as the error."};
    }
    if (excess == 1 || !(options_.tolerance || cut_by_clock_)) return {};
    return {limit + " ended the run at an error of " + percent(reached) + ", short of " +
            percent(goal) + "."};
  }

  const Plant& plant_;
  const std::vector<Lever>& levers_;
  const EffectOptions& options_;
  const Watch watch_;
  GrowingBuffers growing_;
  const std::vector<int> cuts_;
  const Plant base_;              // the part of the plant that sets its throughput
  std::vector<int> first_nodes_;  // of that part, with each lever
  std::vector<Effect> effects_;
  std::vector<double> biases_;  // see `is_nearly_a_flow`
  double base_value_ = 0;       // the figure's scale
  // Of the levers that are being simulated: the nominal cost of a unit length of one replication.
  double unit_cost_ = 0;
  bool in_trials_ = false;
  int rounds_ = 0;
  bool cut_by_clock_ = false;
};

}  // namespace

statistics::Difference lead(const Effect& first, const Effect& second, statistics::Figure figure) {
  if (first.round != kNoIndex && first.round == second.round) {
    return gain_of(first.run, second.run, figure);
  }
  return {first.gain - second.gain, std::hypot(first.error, second.error)};
}

Effects effects_of(const Plant& plant, const std::vector<Lever>& levers,
                   const EffectOptions& options, const Watch& watch) {
  return LeverRounds(plant, levers, options, watch).run();
}

}  // namespace tandemq::planning
