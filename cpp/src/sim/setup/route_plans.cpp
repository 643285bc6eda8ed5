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
      key = {step.family, step.family == kNoIndex ? step.index : kNoIndex, 0};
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
  const Traffic traffic(plant);
  for (const Node& node : plant.nodes) {
    shop.centres.push_back(centre_plan(plant, node));
    shop.has_buffers |= node.buffer != kUnlimited;
  }
  std::size_t steps = 0;
  for (const Route& route : plant.routes) steps += route.steps.size() + 1;
  shop.steps.reserve(steps);
  shop.operations.reserve(traffic.operations.size());
  double shares = 0;
  for (const Route& route : plant.routes) {
    add_route(route);
    if (!plant.is_open()) mix_ends.push_back(float(shares += traffic.released[mix_ends.size()]));
  }
  for (float& end : mix_ends) end = end == float(shares) ? 1 : end;
  form_groups(plant, shop);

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

void Blueprint::add_route(const Route& route) {
  const int index = int(shop.routes.size()), count = int(route.steps.size());
  RoutePlan& plan = shop.routes.emplace_back(
      RoutePlan{.key = station_key(route.name, -1),
                .first = shop.steps.data() + shop.steps.size(),
                .lead_time = route.lead_time ? ticks(*route.lead_time) : kNever});
  if (route.arrivals) plan.arrivals = duration(*route.arrivals);
  for (int k = 0; k <= count; ++k) {
    StepPlan& step = shop.steps.emplace_back(StepPlan{.route = index,
                                                      .position = k,
                                                      .index = int(shop.steps.size()),
                                                      .pieces = route.lot,
                                                      .priority = route.priority,
                                                      .steps_left = double(count - k)});
    if (k < count) add_step(route, route.steps[k], step);
  }
  for (auto step = shop.steps.rbegin() + 1; step != shop.steps.rbegin() + 1 + count; ++step) {
    step->rest = step->operations[0].run.mean + step[-1].rest;
    plan.raw_time += step->operations[0].run.mean + step->setup.mean + step->move.mean;
  }
}

void Blueprint::add_step(const Route& route, const Step& step, StepPlan& plan) {
  const auto of_lot = [&](const Time& time) {
    Duration lot = duration(time);
    lot.mean = ticks(time.mean * pieces_of(route, step));
    return lot;
  };
  plan.part = 1 / double(step.stations.size());
  plan.share = float(step.share), plan.scrap = float(step.scrap);
  plan.transfer = step.transfer < route.lot ? step.transfer : 0;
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
  plan.operations = {shop.operations.data() + shop.operations.size(), step.stations.size()};
  shop.has_alternatives |= step.stations.size() > 1;
  for (const auto& [i, time] : step.stations) {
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
