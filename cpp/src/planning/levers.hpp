// The single changes that might raise a plant's throughput.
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
  kTransit
};

inline constexpr std::array kKindNames{"cycle",  "repair",  "buffer", "changeover", "scrap",
                                       "rework", "machine", "crew",   "carrier",    "transit"};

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
};

std::vector<Lever> levers_of(const Plant& plant, const LeverSizes& sizes);

// For each arc, the places by which its buffer must grow to make a difference.
std::vector<std::int64_t> buffer_steps(const Plant& plant);

}  // namespace tandemq::planning
