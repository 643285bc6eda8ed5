// Exact chains of neighbouring stations, coupled through the stations that they share. They take a
// saturated series of reliable single servers with blocking after service.
#pragma once

#include "analytic/exact/markov.hpp"

namespace tandemq::analytic {

inline constexpr std::string_view kWindowsName = "the method of windows";
inline constexpr double kDefaultWindowStates = 70'000;
inline constexpr double kLeastWindowError = 0.0005;  // relative; no smaller one is ever stated
inline constexpr double kWindowStateCost = 1200;     // nanoseconds

struct WindowPlan {
  std::vector<chain::Span> spans;
  double states = 0;
};

WindowPlan even_layout(const Line& line, int width);

// The widest windows within a budget of states, and at least those of three stations. All have
// about as many states, not as many stations. Windows that cover most of the line may go up to
// `short_line_budget`, since the error then falls fast with further width.
WindowPlan affordable_layout(const Line& line, double budget, double short_line_budget,
                             const Poll& poll);

// What `short_line_budget` is unless the user has set a budget.
double short_line_budget(double budget, double limit);

// The relative error that will be stated at least, however well the windows agree.
double least_error(const Line& line, const WindowPlan& layout);

Result solve_layout(const Plant& plant, const Line& line, const WindowPlan& layout,
                    const Poll& poll);

}  // namespace tandemq::analytic
