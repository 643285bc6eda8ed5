#include "planning/forecast.hpp"

#include <map>

#include "model/graph.hpp"
#include "model/wording.hpp"
#include "planning/book.hpp"
#include "planning/futures.hpp"
#include "planning/present_state.hpp"
#include "sim/book_runs.hpp"
#include "statistics/run_totals.hpp"

namespace tandemq::planning {
namespace {

constexpr double kFewestRuns = 400, kMostRuns = 10'000, kForecastNanoseconds = 3e8;
constexpr double kMostOutcomes = 2e7;  // runs times orders
constexpr double kSliceSeconds = 0.05;
constexpr std::int64_t kPilotRuns = 16;

template <class Runs>
std::int64_t run_count(const ForecastOptions& options, const Runs& futures) {
  const double most = std::floor(kMostOutcomes / std::max(double(options.orders.size()), 1.0));
  if (!options.runs) {
    const double affordable =
        std::clamp(kForecastNanoseconds / futures.cost(), kFewestRuns, kMostRuns);
    return futures.certain() ? 1
                             : std::min<std::int64_t>(100 * std::llround(affordable / 100), most);
  }
  if (double(*options.runs) > most) {
    throw refusal("runs", grouped(double(*options.runs)),
                  "at most " + grouped(most) + " for so many orders");
  }
  return *options.runs;
}

// Adds rows until there are so many runs, or the time runs out.
void extend(std::vector<double>& rows, const Futures& futures, std::int64_t runs, int threads,
            const Watch& watch) {
  const std::size_t width = futures.width();
  double pace = 3e-9 * futures.cost();
  for (auto done = std::int64_t(rows.size() / width);
       done < runs && !(done > 0 && watch.expired());) {
    const double seconds = std::clamp(watch.remaining(), 0.0, kSliceSeconds), start = Watch::now();
    const double vectors = threads + std::floor(seconds / pace / futures.lanes());
    const auto count = std::int64_t(std::min(double(runs - done), vectors * futures.lanes()));
    rows.resize((done + count) * width);
    try {
      futures.run(done, std::span(rows).subspan(done * width), [&] {
        watch.report("simulating", double(done) / double(runs));
        watch.poll()();
        if (watch.expired()) throw OutOfTime{};
      });
    } catch (const OutOfTime&) {
      rows.resize(done * width);
      break;
    }
    pace = std::max((Watch::now() - start) / double(count), pace / 4);
    done += count;
  }
}

void require_a_run(std::span<const double> rows) {
  if (!rows.empty()) return;
  throw Error(Error::Kind::kConvergence,
              "not one run ended within the time limit; allow more time");
}

// The first runs tell how long one takes, and so which stops are rare. A book needs plain runs too.
void run_line(Futures& futures, std::int64_t runs, const Watch& watch, Forecast& found) {
  const int threads = found.asked.threads;
  std::vector<double>& rows = found.times;
  const double start = Watch::now();
  extend(rows, futures, std::min(runs, kPilotRuns), threads, watch);
  require_a_run(rows);
  const bool has_time = watch.remaining() > 4 * (Watch::now() - start);
  const Futures plain = futures;
  if (!has_time || !futures.force_rare_stops(rows, runs))
    return extend(rows, futures, runs, threads, watch);
  if (!found.asked.orders.empty()) extend(rows, plain, runs, threads, watch.part(0.5));
  extend(found.weighted_times, futures, kPilotRuns, threads, watch.unlimited());
  extend(found.weighted_times, futures, runs, threads, watch);
  found.weights = futures.weights(found.weighted_times.size() / futures.width());
}

// Those that the figures come from.
std::span<const double> counted_rows(const Forecast& found) {
  return found.weights.empty() ? found.times : found.weighted_times;
}

// `value(run)` over the runs.
template <class Value>
Outcomes outcomes_of(const Forecast& found, Value value) {
  const std::size_t width = std::max<std::size_t>(found.asked.orders.size(), 1);
  std::vector<std::pair<double, double>> runs(counted_rows(found).size() / width);
  for (std::size_t r = 0; r < runs.size(); ++r)
    runs[r] = {value(r), found.weights.empty() ? 1 : found.weights[r]};
  std::ranges::sort(runs, {}, &std::pair<double, double>::first);
  Outcomes own;
  for (const auto& [each, weight] : runs) own.add(each, weight);
  own.certain = found.whole.certain;
  return own;
}

void add_totals(Forecast& found, bool certain) {
  std::vector<double> due(std::max<std::size_t>(found.asked.orders.size(), 1), INFINITY);
  for (std::size_t k = 0; k < found.asked.orders.size(); ++k)
    due[k] = found.asked.orders[k].due.value_or(INFINITY);
  std::vector<statistics::RunTotals> totals;
  for (auto rest = counted_rows(found); !rest.empty(); rest = rest.subspan(due.size()))
    totals.push_back(statistics::run_totals(rest.first(due.size()), due));
  found.whole.certain = certain;
  found.whole = outcomes_of(found, [&](std::size_t r) { return totals[r].last; });
  if (found.asked.orders.empty()) return;
  found.lateness = outcomes_of(found, [&](std::size_t r) { return totals[r].lateness; });
  found.late_orders = outcomes_of(found, [&](std::size_t r) { return totals[r].late_orders; });
  found.typical_run =
      std::ranges::find(totals, found.whole.quantile(0.5), &statistics::RunTotals::last) -
      totals.begin();
}

std::optional<double> working_time(const Plant& plant, const Forecast& found) {
  const Graph graph(plant);
  const int calendar = plant.nodes[graph.order.back()].calendar;
  if (calendar == kNoIndex) return {};
  const WorkingTime working(plant.calendars[calendar], found.asked.start);
  if (found.asked.horizon) return working.within(*found.asked.horizon);
  double sum = 0;
  const Outcomes& whole = found.whole;
  for (std::size_t r = 0; r < whole.values.size(); ++r) {
    sum += whole.weights[r] * working.within(whole.values[r]);
  }
  return sum / whole.total();
}

// Returns the runs that were asked for.
std::int64_t forecast_line(const Plant& line, const Watch& watch, Forecast& found) {
  const ForecastOptions& options = found.asked;
  const sim::Outlook outlook = outlook_of(line, options);
  Futures futures(line, outlook, options.steady, options.seed, options.threads, watch);
  const std::int64_t runs = run_count(options, futures);
  run_line(futures, runs, watch, found);
  add_totals(found, futures.certain());
  const double usual = found.whole.quantile(0.5);
  const double delay = futures.unseen_delay({&usual, 1}, double(found.whole.values.size()));
  found.whole.unseen = options.horizon ? usual * std::min(delay / *options.horizon, 1.0) : delay;
  found.working_time = working_time(line, found);
  found.state = state_in_words(line, outlook, options.steady);
  found.warnings = futures.warnings();
  if (options.orders.empty()) found.times.clear();
  return runs;
}

// Stops of about one length vouch for one another.
double unseen_stops(const Plant& shop, const sim::BookRuns& book, double runs) {
  std::map<int, std::pair<double, double>> by_length;  // the count and the time in a run
  for (std::size_t i = 0; i < shop.nodes.size(); ++i) {
    for (std::size_t k = 0; k < shop.nodes[i].stops.size(); ++k) {
      const Stop& stop = shop.nodes[i].stops[k];
      if (stop.basis == Basis::kCycles) continue;
      auto& [count, time] = by_length[std::ilogb(stop.lasts.mean)];
      count += book.stops()[i][k], time += book.stops()[i][k] * stop.lasts.mean;
    }
  }
  double delay = 0;
  for (const auto& [length, own] : by_length) delay += unseen_part(own.second, runs * own.first);
  return delay;
}

bool ignores_priorities(const Plant& shop, const sim::Book& book) {
  const auto has_rule = [](const std::vector<std::string>& rule) {
    return std::ranges::count(rule, "priority") > 0;
  };
  const auto is_own = [&](const sim::Book::Order& order) {
    return !order.is_planned && order.priority != shop.routes[order.route].priority;
  };
  return std::ranges::any_of(book.orders, is_own) && !has_rule(shop.rule) &&
         std::ranges::none_of(shop.nodes, has_rule, &Node::rule);
}

std::int64_t forecast_shop(const Plant& shop, const Watch& watch, Forecast& found) {
  const sim::Book book = book_of(shop, found.asked);
  sim::BookRuns futures(shop, book, found.asked.seed, found.asked.threads);
  const std::int64_t runs = run_count(found.asked, futures);
  const auto done = [&] { return double(found.times.size() / book.orders.size()); };
  try {
    for (double so_far; (so_far = done()) < double(runs);) {
      futures.extend(found.times, runs, [&] {
        watch.report("simulating", so_far / double(runs));
        watch.poll()();
        if (watch.expired()) throw OutOfTime{};
      });
    }
  } catch (const OutOfTime&) {
    require_a_run(found.times);
  }
  for (int k = 0; k < std::ssize(book.orders); ++k) {
    const int node = futures.longest_wait(k);
    found.waits_at.push_back(node == kNoIndex ? "" : shop.nodes[node].name);
    if (book.orders[k].due < INFINITY) found.asked.orders[k].due = book.orders[k].due;
  }
  add_totals(found, futures.certain());
  found.whole.unseen = unseen_stops(shop, futures, done());
  if (book.has_plan()) found.criticality = futures.criticality(), found.slack = futures.slack();
  found.state = floor_in_words(shop, book);
  if (ignores_priorities(shop, book))
    found.warnings.push_back(
        "No station has the rule 'priority', so the orders' priorities change nothing.");
  return runs;
}

// An unseen stop comes at any moment, and so delays an order by its share of the book's length.
void spread_unseen(Forecast& found) {
  const double usual = found.whole.quantile(0.5);
  if (usual > 0) found.unseen_share = found.whole.unseen / usual;
  const auto dated =
      std::ranges::count_if(found.asked.orders, [](auto& own) { return own.due.has_value(); });
  found.lateness.unseen = found.whole.unseen * double(dated) / 2;
}

}  // namespace

ForecastOptions with_names(ForecastOptions options) {
  for (std::size_t k = 0; k < options.orders.size(); ++k)
    options.orders[k].name = options.orders[k].name_at(k);
  return options;
}

Outcomes Forecast::order(std::size_t k) const {
  Outcomes own = outcomes_of(
      *this, [&](std::size_t r) { return counted_rows(*this)[r * asked.orders.size() + k]; });
  own.unseen = unseen_share * own.quantile(0.5);
  return own;
}

Forecast forecast(const Plant& plant, const ForecastOptions& options, const Watch& watch) {
  Forecast found;
  found.asked = with_names(options);
  const std::int64_t runs = (plant.is_shop() ? forecast_shop : forecast_line)(plant, watch, found);
  if (!options.orders.empty()) spread_unseen(found);
  const std::int64_t done = std::ssize(found.whole.values);
  found.time_unit = plant.time_unit;
  found.converged = done == runs;
  if (!found.converged) {
    found.warnings.insert(found.warnings.begin(), "The time limit ended the forecast after " +
                                                      grouped(double(done)) + " of " +
                                                      grouped(double(runs)) + " runs.");
  }
  if (plant.calendars.empty()) {
    found.warnings.push_back("Times are operating time, without shifts or breaks.");
  }
  return found;
}

Operations operations(const Plant& shop, const ForecastOptions& options, std::int64_t run,
                      bool whole_routes, const Control& control) {
  if (!shop.is_shop()) {
    throw Error(Error::Kind::kUnsupported,
                "the orders of a line have no operations of their own; give a shop with routes");
  }
  const sim::Book book = book_of(shop, with_names(options));
  std::vector<sim::Visit> visits =
      sim::BookRuns(shop, book, options.seed, 1).visits(run, whole_routes, control.poll);
  std::ranges::stable_sort(visits, {}, &sim::Visit::order);
  Operations found;
  for (const sim::Visit& visit : visits) {
    found.order.push_back(visit.order), found.step.push_back(visit.step);
    found.station.push_back(visit.node), found.server.push_back(visit.server);
    found.start.push_back(visit.start), found.end.push_back(visit.end);
  }
  return found;
}

}  // namespace tandemq::planning
