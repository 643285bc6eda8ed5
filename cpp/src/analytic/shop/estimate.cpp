#include "analytic/shop/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "analytic/shop/network.hpp"
#include "model/fields.hpp"
#include "model/loads.hpp"
#include "model/series.hpp"
#include "model/wording.hpp"

namespace tandemq::shop {
namespace {

struct Lateness {
  double chance, mean;
};

// Of a gamma time with these moments. One that varies little is as good as normal.
Lateness lateness(const Moments& time, double allowed) {
  constexpr double kLargestShape = 100, kFarthest = 400;
  const double over = time.mean - allowed, deviation = std::sqrt(time.variance);
  if (deviation <= 1e-9 * time.mean) return {double(over > 0), std::max(over, 0.0)};
  const double scale = time.variance / time.mean, shape = time.mean / scale, x = allowed / scale;
  if (shape > kLargestShape) {
    const double z = over / deviation / std::numbers::sqrt2, chance = std::erfc(-z) / 2;
    const double density = std::exp(-z * z) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    return {chance, std::max(over * chance + deviation * density, 0.0)};
  }
  if (x > kFarthest) return {0, 0};
  // The series of the incomplete gamma function (Abramowitz and Stegun, 6.5.29).
  const double first = std::exp(shape * std::log(x) - x) / std::tgamma(shape + 1);
  double within = 0;
  for (double term = first, n = shape + 1; term > 1e-17 * within; term *= x / n++) within += term;
  const double chance = std::max(1 - within, 0.0);
  return {chance, std::max(over * chance + time.mean * first, 0.0)};
}

void set_stations(Result& result, const Plant& shop, const Network& network) {
  for (const Visit& visit : network.visits) {
    const double per_server = visit.rate / shop.nodes[visit.node].servers;
    result.busy[visit.node] += per_server * visit.work;
    result.changeover[visit.node] += per_server * std::max(visit.held.mean - visit.run.mean, 0.0);
    result.queue[visit.node] += visit.rate * visit.wait.mean;
  }
  auto loss = result.stops.begin();
  for (std::size_t i = 0; i < shop.nodes.size(); ++i) {
    for (const Stop& stop : shop.nodes[i].stops) {
      result.down[i] += (loss++)->down = result.busy[i] * stop.lasts.mean / stop.every.mean;
    }
    result.starved[i] = 1 - result.busy[i] - result.changeover[i] - result.down[i];
  }
}

// The times of a lot's steps are taken as independent.
void set_routes(Result& result, const Plant& shop, const Traffic& traffic, const Network& network) {
  std::vector<double> variance(shop.routes.size());
  for (const Visit& visit : network.visits) {
    RouteFlow& route = result.routes[visit.route];
    route.queue += visit.share * visit.wait.mean;
    route.setup += visit.share * visit.setup.mean;
    route.run += visit.share * visit.run.mean;
    route.move += visit.share * visit.move.mean;
    const Moments stay = visit.wait + visit.setup + visit.run + visit.move;
    variance[visit.route] +=
        visit.share * (stay.variance + (1 - visit.share) * stay.mean * stay.mean);
    const Route& given = shop.routes[visit.route];
    const double pieces = visit.rate * given.lot, scrap = given.steps[visit.step].scrap;
    result.wip += pieces * (stay.mean - scrap * visit.move.mean);
    result.scrap_rate += pieces * scrap;
  }
  result.throughput = traffic.arrival_rate * traffic.survival;
  for (std::size_t r = 0; r < shop.routes.size(); ++r) {
    RouteFlow& route = result.routes[r];
    const double pieces = traffic.finished[r] * shop.routes[r].lot;
    route.throughput = traffic.arrival_rate * pieces;
    route.sojourn = route.queue + route.setup + route.run + route.move;
    if (pieces > 0) result.sojourn += route.sojourn * pieces / traffic.survival;
    if (const auto& allowed = shop.routes[r].lead_time) {
      const Lateness late = lateness({route.sojourn, variance[r]}, *allowed);
      route.on_time = 1 - late.chance, route.tardiness = late.mean;
    }
  }
}

}  // namespace

std::optional<Refusal> refusal(const Plant& shop) {
  for (const Node& node : shop.nodes) {
    const std::vector<std::string>& rule = node.rule.empty() ? shop.rule : node.rule;
    if (rule.empty() || rule[0] == "fifo") continue;
    return Refusal{std::string(kName) + " cannot model rule=" + shown(rule[0]) + " at " +
                   place_of(node)};
  }
  return {};
}

Result estimate(const Plant& shop, const Watch& watch) {
  require_capacity(shop);
  const Traffic traffic(shop);
  const Network network = solve_network(shop, traffic, watch);
  Result result = blank_result(shop);
  set_stations(result, shop, network);
  set_routes(result, shop, traffic, network);
  result.method = Method::kDecomposition;
  result.iteration = network.iteration;
  result.converged = network.converged;
  if (!network.converged) result.warnings.emplace_back("The waits had not settled yet.");
  result.warnings.emplace_back(
      "This is a network estimate. The error of its lead times is unknown and can be over 10%.");
  return result;
}

}  // namespace tandemq::shop
