#include "planning/race.hpp"

#include "evaluate/choice.hpp"
#include "model/names.hpp"
#include "model/wording.hpp"
#include "sim/fluid/fluid.hpp"
#include "sim/simulation.hpp"

namespace tandemq::planning {
namespace {

using statistics::Baseline, statistics::Noisy;

// In 95% half-widths. The leader is the luckiest of many, and each round is another chance to lose
// the best design, so a design drops out only on a difference that chance gives once in 500 times.
constexpr double kToDropOut = 1.6, kToKeepALimit = 2;
// The race ends on the first round that looks decided, which favours one with a low spread.
constexpr double kToEnd = 1.25;
// In tolerances. A design near overload has errors so wide that it would be level with any other.
constexpr double kFarBehind = 3;
// A round is twice as long as the one before. Only a large field starts with runs so short that
// they just thin it out.
constexpr int kRungsPerRound = 2;
constexpr std::size_t kLargeField = 200;
// A design whose buffers have twice not settled from here on finds a warm-up of its own.
constexpr int kRungToSettle = Baseline::kFirstRung + 4;

struct Entry {
  enum State { kFailed, kBreaksLimit, kUndecided, kKeepsLimits };

  std::size_t index = 0;
  State state = kUndecided;
  Noisy score = {};  // with noise if the baseline carried it
  double error = 0;  // of the score itself
  double scale = 0;
  bool is_final = false;                         // as an exact answer is
  bool runs_alone = false, is_searched = false;  // the last for lock-ups
  int unsettled_rounds = 0;
  std::string fault = {};
};

// The 95% half-width of the difference between two scores.
double error_between(const Entry& one, const Entry& other) {
  if (one.score.noise.empty() || other.score.noise.empty())
    return std::hypot(one.error, other.error);
  statistics::Column noise = one.score.noise;
  statistics::add(noise, -1, other.score.noise);
  return std::hypot(statistics::length(noise), one.score.rest, other.score.rest);
}

class Race {
 public:
  Race(const Plant& base, const Designs& designs, const RaceOptions& options, const Watch& watch)
      : base_(base),
        designs_(designs),
        options_(options),
        watch_(watch),
        methods_(base, options, watch),
        field_(designs.count),
        rung_(designs.count > kLargeField ? 1 : Baseline::kFirstRung) {
    for (std::size_t i = 0; i < field_.size(); ++i) field_[i].index = i;
    for (Entry& entry : field_) entry.is_searched = !options.searches_for_lock_ups;
    for (std::size_t i = 0; i < options.known.size(); ++i) {
      if (options.known[i]) judge(field_[i], *options.known[i]), field_[i].is_final = true;
    }
  }

  Winner run() {
    for (bool is_first = true; run_round(is_first); is_first = false) {
      drop_out();
      if (shortfall() <= options_.tolerance) return winner(false);
      work_ += cost_of_round();
      rung_ = baseline_ ? baseline_->above(rung_, kRungsPerRound) : rung_ + kRungsPerRound;
      if (cost_of_round() == 0 || work_ + cost_of_round() > options_.most_nanoseconds) break;
    }
    return winner(true);
  }

 private:
  // For a design that runs alone. It falls as the errors of the others do.
  double tolerance_of_round() const { return 0.05 * std::exp2(-rung_ / 4.0); }

  double cost_of_round() const {
    const double alone = 2 * methods_.worth_of_exactness(tolerance_of_round());
    double cost = 0;
    for (const Entry& entry : field_) {
      if (!entry.is_final) cost += entry.runs_alone ? alone : baseline_->cost(rung_);
    }
    return cost;
  }

  // Returns whether there was time. If not, the standings stay those of the last whole round.
  bool run_round(bool is_first) {
    std::vector<Entry> next = field_;
    std::vector<char> done(next.size());
    const auto each = [&](const auto& work) {
      statistics::for_each_variant(
          next.size(), options_.threads, watch_, [&](std::size_t k, int, const Watch& own) {
            if (done[k] || next[k].is_final) return;
            // A first answer is worth more than the time limit.
            if (own.expired() && !(is_first && k == 0)) throw OutOfTime{};
            try {
              done[k] = work(next[k], designs_.make(next[k].index), own);
            } catch (const Error& error) {
              if (own.expired() && error.kind() == Error::Kind::kConvergence) throw OutOfTime{};
              next[k].state = Entry::kFailed, next[k].fault = error.what(), done[k] = true;
            }
          });
    };
    try {
      // Exact answers for all are worth this much, even where simulation is cheaper.
      constexpr double kExactNanoseconds = 3e8;
      const double budget =
          std::max(std::min(kExactNanoseconds, 0.1e9 * watch_.asked()) / double(next.size()),
                   methods_.worth_of_exactness(tolerance_of_round()) / 2);
      if (methods_.may_be_exact(budget)) {
        each([&](Entry& entry, const Plant& design, const Watch& own) {
          std::optional<Result> result = MethodChoice(design, {}, own).exactly(budget);
          if (result) judge(entry, statistics::measured(std::move(*result)));
          return result.has_value();
        });
      }
      std::size_t left = 0;
      for (std::size_t k = 0; k < next.size(); ++k) left += !done[k] && !next[k].is_final;
      if (left > 0) prepare_baseline(left);
      each([&](Entry& entry, const Plant& design, const Watch& own) {
        return simulate(entry, design, own), true;
      });
    } catch (const OutOfTime&) {
      if (!is_first) return false;
      field_.clear();
      for (std::size_t k = 0; k < next.size(); ++k) {
        if (done[k] || next[k].is_final) field_.push_back(std::move(next[k]));
      }
      unreached_ = next.size() - field_.size();
      if (field_.empty()) {
        throw Error(Error::Kind::kConvergence,
                    "the time limit ended before any design had an answer; allow more time");
      }
      drop_out();
      return false;
    }
    field_ = std::move(next);
    return true;
  }

  // The base gives way to a design of middling size if its buffers are much smaller than theirs, or
  // if it has no steady state, as when the designs are its remedies.
  void choose_baseline() {
    constexpr std::size_t kMostTried = 8;
    std::vector<Plant> plants;
    const std::size_t tries = std::min(kMostTried, field_.size());
    for (std::size_t k = 0; k < tries; ++k) {
      try {
        plants.push_back(designs_.make(field_[k * field_.size() / tries].index));
      } catch (const Error&) {  // the design's own turn reports it
      }
    }
    std::ranges::stable_sort(plants, {}, Baseline::memory_of);
    std::ranges::rotate(plants, plants.begin() + std::ssize(plants) / 2);
    const bool is_small =
        !plants.empty() && 2 * Baseline::memory_of(base_) < Baseline::memory_of(plants[0]);
    plants.insert(is_small ? plants.end() : plants.begin(), base_);
    const Watch early = watch_.part(0.4);
    for (const Plant& plant : plants) {
      if (baseline_ || early.expired()) return;
      // A flow's bias is much the same in all designs, and on a packaging line single jobs would
      // cost hundreds of times as much. So there the tolerance for one figure chooses the kernel.
      DesignOptions own = options_;
      if (!sim::Flow(plant).is_plain) own.tolerance = std::max(own.tolerance, kDefaultTolerance);
      baseline_ = baseline_of(plant, own, options_.objective.needs_only_throughput(), early);
    }
  }

  void prepare_baseline(std::size_t designs) {
    if (!std::exchange(has_tried_, true)) choose_baseline();
    // The long run sharpens the figures that have limits, and may take an eighth of a round.
    const int ahead = std::clamp(int(2 * std::log2(double(designs) / 8)), 0, 14);
    try {
      try {
        if (baseline_) baseline_->reach(rung_ + ahead, watch_.part(0.3));
      } catch (const OutOfTime&) {
        baseline_->reach(rung_, watch_);
      }
    } catch (const Error&) {  // such as a lock-up that only a long run meets
      baseline_.reset();
    }
  }

  void simulate(Entry& entry, const Plant& design, const Watch& watch) const {
    try {
      if (baseline_ && !entry.runs_alone && !watch.expired() && baseline_->carries(design)) {
        const statistics::Measurement found = baseline_->measure(design, rung_, watch);
        judge(entry, found);
        if (found.result.converged) return;
        entry.state = std::min(entry.state, Entry::kUndecided);
        if (rung_ < kRungToSettle || ++entry.unsettled_rounds < 2) return;
      }
    } catch (const Error& error) {
      if (error.kind() == Error::Kind::kDeadlock) throw;
    }
    entry.runs_alone = true;
    const Control control{.time_limit = std::max(watch.remaining(), 0.01), .poll = watch.poll()};
    judge(entry, statistics::measured(methods_.alone(design, tolerance_of_round(), control)));
  }

  void judge(Entry& entry, const statistics::Measurement& found) const {
    const Objective& objective = options_.objective;
    const double cost = options_.costs.empty() ? 0 : options_.costs[entry.index];
    const statistics::Measurement whole = statistics::measured(found.result);
    entry.score = objective.score(found, cost);
    entry.error = objective.score(whole, cost).rest;
    entry.scale = objective.scale(found.result, cost);
    entry.is_final = found.result.method == Method::kExact;
    entry.state = Entry::kKeepsLimits;
    for (const Objective::Slack& slack : objective.slacks(whole)) {
      const bool is_sure = std::abs(slack.value) > kToKeepALimit * slack.error ||
                           slack.error <= options_.tolerance / 2 * slack.scale;
      if (!is_sure) entry.state = std::min(entry.state, Entry::kUndecided);
      if (is_sure && slack.value < 0) entry.state = Entry::kBreaksLimit, entry.fault = slack.limit;
    }
    if (!std::isfinite(entry.score.value)) {
      entry.state = Entry::kFailed, entry.fault = "a buffer grows without bound";
    }
  }

  // The best of those that keep the limits, or else of those that may.
  static std::pair<int, double> rank(const Entry& entry) {
    return {entry.state, entry.state == Entry::kFailed ? 0 : entry.score.value};
  }
  const Entry& leader() const { return *std::ranges::max_element(field_, {}, rank); }

  // The search costs as much as a short run, so it is kept for the designs that matter.
  void search_for_lock_up(Entry& entry) const {
    if (std::exchange(entry.is_searched, true) || entry.is_final || entry.runs_alone) return;
    try {
      sim::check_for_deadlock(designs_.make(entry.index), watch_.poll(), 0.01 * watch_.asked());
    } catch (const Error& error) {
      entry.state = Entry::kFailed, entry.fault = error.what();
    }
  }

  void drop_out() {
    std::ranges::stable_sort(field_, std::greater(), rank);
    for (Entry& entry : field_) {
      if (entry.state >= Entry::kUndecided) search_for_lock_up(entry);
      if (entry.state >= Entry::kUndecided) break;
    }
    const Entry best = leader();
    if (best.state == Entry::kFailed) {
      throw invalid("no design has an answer. Design " + std::to_string(best.index) + ": " +
                    best.fault);
    }
    if (best.state == Entry::kBreaksLimit) {
      throw invalid("no design keeps the limits: the best, design " + std::to_string(best.index) +
                    ", breaks " + best.fault + "; give wider limits or other designs");
    }
    for (const Entry& entry : field_) {
      if (entry.state != Entry::kFailed || failed_++ > 0) continue;
      first_fault_ = "Design " + std::to_string(entry.index) + ": " + entry.fault + ".";
    }
    std::erase_if(field_, [&](const Entry& entry) {
      const double behind = best.score.value - entry.score.value;
      return entry.state < Entry::kUndecided ||
             (best.state == Entry::kKeepsLimits && behind > options_.tolerance * best.scale &&
              behind > kToDropOut * error_between(entry, best));
    });
  }

  double shortfall() const {
    const Entry& best = leader();
    if (best.state != Entry::kKeepsLimits) return INFINITY;
    double most = 0;
    for (const Entry& entry : field_) {
      if (&entry == &best) continue;
      most = std::max(most,
                      entry.score.value - best.score.value + kToEnd * error_between(entry, best));
    }
    return most > 0 ? most / best.scale : 0;
  }

  Winner winner(bool is_cut) {
    const Entry best = leader();
    Winner found{
        .index = best.index, .shortfall = unreached_ ? INFINITY : shortfall(), .failed = failed_};
    std::ranges::stable_sort(field_, std::greater(),
                             [](const Entry& entry) { return entry.score.value; });
    for (Entry& entry : field_) {
      if (!watch_.expired()) search_for_lock_up(entry);
      if (entry.index == found.index || entry.state == Entry::kFailed) continue;
      found.ties.push_back(entry.index);
      const double error =
          std::min(error_between(entry, best), kFarBehind * options_.tolerance * best.scale);
      if (best.score.value - entry.score.value <= error + kNegligibleLead * best.scale)
        found.level.push_back(entry.index);
    }
    found.converged = !is_cut;
    const std::string limit = watch_.mostly_used() ? "The time limit" : "The limit on work";
    if (unreached_) {
      found.warnings.push_back(limit + " left " + grouped(double(unreached_)) +
                               " designs untried.");
    } else if (is_cut) {
      found.warnings.push_back(limit + " ended the race while " +
                               (std::isinf(found.shortfall)
                                    ? "no design was sure to keep the limits."
                                    : "another design could still be " +
                                          general(100 * found.shortfall, 2) + "% better."));
    }
    if (failed_) {
      found.warnings.push_back(grouped(double(failed_)) + " of the " +
                               grouped(double(designs_.count)) + " designs had no answer. " +
                               first_fault_);
    }
    return found;
  }

  const Plant& base_;
  const Designs& designs_;
  const RaceOptions& options_;
  const Watch& watch_;
  const DesignMethods methods_;
  std::unique_ptr<Baseline> baseline_;
  bool has_tried_ = false;
  std::vector<Entry> field_;  // those that are still in the race
  std::size_t failed_ = 0, unreached_ = 0;
  std::string first_fault_;
  int rung_;
  double work_ = 0;
};

}  // namespace

Winner race(const Plant& base, const Designs& designs, const RaceOptions& options,
            const Watch& watch) {
  if (designs.count == 0) throw invalid("there is no design to choose; give at least one");
  return Race(base, designs, options, watch).run();
}

Selection select_best(const Plant& base, const Designs& designs, const RaceOptions& options,
                      const Control& control) {
  const Watch watch(control);
  const Winner winner = race(base, designs, options, watch.part(0.85));
  const Plant best = designs.make(winner.index);
  DesignOptions fresh = options;
  fresh.seed ^= std::uint64_t(1) << 48;
  Control rest = control;
  rest.time_limit = std::max(watch.remaining(), 0.1 * control.time_limit);
  const auto confirm = [&] {
    return DesignMethods(best, fresh, watch)
        .alone(best, std::max(options.tolerance, kDefaultTolerance), rest);
  };
  Result result = located([&] { return "design " + std::to_string(winner.index); }, confirm);
  const Objective& objective = options.objective;
  const Noisy score = objective.score(statistics::measured(result),
                                      options.costs.empty() ? 0 : options.costs[winner.index]);
  return {winner, objective.name(), objective.sign() * score.value, score.rest, std::move(result)};
}

}  // namespace tandemq::planning
