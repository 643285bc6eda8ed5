#include "planning/book.hpp"

#include <set>

#include "model/fields.hpp"
#include "model/loads.hpp"
#include "model/names.hpp"
#include "model/wording.hpp"
#include "planning/present_state.hpp"
#include "planning/schedule.hpp"

namespace tandemq::planning {
namespace {

void check_shop_question(const Plant& shop, const ForecastOptions& options) {
  const std::pair<const char*, bool> of_lines[] = {{"jobs", options.jobs.has_value()},
                                                   {"horizon", options.horizon.has_value()},
                                                   {"quota", options.quota.has_value()},
                                                   {"steady", options.steady},
                                                   {"contents", !options.contents.empty()}};
  for (const auto& [field, given] : of_lines) {
    if (!given) continue;
    throw Error(Error::Kind::kUnsupported,
                std::string("a forecast of a shop cannot take ") + field +
                    "; give orders, and the step of each one that is on the floor");
  }
  if (options.orders.empty()) throw refusal("orders", "missing", "the orders of the shop");
  if (!options.background) return;
  if (options.schedule)
    throw invalid(
        "background is given with a schedule, which has no place for those lots; give one of them");
  require_capacity(shop);
}

sim::Book::Order shop_order(const Plant& shop, const Names& routes,
                            const ForecastOptions::Order& given) {
  if (given.product.empty() && shop.routes.size() > 1)
    throw refusal("product", "missing", "a route such as " + shown(shop.routes[0].name));
  const int index = given.product.empty() ? 0 : routes.find("product", given.product);
  const Route& route = shop.routes[index];
  constexpr std::int64_t kMostPieces = 1'000'000'000;
  if (given.quantity > kMostPieces)
    throw refusal("quantity", grouped(double(given.quantity)), "at most " + grouped(kMostPieces));
  const double release = given.release.value_or(0);
  if (given.remaining && release > 0)
    throw invalid("it is in work, and its release is after the start; leave one of them out");
  if (!given.station.empty() && !given.remaining)
    throw invalid("station is given, but it is not in work; give its remaining time too");
  return {.name = given.name,
          .route = index,
          .pieces = int(given.quantity),
          .release = std::max(release, 0.0),
          .due = given.due.value_or(release + route.lead_time.value_or(INFINITY)),
          .priority = given.priority.value_or(route.priority),
          .step = given.step ? step_of(route, *given.step) : 0,
          .remaining = given.remaining};
}

// Those without a lot in work go down first.
void add_down(const Plant& shop, const ForecastOptions& options, sim::Book& book) {
  std::set<std::pair<int, int>> in_work, down;
  for (const sim::Book::Operation& each : book.plan) {
    const sim::Book::Order& order = book.orders[each.order];
    if (order.remaining && order.step == each.step) in_work.emplace(each.node, each.server);
  }
  for (const auto& [node, stop, left] : servers_down(shop, options)) {
    int server = 0;
    while (down.contains({node, server}) || in_work.contains({node, server})) ++server;
    if (server == shop.nodes[node].servers) {
      for (server = 0; down.contains({node, server});) ++server;
    }
    down.emplace(node, server);
    book.down.push_back({node, server, stop, left});
  }
}

void add_setups(const Plant& shop, const Names& stations, const ForecastOptions& options,
                sim::Book& book) {
  Names families("a family of the shop's steps");
  for (const std::string& family : shop.families) families.add(family);
  const auto add = [&](int node, std::span<const std::string> given) {
    const int servers = shop.nodes[node].servers;
    if (std::ssize(given) != 1 && std::ssize(given) != servers) {
      throw refusal("setup at " + place_of(shop.nodes[node]),
                    "a list of " + grouped(double(given.size())),
                    "one family, or one for each of its " + grouped(servers) + " servers");
    }
    for (int s = 0; s < servers; ++s) {
      const std::string& family = given[given.size() > 1 ? s : 0];
      if (!family.empty()) book.setups.push_back({node, s, families.find("setup", family)});
    }
  };
  for (int i = 0; i < std::ssize(shop.nodes) && !options.setup.empty(); ++i)
    add(i, {&options.setup, 1});
  for (const auto& [station, given] : options.setups)
    add(stations.find("a station of setup", station), given);
}

}  // namespace

int step_of(const Route& route, const Place& step) {
  const std::vector<Step>& steps = route.steps;
  const auto positions = [&] {
    return "a position from 0 to " + grouped(double(steps.size() - 1));
  };
  if (const int* index = std::get_if<int>(&step)) {
    if (*index < std::ssize(steps)) return *index;
    throw refusal("step", grouped(*index),
                  "a step of " + place_of(route) + ", which is " + positions());
  }
  const std::string& name = get<0>(step);
  if (const auto count = std::ranges::count(steps, name, &Step::name); count != 1) {
    throw refusal("step", shown(name),
                  std::string(count ? "a name that only one step" : "the name of a step") + " of " +
                      place_of(route) + (count ? " has" : "") + ", or " + positions());
  }
  return int(std::ranges::find(steps, name, &Step::name) - steps.begin());
}

sim::Book book_of(const Plant& shop, const ForecastOptions& options) {
  check_shop_question(shop, options);
  Names routes("a route's name"), stations("a station's name"), orders("");
  for (const Route& route : shop.routes) routes.add(route.name);
  for (const Node& node : shop.nodes) stations.add(node.name);
  sim::Book book{.orders = {}, .start = options.start, .background = options.background};
  std::vector<int> in_work_at;
  std::size_t operations = 0;
  for (const ForecastOptions::Order& given : options.orders) {
    if (orders.add(given.name) < std::ssize(book.orders))
      throw invalid("two orders are called " + shown(given.name) + "; give each a name of its own");
    located([&] { return "order " + shown(given.name); },
            [&] {
              book.orders.push_back(shop_order(shop, routes, given));
              in_work_at.push_back(given.station.empty() ? kNoIndex
                                                         : stations.find("station", given.station));
            });
    operations += shop.routes[book.orders.back().route].steps.size();
  }
  if (operations > kMaxOperations) {
    throw refusal("the number of the orders' steps", grouped(double(operations)),
                  "at most " + grouped(kMaxOperations));
  }
  add_plan(shop, options, in_work_at, book);
  add_down(shop, options, book);
  add_setups(shop, stations, options, book);
  return book;
}

std::string floor_in_words(const Plant& shop, const sim::Book& book) {
  const auto on_floor = std::ranges::count_if(book.orders, &sim::Book::Order::is_on_floor);
  const auto in_work =
      std::ranges::count_if(book.orders, [](auto& own) { return own.remaining.has_value(); });
  std::string words = on_floor == 0 ? "an empty shop"
                                    : grouped(double(on_floor)) +
                                          (on_floor == 1 ? " order" : " orders") + " on the floor";
  if (in_work > 0) words += " (" + grouped(double(in_work)) + " in work)";
  std::vector<int> down;
  for (const sim::Book::Down& each : book.down) down.push_back(each.node);
  return words + down_in_words(shop, down);
}

}  // namespace tandemq::planning
