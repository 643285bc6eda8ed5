// The orders of a book: their times, their release and their completion.
#include "sim/events/book_run.hpp"

#include <numeric>

#include "tandemq/error.hpp"

namespace tandemq::sim {

BookRun::BookRun(const Blueprint& blueprint, std::uint64_t seed)
    : blueprint_(blueprint),
      book_(*blueprint.book),
      plans_(blueprint.shop),
      seed_(seed),
      shop_(blueprint, {.replications = 2}),
      draws_(seed),
      slots_(plans_.operations.size() + std::size(kRare) * plans_.streams),
      table_(slots_ * kBlockRuns),
      orders_(book_.orders.size()),
      releases_(orders_.size()),
      sequences_(shop_.servers_.size()) {
  shop_.book_ = this;
  for (const Book::Operation& planned : book_.plan) {
    sequence_of(shop_.centres_[planned.node].servers[planned.server])
        .operations.push_back(&planned);
  }
  const int alarms = int(plans_.routes.size());
  release_timer_ = shop_.add_timer(ShopRun::Timer::kArrival, alarms);
  for (std::size_t s = 0; s < sequences_.size(); ++s) {
    if (std::ranges::any_of(sequences_[s].operations, [](auto* own) { return own->earliest > 0; }))
      sequences_[s].timer = shop_.add_timer(ShopRun::Timer::kArrival, alarms + 1 + s);
  }
  shop_.timers_ = Timers(shop_.timer_owners_.size());
  std::iota(releases_.begin(), releases_.end(), 0);
  const bool is_limited = !blueprint.plant.is_open();
  std::ranges::stable_sort(releases_, {}, [&](int k) {
    const Book::Order& order = book_.orders[k];
    return std::pair(order.release, is_limited && !order.is_on_floor());
  });
  for (const CentrePlan& centre : plans_.centres) coming_.emplace_back(centre.groups);
}

void BookRun::run_block(std::uint64_t block, std::span<double> times, std::span<OperationSums> sums,
                        const Poll& poll) {
  draw_block(block);
  const bool counts_waits = block * kBlockRuns < kRunsWithWaits;
  takes_notes_ = counts_waits || book_.has_plan();
  for (std::size_t r = 0; r * orders_.size() < times.size(); ++r) {
    const std::span<double> row = times.subspan(r * orders_.size(), orders_.size());
    run(block * kBlockRuns + r, row, poll);
    for (const Note& note : notes_) {
      if (counts_waits)
        sums[note.operation->index].wait += note.start + note.for_crew - note.joined;
    }
    if (book_.has_plan()) add_slacks(row, sums);
    for (double& time : row) time /= blueprint_.ticks_per_unit;
    ++runs;
  }
}

std::vector<Visit> BookRun::visits_of(std::uint64_t number, bool whole_routes, const Poll& poll) {
  draw_block(number / kBlockRuns);
  whole_routes_ = whole_routes, takes_notes_ = true;
  std::vector<double> times(orders_.size());
  run(number, times, poll);
  std::vector<Visit> visits;
  for (const Note& note : notes_) {
    const StepPlan& step = *note.operation->step;
    if (step.order == kNoIndex) continue;
    visits.push_back({step.order, step.position, note.operation->node,
                      int(note.server - note.server->node->servers),
                      note.start / blueprint_.ticks_per_unit,
                      note.end / blueprint_.ticks_per_unit});
  }
  return visits;
}

void BookRun::draw_block(std::uint64_t block) {
  draws_.enter(block);
  BlockDraws values;
  const auto draw = [&](std::size_t slot, const StepPlan& step, Purpose purpose, const Law* law) {
    draws_.fill(law, stream_name(plans_, step, purpose), values);
    for (int first = 0; first < kBlockRuns; first += kPlaneRuns)
      std::copy_n(&values[first], kPlaneRuns, &table_[first * slots_ + slot * kPlaneRuns]);
  };
  for (const StepPlan& step :
       std::span(plans_.orders[0].first, std::to_address(plans_.steps.end()))) {
    for (const OperationPlan& operation : step.operations) {
      if (operation.run.law) draw(operation.index, step, Purpose::kService, operation.run.law);
    }
    if (step.streams == 0) continue;
    const auto draw_rare = [&](Purpose purpose, bool is_random, const Law* law) {
      if (is_random) draw(rare_slot(step, purpose), step, purpose, law);
    };
    draw_rare(Purpose::kRoute, step.share < 1, nullptr);
    draw_rare(Purpose::kScrap, step.scrap > 0, nullptr);
    draw_rare(Purpose::kChangeover, step.setup.law, step.setup.law);
    draw_rare(Purpose::kTeardown, step.teardown.law, step.teardown.law);
    draw_rare(Purpose::kMove, step.move.law, step.move.law);
    draw_rare(Purpose::kAttended, step.attended.law, step.attended.law);
  }
}

std::size_t BookRun::rare_slot(const StepPlan& step, Purpose purpose) const {
  return plans_.operations.size() + step.streams * std::size(kRare) +
         (std::ranges::find(kRare, purpose) - kRare);
}

// The table holds only the numbers of an order's first lot.
float BookRun::number(const StepPlan& step, Purpose purpose, const Law* law) const {
  const int attempt = orders_[step.order].attempt;
  if (attempt == 0) return drawn(rare_slot(step, purpose));
  BlockDraws values;
  draws_.fill(law, stream_name(plans_, step, purpose, attempt), values);
  return values[run_in_block_];
}

// Which of a station's changeovers comes is not known beforehand.
double BookRun::changeover_time(const StepPlan& step, const Duration& duration) const {
  if (!duration.law) return duration.mean;
  BlockDraws values;
  draws_.fill(duration.law,
              stream_name(plans_, step, Purpose::kChangeover, orders_[step.order].attempt), values);
  return whole(duration.mean * values[run_in_block_]);
}

bool BookRun::does(const StepPlan& step) const {
  const Book::Order& order = book_.orders[step.order];
  const bool stands_there =
      order.is_on_floor() && order.step == step.position && orders_[step.order].attempt == 0;
  return whole_routes_ || stands_there || number(step, Purpose::kRoute, nullptr) <= step.share;
}

bool BookRun::is_scrapped(const StepPlan& step) const {
  return !whole_routes_ && number(step, Purpose::kScrap, nullptr) <= step.scrap;
}

void BookRun::run(std::uint64_t number, std::span<double> times, const Poll& poll) {
  poll();
  run_in_block_ = int(number % kBlockRuns);
  column_ = &table_[run_in_block_ / kPlaneRuns * kPlaneRuns * slots_ + run_in_block_ % kPlaneRuns];
  times_ = times;
  open_orders_ = orders_.size();
  std::ranges::fill(orders_, OrderState{});
  for (Sequence& sequence : sequences_) sequence.next = 0;
  notes_.clear();
  shop_.restart({seed_, number}, {blueprint_.ticks(book_.start), false});
  set_floor();
  next_release_ = 0;
  cards_ = blueprint_.plant.wip_limit;
  shop_.to_release_ = 0;
  release_due();
  // What is in work has its operators before anything new can call them.
  for (Centre& centre : shop_.centres_) {
    if (centre.planned > 0 && centre.clock->is_open(0) && !book_.has_plan()) follow_plan(centre);
  }
  shop_.dispatch_crews();
  if (open_orders_ > 0) shop_.run_until(kNever, poll);
  if (open_orders_ == 0) return;
  shop_.check_progress();
  throw Error(Error::Kind::kDeadlock, "the shop comes to rest before the orders are finished");
}

void BookRun::set_floor() {
  for (const auto& [node, server, family] : book_.setups)
    shop_.centres_[node].servers[server].product = family;
  for (const Book::Down& down : book_.down) {
    Server& server = shop_.centres_[down.node].servers[down.server];
    shop_.withdraw(server);
    shop_.take_down(server, down.stop, down.left);
  }
  // A batch starts short unless a lot is on its way to it, or the shop's own supply brings more.
  for (Centre& centre : shop_.centres_) {
    std::ranges::fill(coming_[centre.plan->index], 0);
    for (int group = 0; group < centre.own->groups; ++group) centre.queue.set_least(group, 1);
  }
  for (std::size_t r = 0; r < plans_.routes.size(); ++r) {
    if (plans_.routes[r].work.empty()) continue;
    for (const StepPlan* step = plans_.routes[r].first; !step->operations.empty(); ++step)
      count_coming(*step, step->share > 0);
  }
}

void BookRun::ring(int alarm) {
  alarm == 0 ? release_due() : shop_.wake(*shop_.servers_[alarm - 1].node);
}

void BookRun::free_card() {
  ++cards_;
  shop_.timers_.set(release_timer_, shop_.now_);
}

bool BookRun::expects_release() const {
  if (next_release_ == releases_.size()) return cards_ > 0 && book_.background;
  return cards_ > 0 || book_.orders[releases_[next_release_]].is_on_floor();
}

// Under a WIP limit the orders go before the shop's own lots.
void BookRun::release_due() {
  for (; next_release_ < releases_.size(); ++next_release_, --cards_) {
    const Book::Order& order = book_.orders[releases_[next_release_]];
    const double due = blueprint_.ticks(order.release) - shop_.origin_;
    if (due > shop_.now_) shop_.timers_.set(release_timer_, due);
    if (due > shop_.now_ || (cards_ <= 0 && !order.is_on_floor())) break;
    release(releases_[next_release_]);
  }
  if (book_.background && !blueprint_.plant.is_open() && cards_ > 0)
    shop_.to_release_ += std::exchange(cards_, 0);
}

void BookRun::release(int k) {
  const Book::Order& order = book_.orders[k];
  const bool is_first = orders_[k].attempt == 0;
  const StepPlan* const step = shop_.sampled(plans_.orders[k].first + (is_first ? order.step : 0));
  const double due = blueprint_.ticks(order.due) - shop_.origin_;
  Lot& lot = shop_.new_lot(step, shop_.released_++, shop_.now_, due);
  ++shop_.inside_;
  if (is_first && order.step > 0 && !order.remaining && step->needs_place) shop_.find_place(lot);
  shop_.join(lot);
}

void BookRun::finish(int k, bool good) {
  if (good) {
    head_for(k, nullptr);
    times_[k] = shop_.time();
    if (!blueprint_.plant.is_open()) free_card();
    if (--open_orders_ == 0) shop_.halt();
    return;
  }
  ++orders_[k].attempt;
  // The plan goes on without the operations that the lot had left.
  for (const StepPlan* step = plans_.orders[k].first; !step->operations.empty(); ++step) {
    if (book_.orders[k].is_planned) shop_.wake(shop_.centres_[step->operations[0].node]);
  }
  release(k);
}

// A lot counts only for the next batch on its way, and not while it waits for one. So no two
// batches can wait for each other.
void BookRun::head_for(int order, const StepPlan* batch) {
  if (book_.has_plan()) return;
  const StepPlan* const last = std::exchange(orders_[order].bound_for, batch);
  if (last == batch) return;
  if (batch) count_coming(*batch, 1);
  if (last) count_coming(*last, -1);
}

void BookRun::count_coming(const StepPlan& step, int lots) {
  for (const OperationPlan& operation : step.operations) {
    Centre& centre = shop_.centres_[operation.node];
    const int coming = coming_[operation.node][operation.group] += lots;
    centre.queue.set_least(operation.group, coming > 0 ? centre.own->least_batch : 1);
    if (coming == 0) shop_.wake(centre);
  }
}

void BookRun::note_start(Server& server) {
  server.record = notes_.size();
  for (const Lot* lot = server.lot; lot; lot = lot->next) {
    const int order = lot->step->order;
    notes_.push_back({&lot->step->at(server.node->plan->index), &server, lot != server.lot,
                      order == kNoIndex ? shop_.time() : orders_[order].joined, shop_.time()});
    notes_.back().for_crew = -lot->queued;
    notes_.back().in_parts = lot->in_parts;
  }
}

void BookRun::note_end(Server& server) {
  Note* note = &notes_[server.record];
  for (const Lot* lot = server.lot; lot; lot = lot->next, ++note) {
    note->end = shop_.time();
    note->for_crew += lot->queued;
    note->crew_from = server.crew_from;
  }
}

void BookRun::note_free(Server& server) {
  if (server.record >= notes_.size()) return;
  Note& note = notes_[server.record];
  if (note.server == &server && note.free == kNever) note.free = shop_.time();
}

std::unique_ptr<BookRunner> make_book_run(const Blueprint& blueprint, std::uint64_t seed) {
  return std::make_unique<BookRun>(blueprint, seed);
}

std::vector<Visit> visits_of_run(const Blueprint& blueprint, std::uint64_t seed, std::uint64_t run,
                                 bool whole_routes, const Poll& poll) {
  return BookRun(blueprint, seed).visits_of(run, whole_routes, poll);
}

}  // namespace tandemq::sim
