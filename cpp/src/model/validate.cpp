// The checks of single records. Those of the way in which jobs flow are in flow_rules.cpp.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "model/conveyors.hpp"
#include "model/fields.hpp"
#include "model/flow_rules.hpp"
#include "model/graph.hpp"
#include "model/names.hpp"
#include "model/rules/rule.hpp"
#include "model/shop_rules.hpp"
#include "model/times.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

void check_size(const char* what, std::size_t size, std::size_t most) {
  if (size <= most) return;
  throw refusal(std::string("the number of ") + what, grouped(double(size)),
                "at most " + grouped(double(most)));
}

void check_index(const char* field, double index, std::size_t size) {
  if (0 <= index && index < double(size)) return;
  throw refusal(field, shown(index), "an index below " + std::to_string(size));
}

template <class Record>
void check_fields(const Plant& plant, const Record& record) {
  for (const Field<Record>& field : fields<Record>()) {
    const std::optional<double> value = field.get ? field.get(record) : std::nullopt;
    if (!value || field.derived) continue;
    if (const Time* time = field.get_time ? field.get_time(record) : nullptr) {
      if (time->mean != 0 || !field.range->or_zero) {
        located([&] { return field.name; }, [&] { check_time(*time); });
      }
    }
    if (field.form == Form::kNumber) field.range->checked(field.name, *value);
    if (field.form == Form::kChoice) check_index(field.name, *value, field.choices.size());
    if (field.form == Form::kStation) check_index(field.name, *value, plant.nodes.size());
    if (field.form == Form::kCrew) check_index(field.name, *value, plant.crews.size());
  }
}

void check_unique(Names& names, const std::string& what, const std::string& name) {
  check_name("a " + what + "'s name", name);
  if (names.has(name)) {
    throw invalid("the " + what + " " + shown(name) + " stands twice; give each a name of its own");
  }
  names.add(name);
}

void check_products(const Plant& plant) {
  check_size("products", plant.products.size(), kMaxProducts);
  check_size("entries of sequence", plant.sequence.size(), kMaxCampaigns);
  Names names("");
  for (const std::string& product : plant.products) check_unique(names, "product", product);
  if (!plant.sequence.empty() && !plant.mix.empty()) {
    throw invalid("both sequence and mix are given; give one");
  }
  if (!plant.products.empty() && plant.sequence.empty() && plant.mix.empty()) {
    throw invalid("there are products, but their order is missing; give a sequence or a mix");
  }
  for (const Campaign& campaign : plant.sequence) {
    check_index("a product of sequence", campaign.product, plant.products.size());
    located([] { return "sequence"; }, [&] { check_fields(plant, campaign); });
  }
  if (plant.mix.empty()) return;
  if (plant.mix.size() != plant.products.size()) throw invalid("mix needs a share per product");
  for (const double share : plant.mix) range::kProbability.checked("a share of mix", share);
  const double sum = std::accumulate(plant.mix.begin(), plant.mix.end(), 0.0);
  if (std::abs(sum - 1) > kShareRounding) {
    throw invalid("mix sums to " + general(sum, 12) + "; give shares that sum to 1");
  }
}

void check_calendar(const Plant& plant, const Calendar& calendar) {
  check_fields(plant, calendar);
  check_size("open times", calendar.open.size(), kMaxOpenTimes);
  if (calendar.open.empty()) throw invalid("open is empty; give at least one start and end");
  double last = -1;
  for (const auto& [start, end] : calendar.open) {
    if (!(start >= 0 && last < start && start < end && end <= calendar.period)) {
      throw refusal("an open time", shown(start) + " to " + shown(end),
                    "times that rise, do not overlap, and lie from 0 to the period, " +
                        shown(calendar.period));
    }
    last = end;
  }
}

void check_changeovers(const Plant& plant, const Node& node) {
  if (!node.changeover && node.changeovers.empty()) return;
  const std::vector<std::string>& kinds = plant.is_shop() ? plant.families : plant.products;
  if (kinds.empty() && plant.is_shop()) {
    throw invalid(
        "changeover is given, but no step has a family; give families, or a step's setup");
  }
  if (kinds.empty()) {
    throw invalid(
        "changeover is given, but there are no products; give the line a sequence or a "
        "mix, or model it as a Stop with basis='cycles'");
  }
  if (node.changeover && !node.changeovers.empty()) {
    throw invalid("changeover is given both for all products and by pair; give one");
  }
  std::set<std::pair<int, int>> pairs;
  for (const Changeover& pair : node.changeovers) {
    check_index("a product of changeover", pair.from, kinds.size());
    check_index("a product of changeover", pair.to, kinds.size());
    located([] { return "changeover"; }, [&] { check_time(pair.time); });
    if (pair.from == pair.to || !pairs.emplace(pair.from, pair.to).second) {
      throw invalid("changeover has a time from " + shown(kinds[pair.from]) + " to " +
                    shown(kinds[pair.to]) +
                    "; give only pairs of two different products, and each once");
    }
  }
}

void check_node(const Plant& plant, const Node& node) {
  check_fields(plant, node);
  for (const std::string& name : node.rule) rule_named(name);
  if (node.service.empty() != plant.is_shop() ||
      (node.service.size() > 1 && node.service.size() != plant.products.size())) {
    throw invalid("give one service time, or one for each product");
  }
  for (const Time& time : node.service) check_time(time);
  if (node.calendar != kNoIndex) check_index("calendar", node.calendar, plant.calendars.size());
  if (node.attended && node.operator_crew == kNoIndex) {
    throw invalid("attended is given, but operator is missing; give the crew that attends");
  }
  for (const auto& [name, factor] : {std::pair{"pack", node.pack}, {"yields", node.yields}}) {
    find_field<Node>(name)->range->checked(std::string("batch times ") + name,
                                           double(node.batch) * factor);
  }
  check_changeovers(plant, node);
  check_size("stops", node.stops.size(), kMaxStops);
  Names names("");
  for (const Stop& stop : node.stops) {
    check_unique(names, "stop", stop.name);
    located([&] { return "stop " + shown(stop.name); },
            [&] {
              check_fields(plant, stop);
              if (stop.basis != Basis::kCycles) return;
              range::kCycles.checked("every", stop.every.mean);
              if (stop.every.scv > 0) throw invalid("every varies; give a fixed number of cycles");
            });
  }
}

void check_arc(const Plant& plant, const Arc& arc) {
  check_fields(plant, arc);
  if (arc.carriers > 0 && (arc.share || arc.quantity != 1)) {
    throw invalid(std::string(arc.share ? "share" : "quantity") +
                  " is given, but the link returns carriers, one for each job; leave it out");
  }
  if (arc.conveyor) {
    check_fields(plant, *arc.conveyor);
    if (arc.places != places_of(*arc.conveyor) || arc.transit != transit_of(*arc.conveyor)) {
      throw invalid("buffer and transit are not those of its conveyor; change the conveyor");
    }
  }
  check_levels(plant, arc);
}

void check_routes(const Plant& plant) {
  check_size("routes", plant.routes.size(), kMaxRoutes);
  Names names("");
  std::size_t steps = 0;
  for (const Route& route : plant.routes) {
    check_unique(names, "route", route.name);
    located([&] { return place_of(route); }, [&] { check_fields(plant, route); });
    if (route.steps.empty()) throw invalid(place_of(route) + " has no steps; give at least one");
    range::kProbability.checked("a share of mix", route.share);
    for (const Step& step : route.steps) {
      steps += step.stations.size();
      located([&] { return place_of(route, step); },
              [&] {
                check_fields(plant, step);
                if (step.stations.empty()) throw invalid("station is missing; give it");
                if (step.family != kNoIndex)
                  check_index("family", step.family, plant.families.size());
                for (const auto& [node, time] : step.stations) {
                  check_index("station", node, plant.nodes.size());
                  if (time.mean != 0) check_time(time);
                }
              });
    }
  }
  check_size("steps", steps, kMaxSteps);
}

}  // namespace

void validate(const Plant& plant) {
  if (plant.nodes.empty()) throw invalid("the line has no stations; give at least one");
  check_size("stations", plant.nodes.size(), kMaxStations);
  check_size("links", plant.arcs.size(), kMaxLinks);
  check_size("crews", plant.crews.size(), kMaxCrews);
  check_fields(plant, plant);
  if (!plant.arrivals && plant.entry_buffer != kUnlimited) {
    throw invalid("entry_buffer is " + std::to_string(plant.entry_buffer) +
                  " but there are no arrivals; give arrivals too");
  }
  const auto& units = find_field<Plant>("time_unit")->choices;
  if (!plant.time_unit.empty() &&
      std::ranges::none_of(units, [&](Choice unit) { return plant.time_unit == unit.name; })) {
    throw refusal("time_unit", shown(plant.time_unit), "one of 's', 'min', 'h', 'd', or none");
  }
  check_products(plant);
  Names crews(""), stations("");
  for (const Crew& crew : plant.crews) {
    check_unique(crews, "crew", crew.name);
    located([&] { return "crew " + shown(crew.name); }, [&] { check_fields(plant, crew); });
  }
  for (const Calendar& calendar : plant.calendars) {
    located([] { return "calendar"; }, [&] { check_calendar(plant, calendar); });
  }
  for (const Node& node : plant.nodes) {
    check_name("a station's name", node.name);
    if (plant.has_links || plant.is_shop()) check_unique(stations, "station", node.name);
    located([&] { return place_of(node); }, [&] { check_node(plant, node); });
  }
  for (const Arc& arc : plant.arcs) {
    check_index("a link's source", arc.from, plant.nodes.size());
    check_index("a link's target", arc.to, plant.nodes.size());
    located([&] { return plant.has_links ? place_of(plant, arc) : place_of(plant.nodes[arc.to]); },
            [&] { check_arc(plant, arc); });
  }
  for (const std::string& name : plant.rule) rule_named(name);
  check_routes(plant);
  check_shop(plant);
  if (plant.is_shop()) return;
  const Features features = features_of(plant);
  if ((features & feature::kLinks) && !plant.has_links) {
    throw invalid("the arcs do not lead from each node to the next; set has_links");
  }
  if (features & ~feature::kSeries) check_flow(plant);
}

}  // namespace tandemq
