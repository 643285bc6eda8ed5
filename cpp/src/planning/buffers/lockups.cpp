#include "planning/buffers/lockups.hpp"

#include "planning/buffers/wording.hpp"
#include "sim/simulation.hpp"

namespace tandemq::planning::buffers {

void LockUps::check(const Plans& plans) {
  if (space_.is_series) return;
  std::vector<decltype(risks_)::iterator> fresh;
  for (const Plan& plan : plans) {
    if (const auto [at, is_new] = risks_.try_emplace(plan); is_new) fresh.push_back(at);
  }
  std::vector<std::string> stories(fresh.size());
  const auto examine = [&](std::size_t k, int, const Watch& own) {
    try {
      const Plant plant = space_.plant_with(fresh[k]->first);
      if (!sim::check_for_deadlock(plant, own.poll(), own.asked() / 100).empty())
        fresh[k]->second = kNegligible;
    } catch (const Error& error) {  // also for buffers with which the plant cannot start
      if (error.kind() == Error::Kind::kUnsupported) throw;
      fresh[k]->second = kLocksUp, stories[k] = error.what();
    }
  };
  const int workers = int(std::clamp<std::size_t>(fresh.size() / 2, 1, threads_));
  statistics::for_each_variant(fresh.size(), workers, watch_, examine);
  for (const std::string& story : stories) {
    if (story_.empty()) story_ = story;
  }
}

LockUps::Risk LockUps::risk(const Plan& plan) {
  if (space_.is_series) return kNone;
  if (!risks_.contains(plan)) check({plan});
  return risks_.at(plan);
}

Plans LockUps::safe_ones(Plans plans) {
  check(plans);
  Risk least = kLocksUp;
  for (const Plan& plan : plans) least = std::min(least, risk(plan));
  if (least < kLocksUp) accepted_ = std::max(accepted_, least);
  std::erase_if(plans, [&](const Plan& plan) { return !is_safe(plan); });
  return plans;
}

Plan LockUps::safe_within(double budget, const Watch& watch) {
  const auto none = [](const std::string& rest) {
    return Error(Error::Kind::kDeadlock, "every plan that was tried " + rest);
  };
  Plan large;
  for (double cost = 2 * budget + sum_of(space_.cost);; cost *= 4) {
    if (!safe_ones({large = space_.even(cost)}).empty()) break;
    if (large == space_.high || 4 * sum_of(large) > kMostPlaces || watch.expired())
      throw none("can lock up: " + story_);
  }
  // Places in one buffer can stand in for those in another, so the order matters.
  std::vector<std::size_t> order = ranking(space_.cost);
  double least = INFINITY;
  for (int turn = 0; turn < 2; ++turn, std::ranges::reverse(order)) {
    Plan plan = large;
    for (const std::size_t k : order) {
      std::int64_t unsafe = space_.low[k] - 1, safe = plan[k];
      // Most buffers have no part in a lock-up.
      for (plan[k] = unsafe + 1; safe - unsafe > 1 && !watch.expired();) {
        (is_safe(plan) ? safe : unsafe) = plan[k];
        plan[k] = (unsafe + safe) / 2;
      }
      plan[k] = safe;
    }
    if (space_.allows(plan, budget)) {
      const Plan full = space_.filled(plan, budget);
      return is_safe(full) ? full : plan;
    }
    least = std::min(least, space_.spent(plan));
  }
  throw none("within " + amount_text(budget) + " can lock up, and the least that was found safe " +
             "takes " + amount_text(least) + "; allow that much. With an even split, " + story_);
}

}  // namespace tandemq::planning::buffers
