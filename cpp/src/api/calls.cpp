#include "api/calls.hpp"

#include <deque>

#include "api/buffers.hpp"
#include "api/designs.hpp"
#include "api/forecasts.hpp"
#include "api/investment.hpp"
#include "api/methods.hpp"
#include "api/questions.hpp"
#include "api/warning_codes.hpp"
#include "math/dense/level.hpp"
#include "model/loads.hpp"
#include "model/plant_json.hpp"
#include "model/record_json.hpp"
#include "model/result_json.hpp"
#include "planning/period_loads.hpp"

namespace tandemq::host {
namespace {

// It may have `lines` in place of `line`.
constexpr std::string_view kMany = "evaluate_many";
constexpr std::size_t kMostLines = 100'000;

template <Solver (*read)(Members&)>
Answer run_solver(const Plant& plant, Members& options, const Control& control) {
  return to_json(read(options)(plant, control));
}

Answer run_compare(const Plant& base, Members& given, const Control& control) {
  if (given.object().contains("orders")) return run_compare_books(base, given, control);
  const auto entries = given.list("variants", planning::kMostVariants,
                                  R"(a list of lines, or of {"name": ..., "line": ...})");
  const planning::CompareOptions options = read_compare(given);
  std::deque<Plant> plants;
  std::vector<planning::Variant> variants;
  for (const Json& entry : entries) {
    std::string name = "Variant " + std::to_string(variants.size() + 1);
    const auto read_variant = [&] {
      if (!entry.contains("line")) return plant_from_json(entry);
      Members named(entry, "the variant");
      named.read("name", name);
      named.find("line");
      named.refuse_others();
      return plant_from_json(entry["line"]);
    };
    plants.push_back(located([&] { return "variants: " + shown(name); }, read_variant));
    variants.push_back({name, &plants.back()});
  }
  return record_json(planning::compare(base, variants, options, control));
}

Answer run_bottlenecks(const Plant& plant, Members& given, const Control& control) {
  return record_json(planning::bottlenecks(plant, read_bottlenecks(given), control));
}

Answer run_gradient(const Plant& plant, Members& given, const Control& control) {
  return record_json(planning::gradient(plant, read_gradient(given), control));
}

Answer run_loads(const Plant& plant, Members& given, const Control& control) {
  if (given.object().contains("orders")) {
    const auto [options, period] = read_period_loads(given, plant);
    return record_json(planning::period_loads(plant, options, period, control));
  }
  given.refuse_others();
  return record_json(loads(plant));
}

struct Call {
  std::string_view name;
  Answer (*run)(const Plant& plant, Members& options, const Control& control);
};

// A row here offers a call through `tq_call`, the handles and `tandemq serve`.
constexpr Call kCalls[] = {
    {"evaluate", run_solver<read_evaluate>},
    {"simulate", run_solver<read_simulate>},
    {"solve_exact", run_solver<read_solve_exact>},
    {"decompose", run_solver<read_decompose>},
    {"loads", run_loads},
    {"compare", run_compare},
    {"bottlenecks", run_bottlenecks},
    {"forecast", run_forecast},
    {"quote", run_quote},
    {"gradient", run_gradient},
    {"invest", run_invest},
    {kMany, evaluate_changes},
    {"select_best", select_best},
    {"allocate_buffers", run_allocation},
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

Answer codes_of(const Answer& warnings) {
  if (warnings.is_string()) return warning_code(warnings.get_ref<const std::string&>());
  Answer codes = Answer::array();
  for (const Answer& entry : warnings) codes.push_back(codes_of(entry));
  return codes;
}

void add_warning_codes(Answer& answer) {
  if (!answer.is_structured()) return;
  for (Answer& part : answer) add_warning_codes(part);
  if (!answer.contains("warnings")) return;
  Answer codes = codes_of(answer["warnings"]);
  answer["warning_codes"] = std::move(codes);
}

// Reads the options that every call has.
template <class Run>
Answer answer_by(Members& options, Control control, Run run) {
  bool with_codes = false;
  options.read("time_limit", control.time_limit, kSeconds);
  options.read("warning_codes", with_codes);
  Answer found = run(control);
  if (with_codes) add_warning_codes(found);
  return found;
}

Answer answer_many(Members& request, const Control& caller) {
  const char* advice = "a list of the objects that tq.save writes";
  const auto lines = request.list("lines", kMostLines, advice);
  const Json *options = request.find("options"), none;
  request.refuse_others();
  if (lines.empty()) throw refusal("lines", "missing or empty", advice);
  Members given(options ? *options : none, "options");
  return answer_by(given, caller,
                   [&](const Control& own) { return evaluate_lines(lines, given, own); });
}

}  // namespace

Answer answer(std::string_view name, const Plant& plant, const Json& options,
              const Control& caller) {
  const Call& call = find_call(name);
  Members given(options, "options");
  return answer_by(given, caller, [&](const Control& own) { return call.run(plant, given, own); });
}

bool has_uncertainty(const Json& line) {
  const auto errors = line.find("uncertainty");
  return errors != line.end() && !errors->empty();
}

void refuse_uncertain(std::string_view call) {
  if (call != "forecast" && call != "quote" && call != "compare" && call != "invest") return;
  throw Error(Error::Kind::kUnsupported,
              std::string(call) +
                  " allows for the line's uncertainty only in Python and on the command line; "
                  "remove the key 'uncertainty' to take the figures as sure");
}

Answer answer(const Json& request, const Control& caller) {
  Members given(request, "the request");
  const Json* call = given.find("call");
  given.find("id");  // the host's own, as for `tandemq serve`
  if (call && *call == "version") {
    given.refuse_others();
    return {{"version", TANDEMQ_VERSION},
            {"instruction_set", instruction_set()},
            {"calls", call_names()}};
  }
  if (call && *call == kMany && !request.contains("line")) return answer_many(given, caller);
  const Json *line = given.find("line"), *options = given.find("options"), none;
  given.refuse_others();
  if (!call || !call->is_string()) {
    throw refusal("call", call ? described(*call) : "missing", "one of " + listed(call_names()));
  }
  const std::string_view name = find_call(call->get_ref<const std::string&>()).name;
  if (!line || !line->is_object()) {
    throw refusal("line", line ? described(*line) : "missing", "the object that tq.save writes");
  }
  if (has_uncertainty(*line)) refuse_uncertain(name);
  return answer(name, plant_from_json(*line), options ? *options : none, caller);
}

}  // namespace tandemq::host
