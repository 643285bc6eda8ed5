#include "sim/forecast.hpp"

#include <cmath>

#include "math/dense/parallel.hpp"
#include "model/wording.hpp"
#include "sim/events/link_run.hpp"
#include "sim/fluid/fluid_run.hpp"
#include "sim/setup/orders.hpp"
#include "sim/setup/rare_stops.hpp"
#include "sim/setup/stop_start.hpp"
#include "sim/setup/tiers.hpp"

namespace tandemq::sim {
namespace {

constexpr std::int64_t kRunsPerTask = 64;  // which share the memory of one `LinkRun`
constexpr double kRounding = 1e-9;
constexpr double kLatestRelease = 0x1p60;  // ticks; later, a short service would lose its digits

void check_index(const char* what, int index, std::size_t size) {
  if (index >= 0 && std::size_t(index) < size) return;
  throw refusal(what, std::to_string(index), "an index below " + std::to_string(size));
}

void check_time(const char* field, double time) {
  if (!(time >= 0 && time < kNever)) throw refusal(field, shown(time), "a time of 0 or more");
}

}  // namespace

// What all runs of a forecast share.
struct ForecastSetting {
  ForecastSetting(const Plant& plant, const Outlook& given) : blueprint(plant, {}), outlook(given) {
    check_size(blueprint, 1);
    force_stops(blueprint, outlook);
    check_goal();
    check_down();
    order_contents();
    count_carriers();
    if (outlook.orders.empty()) return;
    requirements.emplace(blueprint);
    ranked.emplace(blueprint, outlook, contents);
    book.emplace(blueprint, *requirements, *ranked);
    for (const Outlook::Contents& each : contents) count_into_book(each);
  }

  const OrderBook* opened_book() const { return book ? &*book : nullptr; }

  void count_into_book(const Outlook::Contents& each) {
    const ArcPlan& arc = blueprint.arcs[each.arc];
    const bool counts = each.order == kNoIndex && arc.kind != ArcPlan::kEntry;
    for (std::int64_t k = 0; k < each.jobs; ++k) {
      products.push_back(counts ? book->count_in(arc.from, each.product)
                                : std::max(each.product, 0));
    }
  }

  std::string station(int node) const { return shown(blueprint.plant.nodes[node].name); }

  void check_goal() const {
    check_time("start", outlook.start);
    check_time("warmup", outlook.warmup);
    check_time("horizon", outlook.horizon);
    if ((outlook.good_jobs > 0) + (outlook.horizon > 0) + !outlook.orders.empty() != 1) {
      throw Error(Error::Kind::kInput, "give exactly one of jobs, horizon and orders");
    }
    if (outlook.warmup > 0 && !(outlook.contents.empty() && outlook.down.empty())) {
      throw Error(Error::Kind::kInput, "give either a warm-up or the state of the plant");
    }
    for (const Outlook::Order& order : outlook.orders) {
      check_index("an order's product", order.product, blueprint.products);
      if (order.jobs < 1) throw refusal("an order's quantity", shown(order.jobs), "at least 1");
      check_time("an order's release", order.release);
      if (blueprint.ticks(order.release) > kLatestRelease) {
        throw refusal("an order's release", shown(order.release),
                      "at most " + general(kLatestRelease / blueprint.ticks_per_unit, 2));
      }
    }
  }

  void check_down() const {
    std::vector<int> down(blueprint.nodes.size());
    for (const Outlook::Down& each : outlook.down) {
      check_index("a station that is down", each.node, blueprint.nodes.size());
      const NodePlan& node = blueprint.nodes[each.node];
      if (node.stops.empty() && each.left < 0) {
        throw Error(Error::Kind::kInput, station(each.node) + " is down, but it has no stops; " +
                                             "give it one, or give the time that is left");
      }
      if (each.stop != kNoIndex) check_index("a stop under way", each.stop, node.stops.size());
      if (!(each.left < kNever)) check_time("the time left of a repair", each.left);
      if (++down[each.node] > node.servers) {
        throw refusal("the number of servers down at " + station(each.node),
                      std::to_string(down[each.node]), "at most " + std::to_string(node.servers));
      }
    }
  }

  // The jobs that are nearest to the end were released first.
  void order_contents() {
    std::vector<std::int64_t> held(blueprint.arcs.size());
    for (Outlook::Contents each : outlook.contents) {
      if (each.arc == kNoIndex && blueprint.entry != kNoIndex) {
        each.arc = blueprint.entry;
      } else {
        check_index("a link with contents", each.arc, blueprint.plant.arcs.size());
      }
      if (each.product != kNoIndex) check_index("a product", each.product, blueprint.products);
      const ArcPlan& arc = blueprint.arcs[each.arc];
      const std::int64_t most =
          arc.holds_jobs() ? std::min<std::int64_t>(arc.places, 10'000'000) : 0;
      if (each.jobs < 0 || each.jobs > most || (held[each.arc] += each.jobs) > most) {
        throw refusal("the content of a buffer in front of " + station(arc.to),
                      grouped(double(std::max(each.jobs, held[each.arc]))),
                      arc.holds_jobs()
                          ? "from 0 to " + grouped(double(most))
                          : "0, since the carriers follow from the jobs in their loop");
      }
      contents.push_back(each);
    }
    std::vector<int> rank(blueprint.nodes.size());
    for (int k = 0; k < std::ssize(rank); ++k) rank[blueprint.graph.order[k]] = k;
    std::ranges::stable_sort(contents, std::greater(),
                             [&](const auto& each) { return rank[blueprint.arcs[each.arc].to]; });
  }

  void count_carriers() {
    cards.resize(blueprint.arcs.size());
    for (const int i : blueprint.graph.order) {
      const NodePlan& node = blueprint.nodes[i];
      double per_part = node.limit != kNoIndex;
      for (const int a : node.inputs) {
        per_part = node.merges ? std::max(per_part, cards[a])
                               : per_part + cards[a] * blueprint.arcs[a].quantity;
      }
      const double pieces = node.route == NodePlan::kEvery ? double(node.outputs.size()) : 1;
      for (const int a : node.outputs) cards[a] = per_part * node.pack / node.yields / pieces;
    }
    in_use.resize(blueprint.arcs.size());
    for (const Outlook::Contents& each : contents) {
      const double jobs = double(each.jobs);
      for (const Return& held : blueprint.arcs[each.arc].carries)
        in_use[held.arc] += held.carriers * jobs;
      if (blueprint.limit != kNoIndex) in_use[blueprint.limit] += cards[each.arc] * jobs;
    }
    for (std::size_t a = 0; a < in_use.size(); ++a) {
      const ArcPlan& arc = blueprint.arcs[a];
      if (in_use[a] <= double(arc.carriers) + kRounding) continue;
      const std::string limit = arc.kind == ArcPlan::kLimit
                                    ? "wip_limit"
                                    : "the carriers that return to " + station(arc.to);
      throw refusal("the number of jobs in the buffers", general(in_use[a]),
                    "at most " + limit + ", " + std::to_string(arc.carriers));
    }
  }

  Blueprint blueprint;
  const Outlook& outlook;
  std::vector<Outlook::Contents> contents;
  std::vector<double> cards;   // by arc: what one of its jobs counts under the WIP limit
  std::vector<double> in_use;  // by arc: the carriers that the contents hold
  std::optional<Requirements> requirements;
  std::optional<RankedOrders> ranked;
  std::optional<OrderBook> book;  // with the contents counted in
  std::vector<int> products;      // of each job of the contents, if there is a book
};

class Forecaster {
 public:
  Forecaster(const ForecastSetting& setting, const Poll& poll)
      : setting_(setting),
        blueprint_(setting.blueprint),
        outlook_(setting.outlook),
        poll_(poll),
        run_(blueprint_, {.replications = 2}),
        gathers_(std::ranges::any_of(blueprint_.nodes,
                                     [](auto& node) { return node.batch > 1 || node.halts; })) {}

  void run(const Replication& replication, std::span<double> outcome) {
    poll_();
    const double start = blueprint_.ticks(warm_up_of(outlook_, replication));
    run_.book_ = nullptr;
    run_.restart(replication, {blueprint_.ticks(outlook_.start) - start, start > 0});
    if (start > 0) run_.run_until(start, poll_);
    if (setting_.book) open_book(outcome);
    fill_buffers();
    for (const auto& [node, server, product] : outlook_.setups)
      run_.nodes_[node].servers[server].product = product;
    for (const Outlook::Down& down : outlook_.down)
      run_.take_down(*run_.nodes_[down.node].idle.pop(), down.stop, down.left);
    if (outlook_.horizon > 0) {
      run_.good_jobs_to_halt_ = kManyJobs;
      run_.run_until(start + blueprint_.ticks(outlook_.horizon), poll_);
      run_.check_progress();
      outcome[0] = kManyJobs - run_.good_jobs_to_halt_;
      return;
    }
    if (book_) {
      finish_orders(start);
    } else {
      run_.good_jobs_to_halt_ = double(outlook_.good_jobs);
      while (run_.good_jobs_to_halt_ > 0) run_to_halt();
      outcome[0] = run_.time();
    }
    for (double& time : outcome) time = (time - start) / blueprint_.ticks_per_unit;
  }

 private:
  static constexpr double kManyJobs = 0x1p52;

  void run_to_halt() {
    run_.run_until(kNever, poll_);
    if (run_.until_ < kNever) return;
    run_.check_progress();
    throw Error(Error::Kind::kDeadlock, "the plant comes to rest before the jobs are finished");
  }

  void open_book(std::span<double> times) {
    book_ = setting_.book;
    run_.order_times_ = times;
    run_.book_ = &*book_;
    if (run_.inside_ == 0) return;
    for (const ArcState& arc : run_.arcs_) {
      for (std::size_t k = 0; arc.source && k < arc.jobs.size(); ++k) {
        book_->count_in(arc.plan->from, arc.jobs[k].product);
      }
    }
    for (const NodeState& node : run_.nodes_) {
      const NodePlan& plan = *node.plan;
      for (std::size_t k = 0; k < node.offers.size(); ++k) {
        book_->count_in(plan.index, node.offers[k].job.product);
      }
      for (const Server& server : std::span(node.servers, plan.servers)) {
        for (int k = 0; k < server.load * plan.yields; ++k) {
          book_->count_in(plan.index, server.jobs[k / plan.yields].product);
        }
      }
    }
  }

  void fill_buffers() {
    if (setting_.contents.empty()) return;
    auto counted = setting_.products.begin();
    for (const Outlook::Contents& each : setting_.contents) {
      ArcState& arc = run_.arcs_[each.arc];
      for (std::int64_t k = 0; k < each.jobs; ++k) {
        const int product = book_ ? *counted++ : product_in(*arc.plan, each.product);
        arc.jobs.push({0, 0, setting_.cards[each.arc], product});
      }
      arc.size = arc.placed += each.jobs;
      run_.set_level(arc, arc.placed);
      run_.add_wip(each.jobs);
    }
    for (std::size_t a = 0; a < run_.arcs_.size(); ++a) {
      const double taken = std::ceil(setting_.in_use[a] - kRounding);
      if (taken <= 0) continue;
      ArcState& arc = run_.arcs_[a];
      arc.size -= std::int64_t(taken);
      arc.owed = taken - setting_.in_use[a];
      arc.placed = std::min(arc.placed, arc.size);
      arc.absent = std::min(arc.absent, arc.size - arc.placed);
      while (std::int64_t(arc.holders.size()) > arc.size - arc.placed) arc.holders.pop();
      run_.set_level(arc, arc.placed);
    }
  }

  int product_in(const ArcPlan& arc, int given) {
    if (arc.kind == ArcPlan::kEntry) return 0;  // it gets its product when it starts
    if (given != kNoIndex || blueprint_.products == 1) return std::max(given, 0);
    const NodePlan* node = &blueprint_.nodes[arc.from];
    while (!node->first) {
      const auto forward = [&](int a) { return !blueprint_.graph.backward[a]; };
      node = &blueprint_.nodes[blueprint_.arcs[*std::ranges::find_if(node->inputs, forward)].from];
    }
    return run_.next_product(run_.nodes_[node->index]);
  }

  // Once a first station has released all that is due, the run goes on instant by instant.
  void finish_orders(double start) {
    run_.run_until(run_.time(), poll_);
    while (!book_->is_complete()) {
      const double release = start + book_->next_release();
      if (!book_->is_running_out()) {
        release < kNever ? run_to_release(release) : run_to_halt();
        continue;
      }
      if (gathers_) serve_the_rest();
      if (book_->has_open_orders() && is_at_rest()) {
        poll_();
        run_.check_progress();
        book_->start_more();
        run_.wake_first_stations();
      }
      const bool moves_now = run_.awake_ > 0 || run_.crews_called_;
      const double next =
          run_.origin_ + (moves_now ? run_.now_ : run_.timers_.due(run_.timers_.next()));
      next >= release&& release < kNever ? run_to_release(release) : run_.run_until(next, poll_);
    }
  }

  // Or to a halt before it. A server that becomes free at that instant knows of the release.
  void run_to_release(double time) {
    constexpr double kLongWait = 0x1p40;
    run_.run_until(time - 1, poll_);
    if (run_.until_ < 0) return;
    book_->release_until(book_->next_release());
    run_.run_until(time, poll_);
    if (run_.now_ > kLongWait && run_.inside_ == 0) run_.shift_origin();
    run_.wake_first_stations();
    run_.run_until(run_.time(), poll_);
  }

  static bool is_serving(const NodeState& node) {
    return std::ranges::any_of(std::span(node.servers, node.plan->servers),
                               [](const Server& server) { return server.load > 0; });
  }

  // The search goes on from where it last ended, since work moves downstream.
  bool any_is_serving() {
    for (std::size_t tried = 0; tried < run_.nodes_.size(); ++tried) {
      if (is_serving(run_.nodes_[last_serving_])) return true;
      last_serving_ = (last_serving_ + 1) % run_.nodes_.size();
    }
    return false;
  }

  bool is_at_rest() {
    if (run_.awake_ > 0 || any_is_serving()) return false;
    if (std::ranges::any_of(run_.arcs_,
                            [](auto& arc) { return !arc.arrivals.empty() && !arc.stands; }))
      return false;
    return std::ranges::none_of(run_.nodes_, [&](const NodeState& node) {
      const std::span servers(node.servers, node.plan->servers);
      const bool returns =
          !node.clock->is_open(run_.now_) || std::ranges::any_of(servers, [](const Server& server) {
            return server.phase == Phase::kStopped || server.phase == Phase::kHeldBack ||
                   server.phase == Phase::kRestarting ||
                   (server.phase == Phase::kIdle && server.outages > 0);
          });
      std::int64_t fresh = 0;
      // Arrivals change nothing at a station that is blocked, or that has its jobs already.
      const bool awaits_arrival =
          node.plan->entry != kNoIndex && book_->has_jobs(node.plan->index) &&
          (returns || !node.idle.empty()) && !run_.has_inputs(node, node.plan->batch, fresh);
      return awaits_arrival ||
             (returns && (run_.has_inputs(node, 1, fresh) || is_awaited(*node.plan)));
    });
  }

  // Whether something cannot set out for a station until one of its servers is a place again.
  bool is_awaited(const NodePlan& plan) const {
    return std::ranges::any_of(plan.roomy_inputs, [&](int a) {
      const ArcState& arc = run_.arcs_[a];
      if (!arc.source) return false;
      if (!arc.plan->holds_jobs()) return arc.absent > 0 && arc.ready() == 0;
      std::int64_t fresh = 0;
      return arc.absent > 0 || !arc.source->offers.empty() ||
             (arc.source->plan->reserves && run_.has_inputs(*arc.source, 1, fresh));
    });
  }

  // A station that can get no more jobs waits neither for a full batch nor for a start level.
  void serve_the_rest() {
    will_send_.assign(blueprint_.nodes.size(), false);
    for (const int i : blueprint_.graph.order) {
      NodeState& node = run_.nodes_[i];
      const NodePlan& plan = *node.plan;
      bool more_come = plan.first && book_->has_jobs(i), all_come = true;
      for (const int a : plan.inputs) {
        const ArcState& arc = run_.arcs_[a];
        const bool comes = will_send_[arc.plan->from] || arc.absent > 0;
        more_come |= comes;
        all_come &= comes || arc.size >= std::int64_t(arc.plan->quantity) * plan.pack;
      }
      if (!plan.merges) more_come &= all_come;
      std::int64_t fresh = 0;
      if (node.gathering && !more_come && run_.has_inputs(node, 1, fresh)) {
        node.gathering = false;
        if (run_.has_inputs(node, plan.batch, fresh)) run_.start_jobs(node);
      }
      if (plan.batch > 1 && !more_come && !node.backed_up && run_.can_start(node, 1)) {
        int jobs = 1;
        while (jobs < plan.batch && run_.can_start(node, jobs + 1)) ++jobs;
        run_.start(node, jobs);
        run_.wake(node);
      }
      will_send_[i] = more_come || is_serving(node) || run_.has_inputs(node, 1, fresh);
    }
  }

  const ForecastSetting& setting_;
  const Blueprint& blueprint_;
  const Outlook& outlook_;
  const Poll& poll_;
  LinkRun run_;
  const bool gathers_;
  std::optional<OrderBook> book_;
  std::vector<bool> will_send_;  // by node
  std::size_t last_serving_ = 0;
};

Tier forecast_tier(const Plant& plant, const Outlook& outlook) {
  const ForecastSetting setting(plant, outlook);
  return choose_tier(setting.blueprint, outlook, setting.opened_book(), INT64_MAX).tier;
}

void forecast(const Plant& plant, const Outlook& outlook, std::uint64_t seed,
              std::uint64_t first_replication, std::span<double> outcomes, int threads,
              const Poll& poll) {
  const ForecastSetting setting(plant, outlook);
  if (forecast_as_fluid(setting.blueprint, outlook, setting.ranked ? &*setting.ranked : nullptr,
                        seed, first_replication, outcomes, threads, poll)) {
    return;
  }
  const std::int64_t width = outlook.outcomes_per_run(), runs = std::ssize(outcomes) / width;
  const auto by_events = [&](std::int64_t first, std::int64_t count, const Poll& own) {
    Forecaster forecaster(setting, own);
    for (std::int64_t r = first; r < first + count; ++r) {
      forecaster.run({seed, first_replication + r}, outcomes.subspan(r * width, width));
    }
  };
  const TierChoice choice = choose_tier(setting.blueprint, outlook, setting.opened_book(), runs);
  const auto by_recursion = [&](std::int64_t first, std::int64_t count, const Poll& own) {
    own();
    return (choice.tier == Tier::kLanes ? forecast_in_lanes : forecast_by_run_ahead)(
        setting.blueprint, {seed, int(count), first_replication + first}, choice, outlook,
        setting.opened_book(), outcomes.subspan(first * width, count * width), own);
  };
  const std::int64_t per_task =
      choice.tier == Tier::kLanes ? lanes_per_runner()
      : choice.tier == Tier::kRunAhead
          ? 1
          : std::clamp<std::int64_t>(runs / (4 * std::max(threads, 1)), 1, kRunsPerTask);
  parallel_for(
      (runs + per_task - 1) / per_task, threads, poll, [&](std::int64_t task, const Poll& own) {
        const std::int64_t first = task * per_task, count = std::min(per_task, runs - first);
        if (choice.tier == Tier::kEvents || !by_recursion(first, count, own)) {
          by_events(first, count, own);
        }
      });
}

}  // namespace tandemq::sim
