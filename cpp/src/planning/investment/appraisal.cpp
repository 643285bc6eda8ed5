#include "planning/investment/appraisal.hpp"

#include "planning/race.hpp"

namespace tandemq::planning::investment {
namespace {

using statistics::Difference;

constexpr std::size_t kFrontierPoints = 16;

// Two stocks that grow for ever count as alike.
double more(double before, double after) { return before == after ? 0 : after - before; }

// What one plan has more than another.
struct Lead {
  Difference gain{}, jobs{}, wip{}, sojourn{};

  Lead() = default;
  Lead(const Measurement& before, const Measurement& after, Figure figure) {
    if (&before == &after) return;
    gain = gain_of(after, before, figure), jobs = gain_of(after, before, Figure::kThroughput);
    wip.value = more(before.result.wip, after.result.wip);
    sojourn.value = more(before.result.sojourn, after.result.sojourn);
    // Where arrivals fix the throughput, the stock is what a plan earns by.
    if (figure != Figure::kThroughput)
      wip.error = gain_of(after, before, Figure::kSojourn).error * after.result.throughput;
  }

  Lead on_top_of(Lead first) const {
    for (const auto part : {&Lead::gain, &Lead::jobs, &Lead::wip, &Lead::sojourn}) {
      const Difference &own = this->*part, &other = first.*part;
      first.*part = {more(-other.value, own.value), std::hypot(other.error, own.error)};
    }
    return first;
  }
};

void sort_by(std::vector<Purchase>& rows, std::pair<double, double> (*key)(const Purchase&)) {
  std::ranges::stable_sort(rows, {}, key);
}

std::pair<double, double> by_cost(const Purchase& row) { return {row.cost, -row.gain}; }

// The chosen plan, and those others that cost more than the last only if they gain more.
std::vector<Purchase> rising(const Purchase& own, std::vector<Purchase> others) {
  std::erase_if(others, [&](const Purchase& row) {
    return row.cost == own.cost || (row.cost < own.cost && row.gain >= own.gain);
  });
  others.push_back(own);
  sort_by(others, by_cost);
  std::vector<Purchase> frontier;
  for (const Purchase& row : others) {
    if (frontier.empty() || row.gain > frontier.back().gain) frontier.push_back(row);
  }
  return frontier;
}

}  // namespace

Investment appraised(Scorer& scorer, const Ranking& ranking, const Goal& goal,
                     const Confirmed& winner, const std::optional<Accounts>& accounts,
                     double work) {
  const Plans& plans = scorer.plans;
  const Plan& plan = winner.plan;
  const Figure figure = scorer.figure;
  const Watch& watch = scorer.evaluator.watch();
  scorer.evaluator.report("drawing the frontier", 0);

  std::map<std::size_t, Plan> rests;  // the plan without each of its options
  std::vector<Plan> points{plans.start}, wanted = winner.rivals;
  for (std::size_t i = 0; i < plan.size(); ++i) {
    const Plan rest = plans.with(plan, i, 0);
    if (plan[i] == 0) continue;
    if (scorer.is_exact && !scorer.has_solved({rest})) scorer.screen({rest}, watch.unlimited());
    if (scorer.works(rest, watch)) wanted.push_back(rests[i] = rest);
  }
  const Ranks spread = ranking.frontier(kFrontierPoints);
  for (const Ranked* row : ranking.frontier()) {
    const bool is_shown = scorer.has_solved({row->plan}) || std::ranges::count(spread, row);
    if (is_shown && row->plan != plans.start && scorer.works(row->plan, watch))
      points.push_back(row->plan);
  }
  wanted.insert(wanted.end(), points.begin(), points.end());

  // Those that have exact answers stay apart from those that run.
  std::array<std::vector<Plan>, 2> groups;
  groups.fill({plan, plans.start});
  const auto runs = [&](const Plan& other) {
    return !scorer.has_solved({plan, plans.start, other});
  };
  for (const Plan& other : wanted) groups[runs(other)].push_back(other);
  const auto excess = [&](const std::vector<Measurement>& all) {
    double error = 0;
    for (std::size_t k = 1; k < all.size(); ++k) {
      const double scale = scorer.scale(all[goal.objective.sign() > 0 ? 0 : k]);
      error = std::max(error, gain_of(all[k], all[0], figure).error / scale);
    }
    return error / (2 * scorer.evaluator.options().tolerance);
  };
  std::array<std::map<Plan, Measurement>, 2> measured;
  for (const int k : {0, 1}) {
    if (groups[k].size() > 2) measured[k] = scorer.compare(groups[k], excess, work, watch);
  }

  // `value` and `throughput` are those before the lead.
  const auto priced = [&](const Plan& own, double value, double throughput, const Lead& lead) {
    Purchase row{own,
                 plans.cost(own),
                 plans.yearly_cost(own),
                 throughput + lead.jobs.value,
                 value + Objective{figure}.sign() * lead.gain.value,
                 lead.gain.value,
                 lead.gain.error,
                 lead.sojourn.value,
                 lead.wip.value};
    if (!accounts) return row;
    const Earnings earned =
        accounts->of(throughput, lead.jobs, lead.wip, row.cost, row.yearly_cost);
    row.profit = earned.profit, row.profit_error = earned.error, row.payback = earned.payback;
    row.net_profit = earned.profit - (row.cost - row.yearly_cost) / accounts->write_off_years;
    return row;
  };
  const Lead whole = plan == plans.start ? Lead() : Lead(winner.base, winner.chosen, figure);
  const auto against_base = [&](const Plan& own, const Lead& lead) {
    return priced(own, noisy(winner.base, figure).value, winner.base.result.throughput, lead);
  };
  // A plan is told most precisely from one that is like it.
  const auto purchase = [&](const Plan& own) {
    const auto& all = measured[runs(own)];
    const Lead direct(all.at(plans.start), all.at(own), figure);
    const Lead by_plan = Lead(all.at(plan), all.at(own), figure).on_top_of(whole);
    return against_base(own, direct.gain.error <= by_plan.gain.error ? direct : by_plan);
  };

  Investment found;
  found.own = against_base(plan, whole);
  for (const auto& [i, rest] : rests) {
    const auto& all = measured[runs(rest)];
    const Lead lead(all.at(rest), all.at(plan), figure);
    found.actions.push_back(priced(plans.with(plans.nothing, i, plan[i]),
                                   found.own.value - Objective{figure}.sign() * lead.gain.value,
                                   found.own.throughput - lead.jobs.value, lead));
  }
  sort_by(found.actions, [](const Purchase& row) { return std::pair(-row.gain, 0.0); });
  for (const Plan& rival : winner.rivals) {
    const auto& all = measured[runs(rival)];
    const auto score = [&](const Plan& own) {
      return goal.objective.score(all.at(own), goal.charge(plans, own));
    };
    const Difference apart = difference(score(rival), score(plan));
    const double scale = goal.objective.scale(winner.chosen.result, goal.charge(plans, plan));
    if (std::abs(apart.value) > apart.error + kNegligibleLead * scale) continue;
    found.ties.push_back(
        against_base(rival, Lead(all.at(plan), all.at(rival), figure).on_top_of(whole)));
  }
  sort_by(found.ties, by_cost);
  for (const Plan& point : points) found.frontier.push_back(purchase(point));
  found.frontier = rising(found.own, std::move(found.frontier));
  return found;
}

}  // namespace tandemq::planning::investment
