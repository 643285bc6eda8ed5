#include "planning/forecast.hpp"

#include "model/graph.hpp"
#include "model/wording.hpp"
#include "planning/futures.hpp"
#include "planning/present_state.hpp"

namespace tandemq::planning {
namespace {

constexpr double kFewestRuns = 400, kMostRuns = 10'000, kForecastNanoseconds = 3e8;
constexpr double kMostOutcomes = 2e7;  // runs times orders
constexpr double kSliceSeconds = 0.05;
constexpr std::int64_t kPilotRuns = 16;

std::int64_t run_count(const ForecastOptions& options, const Futures& futures) {
  if (!options.runs) {
    const double affordable =
        std::clamp(kForecastNanoseconds / futures.cost(), kFewestRuns, kMostRuns);
    return futures.certain() ? 1 : 100 * std::llround(affordable / 100);
  }
  const double most = std::floor(kMostOutcomes / double(futures.width()));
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

// The first runs tell how long one takes, and so which stops are rare.
std::vector<double> rows_of(Futures& futures, std::int64_t runs, int threads, const Watch& watch) {
  std::vector<double> rows;
  const double start = Watch::now();
  extend(rows, futures, std::min(runs, kPilotRuns), threads, watch);
  if (rows.empty()) {
    throw Error(Error::Kind::kConvergence,
                "not one run ended within the time limit; allow more time");
  }
  if (watch.remaining() > 4 * (Watch::now() - start) && futures.force_rare_stops(rows, runs)) {
    rows.clear();
    extend(rows, futures, kPilotRuns, threads, watch.unlimited());
  }
  extend(rows, futures, runs, threads, watch);
  return rows;
}

// Column `k` of the rows, or without one the largest of each.
Outcomes outcomes_of(std::span<const double> rows, std::span<const double> weights,
                     std::optional<std::size_t> k) {
  const std::size_t width = rows.size() / weights.size();
  std::vector<std::pair<double, double>> runs;
  for (std::size_t r = 0; r < weights.size(); ++r) {
    const auto row = rows.subspan(r * width, width);
    runs.emplace_back(k ? row[*k] : std::ranges::max(row), weights[r]);
  }
  std::ranges::sort(runs, {}, &std::pair<double, double>::first);
  Outcomes found;
  for (const auto& [value, weight] : runs) found.add(value, weight);
  return found;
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

}  // namespace

Forecast forecast(const Plant& plant, const ForecastOptions& options, const Control& control) {
  const Watch watch(control);
  Forecast found;
  found.asked = options;
  for (std::size_t k = 0; k < options.orders.size(); ++k) {
    if (options.orders[k].name.empty()) found.asked.orders[k].name = std::to_string(k + 1);
  }
  const sim::Outlook outlook = outlook_of(plant, found.asked);
  Futures futures(plant, outlook, options.steady, options.seed, options.threads, watch);
  const std::int64_t runs = run_count(options, futures);
  const std::vector<double> rows = rows_of(futures, runs, options.threads, watch);

  const std::size_t done = rows.size() / futures.width();
  const std::vector<double> weights = futures.weights(done);
  const auto outcomes = [&](std::optional<std::size_t> order) {
    Outcomes own = outcomes_of(rows, weights, order);
    own.certain = futures.certain();
    return own;
  };
  found.whole = outcomes({});
  const double usual = found.whole.quantile(0.5);
  const double delay = futures.unseen_delay({&usual, 1}, double(done));
  found.whole.unseen = options.horizon ? usual * std::min(delay / *options.horizon, 1.0) : delay;
  for (std::size_t k = 0; k < options.orders.size(); ++k) {
    Outcomes& order = found.orders.emplace_back(outcomes(k));
    if (usual > 0) order.unseen = delay * order.quantile(0.5) / usual;
  }

  found.working_time = working_time(plant, found);
  found.state = state_in_words(plant, outlook, options.steady);
  found.time_unit = plant.time_unit;
  found.converged = std::int64_t(done) == runs;
  found.warnings = futures.warnings();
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

}  // namespace tandemq::planning
