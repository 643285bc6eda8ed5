#include "planning/buffers/margins.hpp"

namespace tandemq::planning::buffers {

Margins::Margins(const Space& space, Plan plan, const Plan& step, double budget)
    : space_(space), plan_(std::move(plan)), budget_(budget), paid_(dot(plan_, space.charge)) {
  for (std::size_t k = 0; k < plan_.size(); ++k) {
    moved_[0].push_back(std::min(step[k], space.high[k] - plan_[k]));
    moved_[1].push_back(std::max(-step[k], space.low[k] - plan_[k]));
    step_.push_back(std::max<std::int64_t>({moved_[0][k], -moved_[1][k], 1}));
  }
}

Plans Margins::probes() const {
  Plans plans{plan_};
  for (const Plan& side : moved_) {
    for (std::size_t k = 0; k < side.size(); ++k) plans.emplace_back(plan_)[k] += side[k];
  }
  return plans;
}

void Margins::fit(const std::vector<double>& criticality) {
  Means figures{Figures{1, 1, 1}};
  for (const Plan& side : moved_) {
    for (std::size_t k = 0; k < side.size(); ++k) {
      const double room = double(plan_[k] + 2), rows = double(side[k]);
      figures.push_back({1 + criticality[k] * room * rows / (room + rows), 1, 1});
    }
  }
  fit(figures);
}

void Margins::fit(const Means& figures) {
  own_ = figures[0];
  for (std::size_t k = 0; k < plan_.size(); ++k) {
    for (const std::size_t side : {0, 1}) {
      Figures& slope = slopes_[side].emplace_back();
      for (std::size_t f = 0; f < own_.size(); ++f) {
        const double change = std::min(figures[1 + side * plan_.size() + k][f] / own_[f] - 1, 10.0);
        if (f == 0) largest_change = std::max(largest_change, std::abs(change));
        slope[f] = moved_[side][k] ? change / double(moved_[side][k]) : 0;
      }
      slope[0] = std::max(slope[0], 1e-12);
    }
    const double up = double(moved_[0][k]), down = double(-moved_[1][k]);
    const double room = double(plan_[k] + 2);
    const double ratio = std::max(slopes_[1][k][0] / slopes_[0][k][0], 1 + 1e-6);
    const double bend = up * down > 0 ? (up + ratio * down) / (ratio - 1) : room;
    bend_.push_back(std::min(std::max(bend, 1.1 * down + 0.1), 2 * room + double(step_[k])));
    slopes_[0][k][0] *= 1 + up / bend_[k], slopes_[1][k][0] *= 1 - down / bend_[k];
  }
}

Margins::Change Margins::slopes(std::size_t k, std::int64_t from, std::int64_t to) const {
  const Figures& own = slopes_[from + to <= 0][k];
  const auto fading = [&](std::int64_t at) { return std::max(1 + double(at) / bend_[k], 0.05); };
  return {own[0] / (fading(from) * fading(to)), own[1], own[2], space_.charge[k]};
}

Margins::Change Margins::after(Change sum, std::size_t k, std::int64_t from,
                               std::int64_t to) const {
  if (from == to) return sum;
  const Change slope = slopes(k, from, to);
  for (std::size_t f = 0; f < sum.size(); ++f) sum[f] += slope[f] * double(to - from);
  return sum;
}

double Margins::promise(const Change& change, std::optional<double> penalty) const {
  if (space_.spends_all()) return change[0];
  Figures figures = own_;
  for (std::size_t f = 0; f < figures.size(); ++f) figures[f] *= std::max(1 + change[f], 1e-3);
  if (!penalty) return space_.merit(figures, paid_ + change[3]);
  return space_.score(figures, paid_ + change[3]) - *penalty * space_.excess(figures);
}

Plan Margins::finished(const Plan& moved) const {
  if (!space_.spends_all() || !space_.could_grow(moved, budget_)) return moved;
  std::vector<double> worth;
  for (std::size_t k = 0; k < moved.size(); ++k)
    worth.push_back(slopes(k, moved[k] - plan_[k], moved[k] - plan_[k] + 1)[0] / space_.cost[k]);
  return space_.filled(moved, budget_, worth);
}

void Margins::add_jumps(Plans& moves, double hurdle) const {
  const std::size_t gaps = plan_.size(), stock = space_.objective.limits.max_sojourn ? 1 : 2;
  for (const double reach : {0.5, 1.0, 2.0, 4.0}) {
    Plans offsets;
    std::vector<Change> pieces;  // from each row of offsets to the next, buffer by buffer
    std::vector<double> ratios;
    for (int quarters = -4; quarters <= 4; ++quarters) {
      Plan next = space_.clipped([&](std::size_t k) {
        return double(plan_[k]) + std::rint(quarters * reach / 4 * double(step_[k]));
      });
      for (std::size_t k = 0; k < gaps; ++k) {
        next[k] -= plan_[k];
        if (offsets.empty()) continue;
        Change& piece = pieces.emplace_back(slopes(k, offsets.back()[k], next[k]));
        if (quarters > 0) piece[0] /= hurdle;
        if (piece[stock] > 0) ratios.push_back(piece[0] / piece[stock]);
      }
      offsets.push_back(std::move(next));
    }
    // What the lead time or the WIP is worth in throughput is not known, so several prices are
    // tried.
    std::vector<double> prices{0};
    if (!space_.objective.needs_only_throughput() && !ratios.empty()) {
      std::ranges::sort(ratios);
      for (const std::size_t tenths : {1, 3, 5, 7, 9})
        prices.push_back(ratios[tenths * ratios.size() / 10]);
    }
    for (const double price : prices) {
      std::vector<double> worth;
      for (std::size_t p = 0; p < pieces.size(); ++p) {
        const double own = (pieces[p][0] - price * pieces[p][stock]) / space_.cost[p % gaps];
        worth.push_back(p < gaps ? own : std::min(own, worth[p - gaps]));
      }
      if (const auto plan = knapsack(offsets, worth)) moves.push_back(finished(*plan));
    }
  }
}

// From the first row of offsets it takes the pieces by their worth, as far as that promises most.
std::optional<Plan> Margins::knapsack(const Plans& offsets,
                                      const std::vector<double>& worth) const {
  Plan plan = plan_;
  Change change{};
  for (std::size_t k = 0; k < plan.size(); ++k)
    plan[k] += offsets[0][k], change = after(change, k, 0, offsets[0][k]);
  double left = budget_ * kSlack - space_.spent(plan), most = promise(change);
  if (left < 0) return {};
  std::vector<std::pair<std::size_t, std::int64_t>> pending;
  for (const std::size_t p : ranking(worth)) {
    const std::size_t k = p % plan.size(), row = p / plan.size();
    const std::int64_t from = offsets[row][k], whole = offsets[row + 1][k] - from;
    const auto taken = std::int64_t(std::clamp(left / space_.cost[k], 0.0, double(whole)));
    pending.emplace_back(k, taken), change = after(change, k, from, from + taken);
    left -= double(taken) * space_.cost[k];
    if (const double now = promise(change); now >= most) {
      for (const auto& [gap, rows] : pending) plan[gap] += rows;
      most = now, pending.clear();
    }
    if (taken < whole) break;
  }
  return plan;
}

void Margins::add_few_swaps(Plans& moves) const {
  const std::size_t gaps = plan_.size();
  // In the order of their worth, without the neighbours of earlier ones.
  const auto apart = [&](int sign) {
    std::vector<double> worth;
    for (std::size_t k = 0; k < gaps; ++k)
      worth.push_back(sign * slopes(k, 0, step_[k])[0] / space_.cost[k]);
    std::vector<std::size_t> chosen;
    std::vector<char> is_near(gaps + 2);
    for (const std::size_t k : ranking(worth)) {
      if (is_near[k + 1] || moved_[sign < 0][k] != sign * step_[k]) continue;
      chosen.push_back(k), is_near[k] = is_near[k + 2] = true;
    }
    return chosen;
  };
  const std::vector<std::size_t> givers = apart(-1), takers = apart(1);
  const std::size_t most = std::min({givers.size(), takers.size(), gaps / 8});
  for (std::size_t count = 1; count <= most; count *= 2) {
    Plan moved = plan_;
    for (const std::size_t k : std::span(givers).first(count)) moved[k] -= step_[k];
    for (const std::size_t k : std::span(takers).first(count)) {
      const double left = (budget_ * kSlack - space_.spent(moved)) / space_.cost[k];
      moved[k] += std::int64_t(std::clamp(left, 0.0, double(step_[k])));
    }
    moves.push_back(finished(moved));
  }
}

void Margins::add_swaps(Plans& moves) const {
  struct Swap {
    std::size_t giver, taker;
    std::int64_t given, taken;
  };
  const std::vector<double>& cost = space_.cost;
  const double left = budget_ * kSlack - space_.spent(plan_);
  std::vector<Swap> swaps;
  std::vector<double> promises;
  for (std::size_t g = 0; g < plan_.size(); ++g) {
    for (std::size_t t = 0; t < plan_.size(); ++t) {
      const double value = std::max(cost[g], cost[t]) * double(std::min(step_[g], step_[t]));
      const double given =
          std::min(std::ceil(value / cost[g] / kSlack), double(plan_[g] - space_.low[g]));
      const double taken = std::min(std::min(left + given * cost[g], 2 * value) / cost[t],
                                    double(space_.high[t] - plan_[t]));
      if (g == t || given < 1 || taken < 1) continue;
      const Swap swap{g, t, std::int64_t(given), std::int64_t(taken)};
      swaps.push_back(swap);
      promises.push_back(promise(after(after({}, g, 0, -swap.given), t, 0, swap.taken), 10));
    }
  }
  std::size_t rank = 0;
  for (const std::size_t s : ranking(promises)) {
    const Swap& swap = swaps[s];
    const bool are_neighbours = swap.giver + 1 == swap.taker || swap.taker + 1 == swap.giver;
    if (rank++ >= std::max<std::size_t>(plan_.size() / 2, 20) && !are_neighbours) continue;
    Plan moved = plan_;
    moved[swap.giver] -= swap.given, moved[swap.taker] += swap.taken;
    moves.push_back(finished(moved));
  }
}

void Margins::add_mixes(Plans& moves) const {
  if (space_.spends_all() && std::ranges::min(space_.cost) == std::ranges::max(space_.cost)) return;
  // Each buffer moves by up to three steps: in all ways if there are few, or else about five of
  // them at random.
  const std::size_t gaps = plan_.size();
  const bool is_whole = gaps <= 5;
  const std::size_t count = is_whole ? std::size_t(std::lround(std::pow(7, gaps))) : 100'000 / gaps;
  std::uint64_t state = 1;
  const auto random = [&] { return (state = state * 6364136223846793005U + 1) >> 33; };
  Plans plans;
  for (std::size_t i = 0; i < count; ++i) {
    std::size_t digits = 7 * i;
    Plan plan = space_.clipped([&](std::size_t k) {
      const std::uint64_t digit = is_whole ? digits /= 7 : random() % gaps < 5 ? random() : 3;
      return plan_[k] + (std::int64_t(digit % 7) - 3) * step_[k];
    });
    if (space_.spent(plan) <= budget_ * kSlack) plans.push_back(std::move(plan));
  }
  std::ranges::sort(plans);
  plans.erase(std::unique(plans.begin(), plans.end()), plans.end());
  std::vector<double> promises;
  for (const Plan& plan : plans) {
    Change change{};
    for (std::size_t k = 0; k < gaps; ++k) change = after(change, k, 0, plan[k] - plan_[k]);
    promises.push_back(promise(change, 1));
  }
  std::vector<std::size_t> order = ranking(promises);
  order.resize(std::min(order.size(), std::max<std::size_t>(30, 1000 / gaps / gaps)));
  for (const std::size_t row : order) moves.push_back(finished(plans[row]));
}

Plans transfers(const Space& space, const Plan& plan) {
  Plans moves;
  Plan sizes = space.quantity;
  sizes.insert(sizes.end(), {1, 2, 3, 0});
  const std::size_t gaps = plan.size();
  for (std::size_t a = 0; a < gaps; ++a) {
    sizes.back() = plan[a] - space.low[a];
    moves.emplace_back(plan)[a] = space.low[a];
    for (std::size_t b = 0; b < gaps; ++b) {
      for (const std::int64_t size : sizes) {
        Plan& moved = moves.emplace_back(plan);
        moved[a] -= size, moved[b] += size;
      }
      for (std::size_t c = 0; a < b && c < gaps; ++c) {
        for (std::size_t d = c; d < gaps; ++d) {
          if (c == a || c == b || d == a || d == b) continue;
          for (const int sign : {1, -1}) {
            Plan& moved = moves.emplace_back(plan);
            moved[a] += sign, moved[b] += sign, moved[c] -= sign, moved[d] -= sign;
          }
        }
      }
    }
  }
  return moves;
}

}  // namespace tandemq::planning::buffers
