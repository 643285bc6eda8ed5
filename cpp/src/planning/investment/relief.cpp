#include "planning/investment/relief.hpp"

#include "model/wording.hpp"

namespace tandemq::planning::investment {
namespace {

// Closer to 1 the queues take too long to settle, and no planner would want them.
constexpr double kWorkable = 0.95, kMostLoad = 0.97;
constexpr int kAllPlans = 500, kMostSteps = 60, kMostRuns = 6;

// The loads of all plans if they are few, and else of those on the way down from overload.
class Relief {
 public:
  Relief(const Plans& plans, double budget, const Watch& watch)
      : plans_(plans), budget_(budget), watch_(watch) {
    for (const double limit : {double(INFINITY), budget}) {
      for (const Plan& plan : plans.all_within(limit, kAllPlans)) excess(plan, 1);
      for (const double goal : {1 - 1e-6, kWorkable}) walk(goal, limit);
    }
  }

  // Only a run shows whether a shop diverges, and another rule may be what it needs.
  std::vector<Plan> candidates() const {
    std::set<std::tuple<double, double, int, Plan>> paid;
    std::set<std::pair<double, Plan>> lowest;
    for (const auto& [plan, own] : loads_) {
      const double cost = plans_.cost(plan), load = peak(plan);
      if (plan == plans_.nothing || cost > budget_ || std::isinf(load)) continue;
      paid.emplace(std::max(load, kWorkable), cost, pieces_in(plan), plan);
      lowest.emplace(load, plan);
    }
    std::vector<Plan> found;
    int singles = 0;
    for (const auto& [load, cost, pieces, plan] : paid) {
      const bool is_single = pieces == 1 && loads_.at(plan) == loads_.at(plans_.nothing);
      if ((is_single && singles++ < kMostRuns) || std::ssize(found) < kMostRuns)
        found.push_back(plan);
    }
    for (int k = 0; k < 2 && !lowest.empty(); ++k)
      found.push_back(lowest.extract(lowest.begin()).value().second);
    return distinct(std::move(found));
  }

  // With loads below 1.
  std::optional<Plan> cheapest() const {
    std::optional<Plan> best;
    const auto rank = [&](const Plan& plan) { return std::pair(plans_.cost(plan), peak(plan)); };
    for (const auto& [plan, own] : loads_) {
      if (peak(plan) < 1 - 1e-9 && (!best || rank(plan) < rank(*best))) best = plan;
    }
    return best;
  }

  std::string named(const Plan& plan) const {
    const double cost = plans_.cost(plan), load = peak(plan);
    return plans_.label(plan) + " (cost " + (cost < 1000 ? general(cost, 10) : grouped(cost)) +
           ", highest load " + figure(100 * load, load < 1 ? 3 : 4) + "%)";
  }

 private:
  double peak(const Plan& plan) const { return std::ranges::max(loads_.at(plan)); }

  double excess(const Plan& plan, double goal) {
    const auto [entry, is_new] = loads_.try_emplace(plan, 1, INFINITY);
    if (is_new) {
      watch_.poll()();
      if (const auto plant = plans_.valid_plant(plan)) entry->second = loads_of(*plant);
    }
    double sum = 0;
    for (const double load : entry->second) sum += std::max(load - goal, 0.0);
    return sum;
  }

  // Adds what takes most load away for its cost, and then drops what is not needed.
  void walk(double goal, double budget) {
    Plan plan = plans_.nothing;
    for (int step = 0; step < kMostSteps; ++step) {
      const double now = excess(plan, goal), cost = plans_.cost(plan);
      double most = 0;
      for (const Plan& next : plans_.next_to(plan, 1)) {
        if (plans_.cost(next) > budget) continue;
        const double saved = now - excess(next, goal);
        const double worth = saved / std::max(plans_.cost(next) - cost, 1e-9);
        if (saved > 1e-9 && worth > most) most = worth, plan = next;
      }
      if (most == 0 || watch_.expired()) break;
    }
    const double reached = excess(plan, goal);
    std::set<std::pair<double, std::size_t>> dearest;
    for (std::size_t i = 0; i < plan.size(); ++i) dearest.emplace(-plans_.options[i].price(), i);
    for (const auto& [price, i] : dearest) {
      for (int too_few = -1; plan[i] - too_few > 1;) {
        const int count = (too_few + plan[i]) / 2;
        (excess(plans_.with(plan, i, count), goal) <= reached ? plan[i] : too_few) = count;
      }
    }
  }

  const Plans& plans_;
  const double budget_;
  const Watch& watch_;
  std::map<Plan, std::vector<double>> loads_;
};

}  // namespace

std::vector<std::string> find_start(Plans& plans, Evaluator& evaluator, Figure figure,
                                    double budget) {
  const Watch watch = evaluator.watch().part(0.3);
  const auto fault_of = [&](const Plan& plan) -> std::optional<Error> {
    try {
      require_steady(plans.plant(plan), figure, evaluator.options(), watch);
      return {};
    } catch (const Error& error) {
      return error;
    }
  };
  std::vector<std::string> notes;
  if (const std::optional<Error> error = fault_of(plans.nothing)) {
    const std::string message = error->what(), fault = message.substr(0, message.rfind("; "));
    evaluator.report("looking for loads below 1", 0);
    const Relief relief(plans, budget, watch);
    const std::vector<Plan> candidates = relief.candidates();
    const auto start =
        std::ranges::find_if(candidates, [&](const Plan& own) { return !fault_of(own); });
    const Plan cheapest = relief.cheapest().value_or(plans.nothing);
    if (start == candidates.end()) {
      throw Error(
          error->kind(),
          fault + (plans.cost(cheapest) > budget
                       ? "; give a budget for the cheapest plan found with loads below 1: " +
                             relief.named(cheapest)
                       : "; no plan was found that lets it keep up; give more options"));
    }
    plans.start = *start;
    notes.push_back("As it is, " + fault + ". So gains count from a plan with which it keeps up: " +
                    relief.named(*start) + ".");
    if (cheapest != *start && cheapest != plans.nothing)
      notes.push_back("The cheapest plan found with loads below 1 is " + relief.named(cheapest) +
                      ".");
  }
  plans.most_load =
      std::max(kMostLoad, std::ranges::max(loads_of(plans.plant(plans.start)))) + 1e-9;
  return notes;
}

}  // namespace tandemq::planning::investment
