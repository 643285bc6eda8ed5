#include "planning/levers.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "model/conveyors.hpp"
#include "model/fields.hpp"
#include "model/graph.hpp"
#include "model/loads.hpp"
#include "model/set_field.hpp"
#include "model/shop_rules.hpp"
#include "model/times.hpp"
#include "model/traffic.hpp"
#include "model/wording.hpp"
#include "planning/objective.hpp"

namespace tandemq::planning {
namespace {

double median(std::vector<double> values) {
  if (values.empty()) return 0;
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

std::string percent(double share) { return general(100 * share) + "%"; }

void shorten(Time& time, double cut) {
  if (time.mean > 0) set_mean(time, time.mean * (1 - cut));
}

using Apply = std::function<void(Plant&)>;

Lever cut_lever(Kind kind, int node, std::string action, std::string path, double cut, Apply apply,
                double present_loss = 1) {
  const double most = present_loss * cut / (1 - present_loss * cut);
  return {kind, node, std::move(action), std::move(path), 1 - cut, 0, most, apply};
}

Lever count_lever(Kind kind, int node, std::string action, std::string path, std::int64_t add,
                  double present, Apply apply) {
  return {kind, node, std::move(action), std::move(path), 1, add, double(add) / present, apply};
}

std::string more(std::int64_t count, const std::string& thing) {
  return count == 1 ? "one more " + thing : grouped(double(count)) + " more " + thing + "s";
}

class Levers {
 public:
  Levers(const Plant& plant, const LeverSizes& sizes)
      : plant_(plant), graph_(plant), sizes_(sizes) {
    plant.is_shop() ? add_shop() : add_line();
    for (int c = 0; c < std::ssize(plant.crews); ++c) {
      if (Lever lever = more_members(plant, c, 1); lever.node != kNoIndex) all.push_back(lever);
    }
    if (plant.wip_limit < kUnlimited) {
      add_count(kCarrier,
                plant.is_shop() ? plant.routes[0].steps[0].stations[0].node : graph_.entry,
                "WIP limit: " + more(1, plant.is_shop() ? "lot" : "job"), "wip_limit", 1,
                double(plant.wip_limit), [](Plant& changed) { ++changed.wip_limit; });
    }
  }

  std::vector<Lever> all;

 private:
  template <class... Arguments>
  void add_cut(Arguments... arguments) {
    all.push_back(cut_lever(arguments...));
  }

  template <class... Arguments>
  void add_count(Arguments... arguments) {
    all.push_back(count_lever(arguments...));
  }

  void add_line() {
    for (int i = 0; i < std::ssize(plant_.nodes); ++i) add_station(i);
    if (plant_.arrivals && plant_.entry_buffer < kUnlimited) add_entry_buffer();
    const std::vector<std::int64_t> steps = buffer_steps(plant_);
    for (int a = 0; a < std::ssize(plant_.arcs); ++a) {
      add_link(a, sizes_.buffer_step.value_or(steps[a]));
    }
  }

  void add_shop() {
    constexpr std::size_t kBusiest = 2;
    const std::vector<double> load = loads(plant_).load;
    const Traffic traffic(plant_);
    Plant own = plant_;
    std::vector<int> used;
    for (int i = 0; i < std::ssize(plant_.nodes); ++i) {
      if (steps_at(own, i).empty()) continue;
      used.push_back(i), add_work_centre(own, i);
    }
    for (int r = 0; r < std::ssize(plant_.routes); ++r) {
      if (traffic.released[r] > 0) add_lots(r, load);
    }
    std::ranges::stable_sort(used, {}, [&](int i) { return -load[i]; });
    const auto follows = [&](int i) { return plant_.nodes[i].rule.empty(); };
    if (const auto first = std::ranges::find_if(used, follows); first != used.end()) {
      for (const char* rule : {"fifo", "spt", "setup", "edd", "slack", "cr", "fewest_steps"}) {
        add_rule(*first, false, rule);
      }
    }
    for (std::size_t k = 0; k < std::min(kBusiest, used.size()); ++k) {
      if (used.size() == 1 && follows(used[k])) break;
      for (const char* rule : {"fifo", "spt", "setup", "edd"}) add_rule(used[k], true, rule);
    }
  }

  void add_work_centre(Plant& shop, int i) {
    const Node& node = shop.nodes[i];
    const std::string& name = node.name;
    if (!run_times_at(shop, i).empty()) all.push_back(shorter_cycle(shop, i, sizes_.cycle_cut));
    add_stops(i);
    if (!setups_at(shop, i).empty()) all.push_back(shorter_setups(shop, i, sizes_.changeover_cut));
    if (std::ranges::any_of(steps_at(shop, i), [](const Step* step) { return step->scrap > 0; })) {
      const double cut = sizes_.scrap_cut;
      add_cut(kScrap, i, name + ": " + percent(cut) + " less scrap", name + ".scrap", cut,
              [=](Plant& plant) {
                for (Step* step : steps_at(plant, i)) step->scrap *= 1 - cut;
              });
    }
    all.push_back(more_machines(shop, i, 1));
    if (node.buffer == kUnlimited) return;
    const std::int64_t step = sizes_.buffer_step.value_or(1);
    add_count(kBuffer, i, name + ": " + more(step, "place") + " before it", name + ".buffer", step,
              double(node.buffer + 1), [=](Plant& plant) { plant.nodes[i].buffer += step; });
  }

  // Larger lots can only pay where some work is done once for a lot.
  void add_lots(int r, const std::vector<double>& load) {
    const Route& route = plant_.routes[r];
    int busiest = route.steps[0].stations[0].node;
    bool has_fixed_work = false;
    for (const Step& step : route.steps) {
      for (const Alternative& own : step.stations) {
        if (load[own.node] > load[busiest]) busiest = own.node;
        const Node& node = plant_.nodes[own.node];
        has_fixed_work |= sets_up(node, step) || step.teardown || step.per_lot || node.batch > 1;
      }
    }
    if (route.lot > 1) all.push_back(other_lots(plant_, r, busiest, (route.lot + 1) / 2));
    if (has_fixed_work) all.push_back(other_lots(plant_, r, busiest, 2 * route.lot));
  }

  void add_rule(int i, bool of_station, const std::string& rule) {
    const Node& node = plant_.nodes[i];
    const auto& present = node.rule.empty() ? plant_.rule : node.rule;
    if (present.empty() ? rule == "fifo" : present == std::vector{rule}) return;
    if ((rule == "edd" || rule == "slack" || rule == "cr") && !has_due_times(plant_)) return;
    if (rule == "setup" && plant_.families.empty()) return;
    const auto apply = [=](Plant& plant) {
      (of_station ? plant.nodes[i].rule : plant.rule) = {rule};
    };
    all.push_back({kRule, i, (of_station ? node.name : "Shop") + ": the rule " + rule,
                   of_station ? node.name + ".rule" : "rule", 1, 0, 1, apply, rule});
  }

  void add_stops(int i) {
    for (int s = 0; s < std::ssize(plant_.nodes[i].stops); ++s) {
      all.push_back(shorter_stop(plant_, i, s, sizes_.repair_cut));
    }
  }

  void add_station(int i) {
    const Node& node = plant_.nodes[i];
    const std::string& name = node.name;
    const LeverSizes sizes = sizes_;
    all.push_back(shorter_cycle(plant_, i, sizes.cycle_cut));
    add_stops(i);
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
    all.push_back(more_machines(plant_, i, 1));
    if (node.restart > 0) {
      add_cut(kRestartTime, i, name + ": restarts " + percent(sizes.repair_cut) + " shorter",
              name + ".restart", sizes.repair_cut,
              [=](Plant& plant) { plant.nodes[i].restart *= 1 - sizes.repair_cut; });
    }
    if (node.catch_up > 1) {
      const double factor = 1 + sizes.cycle_cut;
      add_factor(kOverspeed, i, name + ": catch-up speed " + percent(factor - 1) + " higher",
                 name + ".catch_up", factor,
                 [=](Plant& plant) { plant.nodes[i].catch_up *= factor; });
    }
  }

  void add_factor(Kind kind, int node, std::string action, std::string path, double factor,
                  Apply apply) {
    all.push_back({kind, node, std::move(action), std::move(path), factor, 0, factor - 1, apply});
  }

  // A longer conveyor has more places and a longer transit time. Its levels stay.
  void add_conveyor(int a, const std::string& words, const std::string& link) {
    const Arc& arc = plant_.arcs[a];
    const auto scaled = [a](double Conveyor::* measure, double factor) {
      return [=](Plant& plant) {
        (*plant.arcs[a].conveyor).*measure *= factor;
        follow_conveyor(plant.arcs[a]);
      };
    };
    const double faster = 1 / (1 - sizes_.cycle_cut);
    add_factor(kTransit, arc.to, words + "conveyor " + general(100 * (faster - 1), 2) + "% faster",
               link + ".speed", faster, scaled(&Conveyor::speed, faster));
    if (arc.carriers > 0) return;
    const double rows =
        std::ceil(double(sizes_.buffer_step.value_or(tenth_of(arc))) / arc.conveyor->lanes);
    const double more = rows * arc.conveyor->pitch, longer = 1 + more / arc.conveyor->length;
    add_factor(kLength, arc.to,
               words + "conveyor " + metres(arc.conveyor->length + more) + " long, not " +
                   metres(arc.conveyor->length),
               link + ".length", longer, scaled(&Conveyor::length, longer));
  }

  static std::string metres(double length) { return general(length, length < 100 ? 3 : 4) + " m"; }

  static std::int64_t tenth_of(const Arc& arc) {
    const std::int64_t size =
        arc.places < kUnlimited ? arc.places : std::max(arc.start_level, arc.catch_up_level);
    return std::max<std::int64_t>(size / 10, 1);
  }

  // Each moves the way that leaves more of the link to take up stops.
  void add_sensors(int a, const std::string& words, const std::string& link) {
    const Arc& arc = plant_.arcs[a];
    const std::int64_t step = sizes_.buffer_step.value_or(tenth_of(arc));
    const auto add = [&](std::int64_t Arc::* level, const std::string& name, std::int64_t to) {
      std::string spoken = name;
      std::ranges::replace(spoken, '_', ' ');
      all.push_back(
          {kSensor, arc.to,
           words + spoken + " " + grouped(double(to)) + ", not " + grouped(double(arc.*level)),
           link + "." + name, 1, to - arc.*level, 1,
           [=](Plant& plant) { plant.arcs[a].*level = to; }});
    };
    const auto lower = [&](std::int64_t level) { return std::max(level - step, level / 2); };
    if (arc.start_level > 1) add(&Arc::start_level, "start_level", lower(arc.start_level));
    if (arc.resume_level < arc.places && arc.places < kUnlimited) {
      add(&Arc::resume_level, "resume_level", arc.places - lower(arc.places - arc.resume_level));
    }
    if (arc.catch_up_level > 1 && plant_.nodes[arc.to].catch_up > 1) {
      add(&Arc::catch_up_level, "catch_up_level", lower(arc.catch_up_level));
    }
  }

  void add_entry_buffer() {
    const std::int64_t step = sizes_.buffer_step.value_or(1);
    add_count(kBuffer, graph_.entry,
              plant_.nodes[graph_.entry].name + ": " + more(step, "place") + " for arrivals",
              "entry_buffer", step, double(plant_.entry_buffer + 1),
              [=](Plant& plant) { plant.entry_buffer += step; });
  }

  void add_link(int a, std::int64_t step) {
    const Arc& arc = plant_.arcs[a];
    const std::string &from = plant_.nodes[arc.from].name, &to = plant_.nodes[arc.to].name;
    const std::string link = from + "->" + to;
    add_sensors(a, from + " to " + to + ": ", link);
    if (arc.conveyor) {
      add_conveyor(a, from + " to " + to + ": ", link);
    } else if (arc.transit > 0) {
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
                  if (own.places == own.carriers && !own.conveyor) ++own.places;
                  ++own.carriers;
                });
      return;
    }
    if (arc.places < kUnlimited && !arc.conveyor) {
      const bool alone = graph_.jobs_in[arc.to].size() == 1;
      add_count(kBuffer, arc.to,
                to + ": " + more(step, "place") + (alone ? " before it" : " after " + from),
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

  const Plant& plant_;
  const Graph graph_;
  const LeverSizes& sizes_;
};

}  // namespace

Lever shorter_cycle(const Plant& plant, int i, double cut) {
  const std::string& name = plant.nodes[i].name;
  const char* what = plant.is_shop() ? ": run times " : ": cycle ";
  return cut_lever(kCycle, i, name + what + percent(cut) + " shorter", name + ".mean", cut,
                   [=](Plant& own) {
                     for (Time& time : own.nodes[i].service) shorten(time, cut);
                     for (Time* time : run_times_at(own, i)) shorten(*time, cut);
                   });
}

Lever shorter_stop(const Plant& plant, int i, int s, double cut) {
  const std::string &name = plant.nodes[i].name, &stop = plant.nodes[i].stops[s].name;
  const std::string what = stop == kBreakdown ? "repairs" : stop;
  return cut_lever(kRepair, i, name + ": " + what + " " + percent(cut) + " shorter",
                   name + "." + stop + ".lasts", cut,
                   [=](Plant& own) { shorten(own.nodes[i].stops[s].lasts, cut); });
}

Lever shorter_setups(const Plant& shop, int i, double cut) {
  const std::string& name = shop.nodes[i].name;
  return cut_lever(kChangeover, i, name + ": set-ups " + percent(cut) + " shorter", name + ".setup",
                   cut, [=](Plant& own) {
                     for (Time* time : setups_at(own, i)) shorten(*time, cut);
                   });
}

Lever more_machines(const Plant& plant, int i, int count) {
  const Node& node = plant.nodes[i];
  return count_lever(kMachine, i, node.name + ": " + more(count, "machine"), node.name + ".servers",
                     count, node.servers, [=](Plant& own) { own.nodes[i].servers += count; });
}

Lever more_members(const Plant& plant, int c, int count) {
  const auto user = std::ranges::find_if(plant.nodes, [&](const Node& node) {
    return node.operator_crew == c || node.setter_crew == c ||
           std::ranges::count(node.stops, c, &Stop::crew) > 0;
  });
  const Crew& crew = plant.crews[c];
  return count_lever(kCrew, user == plant.nodes.end() ? kNoIndex : int(user - plant.nodes.begin()),
                     crew.name + ": " + more(count, "member"), crew.name + ".size", count,
                     crew.size, [=](Plant& own) { own.crews[c].size += count; });
}

Lever other_lots(const Plant& shop, int r, int node, int pieces) {
  const Route& route = shop.routes[r];
  return {kLot,
          node,
          route.name + ": lots of " + grouped(pieces) + ", not " + grouped(route.lot),
          route.name + ".lot_size",
          1,
          pieces - route.lot,
          1,
          [=](Plant& own) { set_lot_size(own, r, pieces); }};
}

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
