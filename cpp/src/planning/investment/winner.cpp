#include "planning/investment/winner.hpp"

#include "model/plant_json.hpp"
#include "model/wording.hpp"
#include "planning/race.hpp"
#include "planning/wording.hpp"
#include "statistics/plant_scales.hpp"

namespace tandemq::planning::investment {
namespace {

constexpr std::size_t kLeaders = 8;
// The race runs to this share of the tolerance, so that a tie costs next to nothing.
constexpr double kPrecision = 0.3;
constexpr int kMostConfirmations = 3;
constexpr double kSlack = 1 + 1e-11;  // an exact throughput may miss its target by rounding

class Final {
 public:
  Final(Scorer& scorer, const Ranking& ranking, const Goal& goal, double race, double confirm)
      : scorer_(scorer),
        plans_(scorer.plans),
        ranking_(ranking),
        goal_(goal),
        tolerance_(scorer.evaluator.options().tolerance),
        work_of_race_(race),
        work_to_confirm_(confirm),
        watch_(scorer.evaluator.watch()) {}

  Confirmed for_budget() {
    enter(ranking_.within(goal_.budget), kLeaders);
    const double top = field_[0]->merit;
    for (const double margin : {kNegligibleLead, tolerance_ / 4, tolerance_, 2 * tolerance_})
      enter(ranking_.reaching(top - margin), 1);
    RaceOptions options;
    options.objective = goal_.objective;
    for (const Ranked* row : field_) options.costs.push_back(goal_.charge(plans_, row->plan));
    std::vector<Plan> level = field_.size() > 1 ? raced(options) : std::vector<Plan>();
    if (level.empty()) level = {field_[0]->plan};
    const Plan plan = std::ranges::min(level, {}, [&](const Plan& own) {
      // A profit has the price in it already, so there the leader gives way only at its own cost.
      const bool is_out = goal_.objective.money && plans_.cost(own) != plans_.cost(level[0]);
      return std::tuple(is_out, plans_.cost(own), plans_.yearly_cost(own), pieces_in(own));
    });
    std::erase(level, plan);
    return confirmed(plan, level);
  }

  Confirmed for_target(double target) {
    // The search's figures may be off by a few times the tolerance, so the field spans that.
    for (const int steps : {0, -2, -1, 1, 2, 4, 10}) {
      enter(ranking_.reaching(std::log(target) + steps * tolerance_), steps == 0  ? 3
                                                                      : steps < 2 ? 2
                                                                                  : 1);
    }
    const Ranked* const strongest = enter(ranking_.within(INFINITY), 1);
    const Ranks all = field_;
    for (int tries = 1;; ++tries) {
      // The least cost under a limit is the most profit where jobs earn nothing.
      RaceOptions options;
      options.objective = {Figure::kThroughput, Money{}, {.min_throughput = target / kSlack}};
      for (const Ranked* row : field_) options.costs.push_back(row->cost);
      const std::vector<Plan> level = raced(options);
      const Ranked* const own =
          level.empty() ? strongest : *std::ranges::find(field_, level[0], &Ranked::plan);
      std::vector<Plan> rivals;
      for (const Ranked* row : all) {
        if (row != own && std::abs(row->value - own->value) < tolerance_)
          rivals.push_back(row->plan);
      }
      Confirmed found = confirmed(own->plan, rivals);
      const Result& result = found.chosen.result;
      const double error = scorer_.error_of(found.chosen);
      found.meets_target = (result.throughput - error) * kSlack >= target;
      if (own == strongest && (result.throughput + error) * kSlack < target &&
          !watch_.mostly_used()) {
        throw invalid("a throughput of " + rate_text(target, 0, scorer_.start) +
                      " is out of reach: the best plan found gives " +
                      rate_text(result.throughput, error, scorer_.start) +
                      "; give less, or more options");
      }
      if (found.meets_target || own == strongest || tries == kMostConfirmations) return found;
      std::erase_if(
          field_, [&](const Ranked* row) { return row != strongest && row->value <= own->value; });
    }
  }

 private:
  // The first so many that the budget pays for and that work. Returns the last of them.
  const Ranked* enter(const Ranks& ranks, std::size_t count) {
    const Ranked* last = nullptr;
    for (const Ranked* row : ranks) {
      if (row->cost > goal_.budget || !scorer_.works(row->plan, watch_.part(0.2))) continue;
      if (std::ranges::count(field_, row->plan, &Ranked::plan) == 0) field_.push_back(row);
      last = *std::ranges::find(field_, row->plan, &Ranked::plan);
      if (--count == 0) break;
    }
    return last;
  }

  // No baseline carries a series whose buffers may grow, and alone its plans would share no noise.
  // So they run side by side, each with the part that sets its throughput.
  std::map<Plan, Measurement> known_figures(const std::vector<Plant>& plants, const Watch& watch) {
    const auto grows = [](const Plant& own) { return statistics::may_grow(own) && as_series(own); };
    const auto excess = [&](const std::vector<Measurement>& all) {
      double error = goal_.target ? scorer_.error_of(all[0]) : 0;
      for (const Measurement& own : all)
        error = std::max(error, gain_of(own, all[0], scorer_.figure).error);
      return error / (kPrecision * tolerance_ * scorer_.scale(all[0]));
    };
    if (scorer_.figure == Figure::kThroughput && std::ranges::any_of(plants, grows))
      return scorer_.compare(plans_of(field_), excess, work_of_race_, watch);
    std::map<Plan, Measurement> known;
    for (const Plan& plan : plans_of(field_)) {
      if (scorer_.has_solved({plan})) known[plan] = statistics::measured(scorer_.solved.at(plan));
    }
    return known;
  }

  // The winner, and then those that cannot be told from it. None if no plan has an answer.
  std::vector<Plan> raced(RaceOptions& options) {
    const Watch watch = watch_.part(0.4);
    scorer_.evaluator.report("comparing the best plans", 0);
    options.tolerance = kPrecision * tolerance_, options.most_nanoseconds = work_of_race_;
    options.seed = scorer_.evaluator.fresh_seed();
    options.threads = scorer_.evaluator.options().threads;
    std::vector<Plant> plants;
    for (const Ranked* row : field_) plants.push_back(plans_.plant(row->plan));
    std::vector<Plan> level;
    try {
      const std::map<Plan, Measurement> known = known_figures(plants, watch);
      for (const Ranked* row : field_)
        options.known.push_back(known.contains(row->plan) ? &known.at(row->plan) : nullptr);
      const Designs designs{plants.size(), [&](std::size_t k) { return plants[k]; }};
      const Winner winner = race(plants[0], designs, options, watch);
      level.push_back(field_[winner.index]->plan);
      for (const std::size_t k : winner.level) level.push_back(field_[k]->plan);
    } catch (const Error&) {  // the confirmation tells what is wrong with them
    }
    is_cut_ = is_cut_ || watch.expired();
    return level;
  }

  Confirmed confirmed(const Plan& plan, const std::vector<Plan>& rivals) const {
    const auto share = [&](const Measurement& base, const Measurement& own) {
      return (&base == &own ? 0 : gain_of(own, base, scorer_.figure).error) / scale(base, own);
    };
    const auto excess = [&](const std::vector<Measurement>& found) {
      const Measurement &base = found[0], &own = found.back();
      const double error = scorer_.error_of(own) / scale(base, own);
      double room = 2;  // for the plan's own error, in tolerances
      if (goal_.target) {
        const double apart = std::abs(own.result.throughput - *goal_.target) / scale(base, own);
        room = std::clamp(apart / tolerance_, kPrecision, room);
      }
      return std::max(share(base, own), error / room) / tolerance_;
    };
    scorer_.evaluator.report("confirming the plan", 0);
    const auto found =
        scorer_.compare({plans_.start, plan}, excess, work_to_confirm_, watch_.part(0.6), true);
    const Measurement &base = found.at(plans_.start), &own = found.at(plan);
    return {plan, rivals, base, own, share(base, own), true, is_cut_};
  }

  // Today's throughput, or the time that is left.
  double scale(const Measurement& base, const Measurement& own) const {
    return scorer_.scale(goal_.objective.sign() > 0 ? base : own);
  }

  Scorer& scorer_;
  const Plans& plans_;
  const Ranking& ranking_;
  const Goal& goal_;
  const double tolerance_, work_of_race_, work_to_confirm_;
  const Watch& watch_;
  Ranks field_;
  bool is_cut_ = false;
};

}  // namespace

Confirmed winner_of(Scorer& scorer, const Ranking& ranking, const Goal& goal, double work_of_race,
                    double work_to_confirm) {
  Final last(scorer, ranking, goal, work_of_race, work_to_confirm);
  return goal.target ? last.for_target(*goal.target) : last.for_budget();
}

}  // namespace tandemq::planning::investment
