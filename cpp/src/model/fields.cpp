#include "model/fields.hpp"

#include <cmath>
#include <limits>
#include <type_traits>

#include "model/times.hpp"
#include "model/wording.hpp"

namespace tandemq {

bool Range::holds(double value) const {
  if (low <= value && value <= high) return !whole || value == std::floor(value);
  return (or_zero && value == 0) || (or_unlimited && value > 0 && std::isinf(value));
}

double Range::checked(std::string_view field, double value) const {
  if (!holds(value)) throw refusal(std::string(field), shown(value), advice);
  return value + 0.0;  // no negative zero
}

namespace range {
const Range kTime{1e-15, 1e15, "a positive time (1e-15 to 1e15)"};
const Range kTimeOrZero{1e-15, 1e15, "0 or a positive time (1e-15 to 1e15)", false, true};
const Range kScv{0, 1e4, "a squared coefficient of variation from 0 (constant) to 10,000"};
const Range kProbability{0, 1, "a probability from 0 to 1"};
const Range kCycles{1, 1e9, "a whole number of services from 1 to 1,000,000,000", true};
}  // namespace range

namespace {

using namespace range;
using namespace feature;
using Number = std::optional<double>;

const Range kMtbf{1e-15, 1e15, "a positive time (up to 1e15), or 0 for no failures",
                  false, true, true};
const Range kPlaces{
    0,    1e7,   "a whole number of places from 0 to 10,000,000, or inf for no limit",
    true, false, true};
const Range kServerCount{1, 1000, "a whole number from 1 to 1,000", true};
const Range kScrapShare{0, 0.99, "a share of the jobs from 0 to 0.99"};
const Range kLot{1, 1e6, "a whole number from 1 to 1,000,000", true};
const Range kJobLimit{1, 1e7, "a whole number from 1 to 10,000,000", true};
const Range kCampaignJobs{1, 1e9, "a whole number from 1 to 1,000,000,000", true};
const Range kLinkShare{1e-9, 1, "a share of the jobs above 0 and up to 1"};
const Range kPieces{1, 1e9, "a whole number of pieces from 1 to 1,000,000,000", true};
const Range kAnyPriority{-1e9, 1e9, "a number from -1e9 to 1e9; the highest goes first"};
const Range kLevel{0, 1e7, "a whole number of jobs from 0 to 10,000,000", true};
const Range kOverspeed{1, 100, "a factor on the speed from 1 to 100, such as 1.15"};
const Range kMeasure{1e-15, 1e15, "a positive number (1e-15 to 1e15)"};
const Range kCrewSize{1, 1e4, "a whole number from 1 to 10,000", true};

template <class Member>
struct Parts;
template <class R, class V>
struct Parts<V R::*> {
  using Record = R;
  using Value = V;
};
template <auto member>
using RecordOf = typename Parts<decltype(member)>::Record;

// A member that is a number, a choice or an index. It counts as not given while it is `kAbsent`.
template <auto member, std::int64_t kAbsent = std::numeric_limits<std::int64_t>::min()>
Field<RecordOf<member>> scalar(FieldFacts facts) {
  using Record = RecordOf<member>;
  using Value = typename Parts<decltype(member)>::Value;
  constexpr bool kCount = std::is_same_v<Value, std::int64_t>;
  const auto get = [](const Record& record) -> Number {
    if constexpr (std::is_same_v<Value, Number> || std::is_same_v<Value, double>) {
      return record.*member;
    } else {
      const auto value = std::int64_t(record.*member);
      if (value == kAbsent) return {};
      return value == kUnlimited ? std::numeric_limits<double>::infinity() : double(value);
    }
  };
  const auto set = [](Record& record, double value) {
    if constexpr (kCount) {
      record.*member = std::isinf(value) ? kUnlimited : std::int64_t(value);
    } else if constexpr (std::is_enum_v<Value>) {
      record.*member = Value(int(value));
    } else {
      record.*member = Value(value);
    }
  };
  return {std::move(facts), get, set};
}

Time* given(Time& time) { return &time; }
const Time* given(const Time& time) { return &time; }
Time* given(std::optional<Time>& time) { return time ? &*time : nullptr; }
const Time* given(const std::optional<Time>& time) { return time ? &*time : nullptr; }

// A member that is a time. Where there was none, a number makes one with an SCV of `kScvOfNumber`.
template <auto member, int kScvOfNumber>
Field<RecordOf<member>> timed(FieldFacts facts) {
  using Record = RecordOf<member>;
  return {std::move(facts),
          [](const Record& record) {
            const Time* time = given(record.*member);
            return time ? Number(time->mean) : Number();
          },
          [](Record& record, double mean) {
            Time* time = given(record.*member);
            if (time && mean > 0) return set_mean(*time, mean);
            if (mean > 0) {
              record.*member = Time{mean, kScvOfNumber};
            } else {
              record.*member = {};
            }
          },
          [](Record& record, Time time) { record.*member = std::move(time); },
          [](const Record& record) { return given(record.*member); }};
}

template <auto member>
Field<RecordOf<member>> listed(FieldFacts facts) {
  return {std::move(facts), [](const RecordOf<member>& record) {
            return (record.*member).empty() ? Number() : Number(double((record.*member).size()));
          }};
}

Number when(bool holds, double value) { return holds ? Number(value) : Number(); }

const Stop* breakdown(const Node& node) {
  return !node.stops.empty() && node.stops[0].name == kBreakdown ? &node.stops[0] : nullptr;
}

bool arcs_form_a_row(const Plant& plant) {
  bool row = plant.arcs.size() + 1 == plant.nodes.size();
  for (int k = 0; row && k < int(plant.arcs.size()); ++k) {
    row = plant.arcs[k].from == k && plant.arcs[k].to == k + 1;
  }
  return row;
}

FieldFacts released(FieldFacts facts) { return facts.version = 1, facts; }
FieldFacts of_shops(FieldFacts facts) { return facts.version = 3, facts; }
FieldFacts of_packaging(FieldFacts facts) { return facts.version = 3, facts; }
FieldFacts required(FieldFacts facts) { return facts.required = true, facts; }
FieldFacts derived(FieldFacts facts) { return facts.derived = true, facts; }
FieldFacts choice(const char* name, std::vector<Choice> choices) {
  return {name, Form::kChoice, nullptr, Unit::kNone, 0, std::move(choices)};
}
FieldFacts unit_of_time() { return derived(choice("time_unit", {{"s"}, {"min"}, {"h"}, {"d"}})); }
FieldFacts own(const char* name, Features feature = 0, Form form = Form::kOwn) {
  return {name, form, nullptr, Unit::kNone, feature};
}

}  // namespace

// clang-format off
template <>
const std::vector<Field<Plant>>& fields() {
  static const std::vector<Field<Plant>> table = {
    timed<&Plant::arrivals, 1>(released({"arrivals", Form::kDistribution, &kTime, Unit::kTime, kArrivals})),
    scalar<&Plant::entry_buffer>(released({"entry_buffer", Form::kNumber, &kPlaces, Unit::kCount, kArrivals})),
    scalar<&Plant::block_before_service>(released(choice("blocking", {{"after"}, {"before", kBlocking}}))),
    scalar<&Plant::wip_limit, kUnlimited>(released({"wip_limit", Form::kNumber, &kJobLimit, Unit::kCount, kWipLimit})),
    {released(unit_of_time())},
    {released(required(own("stations")))},
    {own("links", kLinks), [](const Plant& p) { return when(!p.nodes.empty() && !p.is_shop() && !arcs_form_a_row(p), double(p.arcs.size())); }},
    listed<&Plant::crews>(own("crews", kCrews)),
    listed<&Plant::sequence>(own("sequence", kSequence)),
    listed<&Plant::mix>({"mix", Form::kOwn, &kProbability, Unit::kShare, kMix}),
    listed<&Plant::calendars>(own("calendar", kCalendar)),
    {own("unit", 0, Form::kText)},
    listed<&Plant::routes>(of_shops(own("routes", kRoutes))),
    listed<&Plant::rule>(of_shops(own("rule", kRules))),
  };
  return table;
}

template <>
const std::vector<Field<Node>>& fields() {
  static const std::vector<Field<Node>> table = {
    {released(own("name", 0, Form::kText))},
    {released({"service", Form::kOwn, &kTime, Unit::kTime, kProductTimes}),
     [](const Node& n) { return when(n.service.size() > 1, double(n.service.size())); }},
    {released(derived({"mean", Form::kNumber, &kTime, Unit::kTime}))},
    {released(derived({"scv", Form::kNumber, &kScv}))},
    {released(derived({"buffer", Form::kNumber, &kPlaces, Unit::kCount, kQueueLimit})),
     [](const Node& n) { return when(n.buffer != kUnlimited, double(n.buffer)); }},
    scalar<&Node::servers>(released({"servers", Form::kNumber, &kServerCount, Unit::kCount, kServers})),
    scalar<&Node::scrap>(released({"scrap", Form::kNumber, &kScrapShare, Unit::kShare, kScrap})),
    {released(derived({"transit", Form::kNumber, &kTimeOrZero, Unit::kTime, kTransit}))},
    {released(derived({"mtbf", Form::kRandomTime, &kMtbf, Unit::kTime, kBreakdowns})),
     [](const Node& n) { return breakdown(n) ? Number(breakdown(n)->every.mean) : Number(); }},
    {released(derived({"mttr", Form::kRandomTime, &kTimeOrZero, Unit::kTime, kBreakdowns}))},
    {released(derived(choice("failures", {{"operating"}, {"clock", kClockStops}}))),
     [](const Node& n) { return Number(breakdown(n) && breakdown(n)->basis == Basis::kClock); }},
    {own("stops", kSeveralStops), [](const Node& n) { return when(n.stops.size() > 1, double(n.stops.size())); }},
    scalar<&Node::join, 0>(choice("join", {{nullptr}, {"all", kAssembly}, {"any", kMerge}})),
    scalar<&Node::split, 0>(choice("split", {{nullptr}, {"all", kSplitAll}, {"free", kSplitFree}})),
    scalar<&Node::batch>({"batch", Form::kNumber, &kLot, Unit::kCount, kBatch}),
    scalar<&Node::pack>({"pack", Form::kNumber, &kLot, Unit::kCount, kPack}),
    scalar<&Node::yields>({"yields", Form::kNumber, &kLot, Unit::kCount, kYields}),
    [] {  // it may also be given by pair
      auto field = timed<&Node::changeover, 0>({"changeover", Form::kOwn, &kTimeOrZero, Unit::kTime, kChangeover});
      field.get = [](const Node& n) {
        return n.changeovers.empty() ? when(n.changeover.has_value(), n.changeover ? n.changeover->mean : 0)
                                     : Number(n.changeovers[0].time.mean);
      };
      return field;
    }(),
    scalar<&Node::operator_crew, kNoIndex>(own("operator", kOperator, Form::kCrew)),
    timed<&Node::attended, 0>({"attended", Form::kFixedTime, &kTime, Unit::kTime, kAttended}),
    scalar<&Node::calendar, kNoIndex>(own("calendar", kCalendar)),
    scalar<&Node::min_batch, 0>(of_shops({"min_batch", Form::kNumber, &kLot, Unit::kCount, kMinBatch})),
    scalar<&Node::setter_crew, kNoIndex>(of_shops(own("setter", kSetter, Form::kCrew))),
    listed<&Node::rule>(of_shops(own("rule", kRules))),
    scalar<&Node::restart>(of_packaging({"restart", Form::kNumber, &kTimeOrZero, Unit::kTime, kRestart})),
    scalar<&Node::catch_up>(of_packaging({"catch_up", Form::kNumber, &kOverspeed, Unit::kNone, kCatchUp})),
  };
  return table;
}

template <>
const std::vector<Field<Stop>>& fields() {
  static const std::vector<Field<Stop>> table = {
    {required(own("name", 0, Form::kText))},
    timed<&Stop::every, 1>(required({"every", Form::kRandomTime, &kTime, Unit::kTime, kBreakdowns})),
    timed<&Stop::lasts, 1>(required({"lasts", Form::kRandomTime, &kTime, Unit::kTime, kBreakdowns})),
    scalar<&Stop::basis>(choice("basis", {{"operating"}, {"clock", kClockStops}, {"cycles", kCycleStops}})),
    scalar<&Stop::crew, kNoIndex>(own("crew", kRepairCrews, Form::kCrew)),
  };
  return table;
}

template <>
const std::vector<Field<Arc>>& fields() {
  static const std::vector<Field<Arc>> table = {
    scalar<&Arc::from>(required(own("source", 0, Form::kStation))),
    scalar<&Arc::to>(required(own("target", 0, Form::kStation))),
    scalar<&Arc::places>({"buffer", Form::kNumber, &kPlaces, Unit::kCount}),
    scalar<&Arc::quantity>({"quantity", Form::kNumber, &kLot, Unit::kCount, kQuantity}),
    scalar<&Arc::share>({"share", Form::kNumber, &kLinkShare, Unit::kShare, kShares}),
    scalar<&Arc::transit>({"transit", Form::kNumber, &kTimeOrZero, Unit::kTime, kTransit}),
    scalar<&Arc::carriers, 0>({"carriers", Form::kNumber, &kJobLimit, Unit::kCount, kCarriers}),
    {of_packaging(own("conveyor", kRigidBelt)), [](const Arc& a) { return when(a.conveyor && !a.conveyor->accumulates, 1); }},
    scalar<&Arc::start_level, 0>(of_packaging({"start_level", Form::kNumber, &kLevel, Unit::kCount, kLevels})),
    scalar<&Arc::resume_level, kUnlimited>(of_packaging({"resume_level", Form::kNumber, &kLevel, Unit::kCount, kLevels})),
    scalar<&Arc::catch_up_level, 0>(of_packaging({"catch_up_level", Form::kNumber, &kJobLimit, Unit::kCount, kCatchUp})),
  };
  return table;
}

template <>
const std::vector<Field<Conveyor>>& fields() {
  static const std::vector<Field<Conveyor>> table = {
    scalar<&Conveyor::length>(required({"length", Form::kNumber, &kMeasure})),
    scalar<&Conveyor::speed>(required({"speed", Form::kNumber, &kMeasure, Unit::kRate})),
    scalar<&Conveyor::pitch>(required({"pitch", Form::kNumber, &kMeasure})),
    scalar<&Conveyor::lanes>({"lanes", Form::kNumber, &kServerCount, Unit::kCount}),
    {own("accumulates")},
  };
  return table;
}

template <>
const std::vector<Field<Crew>>& fields() {
  static const std::vector<Field<Crew>> table = {
    scalar<&Crew::size>(required({"size", Form::kNumber, &kCrewSize, Unit::kCount})),
  };
  return table;
}

template <>
const std::vector<Field<Campaign>>& fields() {
  static const std::vector<Field<Campaign>> table = {
    scalar<&Campaign::jobs>(required({"jobs", Form::kNumber, &kCampaignJobs, Unit::kCount})),
  };
  return table;
}

template <>
const std::vector<Field<Calendar>>& fields() {
  static const std::vector<Field<Calendar>> table = {
    scalar<&Calendar::period>(required({"period", Form::kNumber, &kTime, Unit::kTime})),
    {required(own("open"))},
    {unit_of_time()},
    {own("start", 0, Form::kText)},
    {own("zone", 0, Form::kText)},
  };
  return table;
}

template <>
const std::vector<Field<Route>>& fields() {
  static const std::vector<Field<Route>> table = {
    {required(own("name", 0, Form::kText))},
    {required(own("steps"))},
    scalar<&Route::lot>({"lot", Form::kNumber, &kPieces, Unit::kCount}),
    timed<&Route::arrivals, 1>({"arrivals", Form::kDistribution, &kTime, Unit::kTime}),
    scalar<&Route::priority>({"priority", Form::kNumber, &kAnyPriority}),
    scalar<&Route::lead_time>({"lead_time", Form::kNumber, &kTimeOrZero, Unit::kTime}),
  };
  return table;
}

template <>
const std::vector<Field<Step>>& fields() {
  static const std::vector<Field<Step>> table = {
    {own("station", kAlternatives), [](const Step& s) { return when(s.stations.size() > 1, double(s.stations.size())); }},
    {{"service", Form::kOwn, &kTimeOrZero, Unit::kTime}},
    {derived({"scv", Form::kNumber, &kScv})},
    {own("name", 0, Form::kText)},
    scalar<&Step::per_lot>(choice("per", {{"piece"}, {"lot"}})),
    timed<&Step::setup, 0>({"setup", Form::kFixedTime, &kTimeOrZero, Unit::kTime}),
    timed<&Step::teardown, 0>({"teardown", Form::kFixedTime, &kTimeOrZero, Unit::kTime, kTeardown}),
    timed<&Step::move, 0>({"move", Form::kFixedTime, &kTimeOrZero, Unit::kTime}),
    timed<&Step::attended, 0>({"attended", Form::kFixedTime, &kTimeOrZero, Unit::kTime, kAttended}),
    {own("family", kFamilies), [](const Step& s) { return when(s.family != kNoIndex, s.family); }},
    scalar<&Step::share>({"share", Form::kNumber, &kLinkShare, Unit::kShare}),
    scalar<&Step::scrap>({"scrap", Form::kNumber, &kScrapShare, Unit::kShare}),
    scalar<&Step::operators>({"operators", Form::kNumber, &kCrewSize, Unit::kCount, kOperators}),
    scalar<&Step::transfer, 0>({"transfer", Form::kNumber, &kPieces, Unit::kCount, kTransfer}),
  };
  return table;
}
// clang-format on

std::string place_of(const Route& route) { return "route " + shown(route.name); }

std::string place_of(const Route& route, const Step& step) {
  return place_of(route) + ", step " +
         (step.name.empty() ? std::to_string(&step - route.steps.data()) : shown(step.name));
}

std::string place_of(const Node& node) { return "station " + shown(node.name); }

std::string place_of(const Plant& plant, const Arc& arc) {
  return "link " + shown(plant.nodes[arc.from].name) + " to " + shown(plant.nodes[arc.to].name);
}

}  // namespace tandemq
