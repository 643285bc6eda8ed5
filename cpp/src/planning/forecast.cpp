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

// The rows of all runs, or of the first ones if the time runs out.
std::vector<double> rows_of(const Futures& futures, std::int64_t runs, int threads,
                            const Watch& watch) {
  std::vector<double> rows;
  const std::size_t width = futures.width();
  double pace = 3e-9 * futures.cost();
  for (std::int64_t done = 0; done < runs && !(done > 0 && watch.expired());) {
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
  if (rows.empty()) {
    throw Error(Error::Kind::kConvergence,
                "not one run ended within the time limit; allow more time");
  }
  return rows;
}

std::optional<double> working_time(const Plant& plant, const Forecast& found) {
  const Graph graph(plant);
  const int calendar = plant.nodes[graph.order.back()].calendar;
  if (calendar == kNoIndex) return {};
  const WorkingTime working(plant.calendars[calendar], found.asked.start);
  if (found.asked.horizon) return working.within(*found.asked.horizon);
  double sum = 0;
  for (const double time : found.whole.values) sum += working.within(time);
  return sum / double(found.whole.values.size());
}

}  // namespace

Forecast forecast(const Plant& plant, const ForecastOptions& options, const Control& control) {
  const Watch watch(control);
  Forecast found;
  found.asked = options;
  for (std::size_t k = 0; k < options.orders.size(); ++k) {
    if (options.orders[k].name.empty()) found.asked.orders[k].name = std::to_string(k + 1);
  }
  const network::Outlook outlook = outlook_of(plant, found.asked);
  const Futures futures(plant, outlook, options.steady, options.seed, options.threads, watch);
  const std::int64_t runs = run_count(options, futures);
  const std::vector<double> rows = rows_of(futures, runs, options.threads, watch);

  const std::size_t width = futures.width(), done = rows.size() / width;
  found.whole.certain = futures.certain();
  found.orders.assign(options.orders.size(), found.whole);
  for (auto row = rows.begin(); row != rows.end(); row += width) {
    found.whole.values.push_back(*std::max_element(row, row + width));
    for (std::size_t k = 0; k < found.orders.size(); ++k) found.orders[k].values.push_back(row[k]);
  }
  std::ranges::sort(found.whole.values);
  for (Outcomes& order : found.orders) std::ranges::sort(order.values);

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
