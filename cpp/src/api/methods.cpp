#include "api/methods.hpp"

#include "analytic/exact/markov.hpp"
#include "evaluate/decompose.hpp"

namespace tandemq::host {
namespace {

const Range kWarmup{0, 1e12, "a whole number from 0 to 1e12", true};
const Range kReplications{32, 4096, "a multiple of 16 from 32 to 4,096", true};

EvaluateOptions evaluate_options(Members& given) {
  EvaluateOptions options;
  given.read("tolerance", options.tolerance, kTolerance);
  given.read("deterministic", options.deterministic);
  given.read_seed(options.seed);
  given.read("threads", options.threads, kThreads);
  given.refuse_others();
  return options;
}

SimulateOptions simulate_options(Members& given) {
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
  return options;
}

Solver solver_of(const EvaluateOptions& options) {
  return [=](const Plant& plant, const Control& own) { return evaluate(plant, options, own); };
}

Solver solver_of(const SimulateOptions& options) {
  return [=](const Plant& plant, const Control& own) { return simulate(plant, options, own); };
}

}  // namespace

ChosenMethod read_method(Members& given) {
  std::string method = "auto";
  given.read("method", method);
  if (method == "exact") return {read_solve_exact(given)};
  if (method == "auto") {
    const EvaluateOptions own = evaluate_options(given);
    if (own.deterministic) return {solver_of(own)};
    return {solver_of(own), planning::DesignOptions{own.tolerance, own.seed}};
  }
  if (method != "simulation")
    throw refusal("method", shown(method), "one of auto, exact, simulation");
  const SimulateOptions own = simulate_options(given);
  if (own.jobs || own.replications || own.warmup || own.antithetic || !own.control_variates)
    return {solver_of(own)};
  return {solver_of(own),
          planning::DesignOptions{own.tolerance.value_or(kDefaultTolerance), own.seed, 1, true}};
}

Solver read_evaluate(Members& given) { return solver_of(evaluate_options(given)); }

Solver read_simulate(Members& given) { return solver_of(simulate_options(given)); }

Solver read_solve_exact(Members& given) {
  std::int64_t states = analytic::kMaxStates;
  given.read("max_states", states, kStates);
  given.refuse_others();
  return [=](const Plant& plant, const Control& own) { return solve_exact(plant, states, own); };
}

Solver read_decompose(Members& given) {
  constexpr std::string_view kVariants[] = {"auto", "balanced", "published", "flow"};
  std::string variant = "auto";
  given.read("variant", variant);
  given.refuse_others();
  const auto chosen = std::ranges::find(kVariants, variant);
  if (chosen == std::end(kVariants))
    throw refusal("variant", shown(variant), "one of " + listed(kVariants));
  decomposition::Settings settings{decomposition::Choice(chosen - kVariants)};
  if (settings.choice == decomposition::Choice::kPublished)
    settings.options.variant = decomposition::Variant::kPublished;
  return [=](const Plant& plant, const Control& own) {
    const Watch watch(own);
    decomposition::Settings watched = settings;
    watched.options.poll = watch.strict_poll();
    try {
      return decomposition::decompose(plant, watched, watch);
    } catch (const OutOfTime&) {
      throw Error(Error::Kind::kConvergence,
                  "the time limit ended the decomposition; allow more time");
    }
  };
}

}  // namespace tandemq::host
