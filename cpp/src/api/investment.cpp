#include "api/investment.hpp"

#include "model/record_json.hpp"

namespace tandemq::host {
namespace {

namespace buying = planning::investment;

const Range kAmount{0, 1e15, "an amount from 0 to 1e15"};
const Range kSpending{0, 1e18, "an amount of 0 or more", false, false, true};
const Range kOutput{1e-300, 1e300, "a positive number of jobs per time unit"};
const Range kSales{1e-300, 1e300, kOutput.advice, false, false, true};
const Range kHours{1, 366 * 24, "the working hours of a year, from 1 to 8,784"};
const Range kYears{0.01, 1000, "a number of years from 0.01 to 1,000"};
const Range kTimesBought{1, 1e5, "a whole number from 1 to 100,000", true};
const Range kOperand{-1e30, 1e30, "a number"};

// From columns such as "cost" and "add/Weld.buffer", in which null or NaN leaves a cell out.
Json options_by_row(const Json& columns) {
  Json rows = Json::array();
  for (const auto& column : columns.items()) {
    const std::string& key = column.key();
    const Json& cells = column.value();
    if (!cells.is_array() || cells.size() != columns.front().size()) {
      throw refusal(
          "options: " + shown(key),
          cells.is_array() ? "a list of " + grouped(double(cells.size())) : described(cells),
          "a list with an entry for each option");
    }
    const std::size_t slash = key.find('/');
    for (std::size_t k = 0; k < cells.size() && k <= buying::kMostOptions; ++k) {
      Json& field = rows[k][key.substr(0, slash)];
      if (cells[k].is_null() || (cells[k].is_number() && std::isnan(cells[k].get<double>())))
        continue;
      if (slash == key.npos) field = cells[k];
      if (slash != key.npos && (field.is_null() || field.is_object()))
        field[key.substr(slash + 1)] = cells[k];
    }
  }
  return rows;
}

void read_purchase(Members& given, const Plant* plant, buying::Option& option) {
  const Json *cost = given.find("cost"), *group = given.find("group");
  given.read("yearly_cost", option.yearly_cost, kAmount);
  given.read("most", option.most, kTimesBought);
  if (group)
    option.group = group->is_number() ? shown(group->get<double>()) : name_in("group", *group);
  for (const buying::How how : {buying::How::kSet, buying::How::kScale, buying::How::kAdd}) {
    const char* const name = std::array{"set", "scale", "add"}[int(how)];
    const Json* changes = given.find(name);
    if (!changes) continue;
    if (!changes->is_object())
      throw refusal(name, described(*changes), "an object from a field's path to a number");
    for (const auto& change : changes->items()) {
      const std::string& path = change.key();
      const Json& value = change.value();
      const bool is_set = how == buying::How::kSet;
      option.changes.push_back(
          {how, path, plant ? target_of(*plant, path) : Target{"", path},
           is_set && value == "unlimited" ? double(INFINITY)
           : is_set && value.is_number()
               ? value.get<double>()
               : number_in(kOperand, std::string("the value to ") + name, value)});
    }
  }
  given.refuse_others();
  if (!cost) throw refusal("cost", "missing", kAmount.advice);
  option.cost = number_in(kAmount, "cost", *cost);
  if (option.changes.empty()) throw invalid("it changes nothing; give set, scale or add");
  if (option.most > 1 && option.changes.back().how == buying::How::kSet)
    throw refusal("most", grouped(option.most), "1, since setting a field again changes nothing");
}

std::vector<buying::Option> read_purchases(const Json* given, const Plant* plant) {
  const Json rows = !given ? Json::array() : given->is_object() ? options_by_row(*given) : *given;
  if (!rows.is_array() || rows.size() > buying::kMostOptions) {
    throw refusal("options", rows.is_array() ? "too long" : described(rows),
                  "a list of at most " + grouped(buying::kMostOptions) + " options");
  }
  if (rows.empty()) throw invalid("there are no options; give at least one");
  std::vector<buying::Option> options;
  for (const Json& row : rows) {
    Members members(row, "an option");
    buying::Option option{"Option " + std::to_string(options.size() + 1)};
    members.read("name", option.name);
    const std::string place = "option " + shown(option.name);
    if (std::ranges::count(options, option.name, &buying::Option::name))
      throw invalid(place + " is given twice; give each a name of its own");
    located([&] { return place; }, [&] { read_purchase(members, plant, option); });
    options.push_back(std::move(option));
  }
  return options;
}

}  // namespace

std::optional<buying::Terms> read_terms(Members& given) {
  std::optional<double> margin;
  buying::Terms terms;
  given.read("margin", margin, kAmount);
  given.read("holding_cost", terms.holding_cost, kAmount);
  given.read("hours_per_year", terms.hours_per_year, kHours);
  given.read("demand", terms.demand, kSales);
  given.read("write_off_years", terms.write_off_years, kYears);
  given.refuse_others();
  if (margin) return terms.margin = *margin, terms;
  for (const std::string name : {"holding_cost", "hours_per_year", "demand", "write_off_years"}) {
    if (given.object().contains(name) && !given.object()[name].is_null())
      throw invalid(name + " is given without a margin; give what one more job earns");
  }
  return {};
}

buying::InvestOptions read_invest(Members& given, const Plant* plant) {
  buying::InvestOptions asked{read_purchases(given.find("options"), plant)};
  given.read("objective", asked.objective);
  given.read("budget", asked.budget, kSpending);
  given.read("target_throughput", asked.target_throughput, kOutput);
  given.read("tolerance", asked.tolerance, kTolerance);
  given.read_seed(asked.seed);
  given.read("threads", asked.threads, kThreads);
  asked.terms = read_terms(given);
  return asked;
}

Answer run_invest(const Plant& plant, Members& given, const Control& control) {
  const buying::InvestOptions asked = read_invest(given, &plant);
  const auto by_name = [&](const Answer& counts) {
    Answer chosen = Answer::object();
    for (std::size_t i = 0; i < counts.size(); ++i) {
      if (counts[i] != 0) chosen[asked.options[i].name] = counts[i];
    }
    return chosen;
  };
  const auto add_names = [&](Answer& purchase) {
    purchase["chosen"] = by_name(purchase["counts"]);
  };
  Answer found = record_json(buying::invest(plant, asked, control));
  add_names(found);
  found["start"] = by_name(found["start"]);
  for (const char* list : {"actions", "ties", "frontier"})
    std::ranges::for_each(found[list], add_names);
  return found;
}

}  // namespace tandemq::host
