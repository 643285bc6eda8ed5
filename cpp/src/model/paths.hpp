// What a path leads to. docs/model.md lists them:
//   wip_limit, entry_buffer, arrivals, buffer   the line's; `buffer` stands for every link for jobs
//   Weld.mean, Weld.servers, Weld.mttr          a station's
//   Weld.buffer, Weld.transit                   of its only link in
//   Weld.rate                                   the pieces that one server handles per time
//   Weld.A.mean, Weld.A.scv                     its time for one product
//   Weld.Jam.every, Weld.Jam.lasts              a stop's
//   Weld->Paint.buffer, Test->Repair.share      a link's
//   Weld->Paint.length, Weld->Paint.speed       its conveyor's
//   Fitters.size, A.share, A.jobs               a crew's, and a product's in the mix or sequence
//   Shaft.lot, Shaft.arrivals, Shaft.share      a route's, and its share of the mix
//   Shaft.2.setup, Shaft.Turn.mean              a step's, by its position from 0 or by its name
//   Shaft.lot_size                              its lot, at the same demand in pieces
//   Lathe.mean, Lathe.setup, Lathe.scrap        in a shop, of all steps at the station
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tandemq/plant.hpp"

namespace tandemq {

struct Target {
  // "line", "station", "stop", "link", "conveyor", "crew", "campaign", "mix", "route", "step",
  // "steps" for all at a station, or "time" for a station's time for one product. In a line without
  // links, a buffer belongs to the station behind it.
  std::string_view record;
  std::string field;
  int position = 0;       // of the station, link or route
  std::string part = {};  // the name of the stop, crew or product, or the step's position
};

// Throws an `Error` that names the nearest owner or field. `idle` are the products that a document
// names but does not make at present, and which its plant therefore lacks.
Target target_of(const Plant& plant, std::string_view path,
                 const std::vector<std::string>& idle = {});

// The same for a field of the station at this position.
Target station_target(const Plant& plant, int position, std::string_view field);

}  // namespace tandemq
