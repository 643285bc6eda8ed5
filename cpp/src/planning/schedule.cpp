#include "planning/schedule.hpp"

#include <map>

#include "model/fields.hpp"
#include "model/names.hpp"
#include "model/wording.hpp"
#include "planning/book.hpp"

namespace tandemq::planning {
namespace {

class Sequencer {
 public:
  Sequencer(const Plant& shop, sim::Book& book) : shop_(shop), book_(book) {
    for (const sim::Book::Order& order : book.orders) {
      first_.push_back(operations_.size());
      for (int k = 0; k < std::ssize(shop.routes[order.route].steps); ++k)
        operations_.push_back({int(first_.size() - 1), k});
    }
  }

  void read(std::span<const ForecastOptions::Planned> rows, std::size_t orders, bool early) {
    by_station_.resize(shop_.nodes.size());
    has_starts_ = !rows.empty() && rows[0].start;
    if (!early && !has_starts_)
      throw invalid(
          "early is false, but the schedule has no starts; give a table with a column start");
    for (const ForecastOptions::Planned& row : rows) {
      located([&] { return "schedule: order " + shown(book_.orders[row.order].name); },
              [&] { read(row, early); });
    }
    for (std::size_t k = 0; k < orders; ++k) book_.orders[k].is_planned = true;
    for (const Operation& each : operations_) {
      const sim::Book::Order& order = book_.orders[each.order];
      if (!order.is_planned || each.step < order.step || each.row) continue;
      throw invalid("the schedule lacks " + name(each) + "; give it a place at " +
                    stations_of(each));
    }
  }

  // They come first on their servers, wherever the schedule has them.
  void place_in_work(std::span<const int> given) {
    for (std::size_t k = 0; k < book_.orders.size(); ++k) {
      const sim::Book::Order& order = book_.orders[k];
      if (order.remaining && given[k] != kNoIndex) place_in_work(at(k, order.step), given[k]);
    }
    for (std::size_t k = 0; k < book_.orders.size(); ++k) {
      const sim::Book::Order& order = book_.orders[k];
      if (order.remaining && given[k] == kNoIndex) place_in_work(at(k, order.step), kNoIndex);
    }
  }

  void form_sequences() {
    for (std::vector<Operation*>& own : by_station_) {
      if (has_starts_) {
        std::ranges::stable_sort(own, {}, [](const Operation* each) {
          return std::pair(*each->row->start, each->row->end.value_or(0));
        });
      }
      for (Operation* each : own) {
        if (each->task == kNoIndex) append(*each);
      }
    }
  }

  // Kahn's (1962) order of the tasks.
  void write_plan() {
    std::vector<int> ready;
    for (Task& task : tasks_) {
      task.lacks = task.before != kNoIndex;
      for (const Operation* each : task.operations) task.lacks += before_on_route(*each) != nullptr;
      if (task.lacks == 0) ready.push_back(int(&task - tasks_.data()));
    }
    const auto serve = [&](int task) {
      if (task != kNoIndex && --tasks_[task].lacks == 0) ready.push_back(task);
    };
    for (std::size_t k = 0; k < ready.size(); ++k) {
      const Task& task = tasks_[ready[k]];
      for (const Operation* each : task.operations) {
        book_.plan.push_back({each->order, each->step, task.node, task.server, task.earliest,
                              each != task.operations[0]});
        if (each + 1 != std::to_address(operations_.end()) && each[1].order == each->order)
          serve(each[1].task);
      }
      serve(task.after);
    }
    if (ready.size() < tasks_.size()) throw cycle();
  }

 private:
  struct Operation {
    int order, step;
    const ForecastOptions::Planned* row = nullptr;
    double earliest = 0;
    int task = kNoIndex;
  };
  // One service: an operation, or those of a batch.
  struct Task {
    int node, server;
    std::vector<const Operation*> operations = {};
    double earliest = 0;
    int before = kNoIndex, after = kNoIndex;  // on its server
    int lacks = 0;
  };

  Operation& at(std::size_t order, int step) { return operations_[first_[order] + step]; }
  const Route& route_of(int order) const { return shop_.routes[book_.orders[order].route]; }
  const Step& step_at(const Operation& each) const { return route_of(each.order).steps[each.step]; }
  bool is_in_work(const Operation& each) const {
    return book_.orders[each.order].remaining && book_.orders[each.order].step == each.step;
  }
  static bool lists(const Step& step, int node) {
    return std::ranges::count(step.stations, node, &Alternative::node) > 0;
  }

  std::string name(const Operation& each) const {
    return "step " + std::to_string(each.step) + " of order " +
           shown(book_.orders[each.order].name);
  }
  std::string stations_of(const Operation& each) const {
    std::string names;
    for (const Alternative& own : step_at(each).stations)
      names += (names.empty() ? "" : " or ") + shown(shop_.nodes[own.node].name);
    return names;
  }

  // Its only visit to the station that is left; or else one that is over.
  int only_step(const ForecastOptions::Planned& row) const {
    const std::vector<Step>& steps = route_of(row.order).steps;
    int found = kNoIndex;
    for (int k = 0; k < std::ssize(steps); ++k) {
      if (!lists(steps[k], row.node)) continue;
      if (found >= book_.orders[row.order].step) {
        throw invalid("its steps " + std::to_string(found) + " and " + std::to_string(k) +
                      " can both be at " + place_of(shop_.nodes[row.node]) + "; give the step too");
      }
      found = k;
    }
    if (found != kNoIndex) return found;
    throw invalid("it is planned at " + place_of(shop_.nodes[row.node]) + ", which " +
                  place_of(route_of(row.order)) + " never visits; give one of its stations");
  }

  void read(const ForecastOptions::Planned& row, bool early) {
    Operation& own =
        at(row.order, row.step ? step_of(route_of(row.order), *row.step) : only_step(row));
    if (own.step < book_.orders[row.order].step) return;
    const Node& node = shop_.nodes[row.node];
    const auto step = [&] { return "step " + std::to_string(own.step); };
    if (!lists(step_at(own), row.node))
      throw invalid(step() + " is planned at " + place_of(node) + "; give " + stations_of(own));
    if (own.row) {
      throw invalid(step() + " stands twice, at " + place_of(shop_.nodes[own.row->node]) +
                    " and at " + place_of(node) + "; give it once");
    }
    if (row.start.has_value() != has_starts_)
      throw invalid(step() + (has_starts_ ? " has no" : " has a") +
                    " start; give one for all operations or for none");
    if (row.server >= node.servers) {
      throw refusal("the server of " + step() + " at " + place_of(node),
                    std::to_string(*row.server),
                    "a number from 0 to " + std::to_string(node.servers - 1));
    }
    if (!row.server && node.servers > 1 && !(row.start && row.end)) {
      throw invalid(step() + " is planned at " + place_of(node) + ", which has " +
                    std::to_string(node.servers) +
                    " servers; give a list for each server, or a table with its server, or with "
                    "its start and end");
    }
    own.row = &row;
    own.earliest = early ? 0 : std::max(*row.start, 0.0);
    by_station_[row.node].push_back(&own);
  }

  bool can_share_batch(const Task& task, const Operation& each) const {
    const Operation& lead = *task.operations[0];
    const int family = step_at(lead).family;
    return std::ssize(task.operations) < shop_.nodes[task.node].batch &&
           (&step_at(lead) == &step_at(each) ||
            (family != kNoIndex && family == step_at(each).family));
  }

  void join(int task, Operation& each) {
    tasks_[task].operations.push_back(&each);
    if (!is_in_work(each)) tasks_[task].earliest = std::max(tasks_[task].earliest, each.earliest);
    each.task = task;
  }

  void add_task(int node, int server, Operation& each) {
    const int task = int(tasks_.size());
    tasks_.push_back({node, server});
    const auto [last, is_first] = last_tasks_.try_emplace({node, server}, task);
    if (!is_first) tasks_[tasks_[task].before = std::exchange(last->second, task)].after = task;
    join(task, each);
  }

  // The last task of each server of a station that has one.
  auto last_tasks_at(int node) const {
    return std::ranges::subrange(last_tasks_.lower_bound({node, 0}),
                                 last_tasks_.lower_bound({node + 1, 0}));
  }

  int unused_server(int node) const {
    int server = 0;
    for (const auto& [place, task] : last_tasks_at(node)) server += place.second == server;
    return server < shop_.nodes[node].servers ? server : kNoIndex;
  }

  void place_in_work(Operation& each, int given) {
    if (given != kNoIndex && !lists(step_at(each), given)) {
      throw invalid(name(each) + " is in work at " + place_of(shop_.nodes[given]) + "; give " +
                    stations_of(each));
    }
    if (given != kNoIndex && each.row && each.row->node != given) {
      throw invalid(name(each) + " is in work at " + place_of(shop_.nodes[given]) +
                    ", and the schedule has it at " + place_of(shop_.nodes[each.row->node]) +
                    "; give one station");
    }
    if (each.row) given = each.row->node;
    const int planned = each.row ? each.row->server.value_or(kNoIndex) : kNoIndex;
    for (const Alternative& own : step_at(each).stations) {
      if (given != kNoIndex && own.node != given) continue;
      for (const auto& [place, task] : last_tasks_at(own.node)) {
        const auto& remaining = book_.orders[tasks_[task].operations[0]->order].remaining;
        if (remaining == book_.orders[each.order].remaining &&
            can_share_batch(tasks_[task], each) &&
            (planned == kNoIndex || planned == place.second)) {
          return join(task, each);
        }
      }
      const int server = planned != kNoIndex && !last_tasks_.contains({own.node, planned})
                             ? planned
                             : unused_server(own.node);
      if (server != kNoIndex) return add_task(own.node, server, each);
    }
    const int node = given != kNoIndex ? given : step_at(each).stations[0].node;
    throw invalid(name(each) + " is in work, but all servers of " + place_of(shop_.nodes[node]) +
                  " are taken, the first by " +
                  name(*tasks_[last_tasks_at(node).begin()->second].operations[0]) +
                  "; give a remaining time only for the orders on its servers");
  }

  bool is_planned_with(const Task& task, const ForecastOptions::Planned& row) const {
    if (is_in_work(*task.operations[0])) return false;
    const ForecastOptions::Planned& lead = *task.operations[0]->row;
    return row.batch ? row.batch == lead.batch
                     : shop_.nodes[row.node].batch > 1 && has_starts_ && row.start == lead.start;
  }

  // Without a server's number, the one that the plan's own times leave free first.
  int server_for(const Operation& each) const {
    const ForecastOptions::Planned& row = *each.row;
    if (row.server || shop_.nodes[row.node].servers == 1) return row.server.value_or(0);
    std::pair<double, int> first{INFINITY, 0};
    for (const auto& [place, task] : last_tasks_at(row.node)) {
      if (is_planned_with(tasks_[task], row) && can_share_batch(tasks_[task], each))
        return place.second;
      first = std::min(first, {tasks_[task].operations[0]->row->end.value_or(0), place.second});
    }
    const int unused = unused_server(row.node);
    return unused != kNoIndex ? unused : first.second;
  }

  void append(Operation& each) {
    const int node = each.row->node, server = server_for(each);
    const auto last = last_tasks_.find({node, server});
    if (last == last_tasks_.end() || !is_planned_with(tasks_[last->second], *each.row))
      return add_task(node, server, each);
    const Task& task = tasks_[last->second];
    if (can_share_batch(task, each)) return join(last->second, each);
    const int most = shop_.nodes[node].batch;
    throw invalid("the schedule has " + name(each) + " in one batch with " +
                  name(*task.operations[0]) + " at " + place_of(shop_.nodes[node]) +
                  "; give a batch " +
                  (std::ssize(task.operations) < most
                       ? "lots of one family"
                       : "at most " + grouped(most) + (most > 1 ? " lots" : " lot")));
  }

  const Operation* before_on_route(const Operation& each) const {
    return each.step > book_.orders[each.order].step ? &each - 1 : nullptr;
  }

  // Each task that is left waits for another one that is left.
  Error cycle() const {
    constexpr std::size_t kMostNamed = 10;
    const auto awaited = [&](const Operation* own) {
      const Task& task = tasks_[own->task];
      for (const Operation* each : task.operations) {
        const Operation* const before = before_on_route(*each);
        if (before && tasks_[before->task].lacks > 0) return before;
      }
      return tasks_[task.before].operations[0];
    };
    const Operation* own =
        std::ranges::find_if(tasks_, [](auto& task) { return task.lacks > 0; })->operations[0];
    for (std::size_t k = 0; k < tasks_.size(); ++k) own = awaited(own);
    const auto words = [&](const Operation* each) {
      return name(*each) + " at " + shown(shop_.nodes[tasks_[each->task].node].name);
    };
    std::string story;
    std::size_t named = 0;
    for (const Operation *last = own, *each = awaited(own); each != own;
         last = std::exchange(each, awaited(each))) {
      // Of a row of operations on one server, only the ends matter.
      const bool is_between = tasks_[last->task].before == each->task &&
                              tasks_[each->task].before == awaited(each)->task;
      if (!is_between && ++named <= kMostNamed) story += words(each) + ", which waits for ";
    }
    if (named > kMostNamed)
      story += grouped(double(named - kMostNamed)) + " more, the last of which waits for ";
    return {Error::Kind::kDeadlock, "the schedule has a cycle: " + words(own) + " waits for " +
                                        story + words(own) +
                                        "; give one of these stations another sequence"};
  }

  const Plant& shop_;
  sim::Book& book_;
  std::vector<Operation> operations_;  // by order and step
  std::vector<std::size_t> first_;     // by order
  std::vector<std::vector<Operation*>> by_station_;
  std::vector<Task> tasks_;
  std::map<std::pair<int, int>, int> last_tasks_;  // by station and server
  bool has_starts_ = false;
};

}  // namespace

void add_plan(const Plant& shop, const ForecastOptions& options, std::span<const int> in_work_at,
              sim::Book& book) {
  Sequencer sequencer(shop, book);
  if (options.schedule) {
    sequencer.read(*options.schedule, book.orders.size() - options.last_is_new, options.early);
  } else if (!options.early) {
    throw invalid("early is false, but there is no schedule; give one");
  }
  sequencer.place_in_work(in_work_at);
  sequencer.form_sequences();
  sequencer.write_plan();
}

}  // namespace tandemq::planning
