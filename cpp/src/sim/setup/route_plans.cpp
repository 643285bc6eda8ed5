#include "model/shop_rules.hpp"
#include "model/traffic.hpp"
#include "sim/setup/blueprint.hpp"

namespace tandemq::sim {
namespace {

CentrePlan centre_plan(const Plant& shop, const Node& node) {
  CentrePlan plan{.least_batch = least_batch(node), .places = node.buffer};
  if (node.setter_crew != node.operator_crew) plan.setter_crew = node.setter_crew;
  for (const std::string& name : node.rule.empty() ? shop.rule : node.rule) {
    plan.rules.push_back(&rule_named(name));
    const Rule::Changes changes = plan.rules.back()->changes;
    plan.scans |= changes == Rule::kWithTime || (changes == Rule::kWithServer && node.batch > 1);
  }
  while (!plan.rules.empty() && plan.rules.back()->name == "fifo") plan.rules.pop_back();
  return plan;
}

void form_groups(const Plant& plant, RoutePlans& shop) {
  std::vector<std::map<std::tuple<int, int, double>, int>> groups(plant.nodes.size());
  for (OperationPlan& operation : shop.operations) {
    const StepPlan& step = *operation.step;
    CentrePlan& centre = shop.centres[operation.node];
    const bool by_server = std::ranges::count(centre.rules, Rule::kWithServer, &Rule::changes) > 0;
    std::tuple key{kNoIndex, kNoIndex, 0.0};
    if (plant.nodes[operation.node].batch > 1) {
      key = step.family == kNoIndex ? decltype(key){kNoIndex, step.route, step.position}
                                    : decltype(key){step.family, kNoIndex, 0};
    } else if (by_server && operation.sets_up && step.family != kNoIndex) {
      key = {step.family, kNoIndex, step.setup.mean};
    }
    auto& known = groups[operation.node];
    operation.group = known.try_emplace(key, int(known.size())).first->second;
    centre.groups = int(known.size());
  }
}

}  // namespace

void Blueprint::add_routes() {
  for (const Node& node : plant.nodes) {
    shop.centres.push_back(centre_plan(plant, node));
    shop.has_buffers |= node.buffer != kUnlimited;
    shop.has_least_batches |= least_batch(node) > 1;
  }
  // The plans point to one another.
  std::size_t steps = 0, operations = 0;
  const auto count = [&](const Route& route) {
    steps += route.steps.size() + 1;
    for (const Step& step : route.steps) operations += step.stations.size();
  };
  std::ranges::for_each(plant.routes, count);
  for (std::size_t k = 0; book && k < book->orders.size(); ++k)
    count(plant.routes[book->orders[k].route]);
  shop.steps.reserve(steps);
  shop.operations.reserve(operations);
  if (!book || book->background) add_supply();
  if (book) add_orders();
  form_groups(plant, shop);
}

void Blueprint::add_supply() {
  const Traffic traffic(plant);
  double shares = 0;
  for (const Route& route : plant.routes) {
    const StepPlan first{
        .route = int(shop.routes.size()), .pieces = route.lot, .priority = route.priority};
    RoutePlan& plan = shop.routes.emplace_back(add_route(route.name, first, {}));
    plan.lead_time = route.lead_time ? ticks(*route.lead_time) : kNever;
    if (route.arrivals) plan.arrivals = duration(*route.arrivals);
    if (!plant.is_open()) mix_ends.push_back(float(shares += traffic.released[mix_ends.size()]));
  }
  for (float& end : mix_ends) end = end == float(shares) ? 1 : end;

  std::vector<std::map<int, double>> work(plant.routes.size());
  for (const Operation& each : traffic.operations) {
    if (each.lots == 0) continue;
    const double time = ticks(each.run + each.setup + each.teardown);
    work[each.route][each.node] +=
        each.lots / traffic.released[each.route] * time / nodes[each.node].batch;
    nodes[each.node].service[0].mean += each.lots / traffic.visits[each.node] * time;
  }
  for (std::size_t r = 0; r < work.size(); ++r)
    shop.routes[r].work.assign(work[r].begin(), work[r].end());
}

void Blueprint::add_orders() {
  std::vector<std::vector<int>> planned(book->orders.size());
  for (const Book::Operation& each : book->plan) {
    const Book::Order& order = book->orders[each.order];
    if (!order.is_planned) continue;
    planned[each.order].resize(plant.routes[order.route].steps.size(), kNoIndex);
    planned[each.order][each.step] = each.node;
  }
  const auto waits_for_more = [&](const OperationPlan& operation) {
    return shop.centres[operation.node].least_batch > 1;
  };
  for (const Book::Order& order : book->orders) {
    const StepPlan first{.route = order.route,
                         .order = int(shop.orders.size()),
                         .pieces = order.pieces,
                         .priority = order.priority};
    shop.orders.push_back(add_route(order.name, first, planned[first.order]));
    for (StepPlan* step = &shop.steps.back(); step->position > 0;) {
      --step;
      step->next_batch =
          std::ranges::any_of(step->operations, waits_for_more) ? step : step[1].next_batch;
    }
  }
}

RoutePlan Blueprint::add_route(std::string_view name, const StepPlan& first,
                               std::span<const int> planned) {
  const std::vector<Step>& steps = plant.routes[first.route].steps;
  const int count = int(steps.size());
  RoutePlan plan{.key = station_key(name, first.order == kNoIndex ? -1 : -2),
                 .first = shop.steps.data() + shop.steps.size()};
  for (int k = 0; k <= count; ++k) {
    StepPlan& step = shop.steps.emplace_back(first);
    step.position = k, step.steps_left = count - k;
    if (k < count) add_step(steps[k], planned.empty() ? kNoIndex : planned[k], step);
  }
  for (auto step = shop.steps.rbegin() + 1; step != shop.steps.rbegin() + 1 + count; ++step) {
    step->rest = step->operations[0].run.mean + step[-1].rest;
    plan.raw_time += step->operations[0].run.mean + step->setup.mean + step->move.mean;
  }
  return plan;
}

void Blueprint::add_step(const Step& step, int planned, StepPlan& plan) {
  const auto of_lot = [&](const Time& time) {
    Duration lot = duration(time);
    lot.mean = ticks(time.mean * (step.per_lot ? 1 : plan.pieces));
    return lot;
  };
  std::span stations = step.stations;
  if (planned != kNoIndex) stations = {std::ranges::find(stations, planned, &Alternative::node), 1};
  plan.part = 1 / double(stations.size());
  plan.share = float(step.share), plan.scrap = float(step.scrap);
  plan.transfer = step.transfer < plan.pieces ? step.transfer : 0;
  plan.operators = step.operators;
  plan.family = step.family;
  plan.attends_part = step.attended.has_value();
  if (step.setup) plan.setup = duration(*step.setup);
  if (step.teardown) plan.teardown = duration(*step.teardown);
  if (step.move) plan.move = duration(*step.move);
  if (step.move && !plan.move.law) {
    constexpr int kMostConveyors = 32;
    const int known =
        int(std::ranges::find(shop.conveyors, plan.move.mean) - shop.conveyors.begin());
    if (known == std::ssize(shop.conveyors) && known < kMostConveyors)
      shop.conveyors.push_back(plan.move.mean);
    plan.conveyor = known < kMostConveyors ? known : 0;
  }
  if (step.attended) plan.attended = of_lot(*step.attended);
  if (step.share < 1 || step.scrap > 0 || plan.setup.law || plan.teardown.law || plan.move.law ||
      plan.attended.law) {
    plan.streams = shop.streams++;
  }
  plan.takes_parts = !step.per_lot;
  plan.operations = {shop.operations.data() + shop.operations.size(), stations.size()};
  shop.has_alternatives |= stations.size() > 1;
  for (const auto& [i, time] : stations) {
    const Node& node = plant.nodes[i];
    const Duration run = of_lot(time);
    const bool needs_setup = sets_up(node, step);
    shop.operations.push_back(
        {.step = &plan,
         .index = int(shop.operations.size()),
         .node = i,
         .run = run,
         .variance = run.law ? time.scv * run.mean * run.mean : 0,
         .backlog = (run.mean + plan.setup.mean + plan.teardown.mean) * plan.part / node.batch,
         .sets_up = needs_setup,
         .is_plain = !needs_setup && node.batch == 1 && node.operator_crew == kNoIndex &&
                     plan.transfer == 0});
    plan.takes_parts &= node.batch == 1;
    plan.needs_place |= node.buffer != kUnlimited;
    nodes[i].longest_service = std::max(nodes[i].longest_service, run.mean);
    longest_service = std::max({longest_service, run.mean, 1.0});
  }
}

}  // namespace tandemq::sim
