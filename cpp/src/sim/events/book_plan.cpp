// The operations that are bound to a server: those of a plan, and those in work at the start.
#include "sim/events/book_run.hpp"

namespace tandemq::sim {

bool BookRun::receive(Lot& lot) {
  const StepPlan& step = *lot.step;
  const Book::Order& order = book_.orders[step.order];
  OrderState& state = orders_[step.order];
  state.joined = shop_.time();
  __builtin_prefetch(place_of_time(step.operations[0]));
  if (plans_.has_least_batches)
    head_for(step.order, step.next_batch == &step ? nullptr : step.next_batch);
  const bool is_bound = order.is_planned || (order.remaining && order.step == step.position);
  if (!is_bound || state.attempt > 0) return false;
  state.waiting = &lot;
  for (const OperationPlan& operation : step.operations) {
    ++shop_.centres_[operation.node].planned;
    shop_.wake(shop_.centres_[operation.node]);
  }
  return true;
}

const StepPlan& BookRun::step_of(const Book::Operation& planned) const {
  return plans_.orders[planned.order].first[planned.step];
}

// Whether its lot is scrapped, or will skip it.
bool BookRun::is_struck(const Book::Operation& planned) const {
  const StepPlan& step = step_of(planned);
  return orders_[planned.order].attempt > 0 || (step.share < 1 && !does(step));
}

// Empty at the end of the sequence. Some of its operations may be struck, but not all.
std::span<const Book::Operation* const> BookRun::next_batch(Sequence& sequence) {
  while (true) {
    const auto rest = std::span(sequence.operations).subspan(sequence.next);
    std::size_t size = !rest.empty();
    while (size < rest.size() && rest[size]->joins_batch) ++size;
    const auto batch = rest.first(size);
    if (size == 0 || !std::ranges::all_of(batch, [&](auto* own) { return is_struck(*own); }))
      return batch;
    sequence.next += size;
  }
}

bool BookRun::have_come(std::span<const Book::Operation* const> batch) const {
  return !batch.empty() && std::ranges::all_of(batch, [&](const Book::Operation* planned) {
    const Lot* const lot = orders_[planned->order].waiting;
    return (lot && lot->step == &step_of(*planned)) || is_struck(*planned);
  });
}

bool BookRun::can_follow_plan(const Centre& centre) {
  return std::ranges::any_of(centre.all_servers(), [&](const Server& server) {
    return server.phase != Phase::kHolding && have_come(next_batch(sequence_of(server)));
  });
}

bool BookRun::follow_plan(Centre& centre) {
  bool started = false;
  for (Server& server : centre.all_servers()) {
    if (server.phase != Phase::kIdle || server.outages > 0) continue;
    Sequence& sequence = sequence_of(server);
    const auto batch = next_batch(sequence);
    if (!have_come(batch)) continue;
    if (const double earliest = blueprint_.ticks(batch[0]->earliest) - shop_.origin_;
        earliest > shop_.now_) {
      shop_.timers_.set(sequence.timer, earliest);
      continue;
    }
    sequence.next += batch.size();
    start(server, batch);
    started = true;
  }
  return started;
}

void BookRun::start(Server& server, std::span<const Book::Operation* const> batch) {
  shop_.withdraw(server);
  Lot** last = &server.lot;
  for (const Book::Operation* planned : batch) {
    if (is_struck(*planned)) continue;
    Lot& lot = *(*last = std::exchange(orders_[planned->order].waiting, nullptr));
    for (const OperationPlan& operation : lot.step->operations)
      --shop_.centres_[operation.node].planned;
    shop_.end_wait(lot);
    last = &lot.next;
    ++server.load;
  }
  const StepPlan& step = *server.lot->step;
  const OperationPlan& operation = step.at(server.node->plan->index);
  const Book::Order& order = book_.orders[step.order];
  if (order.remaining && order.step == step.position)
    return resume(server, operation, blueprint_.ticks(*order.remaining));
  shop_.begin_service(server, operation, run_time(operation));
}

// The lot is set up already, and stays whole. Its operators are needed as far as their part would
// reach into what is left of a run of the mean length.
void BookRun::resume(Server& server, const OperationPlan& operation, double remaining) {
  const StepPlan& step = *operation.step;
  if (takes_notes_) note_start(server);
  if (operation.sets_up) server.product = family_after(step);
  server.changeover = 0, server.work = remaining;
  int crew = server.node->plan->operator_crew;
  if (crew != kNoIndex && step.attends_part) {
    const double left = step.attended.mean - std::max(operation.run.mean - remaining, 0.0);
    left > 0 ? void(server.attended = left) : void(crew = kNoIndex);
  }
  shop_.call_crew(server, crew, step.operators);
}

}  // namespace tandemq::sim
