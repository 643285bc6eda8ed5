// Has the search's best plans race, and confirms the winner on random numbers of its own.
#pragma once

#include "planning/investment/search.hpp"

namespace tandemq::planning::investment {

struct Confirmed {
  Plan plan;
  std::vector<Plan> rivals;  // which may be as good
  Measurement base, chosen;  // the plant without it and with it
  double error = 0;          // of the gain, as a share like the tolerance
  bool meets_target = true;  // beyond its error
  bool is_cut = false;       // whether the time ended the race
};

// It is the most profitable plan, or the cheapest that cannot be told from the best, or the
// cheapest that reaches the target. Throws an `Error` if that is out of reach.
Confirmed winner_of(Scorer& scorer, const Ranking& ranking, const Goal& goal, double work_of_race,
                    double work_to_confirm);

}  // namespace tandemq::planning::investment
