#include "interface/calls.hpp"

#include "dense/level.hpp"
#include "interface/members.hpp"
#include "model/plant_json.hpp"
#include "model/result_json.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::host {
namespace {

const Range kTolerance{1e-6, 0.5, "a relative error from 1e-6 to 0.5, such as 0.005 for 0.5%"};
const Range kSeconds{1e-6, 1e300, "a positive number of seconds"};
const Range kThreads{1, 1024, "a whole number from 1 to 1,024", true};
const Range kJobs{1, 1e15, "a whole number from 1 to 1e15", true};
const Range kWarmup{0, 1e12, "a whole number from 0 to 1e12", true};
const Range kReplications{32, 4096, "a multiple of 16 from 32 to 4,096", true};
const Range kStates{1, 5e8, "a whole number from 1 to 500,000,000", true};

Answer run_evaluate(const Plant& plant, Members& given, const Control& control) {
  EvaluateOptions options;
  given.read("tolerance", options.tolerance, kTolerance);
  given.read("deterministic", options.deterministic);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();
  return to_json(evaluate(plant, options, control));
}

Answer run_simulate(const Plant& plant, Members& given, const Control& control) {
  SimulateOptions options;
  given.read("jobs", options.jobs, kJobs);
  given.read("tolerance", options.tolerance, kTolerance);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.read("replications", options.replications, kReplications);
  if (options.replications.value_or(0) % 16 != 0) {
    throw refusal("replications", grouped(*options.replications), kReplications.advice);
  }
  given.read("warmup", options.warmup, kWarmup);
  given.read("antithetic", options.antithetic);
  given.read("control_variates", options.control_variates);
  given.read("sojourn_distribution", options.sojourn_distribution);
  given.read("buffer_histograms", options.buffer_histograms);
  given.refuse_others();
  return to_json(simulate(plant, options, control));
}

Answer run_solve_exact(const Plant& plant, Members& given, const Control& control) {
  std::int64_t max_states = 2'000'000;
  given.read("max_states", max_states, kStates);
  given.refuse_others();
  return to_json(solve_exact(plant, max_states, control));
}

struct Call {
  std::string_view name;
  Answer (*run)(const Plant& plant, Members& options, const Control& control);
};

// A row here offers a call through `tq_call`, the handles and `tandemq serve`.
constexpr Call kCalls[] = {
    {"evaluate", run_evaluate},
    {"simulate", run_simulate},
    {"solve_exact", run_solve_exact},
};

std::vector<std::string_view> call_names() {
  std::vector<std::string_view> names;
  for (const Call& call : kCalls) names.push_back(call.name);
  return names;
}

const Call& find_call(std::string_view name) {
  for (const Call& call : kCalls) {
    if (call.name == name) return call;
  }
  throw refusal("call", shown(name), "one of " + listed(call_names()));
}

}  // namespace

Answer answer(std::string_view name, const Plant& plant, const Json& options, const Poll& poll) {
  const Call& call = find_call(name);
  Members given(options, "options");
  Control control{.poll = poll};
  given.read("time_limit", control.time_limit, kSeconds);
  return call.run(plant, given, control);
}

Answer answer(const Json& request, const Poll& poll) {
  Members given(request, "the request");
  const Json* call = given.find("call");
  if (call && *call == "version") {
    given.refuse_others();
    return {{"version", TANDEMQ_VERSION},
            {"instruction_set", instruction_set()},
            {"calls", call_names()}};
  }
  const Json *line = given.find("line"), *options = given.find("options"), none;
  given.refuse_others();
  if (!call || !call->is_string()) {
    throw refusal("call", call ? described(*call) : "missing", "one of " + listed(call_names()));
  }
  const std::string_view name = find_call(call->get_ref<const std::string&>()).name;
  if (!line || !line->is_object()) {
    throw refusal("line", line ? described(*line) : "missing", "the object that tq.save writes");
  }
  return answer(name, plant_from_json(*line), options ? *options : none, poll);
}

}  // namespace tandemq::host
