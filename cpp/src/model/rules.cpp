#include "model/rules/cr.hpp"
#include "model/rules/edd.hpp"
#include "model/rules/fewest_steps.hpp"
#include "model/rules/fifo.hpp"
#include "model/rules/most_steps.hpp"
#include "model/rules/priority.hpp"
#include "model/rules/setup.hpp"
#include "model/rules/slack.hpp"
#include "model/rules/spt.hpp"
#include "model/wording.hpp"

namespace tandemq {

const Rule& rule_named(std::string_view name) {
  using namespace rules;
  std::string known;
  for (const Rule* rule :
       {&kFifo, &kPriority, &kSetup, &kSpt, &kEdd, &kSlack, &kCr, &kFewestSteps, &kMostSteps}) {
    if (rule->name == name) return *rule;
    known += (known.empty() ? "" : ", ") + shown(rule->name);
  }
  throw refusal("rule", shown(name), "one of " + known);
}

}  // namespace tandemq
