#include "planning/period_loads.hpp"

#include <map>
#include <numeric>
#include <queue>
#include <ranges>

#include "model/graph.hpp"
#include "model/plant_json.hpp"
#include "model/shop_rules.hpp"
#include "model/traffic.hpp"
#include "model/wording.hpp"
#include "planning/book.hpp"
#include "planning/load_sheet.hpp"
#include "planning/present_state.hpp"

namespace tandemq::planning {
namespace {

// What each server is set up for, by node.
using Setups = std::vector<std::vector<int>>;

Setups no_setups(const Plant& plant) {
  Setups setups;
  for (const Node& node : plant.nodes) setups.emplace_back(node.servers, kNoIndex);
  return setups;
}

std::optional<double> listed_changeover(const Node& node, int from, int to) {
  for (const Changeover& pair : node.changeovers) {
    if (pair.from == from && pair.to == to) return pair.time.mean;
  }
  return {};
}

double usual_changeover(const Node& node) { return node.changeover ? node.changeover->mean : 0; }

// The lots of all orders take their steps in the order of time, which decides the set-ups.
class ShopLoader {
 public:
  ShopLoader(const Plant& shop, const sim::Book& book, LoadSheet& sheet)
      : shop_(shop), book_(book), sheet_(sheet), setups_(no_setups(shop)) {
    share_alternatives();
    for (const auto& [node, server, family] : book.setups) setups_[node][server] = family;
    for (const sim::Book::Operation& each : book.plan) {
      in_work_at_[each.order] = each.node;
      const Step& step = shop.routes[book.orders[each.order].route].steps[each.step];
      if (sets_up(shop.nodes[each.node], step)) setups_[each.node][each.server] = step.family;
    }
  }

  void load() {
    for (int k = 0; k < std::ssize(book_.orders); ++k) {
      const sim::Book::Order& order = book_.orders[k];
      const Passage released{order.release, order.release};
      // A lot that is scrapped begins its route again.
      const double whole = survival(order, 0, false);
      if (!order.is_on_floor()) {
        lots_.push({released, k, 0, 1 / whole});
        continue;
      }
      lots_.push({released, k, order.step, 1, true});
      const double again = (1 - survival(order, order.step, true)) / whole;
      if (again > 0) lots_.push({released, k, 0, again, false, true});
    }
    while (!lots_.empty()) {
      Lot lot = lots_.top();
      lots_.pop();
      take_step(lot);
      if (++lot.step < std::ssize(route_of(lot).steps)) lots_.push(lot);
    }
  }

 private:
  struct Lot {
    Passage come;
    int order, step;
    double count;           // that is expected to get here
    bool stands = false;    // at this step at the start
    bool replaces = false;  // one that stands on the floor
    double part = 1;        // of its pieces that come together

    bool operator<(const Lot& other) const {
      return std::tie(come.first, order, step) >
             std::tie(other.come.first, other.order, other.step);
    }
  };

  const Route& route_of(const Lot& lot) const {
    return shop_.routes[book_.orders[lot.order].route];
  }

  double survival(const sim::Book::Order& order, int from, bool stands) const {
    double chance = 1;
    for (const Step& step : std::span(shop_.routes[order.route].steps).subspan(from))
      chance *= 1 - (std::exchange(stands, false) ? 1 : step.share) * step.scrap;
    return chance;
  }

  // As in a shop whose supply is the book's.
  void share_alternatives() {
    Plant supplied = shop_;
    std::vector<double> pieces(shop_.routes.size());
    for (Route& route : supplied.routes) route.arrivals.reset(), route.share = 0;
    for (const sim::Book::Order& order : book_.orders)
      ++supplied.routes[order.route].share, pieces[order.route] += order.pieces;
    for (std::size_t r = 0; r < pieces.size(); ++r) {
      Route& route = supplied.routes[r];
      if (route.share > 0) route.lot = int(std::round(pieces[r] / route.share));
      shares_.emplace_back(route.steps.size());
    }
    for (const Operation& each : Traffic(supplied).operations)
      shares_[each.route][each.step].push_back(each.lots);
    for (auto& steps : shares_) {
      for (std::vector<double>& own : steps) {
        const double sum = std::reduce(own.begin(), own.end());
        for (double& share : own) share = sum > 0 ? share / sum : 1 / double(own.size());
      }
    }
  }

  // Unless a server is set up for the lot, the one that has been used least lately changes.
  double set_up(int i, const Step& step, bool leaves_trace) {
    const Node& node = shop_.nodes[i];
    if (!sets_up(node, step)) return 0;
    std::vector<int>& servers = setups_[i];
    auto server = std::ranges::find(servers, step.family);
    const bool is_ready = step.family != kNoIndex && server != servers.end();
    if (server == servers.end()) server = servers.begin();
    const int last = *server;
    if (leaves_trace) *server = step.family, std::rotate(server, server + 1, servers.end());
    if (is_ready) return 0;
    const double own = step.setup         ? step.setup->mean
                       : last == kNoIndex ? 0
                                          : usual_changeover(node);
    return listed_changeover(node, last, step.family).value_or(own);
  }

  void take_step(Lot& lot) {
    const sim::Book::Order& order = book_.orders[lot.order];
    const Step& step = route_of(lot).steps[lot.step];
    const bool in_work = lot.stands && order.remaining;
    const double chance = std::exchange(lot.stands, false) ? 1 : step.share;
    const double part = step.transfer > 0 ? std::min(double(step.transfer) / order.pieces, 1.0) : 1;
    const double move = step.move ? step.move->mean : 0;
    Passage next{(1 - chance) * lot.come.first, (1 - chance) * lot.come.last};
    for (std::size_t a = 0; a < step.stations.size(); ++a) {
      const auto& [i, time] = step.stations[a];
      const Node& node = shop_.nodes[i];
      const double share =
          chance * (in_work ? i == in_work_at_[lot.order] : shares_[order.route][lot.step][a]);
      if (share == 0) continue;
      const bool waits_for_all = step.per_lot || node.batch > 1;
      // A batch counts as full, and so each of its lots bears a part of one set-up.
      const Passage done = sheet_.add(
          {.node = i,
           .setup = in_work ? 0 : set_up(i, step, !lot.replaces),
           .run = in_work ? *order.remaining : time.mean * (step.per_lot ? 1 : order.pieces),
           .teardown = step.teardown ? step.teardown->mean : 0,
           .part_in = lot.part,
           .part_out = part,
           .weight = lot.count * share / node.batch},
          waits_for_all ? Passage{lot.come.last, lot.come.last} : lot.come);
      next.first += share * ((part < 1 ? done.first : done.last) + move);
      next.last += share * (done.last + move);
    }
    lot.come = next, lot.part = part;
    lot.count *= 1 - chance * step.scrap;
  }

  const Plant& shop_;
  const sim::Book& book_;
  LoadSheet& sheet_;
  Setups setups_;
  std::map<int, int> in_work_at_;                         // the node, by order
  std::vector<std::vector<std::vector<double>>> shares_;  // by route, step and alternative
  std::priority_queue<Lot> lots_;
};

// An order's jobs flow through the stations, each of which begins when the first of them comes.
class LineLoader {
 public:
  LineLoader(const Plant& line, const sim::Outlook& outlook, LoadSheet& sheet)
      : line_(line), outlook_(outlook), graph_(line), sheet_(sheet), setups_(no_setups(line)) {
    const Traffic traffic(line);
    for (const double visits : traffic.visits) per_good_job_.push_back(visits / traffic.survival);
    for (const auto& [node, server, product] : outlook.setups) setups_[node][server] = product;
  }

  void load() {
    std::vector<const sim::Outlook::Contents*> stands(outlook_.orders.size());
    for (const sim::Outlook::Contents& each : outlook_.contents) stands[each.order] = &each;
    std::vector<int> rank(line_.nodes.size());
    for (int k = 0; k < std::ssize(rank); ++k) rank[graph_.order[k]] = k;
    std::vector<std::size_t> turns(stands.size());
    std::iota(turns.begin(), turns.end(), 0);
    std::ranges::stable_sort(turns, {}, [&](std::size_t k) {
      const sim::Outlook::Order& order = outlook_.orders[k];
      return stands[k] ? std::pair(-1.0 - rank[line_.arcs[stands[k]->arc].to], 0.0)
                       : std::pair(order.release, -order.priority);
    });
    for (const std::size_t k : turns) {
      const sim::Outlook::Order& order = outlook_.orders[k];
      double lacking = double(order.jobs);
      if (stands[k]) {
        const Onward& onward = onward_from(stands[k]->arc);
        pass(order, onward.visits, double(stands[k]->jobs), true);
        lacking -= onward.good * double(stands[k]->jobs);
      }
      if (lacking > 1e-9 * double(order.jobs)) pass(order, per_good_job_, lacking, !stands[k]);
    }
  }

 private:
  // What becomes of one job in a buffer, with the parts that it is assembled with.
  struct Onward {
    std::vector<double> visits;
    double good = 0;
  };

  const Onward& onward_from(int arc) {
    constexpr int kMostSweeps = 5000;  // for rework
    const auto [entry, is_new] = onward_.try_emplace(arc);
    Onward& found = entry->second;
    if (!is_new) return found;
    found.visits.resize(line_.nodes.size());
    std::vector<double> flows(line_.arcs.size());
    bool changed = true;
    for (int sweep = 0; std::exchange(changed, false) && sweep < kMostSweeps; ++sweep) {
      found.good = 0;
      for (const int i : graph_.order) {
        const Node& node = line_.nodes[i];
        double taken = 0;
        for (const int a : graph_.jobs_in[i]) {
          const double brought = (flows[a] + (a == arc)) / line_.arcs[a].quantity;
          taken = node.join == Join::kAll ? std::max(taken, brought) : taken + brought;
        }
        const double made = (found.visits[i] = taken / node.pack) * node.yields * (1 - node.scrap);
        found.good += made * graph_.exit_share[i];
        const double ways = node.split == Split::kFree ? double(graph_.jobs_out[i].size()) : 1;
        for (const int a : graph_.jobs_out[i]) {
          const double flow = made * line_.arcs[a].share.value_or(1) / ways;
          changed |= graph_.backward[a] && flow > flows[a] * (1 + 1e-12);
          flows[a] = flow;
        }
      }
    }
    // The other parts of an assembly have yet to be made, as for so many good jobs.
    std::vector<double> wanted(line_.nodes.size());
    for (const int i : graph_.order | std::views::reverse) {
      const bool is_reached = found.visits[i] > 0;
      if (!is_reached) found.visits[i] = wanted[i] * per_good_job_[i];
      if (found.visits[i] == 0 || (is_reached && line_.nodes[i].join != Join::kAll)) continue;
      for (const int a : graph_.jobs_in[i]) {
        if (a == arc || flows[a] > 0 || graph_.backward[a]) continue;
        double& own = wanted[line_.arcs[a].from];
        own = std::max(own, found.visits[i] / per_good_job_[i]);
      }
    }
    return found;
  }

  // The mean over the servers that take part. What makes scrap good needs no changeover of its own.
  double change_over(int i, int servers, int product) {
    const Node& node = line_.nodes[i];
    double time = 0;
    for (int& last : std::span(setups_[i]).first(servers)) {
      if (last != kNoIndex && last != product)
        time += listed_changeover(node, last, product).value_or(usual_changeover(node));
      last = product;
    }
    return time / servers;
  }

  void pass(const sim::Outlook::Order& order, std::span<const double> visits, double jobs,
            bool changes) {
    done_.resize(visits.size());
    for (const int i : graph_.order) {
      if (visits[i] == 0) continue;
      const Node& node = line_.nodes[i];
      std::optional<Passage> come;
      for (const int a : graph_.jobs_in[i]) {
        const Arc& arc = line_.arcs[a];
        if (graph_.backward[a] || visits[arc.from] == 0) continue;
        const Passage own{done_[arc.from].first + arc.transit, done_[arc.from].last + arc.transit};
        if (!come) come = own;
        if ((own.first > come->first) == (node.join == Join::kAll)) come->first = own.first;
        come->last = std::max(come->last, own.last);
      }
      const double services = jobs * visits[i] / node.batch;
      const int servers = int(std::clamp(std::ceil(services - 1e-9), 1.0, double(node.servers)));
      const double part = std::min(servers / services, 1.0);
      const double mean = node.service[node.service.size() > 1 ? order.product : 0].mean;
      done_[i] = sheet_.add({.node = i,
                             .setup = changes ? change_over(i, servers, order.product) : 0,
                             .run = mean / node.catch_up,
                             .services = services,
                             .servers = double(servers),
                             .part_in = part,
                             .part_out = part},
                            come.value_or(Passage{order.release, order.release}));
    }
  }

  const Plant& line_;
  const sim::Outlook& outlook_;
  const Graph graph_;
  LoadSheet& sheet_;
  Setups setups_;
  std::vector<double> per_good_job_;  // the visits, by node
  std::map<int, Onward> onward_;      // by arc
  std::vector<Passage> done_;         // by node
};

// What is left of a repair at a random point of it has the mean E[X^2] / (2 E[X]).
double mean_repair_left(const Plant& plant, const sim::Outlook::Down& down) {
  if (down.left >= 0) return down.left;
  const Node& node = plant.nodes[down.node];
  const double service = node.service.empty() ? 1 : node.service[0].mean;
  double sum = 0, shares = 0;
  for (int k = 0; k < std::ssize(node.stops); ++k) {
    const Stop& stop = node.stops[k];
    if (down.stop != kNoIndex && down.stop != k) continue;
    const double share =
        stop.lasts.mean / stop.every.mean / (stop.basis == Basis::kCycles ? service : 1);
    sum += share * stop.lasts.mean * (1 + stop.lasts.scv) / 2, shares += share;
  }
  return shares > 0 ? sum / shares : 0;
}

void check_book_to_load(const ForecastOptions& options) {
  if (options.orders.empty()) throw refusal("orders", "missing", "the orders to be loaded");
  const std::pair<const char*, bool> others[] = {{"jobs", options.jobs.has_value()},
                                                 {"horizon", options.horizon.has_value()},
                                                 {"steady", options.steady},
                                                 {"contents", !options.contents.empty()},
                                                 {"schedule", options.schedule.has_value()},
                                                 {"background", options.background}};
  for (const auto& [field, given] : others) {
    if (!given) continue;
    throw Error(Error::Kind::kUnsupported,
                std::string("loads cannot take ") + field +
                    "; give orders, and the step of each one that is on the floor");
  }
}

double week_of(const Plant& plant) {
  if (!plant.time_unit.empty()) return 7 * seconds_in("d") / seconds_in(plant.time_unit);
  throw refusal("period", "missing", "its length, or the line a time_unit for a week");
}

}  // namespace

PeriodLoads period_loads(const Plant& plant, const ForecastOptions& given,
                         std::optional<double> period, const Control& control) {
  check_book_to_load(given);
  const ForecastOptions options = with_names(given);
  const Watch watch(control);
  LoadSheet sheet(plant, options.start, period ? *period : week_of(plant), watch);
  if (plant.is_shop()) {
    const sim::Book book = book_of(plant, options);
    ShopLoader(plant, book, sheet).load();
  } else {
    const sim::Outlook outlook = outlook_of(plant, options);
    LineLoader(plant, outlook, sheet).load();
  }
  for (const sim::Outlook::Down& down : servers_down(plant, options))
    sheet.add_repair(down.node, mean_repair_left(plant, down));
  return sheet.totals();
}

}  // namespace tandemq::planning
