#include "api/buffers.hpp"

#include "model/record_json.hpp"
#include "planning/variants.hpp"

namespace tandemq::host {
namespace {

// One number for all buffers, a list, or an object whose one column is that list. A null entry
// stands for `blank`.
std::vector<double> for_each_buffer(const char* name, const Json& given, const Plant& plant,
                                    double blank) {
  const Json& list = given.is_object() && given.size() == 1 ? given.front() : given;
  if (list.is_array() && list.size() != plant.arcs.size()) {
    throw invalid(std::string(name) + " has " + std::to_string(list.size()) + " entries; give " +
                  std::to_string(plant.arcs.size()) + ", one per " +
                  (plant.has_links ? "link" : "gap between stations"));
  }
  std::vector<double> values;
  for (std::size_t a = 0; a < plant.arcs.size(); ++a) {
    const Json& value = list.is_array() ? list[a] : list;
    if (!value.is_number() && !value.is_null() && value != "unlimited")
      throw refusal(name, described(value), "a number, or a list with one for each buffer");
    values.push_back(value.is_number() ? value.get<double>() : value.is_null() ? blank : INFINITY);
  }
  return values;
}

}  // namespace

planning::AllocationOptions read_maxima(Members& given, const Plant& plant) {
  planning::AllocationOptions options;
  const Json *maximum = given.find("maximum"), none;
  options.maximum = for_each_buffer("maximum", maximum ? *maximum : none, plant, INFINITY);
  options.has_own_maxima = maximum && maximum->is_structured();
  return options;
}

planning::AllocationOptions read_allocation(Members& given, const Plant& plant) {
  const Range positive{1e-30, 1e30, "a positive number"};
  const Range money{0, 1e18, "an amount of money from 0 to 1e18"};
  if (plant.is_shop()) {
    throw Error(Error::Kind::kUnsupported,
                "allocate_buffers cannot model routes; give invest options for places");
  }
  planning::require_plannable(plant);
  planning::AllocationOptions options = read_maxima(given, plant);
  std::string by = "places";
  std::optional<double> margin, holding_cost, demand;
  given.read("by", by);
  if (by != "places" && by != "length") throw refusal("by", shown(by), "'places' or 'length'");
  options.by_length = by == "length";
  given.read("total", options.total, options.by_length ? positive : planning::kPlanPlaces);
  given.read("budget", options.budget, {0, 1e30, "a cost of 0 or more"});
  given.read("target_throughput", options.target_throughput, positive);
  const Json *minimum = given.find("minimum"), *cost = given.find("cost"), none;
  options.minimum = for_each_buffer("minimum", minimum ? *minimum : none, plant, 0);
  if (cost) options.cost = for_each_buffer("cost", *cost, plant, 0);
  given.read("margin", margin, money);
  given.read("holding_cost", holding_cost, money);
  given.read("demand", demand, {1e-30, 1e30, "a positive number", false, false, true});
  given.read("max_sojourn", options.objective.limits.max_sojourn, positive);
  given.read("max_wip", options.objective.limits.max_wip, positive);
  given.read("curve", options.curve);
  given.read("tolerance", options.tolerance, kTolerance);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();

  const int bounds = options.total.has_value() + options.budget.has_value();
  if (!margin) {
    if (holding_cost || demand)
      throw refusal("margin", "missing", "what a good job earns, or 0 if only the costs count");
    if (bounds + options.target_throughput.has_value() == 1) return options;
    throw invalid("give exactly one of total, budget and target_throughput, or a margin");
  }
  if (bounds > 1) throw invalid("total and budget are both given; give one of them");
  if (!bounds && !cost && holding_cost.value_or(0) == 0) {
    throw invalid(
        "with a margin alone every place pays; give a cost, a holding_cost, a total or a budget");
  }
  if (planning::takes_all_arrivals(plant)) {
    throw invalid(
        "the line delivers all that arrives, so more capacity earns nothing; for a profit, give it "
        "without arrivals and with a demand");
  }
  options.objective.money = {*margin, holding_cost.value_or(0), demand.value_or(INFINITY)};
  return options;
}

Answer run_allocation(const Plant& plant, Members& given, const Control& control) {
  return record_json(planning::allocate_buffers(plant, read_allocation(given, plant), control));
}

}  // namespace tandemq::host
