#include "planning/investment/plans.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "model/loads.hpp"
#include "model/names.hpp"
#include "model/wording.hpp"

namespace tandemq::planning::investment {

Plans::Plans(std::vector<Option> given, PlantMaker maker)
    : options(std::move(given)),
      plant(std::move(maker)),
      nothing(options.size()),
      start(nothing),
      rivals_(options.size()) {
  for (std::size_t i = 0; i < options.size(); ++i) {
    located([&] { return "option " + shown(options[i].name); },
            [&] { return plant(with(nothing, i, 1)); });
    for (std::size_t k = 0; k < options.size(); ++k) {
      if (k != i && exclude_each_other(options[i], options[k])) rivals_[i].push_back(k);
    }
  }
}

std::optional<Plant> Plans::valid_plant(const Plan& plan) const {
  try {
    Plant made = plant(plan);
    if (std::isinf(most_load) || std::ranges::max(loads_of(made)) <= most_load) return made;
  } catch (const Error&) {
  }
  return {};
}

double Plans::cost(const Plan& plan) const {
  double sum = 0;
  for (std::size_t i = 0; i < plan.size(); ++i) sum += plan[i] * options[i].price();
  return sum;
}

double Plans::yearly_cost(const Plan& plan) const {
  double sum = 0;
  for (std::size_t i = 0; i < plan.size(); ++i) sum += plan[i] * options[i].yearly_cost;
  return sum;
}

std::string Plans::label(const Plan& plan) const {
  std::string text;
  for (std::size_t i = 0; i < plan.size(); ++i) {
    if (plan[i] == 0) continue;
    text += (text.empty() ? "" : ", ") + (plan[i] > 1 ? grouped(plan[i]) + " x " : "");
    text += options[i].name;
  }
  return text.empty() ? "Nothing" : text;
}

Plan Plans::with(Plan plan, std::size_t option, int count) const {
  plan[option] = count;
  for (const std::size_t rival : rivals_[option]) plan[rival] *= count == 0;
  return plan;
}

// How many more of it the plan could take for this money.
int Plans::room(const Plan& plan, std::size_t option, double money) const {
  for (const std::size_t rival : rivals_[option]) {
    if (plan[rival]) return 0;
  }
  const double price = options[option].price(), left = options[option].most - plan[option];
  return int(price > 0 ? std::min(left, std::max(money, 0.0) / price) : left);
}

Plan Plans::fullest(double budget) const {
  std::multimap<double, std::size_t> dearest;
  for (std::size_t i = 0; i < options.size(); ++i)
    dearest.emplace(-options[i].price() * options[i].most, i);
  Plan plan = nothing;
  for (const auto& [price, i] : dearest) plan[i] = room(plan, i, budget);
  return plan;
}

std::vector<Plan> Plans::extremes() const {
  const Plan full = fullest();
  std::vector<Plan> plans{start, full};
  for (std::size_t i = 0; i < options.size(); ++i) {
    plans.push_back(with(start, i, options[i].most));
    plans.push_back(with(full, i, full[i] ? 0 : options[i].most));
  }
  return distinct(std::move(plans));
}

std::vector<Plan> Plans::all_within(double budget, double limit) const {
  std::vector<Plan> plans{nothing};
  for (std::size_t i = 0; i < options.size(); ++i) {
    for (std::size_t k = 0, before = plans.size(); k < before; ++k) {
      const int most = room(plans[k], i, budget - cost(plans[k]));
      if (double(plans.size()) + most > limit) return {};
      for (int count = 1; count <= most; ++count) plans.push_back(with(plans[k], i, count));
    }
  }
  return plans;
}

std::vector<Plan> Plans::next_to(const Plan& plan, int sign) const {
  constexpr int kSteps = 4;  // in which a walk buys all of an option
  std::vector<Plan> plans;
  for (std::size_t i = 0; i < options.size(); ++i) {
    const int most = options[i].most;
    const int count = std::clamp(plan[i] + sign * ((most + kSteps - 1) / kSteps), 0, most);
    if (count != plan[i]) plans.push_back(with(plan, i, count));
  }
  return plans;
}

Plan Plans::varied(Plan plan, Chance& chance) const {
  for (const double share : {1.0, 0.7, 0.3}) {
    if (chance.share() >= share) continue;
    const std::size_t i = chance.engine() % options.size();
    const int now = plan[i], most = options[i].most;
    const int step = int(std::pow(most + 1.0, std::pow(chance.share(), 2)));
    const bool is_up = now == 0 || (now < most && chance.share() < 0.5);
    plan = with(std::move(plan), i, std::clamp(is_up ? now + step : now - step, 0, most));
  }
  return plan;
}

Plan Plans::fitted(Plan plan, double budget, Chance& chance) const {
  std::vector<std::size_t> open;
  const auto list = [&](const auto& is_open) {
    open.clear();
    for (std::size_t i = 0; i < plan.size(); ++i) {
      if (is_open(i)) open.push_back(i);
    }
  };
  for (double excess; (excess = cost(plan) - budget) > 0;) {
    list([&](std::size_t i) { return plan[i] > 0 && options[i].price() > 0; });
    const std::size_t i = chance.any_of(open);
    plan[i] -= int(std::clamp<double>(std::ceil(excess / options[i].price()), 1, plan[i]));
  }
  for (const double share : {0.8, 0.6, 0.4}) {
    const double money = budget - cost(plan);
    list([&](std::size_t i) { return room(plan, i, money) > 0; });
    if (open.empty() || chance.share() >= share) continue;
    const std::size_t i = chance.any_of(open);
    plan[i] += int(std::ceil(std::min(2 * chance.share(), 1.0) * room(plan, i, money)));
  }
  return plan;
}

int pieces_in(const Plan& plan) { return std::accumulate(plan.begin(), plan.end(), 0); }

std::vector<Plan> distinct(std::vector<Plan> plans) {
  std::set<Plan> seen;
  std::erase_if(plans, [&](const Plan& plan) { return !seen.insert(plan).second; });
  return plans;
}

std::vector<double> loads_of(const Plant& plant) {
  Loads found = loads(plant);
  found.load.insert(found.load.end(), found.crew_load.begin(), found.crew_load.end());
  return found.load;
}

}  // namespace tandemq::planning::investment
