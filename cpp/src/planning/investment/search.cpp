#include "planning/investment/search.hpp"

#include <numbers>

namespace tandemq::planning::investment {
namespace {

constexpr int kRounds = 10;
constexpr std::size_t kForGoal = 24, kForFrontier = 12;  // the plans that a round tries
constexpr int kGenerations = 3, kChildren = 300;
constexpr int kLongestWalk = 100, kRoundsPerWalk = 3;
// Beyond so many trials the surrogate would cost more than the solutions.
constexpr std::size_t kMostLearnt = 450;
// An exact search goes on until so many rounds have found nothing better.
constexpr int kPatience = 6, kMostExactRounds = 40;
constexpr double kRounding = 1e-9;

using SortKey = std::array<double, 3>;

// Without the rows that have no key.
Ranks sorted(const std::vector<Ranked>& rows,
             const std::function<std::optional<SortKey>(const Ranked&)>& key_of) {
  std::vector<std::pair<SortKey, const Ranked*>> keyed;
  for (const Ranked& row : rows) {
    if (const auto key = key_of(row)) keyed.emplace_back(*key, &row);
  }
  std::sort(keyed.begin(), keyed.end());
  Ranks ranks;
  for (const auto& entry : keyed) ranks.push_back(entry.second);
  return ranks;
}

Ranks first(Ranks ranks, std::size_t count) {
  ranks.resize(std::min(ranks.size(), count));
  return ranks;
}

double best_at(const Ranks& frontier, double cost) {
  const auto dearer = std::ranges::upper_bound(frontier, cost, {}, &Ranked::cost);
  return dearer[dearer == frontier.begin() ? 0 : -1]->value;
}

void append(std::vector<Plan>& plans, const std::vector<Plan>& more) {
  plans.insert(plans.end(), more.begin(), more.end());
}

class Search {
 public:
  Search(Scorer& scorer, const Goal& goal, const Watch& watch)
      : scorer_(scorer),
        plans_(scorer.plans),
        goal_(goal),
        watch_(watch),
        chance_{std::mt19937_64(scorer.evaluator.options().seed)},
        surrogate_(plans_.options) {}

  Searched run(double work) {
    scorer_.evaluator.report("trying each option", 0);
    try_out(plans_.extremes());
    // The times of a shop do without a run of the start's own.
    const bool needs_level = scorer_.figure == Figure::kThroughput || !scorer_.start.is_shop();
    if (!scorer_.is_exact && !trials_.empty() && needs_level)
      note(scorer_.level(plans_.start, watch_));
    const bool has_all = scorer_.is_exact && try_all(INFINITY, work);
    is_exhaustive_ = (has_all || (scorer_.is_exact && try_all(goal_.budget, work))) && !is_cut_;
    if (!has_all && !is_cut_) scorer_.is_exact ? solve_in_rounds(work) : run_in_rounds(work);
    return {final_ranking(), is_cut_, is_exhaustive_};
  }

 private:
  // Returns whether they are few enough.
  bool try_all(double budget, double work) {
    const std::vector<Plan> all = plans_.all_within(budget, work / scorer_.each);
    for (std::size_t k = 0; k < all.size() && !is_cut_; ++k) {
      scorer_.evaluator.report("solving all plans", double(k) / double(all.size()));
      if (!scorer_.solved.contains(all[k])) try_out({all[k]});
    }
    return !all.empty();
  }

  void solve_in_rounds(double work) {
    const double most = scorer_.spent + work;
    std::pair<double, double> best;
    for (int number = 0, idle = 0; number < (is_exhaustive_ ? kRounds / 2 : kMostExactRounds);
         ++number) {
      if (!run_round(number, kMostExactRounds)) return;
      const Ranking known = ranking();
      const double limit = limit_of(known);
      const std::pair now(limit, std::round(1e5 * known.within(limit)[0]->merit));
      idle = std::exchange(best, now) == now ? idle + 1 : 0;
      if (number >= kRounds - 1 && (idle >= kPatience || scorer_.spent > most)) return;
    }
  }

  void run_in_rounds(double work) {
    const int rounds = std::min(kRounds, int(plans_.options.size()) + 1);
    for (int number = 0; number < rounds; ++number) {
      // Where even the shortest runs are long, a few rounds must do.
      if (!run_round(number, rounds) || (number >= 3 && scorer_.spent > 4 * work)) return;
      if (!goal_.target || (number != rounds / 2 && number != rounds - 1)) continue;
      const Plan plan = ranking().reaching(std::log(*goal_.target))[0]->plan;
      if (scorer_.works(plan, watch_)) note(scorer_.level(plan, watch_));
    }
  }

  // Returns whether the search can go on.
  bool run_round(int number, int rounds) {
    scorer_.evaluator.report("searching", double(number) / rounds);
    const Ranking known = ranking();
    const double limit = limit_of(known);
    if (number % kRoundsPerWalk == 0) append(hoped_, walks(known, limit));
    const Ranking pool = bred(known, limit);
    hoped_ = plans_of(pool.frontier(4 * kForFrontier));
    const std::vector<Plan> next = promising(pool, known, limit);
    if (!next.empty()) try_out(next);
    return !next.empty() && !is_cut_;
  }

  void try_out(const std::vector<Plan>& some) {
    note(scorer_.screen(some, watch_));
    is_cut_ = is_cut_ || watch_.expired() || trials_.empty();
  }

  void note(const std::vector<Trial>& more) {
    trials_.insert(trials_.end(), more.begin(), more.end());
  }

  // The cost at which the search must be sharpest.
  double limit_of(const Ranking& known) const {
    return goal_.target ? known.reaching(std::log(*goal_.target))[0]->cost : goal_.budget;
  }

  const Surrogate& learnt() {
    if (std::exchange(learnt_, trials_.size()) != trials_.size())
      surrogate_.learn(most_telling(), watch_.poll());
    return surrogate_;
  }

  // The first trials, the latest, and those nearest to the frontier.
  std::vector<Trial> most_telling() const {
    const std::size_t early = 2 * plans_.options.size() + 2,
                      most = std::max(kMostLearnt, 2 * early);
    if (!scorer_.is_exact || trials_.size() <= most) return trials_;
    const Ranking known = ranked(trials_);
    const Ranks frontier = known.frontier();
    const auto distance = [&](const Ranked& row) {
      const auto k = std::size_t(&row - known.rows.data());
      const bool is_kept = k < early || k + kMostLearnt / 3 >= trials_.size();
      return SortKey{is_kept ? -1 : best_at(frontier, row.cost) - row.value};
    };
    std::vector<Trial> kept;
    for (const Ranked* row : first(sorted(known.rows, distance), most)) kept.push_back(*row);
    return kept;
  }

  double merit_of(const Trial& trial, double value) const {
    if (!goal_.objective.money) return value;
    const Money& money = *goal_.objective.money;
    const auto sales = [&](double of) {
      return money.margin * std::min(std::exp(of), money.demand);
    };
    const double holding = money.holding_cost * scorer_.wip_factor;
    const double turnover = sales(trials_[0].value) + holding * trials_[0].wip;
    return (sales(value) - holding * trial.wip - goal_.charge(plans_, trial.plan)) /
           (turnover > 0 ? turnover : 1);
  }

  Ranking ranked(const std::vector<Trial>& trials, Ranking found = {}) const {
    for (const Trial& trial : trials)
      found.rows.push_back({trial, plans_.cost(trial.plan), merit_of(trial, trial.value)});
    return found;
  }

  // Of the plans that were tried, and of `more`.
  Ranking ranking(const std::vector<Plan>& more = {}) {
    if (trials_.empty()) return {{{{plans_.start}, plans_.cost(plans_.start)}}};
    if (scorer_.is_exact) {
      if (trials_[0].plan == plans_.start) return ranked(trials_);
      return ranked(learnt().predict({plans_.start}, false), ranked(trials_));
    }
    std::vector<Plan> some{plans_.start};
    for (const Trial& trial : trials_) some.push_back(trial.plan);
    append(some, more);
    std::erase_if(some, [&](const Plan& plan) { return scorer_.failed.contains(plan); });
    return ranked(learnt().predict(distinct(std::move(some)), true));
  }

  // With untried plans that look as good: longer runs will judge them.
  Ranking final_ranking() {
    Ranking known = ranking();
    if (scorer_.is_exact || trials_.empty()) return known;
    const double limit = limit_of(known);
    const Ranks best = first(known.within(limit), 3);
    std::vector<Plan> more;
    for (const Ranked* row : best) {
      for (std::size_t i = 0; i < row->plan.size(); ++i) {
        for (const int fewer : {0, row->plan[i] / 2})
          more.push_back(plans_.with(row->plan, i, fewer));
      }
    }
    if (goal_.objective.money) {  // each option has to pay for itself, down to its last step
      for (const int sign : {1, -1}) append(more, plans_.next_to(best[0]->plan, sign));
    }
    append(more, hoped_), append(more, walks(known, limit));
    return ranking(more);
  }

  // Up and down from the best plan, and down from the fullest, by the best gain per cost.
  std::vector<Plan> walks(const Ranking& known, double limit) {
    const Plan &best = known.within(limit)[0]->plan, full = plans_.fullest();
    const double least = 1e-9 * (plans_.cost(full) > 0 ? plans_.cost(full) : 1);
    std::vector<Plan> walked;
    for (auto [plan, sign] : {std::pair(best, 1), std::pair(best, -1), std::pair(full, -1)}) {
      for (int step = 0; step < kLongestWalk && !watch_.expired(); ++step) {
        watch_.poll()();
        std::vector<Plan> steps = plans_.next_to(plan, sign);
        steps.push_back(plan);
        const std::vector<Trial> guesses = learnt().predict(std::move(steps), false);
        const double cost = plans_.cost(plan);
        double most = sign > 0 ? 0 : -INFINITY;
        for (std::size_t k = 0; k + 1 < guesses.size(); ++k) {
          const double worth = (guesses[k].value - guesses.back().value) /
                               std::max(sign * (plans_.cost(guesses[k].plan) - cost), least);
          if (worth > most) most = worth, plan = guesses[k].plan;
        }
        if (plan == guesses.back().plan) break;
        walked.push_back(plan);
      }
    }
    return walked;
  }

  // The known plans come first.
  Ranking bred(Ranking pool, double limit) {
    std::set<Plan> seen = scorer_.failed;
    for (const Ranked& row : pool.rows) seen.insert(row.plan);
    const auto add = [&](std::vector<Plan> some) {
      watch_.poll()();
      std::erase_if(some, [&](const Plan& plan) { return !seen.insert(plan).second; });
      pool = ranked(learnt().predict(std::move(some), true), std::move(pool));
    };
    add(hoped_);
    for (int generation = 0; generation < kGenerations; ++generation) {
      const Ranks best = first(pool.within(limit), kForGoal),
                  along = pool.frontier(3 * kForFrontier);
      std::vector<Plan> children;
      for (int k = 0; k < kChildren + kChildren / 4; ++k) {
        const Plan child =
            plans_.varied(chance_.any_of(k < kChildren ? best : along)->plan, chance_);
        children.push_back(plans_.fitted(child, limit, chance_));
        // The most profitable plan may leave much of the budget unspent.
        if (goal_.objective.money && k < kChildren / 2) children.push_back(child);
        if (k < kChildren) children.push_back(plans_.varied(chance_.any_of(along)->plan, chance_));
      }
      add(std::move(children));
    }
    return pool;
  }

  // Those with the highest hopes. A short run is worth repeating, and a solution is not.
  std::vector<Plan> promising(const Ranking& pool, const Ranking& known, double limit) {
    Ranking hopes;
    const Ranks frontier = known.frontier(), edges = pool.frontier(kForFrontier + 1);
    std::map<std::ptrdiff_t, std::pair<double, Plan>> bands;  // along the frontier
    for (std::size_t k = scorer_.is_exact ? known.rows.size() : 0; k < pool.rows.size(); ++k) {
      Ranked row = pool.rows[k];
      const double radius = std::sqrt(-2 * std::log(1 - chance_.share()));  // by Box and Muller
      row.value +=
          1.5 * row.error * radius * std::abs(std::cos(std::numbers::pi * chance_.share()));
      row.merit = merit_of(row, row.value);
      const auto edge =
          std::ranges::lower_bound(edges, row.cost, {}, &Ranked::cost) - edges.begin();
      const std::pair above(row.value - best_at(frontier, row.cost), row.plan);
      auto& best =
          bands
              .try_emplace(std::max<std::ptrdiff_t>(std::min(edge, std::ssize(edges) - 1), 1),
                           above)
              .first->second;
      if (above.first > best.first) best = above;
      // A plan that meets the target is bettered only by a cheaper one.
      if (row.cost < limit || !goal_.target || !scorer_.is_exact) hopes.rows.push_back(row);
    }
    std::vector<Plan> next = plans_of(first(hopes.within(limit), kForGoal));
    for (const auto& band : bands) next.push_back(band.second.second);
    return distinct(std::move(next));
  }

  Scorer& scorer_;
  const Plans& plans_;
  const Goal& goal_;
  const Watch& watch_;
  Chance chance_;
  Surrogate surrogate_;
  std::vector<Trial> trials_;
  std::size_t learnt_ = 0;   // how many of them the surrogate has been given
  std::vector<Plan> hoped_;  // the frontier as it was last predicted
  bool is_cut_ = false, is_exhaustive_ = false;
};

}  // namespace

Ranks Ranking::frontier(std::size_t most) const {
  Ranks all, some;
  for (const Ranked* row : sorted(rows, [](const Ranked& own) {
         return SortKey{own.cost, -std::round(own.value / kRounding), double(pieces_in(own.plan))};
       })) {
    if (all.empty() || row->value > all.back()->value + kRounding) all.push_back(row);
  }
  if (all.size() <= most) return all;
  const Ranked &low = *all[0], &high = *all.back();
  const auto way = [&](std::size_t k) {
    return (all[k]->cost - low.cost) / std::max(high.cost - low.cost, 1e-300) +
           (all[k]->value - low.value) / (high.value - low.value);
  };
  for (std::size_t point = 0, k = 0; point < most; ++point) {
    const double wanted = 2 * double(point) / double(most - 1);
    while (k + 1 < all.size() && way(k) + way(k + 1) < 2 * wanted) ++k;
    if (some.empty() || some.back() != all[k]) some.push_back(all[k]);
  }
  return some;
}

Ranks Ranking::within(double budget) const {
  return sorted(rows, [&](const Ranked& row) {
    return row.cost <= budget ? std::optional(SortKey{-row.merit}) : std::nullopt;
  });
}

Ranks Ranking::reaching(double merit) const {
  const double best = std::ranges::max_element(rows, {}, &Ranked::merit)->merit;
  return sorted(rows, [least = std::min(merit, best) - kRounding / 100](const Ranked& row) {
    return row.merit >= least ? std::optional(SortKey{row.cost, -row.merit}) : std::nullopt;
  });
}

std::vector<Plan> plans_of(const Ranks& ranks) {
  std::vector<Plan> plans;
  for (const Ranked* row : ranks) plans.push_back(row->plan);
  return plans;
}

double planned_trials(const Plans& plans) {
  return double(2 * plans.options.size() + 2 + kRounds * (kForGoal + kForFrontier));
}

Searched search(Scorer& scorer, const Goal& goal, double work, const Watch& watch) {
  return Search(scorer, goal, watch).run(work);
}

}  // namespace tandemq::planning::investment
