#include "planning/levers.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "model/fields.hpp"
#include "model/graph.hpp"
#include "model/set_field.hpp"
#include "model/times.hpp"
#include "model/traffic.hpp"
#include "model/wording.hpp"

namespace tandemq::planning {
namespace {

double median(std::vector<double> values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

std::string percent(double share) { return general(100 * share) + "%"; }

std::string more_places(std::int64_t count) {
  return count == 1 ? "one more place" : grouped(double(count)) + " more places";
}

void shorten(Time& time, double cut) {
  if (time.mean > 0) set_mean(time, time.mean * (1 - cut));
}

class Levers {
 public:
  Levers(const Plant& plant, const LeverSizes& sizes)
      : plant_(plant), graph_(plant), sizes_(sizes) {
    for (int i = 0; i < std::ssize(plant.nodes); ++i) add_station(i);
    if (plant.arrivals && plant.entry_buffer < kUnlimited) add_entry_buffer();
    const std::vector<std::int64_t> steps = buffer_steps(plant);
    for (int a = 0; a < std::ssize(plant.arcs); ++a) {
      add_link(a, sizes.buffer_step.value_or(steps[a]));
    }
    for (int c = 0; c < std::ssize(plant.crews); ++c) add_crew(c);
    if (plant.wip_limit < kUnlimited) {
      add_count(kCarrier, graph_.entry, "WIP limit: one more job", "wip_limit", 1,
                double(plant.wip_limit), [](Plant& changed) { ++changed.wip_limit; });
    }
  }

  std::vector<Lever> all;

 private:
  using Apply = std::function<void(Plant&)>;

  void add_cut(Kind kind, int node, std::string action, std::string path, double cut, Apply apply,
               double present_loss = 1) {
    const double most = present_loss * cut / (1 - present_loss * cut);
    all.push_back({kind, node, std::move(action), std::move(path), 1 - cut, 0, most, apply});
  }

  void add_count(Kind kind, int node, std::string action, std::string path, std::int64_t add,
                 double present, Apply apply) {
    const double most = double(add) / present;
    all.push_back({kind, node, std::move(action), std::move(path), 1, add, most, apply});
  }

  void add_station(int i) {
    const Node& node = plant_.nodes[i];
    const std::string& name = node.name;
    const LeverSizes sizes = sizes_;
    add_cut(kCycle, i, name + ": cycle " + percent(sizes.cycle_cut) + " shorter", name + ".mean",
            sizes.cycle_cut, [=](Plant& plant) {
              for (Time& time : plant.nodes[i].service) shorten(time, sizes.cycle_cut);
            });
    for (std::size_t s = 0; s < node.stops.size(); ++s) {
      const std::string& stop = node.stops[s].name;
      const std::string what = stop == kBreakdown ? "repairs" : stop;
      add_cut(kRepair, i, name + ": " + what + " " + percent(sizes.repair_cut) + " shorter",
              name + "." + stop + ".lasts", sizes.repair_cut,
              [=](Plant& plant) { shorten(plant.nodes[i].stops[s].lasts, sizes.repair_cut); });
    }
    if (plant_.products.size() > 1 && (node.changeover || !node.changeovers.empty())) {
      add_cut(kChangeover, i, name + ": changeovers " + percent(sizes.changeover_cut) + " shorter",
              name + ".changeover", sizes.changeover_cut, [=](Plant& plant) {
                Node& own = plant.nodes[i];
                if (own.changeover) shorten(*own.changeover, sizes.changeover_cut);
                for (Changeover& pair : own.changeovers) shorten(pair.time, sizes.changeover_cut);
              });
    }
    if (node.scrap > 0) {
      add_cut(
          kScrap, i, name + ": " + percent(sizes.scrap_cut) + " less scrap", name + ".scrap",
          sizes.scrap_cut, [=](Plant& plant) { plant.nodes[i].scrap *= 1 - sizes.scrap_cut; },
          std::min(node.scrap / (1 - node.scrap), 1.0));
    }
    add_count(kMachine, i, name + ": one more machine", name + ".servers", 1, node.servers,
              [=](Plant& plant) { ++plant.nodes[i].servers; });
  }

  void add_entry_buffer() {
    const std::int64_t step = sizes_.buffer_step.value_or(1);
    add_count(kBuffer, graph_.entry,
              plant_.nodes[graph_.entry].name + ": " + more_places(step) + " for arrivals",
              "entry_buffer", step, double(plant_.entry_buffer + 1),
              [=](Plant& plant) { plant.entry_buffer += step; });
  }

  void add_link(int a, std::int64_t step) {
    const Arc& arc = plant_.arcs[a];
    const std::string &from = plant_.nodes[arc.from].name, &to = plant_.nodes[arc.to].name;
    const std::string link = from + "->" + to;
    if (arc.transit > 0) {
      const double kept = 1 - sizes_.cycle_cut;
      add_cut(kTransit, arc.to,
              from + " to " + to + ": transit " + percent(sizes_.cycle_cut) + " shorter",
              link + ".transit", sizes_.cycle_cut,
              [=](Plant& plant) { plant.arcs[a].transit *= kept; });
    }
    if (arc.carriers > 0) {
      add_count(kCarrier, arc.to, to + " to " + from + ": one more carrier", link + ".carriers", 1,
                double(arc.carriers), [=](Plant& plant) {
                  Arc& own = plant.arcs[a];
                  if (own.places == own.carriers) ++own.places;
                  ++own.carriers;
                });
      return;
    }
    if (arc.places < kUnlimited) {
      const bool alone = graph_.jobs_in[arc.to].size() == 1;
      add_count(kBuffer, arc.to,
                to + ": " + more_places(step) + (alone ? " before it" : " after " + from),
                (plant_.has_links ? link : to) + ".buffer", step, double(arc.places + 1),
                [=](Plant& plant) { plant.arcs[a].places += step; });
    }
    if (is_rework(arc)) {
      const double share = *arc.share * (1 - sizes_.scrap_cut);
      add_cut(kRework, arc.from, from + ": " + percent(sizes_.scrap_cut) + " less rework at " + to,
              link + ".share", sizes_.scrap_cut,
              [=](Plant& plant) { set_link_shares(plant, {{a, share}}); });
    }
  }

  // The one share that keeps a job in a loop, where all others take it out.
  bool is_rework(const Arc& arc) const {
    const auto stays = [&](int a) {
      return graph_.ring[plant_.arcs[a].to] == graph_.ring[arc.from];
    };
    return arc.share && *arc.share < 1 && graph_.ring[arc.to] == graph_.ring[arc.from] &&
           std::ranges::count_if(graph_.jobs_out[arc.from], stays) == 1;
  }

  void add_crew(int c) {
    const auto user = std::ranges::find_if(plant_.nodes, [&](const Node& node) {
      return node.operator_crew == c || std::ranges::count(node.stops, c, &Stop::crew) > 0;
    });
    if (user == plant_.nodes.end()) return;
    const Crew& crew = plant_.crews[c];
    add_count(kCrew, int(user - plant_.nodes.begin()), crew.name + ": one more member",
              crew.name + ".size", 1, crew.size, [=](Plant& plant) { ++plant.crews[c].size; });
  }

  const Plant& plant_;
  const Graph graph_;
  const LeverSizes& sizes_;
};

}  // namespace

// A tenth of a typical buffer or of what a typical stop holds up, as a round number. Below five it
// is one place, which is then large enough to show a gain.
std::vector<std::int64_t> buffer_steps(const Plant& plant) {
  constexpr double kShare = 0.1, kLeast = 5;
  const auto [output, pieces] = Pieces(plant);
  std::vector<double> buffers, stops;
  for (std::size_t a = 0; a < plant.arcs.size(); ++a) {
    const Arc& arc = plant.arcs[a];
    if (arc.carriers == 0 && arc.places < kUnlimited) {
      buffers.push_back(double(arc.places) / pieces[a]);
    }
  }
  for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
    const Node& node = plant.nodes[i];
    const double at_once = double(node.servers) * node.batch * node.yields;
    const double cycle = mean_service(plant, node) * output[i] / at_once;
    for (const Stop& stop : node.stops) stops.push_back(stop.lasts.mean / node.servers / cycle);
  }
  const double jobs = std::min(kShare * std::max(median(buffers), median(stops)), 1e5);
  std::vector<std::int64_t> steps;
  for (std::size_t a = 0; a < plant.arcs.size(); ++a) {
    const double places = jobs * pieces[a] * (1 + 1e-9);
    double step = 1;
    if (places >= kLeast) {
      const double power = std::pow(10, std::floor(std::log10(places)));
      step = power * (places >= 5 * power ? 5 : places >= 2 * power ? 2 : 1);
    }
    const int quantity = plant.arcs[a].quantity;
    steps.push_back(quantity * std::int64_t(std::ceil(std::min(step, 1e6) / quantity)));
  }
  return steps;
}

std::vector<Lever> levers_of(const Plant& plant, const LeverSizes& sizes) {
  return Levers(plant, sizes).all;
}

}  // namespace tandemq::planning
