#include "model/conveyors.hpp"

#include <algorithm>
#include <cmath>

#include "model/fields.hpp"
#include "model/wording.hpp"

namespace tandemq {

std::int64_t places_of(const Conveyor& conveyor) {
  // 0.7 m hold ten jobs of 0.07 m, though the quotient is a hair less.
  const double rows = std::floor(conveyor.length / conveyor.pitch * (1 + 1e-12));
  if (rows < 1) {
    throw refusal("the conveyor's length", shown(conveyor.length),
                  "at least its pitch, " + shown(conveyor.pitch) + ", in the same unit");
  }
  return std::int64_t(find_field<Arc>("buffer")->range->checked("the conveyor's number of places",
                                                                rows * conveyor.lanes));
}

double transit_of(const Conveyor& conveyor) {
  return range::kTime.checked("the conveyor's length over its speed",
                              conveyor.length / conveyor.speed);
}

void follow_conveyor(Arc& arc) {
  if (!arc.conveyor) return;
  arc.places = places_of(*arc.conveyor);
  arc.transit = transit_of(*arc.conveyor);
}

void set_places(Arc& arc, std::int64_t places) {
  if (arc.conveyor && places != arc.places) {
    if (places < 1 || places == kUnlimited) {
      throw refusal("buffer", places < 1 ? "0" : "inf",
                    "a finite number of places from 1, since it sets the conveyor's length");
    }
    arc.conveyor->length = std::ceil(double(places) / arc.conveyor->lanes) * arc.conveyor->pitch;
    return follow_conveyor(arc);
  }
  arc.places = places;
}

void set_transit(Arc& arc, double transit) {
  if (arc.conveyor && transit != arc.transit) {
    arc.conveyor->speed = arc.conveyor->length / range::kTime.checked("transit", transit);
    return follow_conveyor(arc);
  }
  arc.transit = transit;
}

double needed_from(const Plant& plant, const Arc& arc) {
  const Node& target = plant.nodes[arc.to];
  return double(target.batch) * (arc.carriers > 0 ? target.yields : target.pack) * arc.quantity;
}

bool halts_target(const Plant& plant, const Arc& arc) {
  return arc.start_level > (plant.nodes[arc.to].restart > 0 ? 0 : 1);
}

bool halts_source(const Plant& plant, const Arc& arc) {
  return arc.places < kUnlimited &&
         arc.resume_level < (plant.nodes[arc.from].restart > 0 ? kUnlimited : arc.places);
}

void check_levels(const Plant& plant, const Arc& arc) {
  const bool resumes = arc.resume_level < kUnlimited;
  if (arc.carriers > 0 && (arc.start_level > 0 || resumes || arc.catch_up_level > 0)) {
    throw invalid(std::string(arc.start_level > 0 ? "start_level"
                              : resumes           ? "resume_level"
                                                  : "catch_up_level") +
                  " is given, but the link returns carriers; leave it out");
  }
  if (resumes && plant.block_before_service) {
    throw invalid(
        "resume_level is given, but with blocking='before' no finished job is ever blocked; leave "
        "one of them out");
  }
  const auto locks = [](const std::string& reason) {
    return Error(Error::Kind::kDeadlock, reason);
  };
  const double needed = needed_from(plant, arc), start = double(arc.start_level);
  const std::string target = shown(plant.nodes[arc.to].name);
  if (arc.conveyor && !arc.conveyor->accumulates && start > needed) {
    throw locks("start_level is " + grouped(start) + ", but with accumulates=False the belt " +
                "stands once " + target + " has its jobs; give at most " + grouped(needed));
  }
  if (arc.resume_level >= arc.places) return;
  const double most = double(arc.resume_level) + 1;
  const std::string levels = "resume_level is " + grouped(most - 1) + ", so each end of the link " +
                             "could wait for the other; give a resume_level of at least ";
  if (start > most && start >= needed) {
    throw locks("start_level is " + grouped(start) + " and " + levels + grouped(start - 1) +
                ", or a start_level of at most " + grouped(most));
  }
  if (needed > most) {
    throw locks(target + " takes " + grouped(needed) + " jobs at once and " + levels +
                grouped(needed - 1));
  }
}

}  // namespace tandemq
