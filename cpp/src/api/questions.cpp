#include "api/questions.hpp"

#include "api/orders.hpp"

namespace tandemq::host {
namespace {

using planning::ForecastOptions;

const Range kCut{1e-4, 0.9, "a share from 0.0001 to 0.9, such as 0.05 for 5%"};
const Range kStep{1, 1e6, "a whole number from 1 to 1,000,000", true};
const Range kQuota{0, 1e15, "a whole number from 0 to 1e15", true};
const Range kRuns{1, 1e7, "a whole number from 1 to 10,000,000", true};
const Range kHeld{0, 1e7, "a whole number from 0 to 10,000,000", true};
const Range kPosition{0, kMaxStations, "a name, or a station's position from 0", true};
constexpr std::size_t kMostDown = 100'000;

bool is_pair(const Json& value) { return value.is_array() && value.size() == 2; }

// One name, or a list of them.
std::vector<std::string> read_kinds(const Json& given) {
  if (!given.is_array()) return {name_in("by", given)};
  if (given.empty()) throw refusal("by", "empty", "some of " + listed(planning::kByNames));
  std::vector<std::string> kinds;
  for (const Json& kind : given) kinds.push_back(name_in("by", kind));
  return kinds;
}

std::vector<ForecastOptions::Contents> read_contents(const Json& given, const Plant& plant) {
  const std::size_t buffers = plant.arcs.size();
  std::vector<ForecastOptions::Contents> contents;
  const auto add = [&](const planning::Place& buffer, const std::string& field, const Json& held) {
    if (held.is_number()) {
      contents.push_back({buffer, std::int64_t(number_in(kHeld, field, held))});
      return;
    }
    // The order of the products matters, and the keys of a JSON object have none.
    if (!held.is_array() || !std::ranges::all_of(held, is_pair)) {
      throw refusal(field, described(held), R"(a number, or pairs such as [["A", 3], ["B", 2]])");
    }
    for (const Json& pair : held) {
      contents.push_back({buffer, std::int64_t(number_in(kHeld, field, pair[1])),
                          name_in("a product of contents", pair[0])});
    }
  };
  if (given.is_object()) {
    for (const auto& each : given.items()) {
      add(each.key(), "contents before " + shown(each.key()), each.value());
    }
  } else if (given.is_array() && given.size() == buffers) {
    for (std::size_t k = 0; k < buffers; ++k) {
      add(int(k), "contents before " + place_of(plant.nodes[plant.arcs[k].to]), given[k]);
    }
  } else {
    throw refusal("contents", described(given),
                  "the jobs in each of the " + grouped(double(buffers)) +
                      R"( buffers, or by name as in {"Weld": 3})");
  }
  return contents;
}

ForecastOptions::Down read_down(const Json& entry) {
  const Json& where = is_pair(entry) ? entry[0] : entry;
  const std::string field = "an entry of down";
  ForecastOptions::Down down{where.is_string()
                                 ? planning::Place(name_in(field, where))
                                 : planning::Place(int(number_in(kPosition, field, where)))};
  if (is_pair(entry) && !entry[1].is_null()) {
    down.left = number_in(range::kTimeOrZero, "down: the time left", entry[1]);
  }
  return down;
}

void read_setup(const Json& given, ForecastOptions& options) {
  if (!given.is_object()) return void(options.setup = name_in("setup", given));
  for (const auto& each : given.items()) {
    auto& [station, names] = options.setups.emplace_back(each.key(), std::vector<std::string>());
    for (const Json& name : each.value().is_array() ? each.value() : Json::array({each.value()}))
      names.push_back(name.is_null() ? "" : name_in("setup at " + shown(station), name));
  }
}

}  // namespace

planning::CompareOptions read_compare(Members& given) {
  planning::CompareOptions options;
  given.read("tolerance", options.tolerance, kTolerance);
  given.read("jobs", options.jobs, kJobs);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();
  return options;
}

planning::BottleneckOptions read_bottlenecks(Members& given) {
  planning::BottleneckOptions options;
  given.read("objective", options.objective);
  given.read("cycle_cut", options.sizes.cycle_cut, kCut);
  given.read("repair_cut", options.sizes.repair_cut, kCut);
  given.read("changeover_cut", options.sizes.changeover_cut, kCut);
  given.read("scrap_cut", options.sizes.scrap_cut, kCut);
  given.read("buffer_step", options.sizes.buffer_step, kStep);
  given.read("tolerance", options.tolerance, kTolerance);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();
  return options;
}

planning::GradientOptions read_gradient(Members& given) {
  planning::GradientOptions options;
  given.read("objective", options.objective);
  if (const Json* by = given.find("by")) options.by = read_kinds(*by);
  given.read("tolerance", options.tolerance, kTolerance);
  given.read("jobs", options.jobs, kJobs);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();
  return options;
}

ForecastOptions read_forecast(Members& given, const Plant& plant) {
  ForecastOptions options;
  given.read("jobs", options.jobs, kQuantity);
  given.read("horizon", options.horizon, range::kTime);
  if (const Json* orders = given.find("orders")) options.orders = read_orders(*orders, plant);
  if (const Json* schedule = given.find("schedule"))
    options.schedule = read_schedule(*schedule, plant, options.orders);
  given.read("early", options.early);
  given.read("background", options.background);
  given.read("start", options.start, range::kTimeOrZero);
  given.read("steady", options.steady);
  if (const Json* contents = given.find("contents")) {
    options.contents = read_contents(*contents, plant);
  }
  for (const Json& entry : given.list("down", kMostDown, R"(a list such as [["Weld", 600]])")) {
    options.down.push_back(read_down(entry));
  }
  if (const Json* setup = given.find("setup")) read_setup(*setup, options);
  given.read("due", options.due, kMoment);
  given.read("quota", options.quota, kQuota);
  given.read("runs", options.runs, kRuns);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();
  return options;
}

std::pair<ForecastOptions, std::optional<double>> read_period_loads(Members& given,
                                                                    const Plant& plant) {
  std::optional<double> period;
  given.read("period", period, range::kTime);
  return {read_forecast(given, plant), period};
}

std::pair<ForecastOptions, double> read_quote(Members& given, const Plant& plant) {
  const Range kConfidence{0.001, 0.999, "a chance from 0.001 to 0.999, such as 0.9"};
  double confidence = 0.9;
  given.read("confidence", confidence, kConfidence);
  const Json* const order = given.find("order");
  ForecastOptions options = read_forecast(given, plant);
  if (!order) throw refusal("order", "missing", R"(one such as {"product": "A", "quantity": 200})");
  std::string& name = options.orders.emplace_back(read_order(*order, plant)).name;
  if (name.empty()) name = "New order";
  options.last_is_new = true;
  return {std::move(options), confidence};
}

}  // namespace tandemq::host
