#include "planning/quote.hpp"

#include "model/names.hpp"
#include "model/wording.hpp"
#include "statistics/run_totals.hpp"

namespace tandemq::planning {

BookTimes times_of(const Forecast& found) {
  BookTimes book{{}, {}, found.times, found.whole.certain};
  for (const ForecastOptions::Order& order : found.asked.orders) {
    book.names.push_back(order.name);
    book.due.push_back(order.due.value_or(INFINITY));
  }
  return book;
}

BookDifference difference(const BookTimes& base, const BookTimes& other) {
  using statistics::is_late, statistics::RunTotals;
  const auto runs_of = [](const BookTimes& book) { return book.times.size() / book.names.size(); };
  // Where nothing is random, one run stands for all.
  const std::size_t runs = base.certain    ? runs_of(other)
                           : other.certain ? runs_of(base)
                                           : std::min(runs_of(base), runs_of(other));
  const auto row = [](const BookTimes& book, std::size_t run) {
    return book.times.subspan(book.certain ? 0 : run * book.names.size(), book.names.size());
  };
  const auto paired = [&](auto change) {
    Outcomes changes;
    changes.certain = base.certain && other.certain;
    for (std::size_t r = 0; r < runs; ++r) changes.add(change(row(base, r), row(other, r)), 1);
    return std::pair(changes.mean(), changes.mean_error());
  };
  BookDifference found{};
  const auto of_totals = [&](double RunTotals::* total) {
    return paired([&](auto before, auto after) {
      return statistics::run_totals(after, other.due).*total -
             statistics::run_totals(before, base.due).*total;
    });
  };
  std::tie(found.completion, found.completion_error) = of_totals(&RunTotals::last);
  std::tie(found.lateness, found.lateness_error) = of_totals(&RunTotals::lateness);
  std::tie(found.late_orders, found.late_orders_error) = of_totals(&RunTotals::late_orders);
  // Orders of one name are paired in their order.
  std::multimap<std::string_view, std::size_t> others;
  for (std::size_t j = 0; j < other.names.size(); ++j) others.emplace(other.names[j], j);
  for (std::size_t k = 0; k < base.names.size(); ++k) {
    const auto twin = others.lower_bound(base.names[k]);
    if (twin == others.end() || twin->first != base.names[k]) continue;
    const std::size_t j = others.extract(twin).mapped();
    const auto [delay, delay_error] =
        paired([&](auto before, auto after) { return after[j] - before[k]; });
    const auto [chance, chance_error] = paired([&](auto before, auto after) {
      return double(is_late(before[k], base.due[k])) - is_late(after[j], other.due[j]);
    });
    found.orders.push_back({base.names[k], delay, delay_error, chance, chance_error});
  }
  return found;
}

Quote quote(const Plant& plant, ForecastOptions options, double confidence,
            const Control& control) {
  if (options.jobs || options.horizon)
    throw invalid("a quote takes neither jobs nor a horizon; give the orders of the book");
  const Watch watch(control);
  const std::size_t others = options.orders.size() - 1;
  Quote found{.time = 0,
              .time_error = 0,
              .with = forecast(plant, options, watch.part(others ? 0.55 : 1)),
              .without = {},
              .cost = {}};
  const Outcomes own = found.with.order(others);
  found.time = own.quantile(confidence), found.time_error = own.quantile_error(confidence);
  if (others == 0) return found;

  options.orders.pop_back();
  options.last_is_new = false;
  options.runs = found.with.whole.values.size();
  found.without = forecast(plant, options, watch);
  BookTimes rest = times_of(found.with);
  std::vector<double> times;
  for (std::size_t k = 0; k < rest.times.size(); k += others + 1)
    times.insert(times.end(), &rest.times[k], &rest.times[k + others]);
  rest.names.pop_back(), rest.due.pop_back(), rest.times = times;
  found.cost = difference(times_of(*found.without), rest);
  return found;
}

}  // namespace tandemq::planning
