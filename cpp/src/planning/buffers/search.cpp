#include "planning/buffers/search.hpp"

#include "planning/buffers/margins.hpp"

namespace tandemq::planning::buffers {

std::vector<double> Search::merits(const Plans& plans) {
  std::vector<double> all;
  for (const Figures& figures : scorer_.figures(plans, watch_))
    all.push_back(space_.merit(figures, dot(plans[all.size()], space_.charge)));
  return all;
}

// In a series that only wants throughput, a plan must also spend what it can.
bool Search::qualifies(const Plan& plan, double budget) const {
  return space_.allows(plan, budget) &&
         !(space_.is_series && space_.spends_all() && space_.could_grow(plan, budget));
}

// Replaces `best` by the best move that cannot lock up, and returns the gain, or else 0.
double Search::take_best(Plan& best, Plans moves, double least_gain) {
  moves.insert(moves.begin(), best);
  const std::vector<double> merit = merits(moves);
  for (const std::size_t top : ranking(merit)) {
    if (merit[top] - merit[0] <= least_gain) break;
    if (watch_.expired() && !space_.is_series) throw OutOfTime{};
    if (lockups_.is_safe(moves[top])) return best = moves[top], merit[top] - merit[0];
    scorer_.known[moves[top]] = kLocked;  // though it did not lock up in its run
  }
  return 0;
}

Plan Search::best_of(const Plans& plans) {
  Plan best = plans[0];
  try {
    take_best(best, plans, 0);
  } catch (const OutOfTime&) {
  }
  return best;
}

void Search::add_finalists(Plans& finalists, const Plans& tried, double budget, std::size_t count) {
  try {
    const std::vector<double> merit = merits(tried);
    for (const std::size_t k : ranking(merit)) {
      if (count == 0 || merit[k] <= kPastLimit) return;
      if (!qualifies(tried[k], budget) || std::ranges::count(finalists, tried[k])) continue;
      finalists.push_back(tried[k]), --count;
    }
  } catch (const OutOfTime&) {
  }
}

Plan Search::best_in_longer_runs(const Plans& finalists) {
  if (finalists.size() == 1) return finalists[0];
  try {
    std::vector<double> scores;
    for (const Figures& figures : scorer_.sharper(finalists, watch_))
      scores.push_back(space_.score(figures, dot(finalists[scores.size()], space_.charge)));
    for (const std::size_t k : ranking(scores)) {
      if (lockups_.is_safe(finalists[k])) return finalists[k];
    }
  } catch (const OutOfTime&) {
  }
  return finalists[0];
}

Plan Search::with_the_rest(const Plan& plan, double budget) {
  constexpr double kHarmless = 5e-4;  // a loss that a simulated search cannot tell from noise
  if (!space_.spends_all() || !space_.could_grow(plan, budget)) return plan;
  Plans fuller{space_.filled(plan, budget, doubles(plan))};
  Space only = space_;
  for (std::size_t k = 0; k < plan.size(); ++k) {
    only.high = plan, only.high[k] = space_.high[k];
    fuller.push_back(space_.filled(only.filled(plan, budget), budget, doubles(plan)));
  }
  try {
    const std::vector<double> merit = merits(fuller);
    const double least = merits({plan})[0] - (scorer_.resolution == kExact ? kExact : kHarmless);
    for (const std::size_t k : ranking(merit)) {
      if (merit[k] >= least && lockups_.is_safe(fuller[k])) return fuller[k];
    }
  } catch (const OutOfTime&) {
  }
  return plan;
}

Plan Search::improve(const Plan& start, double budget, bool thorough, std::optional<double> goal) {
  constexpr int kMostRounds = 30;
  constexpr std::size_t kLongLine = 50;         // buffers, of which only a few can change at a time
  constexpr std::size_t kMostForTransfers = 8;  // these grow with the fourth power of the buffers
  const double spent = space_.spent(start);
  const bool fits = qualifies(start, budget) && (!goal || space_.is_series);
  Plan best = fits || spent == budget ? start : space_.scaled(doubles(start), budget);
  if (space_.low == space_.high) return best;
  const bool is_safe = lockups_.is_safe(best);
  if (!is_safe) scorer_.known[best] = kLocked;
  // What is known about the start is of use as long as the budget is near its cost.
  Plan centre = !is_safe || (0.7 * budget <= spent && spent <= 1.4 * budget) ? start : best;

  // Steps are shares of each buffer. Only large ones stand out from the noise of a plant's runs,
  // and only they show that a buffer is best left empty.
  using Shares = std::vector<double>;
  const Shares shares = scorer_.is_noisy ? (thorough ? Shares{0.6, 0.25} : Shares{1, 0.5})
                                         : (thorough ? Shares{0.1, 0.03} : Shares{0.25});
  // The critical path leads first, where there is one, and then the probes.
  int phase = scorer_.traces ? -1 : 0;
  const int phases = !scorer_.traces || (thorough && scorer_.can_probe) ? int(shares.size()) : 0;
  const auto move = [&](Plans& moves) {
    std::erase_if(moves, [&](const Plan& plan) { return !qualifies(plan, budget); });
    return take_best(best, std::exchange(moves, {}), scorer_.resolution);
  };
  try {
    for (int round = 0; round < kMostRounds; ++round, centre = best) {
      const bool traces = phase < 0;
      Plan step = phase > 0 ? Plan(centre.size(), 1) : space_.quantity;
      for (std::size_t k = 0; k < step.size(); ++k)
        step[k] = std::max(step[k], std::int64_t(shares[phase > 0] * double(centre[k] + 1)));
      Margins margins(space_, centre, step, budget);
      Plans moves;
      if (traces) {
        margins.fit(scorer_.screen->criticality(centre, watch_));
        // That gives only a rough worth of each buffer, so more cautious moves are tried too.
        for (const double hurdle : {1.0, 1.3, 2.0}) {
          if (hurdle == 2 || step.size() < kLongLine) margins.add_jumps(moves, hurdle);
        }
        margins.add_few_swaps(moves);
      } else {
        margins.fit(scorer_.figures(moves = margins.probes(), watch_));
        margins.add_jumps(moves, 1);
      }
      double gain = move(moves);
      // Swaps win a fraction of what a whole step is worth.
      const bool promising =
          margins.largest_change > 10 * scorer_.resolution || space_.objective.money;
      if (gain == 0 && thorough && centre == best && !traces && promising)
        margins.add_swaps(moves), margins.add_mixes(moves), gain = move(moves);
      if (gain == 0 && thorough && centre == best && !space_.is_series &&
          scorer_.resolution == kExact && step.size() <= kMostForTransfers) {
        gain = move(moves = transfers(space_, best));
      }
      if (goal) {
        const double merit = merits({best})[0], lack = std::log(*goal) - merit;
        // Gains dwindle, so one that closes less than a tenth of the gap never will.
        if (lack <= 0 || (round > 0 && gain > 0 && gain < lack / 10 && merit > kPastLimit)) break;
      }
      if (gain == 0 && centre == best) {
        if (++phase == phases || (!traces && (!promising || std::ranges::max(step) == 1))) break;
      }
      if (scorer_.is_spent() || !lockups_.is_safe(best)) break;
    }
  } catch (const OutOfTime&) {
  }
  return best;
}

std::optional<Plan> Search::cheapest(const Plan& start, double goal, double most, bool thorough) {
  const double grain = space_.grain, least = space_.spent(space_.low), offset = sum_of(space_.cost);
  // The largest budget that fell short, and the least that was enough.
  double lacking = least - grain, enough = most + grain;
  double budget = space_.spent(start), earlier = budget, earlier_lead = 0;
  std::optional<Plan> meeting;
  try {
    for (Plan safe = start;;) {
      const Plan plan = improve(safe, budget, thorough, goal);
      const double lead = merits({plan})[0] - std::log(goal), spent = space_.spent(plan);
      if (lockups_.is_safe(plan)) safe = plan;
      if (lead < 0 && watch_.expired()) break;
      if (lead >= 0) meeting = plan, enough = budget = spent;
      if (lead < 0) lacking = budget;
      const bool is_close = lead >= 0 && lead < 3 * scorer_.resolution && lacking >= 0.97 * enough;
      if (enough - lacking <= std::max(1.001 * grain, 1e-3 * enough) || is_close ||
          spent < budget / 2 - offset) {
        break;
      }
      // The secant, in the budget's logarithm, which throughput follows more nearly than itself.
      const double run = std::log((budget + offset) / (earlier + offset));
      const double slope = run != 0 ? (lead - earlier_lead) / run : 0;
      const double sign = lead >= 0 ? -1 : 1;
      const double rise = slope > 0 ? std::abs(lead) / slope : 3 * std::abs(run) + 0.05;
      const double change = (budget + offset) * std::expm1(sign * std::min(rise, 0.7));
      double guess = budget + sign * std::max(std::abs(change), grain);
      if (meeting && lacking >= least)
        guess = std::clamp(guess, 0.9 * lacking + 0.1 * enough, 0.1 * lacking + 0.9 * enough);
      earlier = budget, earlier_lead = lead;
      budget = least + grain * std::round((guess - least) / grain);
      budget = std::max(std::min(std::max(budget, lacking + grain), enough - grain), least);
    }
  } catch (const OutOfTime&) {
  }
  return meeting;
}

}  // namespace tandemq::planning::buffers
