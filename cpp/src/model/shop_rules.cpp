#include "model/shop_rules.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "model/fields.hpp"
#include "model/graph.hpp"
#include "model/names.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

void check_line_has_no_shop_fields(const Plant& plant) {
  using namespace feature;
  const auto is_centre = [](const Node& node) {
    return !node.rule.empty() || node.buffer != kUnlimited || node.min_batch > 0 ||
           node.setter_crew != kNoIndex;
  };
  if (plant.rule.empty() && std::ranges::none_of(plant.nodes, is_centre)) return;
  const auto uses = feature_uses(plant, kRules | kQueueLimit | kMinBatch | kSetter);
  throw invalid(uses[0].phrase + " needs routes; give the line routes, or leave it out");
}

void check_work_centre(const Plant& shop, const Node& node) {
  const std::pair<const char*, bool> of_steps[] = {{"scrap", node.scrap > 0},
                                                   {"attended", node.attended.has_value()}};
  for (const auto& [field, given] : of_steps) {
    if (!given) continue;
    throw invalid(std::string(field) +
                  " is given, but in a shop it belongs to a step; give it there");
  }
  if (node.pack > 1 || node.yields > 1 || node.join != Join::kUnset ||
      node.split != Split::kUnset) {
    throw invalid("pack, yields, join and split need links, which a shop has not; leave them out");
  }
  if (node.restart > 0 || node.catch_up > 1) {
    throw invalid("restart and catch_up need links, which a shop has not; leave them out");
  }
  if (node.min_batch > node.batch) {
    throw refusal("min_batch", std::to_string(node.min_batch),
                  "at most batch, " + std::to_string(node.batch));
  }
  if (least_batch(node) > shop.wip_limit) {
    throw Error(Error::Kind::kDeadlock, "it needs " + std::to_string(least_batch(node)) +
                                            " lots at once, and wip_limit is " +
                                            std::to_string(shop.wip_limit) +
                                            "; give a smaller min_batch or a larger limit");
  }
}

void check_step(const Plant& shop, const Route& route, const Step& step) {
  bool has_operator = false;
  for (const Alternative& own : step.stations) {
    const Node& node = shop.nodes[own.node];
    if (std::ranges::count(step.stations, own.node, &Alternative::node) > 1) {
      throw invalid(place_of(node) + " stands twice; give each station once");
    }
    if (own.time.mean == 0 && !step.setup && !step.teardown && !step.move) {
      throw refusal("service", "0", "a positive time, or a setup or a move");
    }
    if (own.time.mean * pieces_of(route, step) > range::kTime.high) {
      throw refusal("the time of a lot", general(own.time.mean * route.lot), range::kTime.advice);
    }
    if (step.transfer > 0 && node.batch > 1) {
      throw invalid("transfer is given, but " + place_of(node) + " serves batches; leave it out");
    }
    if (node.operator_crew == kNoIndex) continue;
    has_operator = true;
    if (const Crew& crew = shop.crews[node.operator_crew]; step.operators > crew.size) {
      throw refusal(
          "operators", std::to_string(step.operators),
          "at most the " + std::to_string(crew.size) + " of the crew " + shown(crew.name));
    }
  }
  if (!has_operator && (step.attended || step.operators > 1)) {
    throw invalid(std::string(step.attended ? "attended" : "operators") + " is given, but " +
                  place_of(shop.nodes[step.stations[0].node]) + " has no operator; give it a crew");
  }
  if (step.transfer > 0 && (step.per_lot || step.scrap > 0)) {
    throw invalid(std::string("transfer is given, but ") +
                  (step.per_lot ? "all pieces end together with per='lot'"
                                : "scrap is drawn for the whole lot") +
                  "; leave one of them out");
  }
}

// Lots of one family share a batch, so it cannot matter which of them leads it.
void check_batch_times(const Plant& shop) {
  struct First {
    const Route* route;
    const Step* step;
    double mean, scv;
  };
  std::map<std::pair<int, int>, First> firsts;
  for (const Route& route : shop.routes) {
    for (const Step& step : route.steps) {
      for (const auto& [node, time] : step.stations) {
        if (step.family == kNoIndex || shop.nodes[node].batch == 1) continue;
        const First own{&route, &step, time.mean * pieces_of(route, step), time.scv};
        const First& first = firsts.try_emplace({node, step.family}, own).first->second;
        if (std::abs(own.mean - first.mean) <= 1e-9 * own.mean &&
            std::abs(own.scv - first.scv) <= 1e-9)
          continue;
        const auto words = [](const First& each) {
          return general(each.mean) + " with an SCV of " + general(each.scv) + " in " +
                 place_of(*each.route, *each.step);
        };
        throw invalid(place_of(shop.nodes[node]) + ": a lot of the family " +
                      shown(shop.families[step.family]) + " takes " + words(first) + ", and " +
                      words(own) + "; give a batch one time, or give other families");
      }
    }
  }
}

void check_supply(const Plant& shop) {
  if (shop.arrivals)
    throw invalid("arrivals is given, but in a shop each route has its own; give them there");
  if (shop.block_before_service) throw refusal("blocking", "'before'", "'after' in a shop");
  double shares = 0;
  for (const Route& route : shop.routes) shares += route.share;
  if (shop.wip_limit == kUnlimited) {
    if (shares > 0)
      throw invalid(
          "mix is given, but wip_limit is missing; give both, or give the routes arrivals");
    return;
  }
  for (const Route& route : shop.routes) {
    if (route.arrivals)
      throw invalid(place_of(route) + " has arrivals, and wip_limit is given; give one of them");
  }
  if (shares == 0 && shop.routes.size() > 1) {
    throw invalid("wip_limit is given, but mix is missing; give each route's share of the lots");
  }
  if (shares > 0 && std::abs(shares - 1) > kShareRounding) {
    throw invalid("mix sums to " + general(shares, 12) + "; give shares that sum to 1");
  }
}

}  // namespace

void check_shop(const Plant& plant) {
  if (!plant.is_shop()) return check_line_has_no_shop_fields(plant);
  if (!plant.arcs.empty() || !plant.products.empty()) {
    throw invalid("a shop has routes, and neither links nor products; leave them out");
  }
  check_supply(plant);
  for (const Node& node : plant.nodes) {
    located([&] { return place_of(node); }, [&] { check_work_centre(plant, node); });
  }
  for (const Route& route : plant.routes) {
    for (const Step& step : route.steps) {
      located([&] { return place_of(route, step); }, [&] { check_step(plant, route, step); });
    }
  }
  check_batch_times(plant);
}

void require_supply(const Plant& shop) {
  const auto arrives = [](const Route& route) { return route.arrivals.has_value(); };
  if (!shop.is_open() || std::ranges::any_of(shop.routes, arrives)) return;
  throw invalid(
      "no lots are released; give the routes arrivals, or the line a mix and a wip_limit");
}

}  // namespace tandemq
