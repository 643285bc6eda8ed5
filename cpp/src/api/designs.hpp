// The calls about many lines, or many designs of one. Each reader refuses the keys that are left.
#pragma once

#include "api/members.hpp"
#include "planning/race.hpp"

namespace tandemq::host {

// The option `changes`: an object from each path to a list of numbers.
planning::Designs read_changes(Members& options, const Plant& base);

// Fills a batch by the option `method`. If the designs are `related` to the base, the methods that
// simulate to a tolerance use common random numbers, and the base carries them.
using BatchSolver =
    std::function<void(const Plant& base, const planning::Designs&, const Watch&, Batch&)>;
BatchSolver read_many(Members& options, bool related);

// The terms of a profit per time unit, if there is a margin.
std::optional<planning::Money> read_money(Members& given, bool needs_margin);

planning::RaceOptions read_race(Members& options, const Plant& base, std::size_t designs);

// These give the keys and values of `tq.evaluate_many(...).to_dict()`. A bad line or design spoils
// only its own row.
Answer evaluate_lines(std::span<const Json> lines, Members& options, const Control& control);
Answer evaluate_changes(const Plant& base, Members& options, const Control& control);

Answer select_best(const Plant& base, Members& options, const Control& control);

}  // namespace tandemq::host
