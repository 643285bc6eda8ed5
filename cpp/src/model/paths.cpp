#include "model/paths.hpp"

#include <algorithm>

#include "model/fields.hpp"
#include "model/names.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

using View = std::string_view;

std::string one_of(View name, const std::vector<View>& known) {
  if (std::ranges::count(known, name)) return std::string(name);
  throw unknown_name("the field to change", name, "a known one", known);
}

template <class Record>
std::vector<View> field_names(std::vector<View> more = {}) {
  for (const FieldFacts& field : fields<Record>()) more.push_back(field.name);
  return more;
}

// What stands between `name` and `separator` at the start of `owner` and its end.
std::optional<View> after(View owner, View name, View separator) {
  if (!owner.starts_with(name) || !owner.substr(name.size()).starts_with(separator)) return {};
  return owner.substr(name.size() + separator.size());
}

// Each `of_` function looks for one kind of owner.
struct PathSearch {
  const Plant& plant;
  const std::vector<std::string>& idle;
  View owner, field;

  bool is_product(View name) const {
    return std::ranges::count(plant.products, name) || std::ranges::count(idle, name);
  }

  Target named(View record) const { return {record, std::string(field), 0, std::string(owner)}; }

  std::optional<Target> of_crew_or_product() const {
    if (field == "size" && std::ranges::count(plant.crews, owner, &Crew::name)) {
      return named("crew");
    }
    if (field == "share" && !plant.mix.empty() && is_product(owner)) return named("mix");
    if (field == "jobs" && !plant.sequence.empty() && std::ranges::count(plant.products, owner)) {
      return named("campaign");
    }
    return {};
  }

  int position_of(const Node& node) const {
    if (std::ranges::count(plant.nodes, node.name, &Node::name) > 1) {
      throw invalid("several stations are called " + shown(node.name) + "; give each its own name");
    }
    return int(&node - plant.nodes.data());
  }

  std::optional<Target> of_station() const {
    const auto node = std::ranges::find(plant.nodes, owner, &Node::name);
    if (node == plant.nodes.end()) return {};
    return station_target(plant, position_of(*node), field);
  }

  std::optional<Target> of_stop_or_time() const {
    for (const Node& node : plant.nodes) {
      const std::optional<View> part = after(owner, node.name, ".");
      if (part && (field == "mean" || field == "scv") && is_product(*part)) {
        return Target{"time", std::string(field), position_of(node), std::string(*part)};
      }
      if (part && std::ranges::count(node.stops, *part, &Stop::name)) {
        const std::string own = one_of(field, field_names<Stop>());
        return Target{"stop", own, position_of(node), std::string(*part)};
      }
    }
    return {};
  }

  std::optional<Target> of_route_or_step() const {
    for (int r = 0; r < std::ssize(plant.routes); ++r) {
      const Route& route = plant.routes[r];
      if (owner == route.name) {
        if (field == "share" && !plant.is_open()) return Target{"mix", "share", r, route.name};
        if (field == "lot_size") return Target{"route", "lot_size", r};
        // A station may have the route's name.
        if (!find_field<Route>(field) && std::ranges::count(plant.nodes, owner, &Node::name))
          return {};
        return Target{"route", one_of(field, field_names<Route>({"lot_size"})), r};
      }
      const std::optional<View> part = after(owner, route.name, ".");
      if (!part) continue;
      const auto named = std::ranges::count(route.steps, *part, &Step::name);
      if (named > 1)
        throw invalid("several steps are " + shown(owner) + "; give the step's position");
      for (std::size_t k = 0; k < route.steps.size(); ++k) {
        if (*part != (named ? route.steps[k].name : std::to_string(k))) continue;
        return Target{"step", one_of(field, field_names<Step>({"mean"})), r, std::to_string(k)};
      }
    }
    return {};
  }

  std::optional<Target> of_link() const {
    constexpr View kOfConveyor = ".conveyor";
    if (owner.ends_with(kOfConveyor) && find_field<Conveyor>(field)) {
      const View link = owner.substr(0, owner.size() - kOfConveyor.size());
      if (auto target = PathSearch{plant, idle, link, field}.of_link()) return target;
    }
    std::vector<int> found;
    for (int k = 0; k < std::ssize(plant.arcs); ++k) {
      const Arc& arc = plant.arcs[k];
      if (after(owner, plant.nodes[arc.from].name, "->") == plant.nodes[arc.to].name) {
        found.push_back(k);
      }
    }
    if (found.empty()) return {};
    if (found.size() > 1) {
      const bool of_carriers = field == "carriers";
      std::erase_if(found, [&](int k) { return (plant.arcs[k].carriers > 0) != of_carriers; });
    }
    if (found.size() != 1) {
      throw invalid("several links are " + shown(owner) + "; give the line new links");
    }
    if (find_field<Conveyor>(field)) {
      if (plant.arcs[found[0]].conveyor) return Target{"conveyor", std::string(field), found[0]};
      throw invalid(place_of(plant, plant.arcs[found[0]]) + " has no conveyor, and so no " +
                    std::string(field) + "; give it one, or change its buffer or transit");
    }
    if (plant.has_links) {
      return Target{"link", one_of(field, field_names<Arc>(field_names<Conveyor>())), found[0]};
    }
    return Target{"station", one_of(field, {"buffer", "transit"}), found[0] + 1};
  }

  Error unknown_owner() const {
    std::vector<std::string> owners;
    for (const Node& node : plant.nodes) {
      owners.push_back(node.name);
      for (const Stop& stop : node.stops) owners.push_back(node.name + "." + stop.name);
    }
    for (const Arc& arc : plant.arcs) {
      owners.push_back(plant.nodes[arc.from].name + "->" + plant.nodes[arc.to].name);
    }
    for (const Crew& crew : plant.crews) owners.push_back(crew.name);
    for (const Route& route : plant.routes) {
      owners.push_back(route.name);
      owners.push_back(route.name + "." + std::to_string(route.steps.size() - 1));
    }
    owners.insert(owners.end(), plant.products.begin(), plant.products.end());
    return unknown_name("the field's owner", owner,
                        plant.is_shop() ? "a station, stop, crew, route or step that has it"
                                        : "a station, stop, link, crew or product that has it",
                        {owners.begin(), owners.end()});
  }
};

}  // namespace

Target station_target(const Plant& plant, int position, View field) {
  static const std::vector<View> known = field_names<Node>({"rate"});
  const Node& node = plant.nodes.at(position);
  if (plant.is_shop() && (field == "mean" || field == "setup" || field == "scrap")) {
    return {"steps", std::string(field), position};
  }
  if (plant.is_shop() && (field == "scv" || field == "rate" || field == "transit")) {
    throw invalid("in a shop the times are the steps'; name one, as in " +
                  shown(plant.routes[0].name + ".0.mean"));
  }
  if (plant.has_links && (field == "buffer" || field == "transit")) {
    const auto leads_in = [&](const Arc& arc) { return arc.to == position && arc.carriers == 0; };
    const auto arc = std::ranges::find_if(plant.arcs, leads_in);
    if (const auto count = std::ranges::count_if(plant.arcs, leads_in); count != 1) {
      const std::string source = count ? plant.nodes[arc->from].name : "Source";
      throw invalid(place_of(node) + " has " + std::to_string(count) +
                    " links in; name the link, as in " +
                    shown(source + "->" + node.name + "." + std::string(field)));
    }
    return {"link", std::string(field), int(arc - plant.arcs.begin())};
  }
  const auto is_timed = [](const Stop& stop) { return stop.basis != Basis::kCycles; };
  if ((field == "mtbf" || field == "mttr") && std::ranges::count_if(node.stops, is_timed) == 1 &&
      !std::ranges::count(node.stops, kBreakdown, &Stop::name)) {
    const Stop& stop = *std::ranges::find_if(node.stops, is_timed);
    return {"stop", field == "mtbf" ? "every" : "lasts", position, stop.name};
  }
  return {"station", one_of(field, known), position};
}

Target target_of(const Plant& plant, View path, const std::vector<std::string>& idle) {
  const std::size_t dot = path.rfind('.');
  if (dot == path.npos) {
    std::vector<View> known = field_names<Plant>({"buffer"});
    std::erase(known, "stations");
    if (std::ranges::count(known, path)) return {"line", std::string(path)};
    const std::string example = shown(plant.nodes.back().name + ".mean");
    throw unknown_name("the field to change", path,
                       "a station's, as in " + example + ", or one of the line's", known);
  }
  const PathSearch search{plant, idle, path.substr(0, dot), path.substr(dot + 1)};
  for (const auto look :
       {&PathSearch::of_crew_or_product, &PathSearch::of_route_or_step, &PathSearch::of_station,
        &PathSearch::of_stop_or_time, &PathSearch::of_link}) {
    if (std::optional<Target> found = (search.*look)()) return std::move(*found);
  }
  throw search.unknown_owner();
}

}  // namespace tandemq
