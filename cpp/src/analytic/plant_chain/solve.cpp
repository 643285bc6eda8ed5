#include "analytic/plant_chain/solve.hpp"

#include <algorithm>

#include "analytic/exact/exact.hpp"
#include "analytic/plant_chain/lockup.hpp"
#include "analytic/plant_chain/scope.hpp"
#include "analytic/plant_chain/solved.hpp"
#include "model/wording.hpp"

namespace tandemq::plant_chain {
namespace {

// Marks multiply the states by about this much for each job in the plant.
constexpr double kMarkingsPerJob = 4;

// States are only known by building them. Where the chain is most likely far too large or endless,
// about a tenth of a second goes into finding out otherwise.
class Limit {
 public:
  Limit(const Net& net, std::int64_t max_states)
      : net_(net),
        max_states_(max_states),
        open_ended_(open_ended_link(net)),
        estimate_(estimated_states(net)),
        most_(double(max_states)) {
    const bool hopeless = open_ended_ != kNoIndex || estimate_ > 20 * most_;
    if (hopeless) most_ = std::min(most_, std::max(2e8 / cost_per_state(net), most_ / 100));
    for (const Node& node : net.plant.nodes) {
      check(count_process_phases({node.service[0]}));
      if (double(node.batch) * node.yields > double(max_states)) check(INFINITY);
    }
  }

  void check(double states) const {
    if (states <= most_) return;
    if (open_ended_ != kNoIndex) {
      const Link& link = net_.links[open_ended_];
      throw Error(Error::Kind::kUnsupported, std::string(analytic::kExactName) +
                                                 " cannot model the unlimited buffer from " +
                                                 shown(net_.plant.nodes[link.from].name) + " to " +
                                                 shown(net_.plant.nodes[link.to].name) +
                                                 "; give it a size, or use tandemq.simulate");
    }
    const bool counted = most_ == double(max_states_);
    throw analytic::TooManyStates(counted ? "more than " : "roughly ", counted ? most_ : estimate_,
                                  max_states_, "use tandemq.evaluate");
  }

 private:
  const Net& net_;
  const std::int64_t max_states_;
  const int open_ended_;
  const double estimate_;
  double most_;
};

// Throws if, in this closed class, a station keeps a job for ever or nothing is made at all.
void require_progress(const Solved& solved, const Numbers& states, const Poll& poll) {
  const Net& net = solved.net;
  const int count = int(net.stages.size());
  std::vector<bool> stuck(count, true);
  int left = count;
  State state = solved.shape;
  for (std::size_t j = 0; j < states.size() && left > 0; ++j) {
    if (j % 1024 == 0) poll();
    solved.table.read(states[j], state);
    for (int i = 0; i < count; ++i) {
      for (int k = 0; k < net.plant.nodes[i].servers && stuck[i]; ++k) {
        if (solved.events.finish_rate(i, &state.slots[net.record(i, k)]) == 0) continue;
        stuck[i] = false;
        --left;
      }
    }
  }
  for (int i = 0; i < count; ++i) {
    const Stage& stage = net.stages[i];
    // A station's first record is that of a server with a job, if it has one.
    const bool has_work = stage.endless || state.slots[stage.first + kMode] != kIdle ||
                          std::ranges::any_of(stage.in, [&](int k) { return state.slots[k] > 0; });
    if (stuck[i] && has_work) throw lock_up(net, state, stuck, i);
  }
}

Transitions explore(Solved& solved, const Limit& limit, const Poll& poll) {
  Transitions moves;
  State state = solved.shape;
  solved.table.add(state);
  const Events::Visit add = [&](const State& next, double rate) {
    moves.add(solved.table.add(next), rate);
    limit.check(solved.table.size());
    if (moves.rate.size() % 256 == 0) poll();
  };
  for (; moves.size() < solved.table.size(); moves.end_state()) {
    solved.table.read(moves.size(), state);
    solved.events.for_each(state, add);
    const bool is_final = moves.first.back() == std::ssize(moves.target);
    if (is_final) require_progress(solved, {moves.size()}, poll);
  }
  return moves;
}

Result solve_within_memory(const Net& net, std::int64_t max_states, const Poll& poll) {
  const Limit limit(net, max_states);
  Solved solved(net);
  Transitions moves = explore(solved, limit, poll);
  std::vector<Numbers> classes = closed_classes(moves);
  for (const Numbers& states : classes) require_progress(solved, states, poll);
  if (classes.size() > 1) {
    throw Error(
        Error::Kind::kUnsupported,
        "chance decides early on which of several patterns this plant keeps to for ever, so "
        "it has no single long run; use tandemq.simulate");
  }
  solved.recurrent = std::move(classes[0]);
  const chain::Balance balance = stationary(moves, solved.recurrent, solved.x, poll);
  Result result = analytic::as_exact(figures(solved, poll));
  result.chain = {solved.table.size(), int(net.stages.size()), balance.residual};
  const bool hopeless = needs_marks(net) && solved.table.size() * result.wip > double(max_states);
  if (const auto jobs = hopeless ? std::nullopt : good_jobs_under_way(solved, max_states, poll)) {
    result.sojourn = *jobs / result.throughput;
  } else {
    result.sojourn_error.reset();
  }
  return result;
}

}  // namespace

// A state has an event or two per station, and each event copies and stores the whole state.
double cost_per_state(const Net& net) {
  return double(1 + net.stages.size()) * (100 + 4 * double(net.slots));
}

double estimated_work_in_states(const Net& net) {
  const double jobs = 2 * double(net.stages.size());
  return estimated_states(net) * (needs_marks(net) ? kMarkingsPerJob * jobs : 1);
}

Result solve(const Net& net, std::int64_t max_states, const Poll& poll) {
  try {
    return solve_within_memory(net, max_states, poll);
  } catch (const std::bad_alloc&) {
    throw analytic::out_of_memory();
  }
}

}  // namespace tandemq::plant_chain
