#include "api/warning_codes.hpp"

namespace tandemq::host {
namespace {

// A warning begins with `start`, and has `further` somewhere after that. Whoever rewords a warning
// changes its row here, and keeps the code.
struct Wording {
  std::string_view code, start, further = "";
};

constexpr Wording kWordings[] = {
    {"time_limit", "The time limit "},
    {"work_limit", "The limit on work "},
    {"run_short", "The run ended after "},
    {"not_converged", "The iteration did not converge"},
    {"not_converged", "The waits had not settled yet"},
    {"above_tolerance", "The estimated error is above the tolerance"},
    {"error_unknown", "This is a network estimate"},
    {"error_unknown", "This is a decomposition"},
    {"error_unknown", "This is flow decomposition"},
    {"poor_approximation", "The figures may be more than"},
    {"poor_approximation", "With SCVs of"},
    {"poor_approximation", "On a long uneven line"},
    {"poor_approximation", "The published variant"},
    {"poor_approximation", "Breakdowns enter the published variant"},
    {"poor_approximation", "Distributions enter the published variant"},
    {"sojourn_simulated", "The lead time was simulated"},
    {"sojourn_uncertain", "The lead time changes so slowly"},
    {"unbounded_buffer", "The unlimited buffer before"},
    {"unsettled", "Some buffers fill so slowly"},
    {"unsettled", "Some buffers had not settled"},
    {"unsettled", "The figures were still drifting"},
    {"rare_events", "The run was too short to see many"},
    {"rare_product", "The run saw hardly any job of product"},
    {"rare_deadlock", "by a very rare chance"},
    {"gains_in_capacity", "With an unlimited entry buffer"},
    {"overloaded", "The shop cannot keep up"},
    {"overloaded", "As it is, ", "So gains count from a plan"},
    {"overloaded", "The cheapest plan found with loads below 1"},
    {"locks_up", "With its present buffers the plant locks up"},
    {"left_out", "The change ", " is left out: "},
    {"left_out", "Some plans were left out"},
    {"left_out", "The curve leaves out"},
    {"rough_derivative", "The line has no scrap"},
    {"rough_derivative", "Some stations can have no scrap"},
    {"priorities_unused", "No station has the rule"},
    {"priorities_unused", "The parts have priorities"},
    {"no_calendar", "Times are operating time"},
    {"no_calendar", "The line has no calendar"},
    {"no_calendar", "No working hours are given"},
    {"no_calendar", "the model has no calendar"},
    {"holidays_end", "The calendar lists no holidays"},
    {"target_unconfirmed", "The plan is not confirmed"},
    {"target_unconfirmed", "The best plan found could not be shown"},
    {"space_unused", "The plan leaves space unused"},
    {"wip_binds", "The WIP limit of"},
    {"option_needed", "The plan does not work without"},
    {"above_demand", "The plan delivers more than the demand"},
    {"shares_rounded", "Whole jobs change the products"},
    {"demand_unread", "No demand is given for"},
    {"demand_unread", "The output is not compared with column"},
    {"log_few_data", "the stop ", "too few to tell"},
    {"log_few_data", "the cycle time of ", " rests on "},
    {"log_drift", "the cycle time of ", " drifts, from "},
    {"log_cycle_time", "the log does not show "},
    {"log_cycle_time", "the log gives the cycle time of"},
    {"log_cycle_time", "the log counts no pieces"},
    {"log_buffer", "the buffer from "},
    {"log_time_merged", "the wait for "},
    {"log_time_merged", "the waits of "},
    {"log_time_merged", "the given stops of "},
    {"log_time_merged", "no stops are logged"},
    {"log_silence", "the whole line was silent"},
    {"log_silence", "for ", "no machine ran or had a stop"},
    {"log_stations", "the log's stations "},
    {"log_stations", "the stops at "},
    {"log_stations", "the log hardly shows the machines"},
    {"log_products", "the products follow no fixed order"},
    {"log_products", "the log has ", " are treated as one"},
    {"log_products", "no column names the product"},
    {"log_time_merged", "the log does not tell set-ups from runs"},
    {"log_time_merged", "lot sizes vary"},
    {"log_time_merged", "machines stood between two lots"},
    {"log_arrivals", "the model's orders also arrive"},
    {"uncertain_figures", "The line's figures are uncertain"},
    {"log_misfit", "the fitted shop has no lead time"},
    {"log_misfit", "with the given "},
    // These begin with a number or a name.
    {"wip_binds", "The ", " are nearly all in use"},
    {"left_out", "", " designs had no answer"},
    {"left_out", "", " changes are left out in all"},
    {"tried_in_groups", "", " of the less promising changes were tried in groups"},
    {"log_buffer", "", " never filled, and held "},
    {"log_buffer", "", " is given with "},
    {"log_unlogged_stops", "", " of the parts stayed far longer at "},
    {"log_time_merged", "", " s a part although it had a part and room"},
    {"log_scrap", "", " of the pieces were scrapped from lots"},
    {"log_arrivals", "", " often waited for parts"},
    {"log_cycle_time", "", " was blocked for all but "},
};

}  // namespace

std::string_view warning_code(std::string_view warning) {
  for (const auto& [code, start, further] : kWordings) {
    if (warning.starts_with(start) && warning.find(further, start.size()) != warning.npos)
      return code;
  }
  return "other";
}

}  // namespace tandemq::host
