// The backward pass of the critical path method (Kelley and Walker, 1959) over one run's notes.
#include "sim/events/book_run.hpp"

namespace tandemq::sim {

// An operation's slack is the open time by which it could end later without moving the last
// completion. Stops, and waits for room or for pieces, count as part of the operation.
void BookRun::add_slacks(std::span<const double> times, std::span<OperationSums> sums) const {
  struct Successor {
    double room;            // by how much its lot could have come later, in elapsed time
    double slack = kNever;  // its own, if it has begun before its lot was complete
  };
  const double last = std::ranges::max(times);
  std::vector<Successor> on_route;
  for (const double time : times) on_route.push_back({last - time});
  std::vector<double> on_server(sequences_.size(), kNever);  // the latest start, in open time
  std::vector<double> by_crew(notes_.size(), kNever);
  std::vector<std::span<const Note>> services;
  for (std::size_t end = notes_.size(), first; end > 0; end = first) {
    for (first = end - 1; notes_[first].joins_batch;) --first;
    services.push_back(std::span(notes_).subspan(first, end - first));
  }
  // One that has waited for a crew comes after the one that the crew came from.
  if (!shop_.crews_.empty()) {
    std::ranges::stable_sort(services, std::greater(), [](std::span<const Note> own) {
      return own[0].start + (own[0].in_parts ? 0 : own[0].for_crew);
    });
  }
  for (const std::span<const Note> batch : services) {
    const Note& lead = batch[0];
    const int calendar = lead.server->node->plan->calendar;
    const Timetable* const table =
        calendar == kNoIndex ? nullptr : &blueprint_.timetables[calendar];
    const double phase = table ? std::fmod(blueprint_.ticks(book_.start), table->period) : 0;
    const auto open = [&](double time) { return table ? table->open_time(time + phase) : time; };
    double& latest_start = on_server[lead.server - shop_.servers_.data()];
    double slack = by_crew[&lead - notes_.data()];
    if (latest_start < kNever) slack = std::min(slack, latest_start - open(lead.free));
    for (const Note& note : batch) {
      const Successor& next = on_route[note.operation->step->order];
      slack = std::min({slack, next.slack, open(note.end + next.room) - open(note.end)});
    }
    latest_start = open(lead.start + lead.for_crew) + slack;
    if (lead.for_crew > 0) by_crew[lead.crew_from] = std::min(by_crew[lead.crew_from], slack);
    const double latest = table ? table->last_time_of(latest_start) - phase : latest_start;
    for (const Note& note : batch) {
      on_route[note.operation->step->order] = {latest - note.joined,
                                               note.in_parts ? slack : kNever};
      OperationSums& own = sums[note.operation->index];
      own.critical += slack <= 0, own.slack += slack, ++own.runs;
    }
  }
}

}  // namespace tandemq::sim
