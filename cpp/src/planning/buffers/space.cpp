#include "planning/buffers/space.hpp"

#include "analytic/exact/periodic.hpp"
#include "model/conveyors.hpp"
#include "model/fields.hpp"
#include "model/names.hpp"
#include "model/traffic.hpp"
#include "model/wording.hpp"
#include "planning/levers.hpp"

namespace tandemq::planning {

bool has_conveyors(const Plant& plant) {
  return std::ranges::any_of(plant.arcs, [](const Arc& arc) { return arc.conveyor.has_value(); });
}

std::vector<int> planned_links(const Plant& plant, const AllocationOptions& options) {
  const bool all = as_series(plant) && !has_conveyors(plant);
  std::vector<int> chosen, for_jobs;
  for (int a = 0; a < std::ssize(plant.arcs); ++a) {
    const Arc& arc = plant.arcs[a];
    if (arc.carriers > 0 || (options.by_length && !arc.conveyor)) continue;
    for_jobs.push_back(a);
    const bool has_own = options.has_own_maxima && options.maximum.at(a) != INFINITY;
    if (all || arc.places < kUnlimited || has_own) chosen.push_back(a);
  }
  return chosen.empty() ? for_jobs : chosen;
}

namespace buffers {

std::vector<std::size_t> ranking(const std::vector<double>& values) {
  std::vector<std::size_t> order(values.size());
  std::iota(order.begin(), order.end(), std::size_t{0});
  std::ranges::stable_sort(order, std::greater(), [&](std::size_t k) { return values[k]; });
  return order;
}

Space::Space(const Plant& own, const AllocationOptions& options)
    : plant(&own), is_series(as_series(own) && !has_conveyors(own)), objective(options.objective) {
  for (const int a : planned_links(own, options)) {
    const std::string &from = own.nodes[own.arcs[a].from].name,
                      &to = own.nodes[own.arcs[a].to].name;
    const auto place = [&] {
      return own.has_links ? "the buffer of link " + shown(from + "->" + to)
                           : "the buffer before station " + shown(to);
    };
    located(place, [&] { add(a, options); });
  }
  if (options.by_length && arcs.empty())
    throw invalid("no link has a conveyor, so there is no length to plan; plan by places");
  kPlanPlaces.checked("the sum of the minima", sum_of(low));

  const Traffic traffic(own);
  const Pieces pieces(own);
  const std::vector<std::int64_t> steps = buffer_steps(own);
  std::optional<Line> bare = is_series ? as_series(own) : std::nullopt;
  for (std::size_t k = 0; bare && k < size(); ++k) bare->stations[k + 1].buffer = 0;
  const std::vector<double> passes = bare ? analytic::pass_times(*bare) : std::vector<double>();
  for (std::size_t k = 0; k < size(); ++k) {
    const Arc& arc = own.arcs[arcs[k]];
    const Node &source = own.nodes[arc.from], &target = own.nodes[arc.to];
    const double at_once = std::max(needed_from(own, arc), double(source.batch) * source.yields);
    step.push_back((steps[arcs[k]] + lanes[k] - 1) / lanes[k]);
    pieces_.push_back(pieces.of_link[arcs[k]] / double(lanes[k]));
    held_.push_back(bare ? traffic.visits[k + 1] / traffic.survival * passes[k] * (1 - 1e-11)
                         : pieces.of_link[arcs[k]] * arc.transit);
    gathered_.push_back(bare ? -target.servers : at_once - 1);
  }
  const double most = traffic.survival / traffic.least_cycle;
  if (is_series) ceiling = most;
  if (const auto& money = objective.money) {
    const double moved = money->margin * std::min(most, money->demand) +
                         money->holding_cost * double(own.nodes.size()) + sum_of(charge);
    if (moved > 0) turnover_ = moved;
  }
  if (arcs.empty()) return;
  const double unit = std::pow(10, std::floor(std::log10(std::ranges::max(cost))) - 6);
  long long common = 0;
  for (const double each : cost) common = std::gcd(common, std::llround(each / unit));
  grain = std::max(double(common) * unit, std::ranges::min(cost) / 8);
}

void Space::add(int a, const AllocationOptions& options) {
  const Range length{0, 1e15, "a length of 0 or more"};
  // Places may be free where their cost neither limits the plan nor is all that it is chosen by.
  const bool may_be_free = options.total || (objective.money && !options.budget);
  const Range money{
      1e-15, 1e12,
      may_be_free ? "a cost per place from 1e-15 to 1e12, or 0"
                  : "a cost per place from 1e-15 to 1e12; a minimum keeps places that are free",
      false, may_be_free};
  const Arc& arc = plant->arcs[a];
  const bool by_length = options.by_length;
  const int abreast = arc.conveyor ? arc.conveyor->lanes : 1;
  const double row = by_length ? arc.conveyor->pitch : abreast;
  const double least = (by_length ? length : kPlanPlaces).checked("minimum", options.minimum[a]);
  const double most = options.maximum[a];
  if (most != INFINITY)
    (by_length ? length : *find_field<Arc>("buffer")->range).checked("maximum", most);
  // A plan keeps each sensor on its link, and a conveyor has one row at least.
  std::int64_t needed = arc.conveyor.has_value();
  for (const std::int64_t level : {arc.start_level, arc.resume_level, arc.catch_up_level}) {
    if (level <= arc.places && level < kUnlimited) needed = std::max(needed, level);
  }
  const auto rows_for = [&](std::int64_t places) { return (places + abreast - 1) / abreast; };
  double fewest = std::max(std::ceil(least / row / kSlack), double(rows_for(needed)));
  // The last row of the present length may be incomplete.
  if (by_length && least == arc.conveyor->length) fewest = double(rows_for(arc.places));
  const double rows = std::floor(std::min(most / row * kSlack, double(kMostPlaces)));
  if (least > row * double(kMostPlaces))
    throw refusal("minimum", shown(least),
                  "at most 100,000 rows, " + general(row * double(kMostPlaces), 10));
  if (rows < fewest) {
    throw refusal(
        "maximum", shown(most),
        std::string(most < least ? "at least the minimum, "
                                 : "at least whole rows up to its minimum and its levels, ") +
            general(std::max(least, fewest * row), 10));
  }
  arcs.push_back(a), lanes.push_back(abreast), quantity.push_back(rows_for(arc.quantity));
  low.push_back(std::int64_t(fewest)), high.push_back(std::int64_t(rows));
  present.push_back(std::min(rows_for(arc.places), 2 * kMostPlaces));
  price.push_back(row * (options.cost.empty() ? 1 : money.checked("cost", options.cost[a])));
  const bool counts_rows = options.total || (may_be_free && std::ranges::count(options.cost, 0.0));
  cost.push_back(counts_rows ? row : price.back());
  charge.push_back(objective.money && !options.cost.empty() ? price.back() : 0);
}

bool Space::allows(const Plan& plan, double budget) const {
  for (std::size_t k = 0; k < size(); ++k) {
    if (plan[k] < low[k] || plan[k] > high[k]) return false;
  }
  return spent(plan) <= budget * kSlack;
}

bool Space::could_grow(const Plan& plan, double budget) const {
  const double left = budget * kSlack - spent(plan);
  for (std::size_t k = 0; k < size(); ++k) {
    if (plan[k] < high[k] && cost[k] <= left) return true;
  }
  return false;
}

Plant Space::plant_with(const Plan& plan) const {
  Plant changed = *plant;
  for (std::size_t k = 0; k < size(); ++k) set_places(changed.arcs[arcs[k]], plan[k] * lanes[k]);
  validate(changed);
  return changed;
}

Plan Space::filled(Plan plan, double budget, std::vector<double> priority) const {
  priority.resize(size());
  const std::vector<std::size_t> order = ranking(priority);
  for (double left = budget * kSlack - spent(plan);;) {
    double round = 0;
    for (const std::size_t k : order) round += plan[k] < high[k] && cost[k] <= left ? cost[k] : 0;
    if (round == 0) return plan;
    const double share = std::max(std::floor(left / round), 1.0);
    for (const std::size_t k : order) {
      if (cost[k] > left) continue;
      const double added = std::min({share, double(high[k] - plan[k]), std::floor(left / cost[k])});
      plan[k] += std::int64_t(added), left -= added * cost[k];
    }
  }
}

Plan Space::scaled(std::vector<double> like, double budget) const {
  double cheapest = budget + 1, largest = 1;
  for (std::size_t k = 0; k < size(); ++k) {
    like[k] += 0.5;
    cheapest = std::min(cheapest, like[k] * cost[k]), largest = std::max(largest, like[k]);
  }
  const auto rows = [&](std::size_t k, double factor) {
    return std::clamp(factor * like[k], double(low[k]), double(high[k]));
  };
  double fits = 0, beyond = budget / cheapest;
  while (beyond - fits > std::max(1e-3 / largest, 1e-15 * beyond)) {
    const double middle = (fits + beyond) / 2;
    double sum = 0;
    for (std::size_t k = 0; k < size(); ++k) sum += rows(k, middle) * cost[k];
    (sum <= budget * kSlack ? fits : beyond) = middle;
  }
  const Plan plan = clipped([&](std::size_t k) { return rows(k, fits); });
  for (std::size_t k = 0; k < size(); ++k) like[k] = rows(k, fits) - double(plan[k]);
  return filled(plan, budget, like);
}

Plan Space::even(double budget) const {
  const double least = arcs.empty() ? 1 : std::ranges::min(pieces_);
  std::vector<double> like = pieces_;
  for (double& each : like) each = each / least - 0.5;
  return scaled(like, budget);
}

Plan Space::least_for(double throughput) const {
  return clipped([&](std::size_t k) {
    return std::ceil((std::ceil(throughput * held_[k]) + gathered_[k]) / double(lanes[k]));
  });
}

Plan Space::least_within(double budget) const {
  if (!allows(least_for(0), budget)) return scaled(doubles(least_for(0)), budget);
  double fits = 0, beyond = is_series ? ceiling : 0;
  if (allows(least_for(beyond), budget)) fits = beyond;
  while (beyond - fits > 1e-6 * beyond) {
    const double middle = (fits + beyond) / 2;
    (allows(least_for(middle), budget) ? fits : beyond) = middle;
  }
  return filled(least_for(fits), budget);
}

double Space::score(const Figures& figures, double paid) const {
  const auto& money = objective.money;
  if (!money) return std::log(figures[0]);
  const double sales = money->margin * std::min(figures[0], money->demand);
  return std::asinh((sales - money->holding_cost * figures[2] - paid) / turnover_);
}

double Space::excess(const Figures& figures) const {
  const auto past = [](double value, double most) {
    return value > most ? std::log(value / most) : 0;
  };
  const Limits& limits = objective.limits;
  return past(limits.min_throughput.value_or(0), figures[0]) +
         past(figures[1], limits.max_sojourn.value_or(INFINITY)) +
         past(figures[2], limits.max_wip.value_or(INFINITY));
}

double Space::merit(const Figures& figures, double paid) const {
  if (figures[0] < 1e-50) return 10 * kPastLimit;
  const double broken = excess(figures);
  return broken > 0 ? kPastLimit - broken : score(figures, paid);
}

}  // namespace buffers
}  // namespace tandemq::planning
