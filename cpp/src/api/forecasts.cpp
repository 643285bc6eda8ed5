#include "api/forecasts.hpp"

#include "api/questions.hpp"
#include "model/plant_json.hpp"
#include "model/record_json.hpp"
#include "planning/quote.hpp"
#include "statistics/watch.hpp"

namespace tandemq::host {
namespace {

// A list, or an object whose one column is that list.
std::vector<double> read_probabilities(Members& given) {
  constexpr std::size_t kMost = 20;
  const Range range{1e-9, 1 - 1e-9, "a list of up to 20 probabilities between 0 and 1"};
  const Json* value = given.find("quantiles");
  if (!value) return {};
  const Json& list = value->is_object() && value->size() == 1 ? value->front() : *value;
  if (!list.is_array() || list.size() > kMost)
    throw refusal("quantiles", described(list), range.advice);
  std::vector<double> shares;
  for (const Json& share : list) shares.push_back(number_in(range, "quantiles", share));
  return shares;
}

Answer quantiles_of(const planning::Outcomes& outcomes, const std::vector<double>& shares) {
  Answer rows = Answer::array();
  for (const double share : shares) {
    rows.push_back({{"probability", share},
                    {"value", outcomes.quantile(share)},
                    {"error", outcomes.quantile_error(share)}});
  }
  return rows;
}

}  // namespace

Answer run_forecast(const Plant& plant, Members& given, const Control& control) {
  bool times = false, operations = false;
  given.read("times", times);
  given.read("operations", operations);
  const std::vector<double> shares = read_probabilities(given);
  const planning::ForecastOptions options = read_forecast(given, plant);
  const planning::Forecast found = planning::forecast(plant, options, control);
  Answer answer = planning::to_json(found);
  if (!shares.empty()) {
    answer["quantiles"] = quantiles_of(found.whole, shares);
    for (std::size_t k = 0; k < found.asked.orders.size(); ++k)
      answer["orders"][k]["quantiles"] = quantiles_of(found.order(k), shares);
  }
  if (times) answer["times"] = found.times;
  if (operations)
    answer["operations"] =
        record_json(planning::operations(plant, options, found.typical_run, true, control));
  return answer;
}

Answer run_quote(const Plant& plant, Members& given, const Control& control) {
  const auto [options, confidence] = read_quote(given, plant);
  const planning::Quote found = planning::quote(plant, options, confidence, control);
  return {{"time", found.time},
          {"time_error", found.time_error},
          {"confidence", confidence},
          {"cost", record_json(found.cost)},
          {"book", planning::to_json(found.with)}};
}

Answer run_compare_books(const Plant& base, Members& given, const Control& control) {
  const auto entries =
      given.list("variants", planning::kMostVariants,
                 R"(a list such as [{"name": ..., "line": ..., "schedule": ...}])");
  const Watch watch(control);
  std::size_t left = entries.size() + 1;
  const auto share = [&] { return watch.part(1 / double(left--)); };
  const planning::Forecast first = planning::forecast(base, read_forecast(given, base), share());
  Answer differences = Answer::array();
  for (const Json& entry : entries) {
    std::string name = "Variant " + std::to_string(differences.size() + 1);
    located(
        [&] { return "variants: " + shown(name); },
        [&] {
          Members variant(entry, "the variant");
          variant.read("name", name);
          const Json* const line = variant.find("line");
          Json changed = given.object();
          changed.erase("variants"), changed.erase("time_limit"), changed.erase("warning_codes");
          if (!first.whole.certain) changed["runs"] = first.whole.values.size();
          for (const char* key : {"orders", "schedule", "early", "down", "setup"}) {
            if (variant.find(key); entry.contains(key)) changed[key] = entry[key];
          }
          variant.refuse_others();
          const Plant plant = line ? plant_from_json(*line) : base;
          Members options(changed, "options");
          const planning::Forecast own =
              planning::forecast(plant, read_forecast(options, plant), share());
          if (own.times.empty() || first.times.empty())
            throw refusal("orders", "empty", "at least one order");
          differences.push_back(record_json(planning::difference(times_of(first), times_of(own))));
          differences.back()["name"] = name;
          differences.back()["forecast"] = planning::to_json(own);
        });
  }
  return {{"base", planning::to_json(first)}, {"differences", std::move(differences)}};
}

}  // namespace tandemq::host
