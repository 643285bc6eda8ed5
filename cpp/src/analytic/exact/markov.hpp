// What the methods that solve Markov chains share: the times that they take, their limit on states,
// and the figures of a series that follow from a solved chain.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "analytic/exact/refusal.hpp"
#include "tandemq/chain.hpp"
#include "tandemq/plant.hpp"
#include "tandemq/result.hpp"

namespace tandemq::analytic {

inline constexpr std::int64_t kMaxStates = 2'000'000;
inline constexpr std::string_view kNotConverged =
    "The iteration did not converge, so these figures may be far off.";

bool is_exponential(const Time& time);
bool is_phase_type(const Time& time);

// "<method> cannot model the constant <what>, which is not <wanted>; use tandemq.simulate"
Refusal time_refusal(std::string_view method, const Time& time, const std::string& what,
                     std::string_view wanted);

// Of a series with a time that has no place in a chain.
std::optional<Refusal> times_refusal(const Plant& plant, const Line& line, std::string_view method);

// Of a series whose chain has no end.
std::optional<Refusal> unlimited_refusal(const Plant& plant, const Line& line,
                                         std::string_view method);

struct TooManyStates : Error {
  // `about` stands before the number: "more than ", "roughly " or nothing.
  TooManyStates(std::string_view about, double states, std::int64_t limit, std::string_view advice);
};

Error out_of_memory();

// `chain::solve`, with a refusal in place of std::bad_alloc.
std::vector<chain::Solution> solve_chains(const Line& line,
                                          const std::vector<std::vector<chain::Span>>& ladder,
                                          double max_residual, const Poll& poll);

// `gain` is a factor on the throughput, from extrapolation.
Result occupancy_result(const Plant& plant, const Line& line,
                        const std::vector<chain::Occupancy>& stations, double gain = 1);

// `levels` has the mean queue in front of each station of a series, the first included.
void set_levels(Result& result, const Plant& plant, const std::vector<double>& levels);

// Marks a result as one without error.
Result as_exact(Result result);

}  // namespace tandemq::analytic
