// The single changes that might improve a plant.
#pragma once

#include <array>
#include <functional>

#include "tandemq/plant.hpp"

namespace tandemq::planning {

enum Kind {
  kCycle,
  kRepair,
  kBuffer,
  kChangeover,
  kScrap,
  kRework,
  kMachine,
  kCrew,
  kCarrier,
  kTransit,
  kLot,
  kRule,
  kLength,
  kSensor,
  kRestartTime,
  kOverspeed
};

inline constexpr std::array kKindNames{
    "cycle",   "repair",  "buffer", "changeover", "scrap",  "rework", "machine", "crew",
    "carrier", "transit", "lot",    "rule",       "length", "sensor", "restart", "catch_up"};

// Where one of these gains most, there is the bottleneck.
inline bool is_pace(Kind kind) { return kind == kCycle || kind == kTransit; }

struct LeverSizes {
  double cycle_cut = 0.05, repair_cut = 0.2, changeover_cut = 0.2, scrap_cut = 0.2;
  std::optional<std::int64_t> buffer_step = {};  // by default one that suits each buffer
};

struct Lever {
  Kind kind;
  int node;            // at which it acts: a link's target, or a crew's first station
  std::string action;  // "Weld: cycle 5% shorter"
  // The field that is changed, which is multiplied by `scale` or raised by `add`.
  std::string path;
  double scale = 1;
  std::int64_t add = 0;
  // The relative gain if this one thing alone limited the plant.
  double most_gain = 0;
  std::function<void(Plant&)> apply;
  std::optional<std::string> rule = {};  // to which the field is set
};

// Levers of any size. Those of a station's times and scrap reach all its steps in a shop.
Lever shorter_cycle(const Plant& plant, int node, double cut);
Lever shorter_stop(const Plant& plant, int node, int stop, double cut);
Lever shorter_setups(const Plant& shop, int node, double cut);
Lever more_machines(const Plant& plant, int node, int count);
// Its node is kNoIndex if no station calls the crew.
Lever more_members(const Plant& plant, int crew, int count);
Lever other_lots(const Plant& shop, int route, int node, int pieces);

std::vector<Lever> levers_of(const Plant& plant, const LeverSizes& sizes);

// For each arc, the places by which its buffer must grow to make a difference.
std::vector<std::int64_t> buffer_steps(const Plant& plant);

}  // namespace tandemq::planning
