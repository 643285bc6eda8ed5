#include "planning/investment/options.hpp"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "model/conveyors.hpp"
#include "model/fields.hpp"
#include "model/names.hpp"
#include "model/set_field.hpp"
#include "model/times.hpp"
#include "model/wording.hpp"

namespace tandemq::planning::investment {
namespace {

using Number = std::optional<double>;

auto key_of(const Target& target) {
  return std::tuple(target.record, target.field, target.position, target.part);
}

template <class Record>
Number number_of(const Record& record, const std::string& name) {
  const Field<Record>* field = find_field<Record>(name);
  return field && field->get && field->range ? field->get(record) : Number();
}

Number number_at(const Plant& plant, const Target& target) {
  const auto& [record, field, position, part] = target;
  const auto of_time = [&target](const Time& time) {
    return target.field == "scv" ? time.scv : time.mean;
  };
  if (record == "line") return number_of(plant, field);
  if (record == "link") return number_of(plant.arcs[position], field);
  if (record == "conveyor") return number_of(*plant.arcs[position].conveyor, field);
  if (record == "crew") return number_of(*std::ranges::find(plant.crews, part, &Crew::name), field);
  if (record == "route")
    return number_of(plant.routes[position], field == "lot_size" ? "lot" : field);
  if (record == "step") {
    const Step& step = plant.routes[position].steps[std::stoi(part)];
    const bool is_run = field == "mean" || field == "service" || field == "scv";
    return is_run ? of_time(step.stations[0].time) : number_of(step, field);
  }
  const auto product = std::ranges::find(plant.products, part) - plant.products.begin();
  if (record == "mix") return plant.is_shop() ? plant.routes[position].share : plant.mix[product];
  const Node& node = plant.nodes[position];
  if (record == "time") return of_time(node.service[node.service.size() > 1 ? product : 0]);
  if (record == "stop") return number_of(*std::ranges::find(node.stops, part, &Stop::name), field);
  if (field == "scv") return node.service.size() == 1 ? Number(node.service[0].scv) : Number();
  const bool is_of_link = (field == "buffer" || field == "transit") && !plant.is_shop();
  return is_of_link && position ? number_of(plant.arcs[position - 1], field)
                                : number_of(node, field);
}

double pieces_of(const Node& node) { return double(node.batch) * node.pack * node.yields; }

class Changer {
 public:
  explicit Changer(Plant& plant) : plant_(plant) {}

  void make(const FieldChange& change) {
    change_ = &change;
    const Target& target = change.target;
    if (change.how != How::kSet) return shift(target);
    if (target.field != "rate") return set(target, change.value);
    set({"station", "mean", target.position},
        pieces_of(plant_.nodes[target.position]) / change.value);
  }

  void finish() { made_.finish(plant_); }

 private:
  void set(const Target& target, double value) {
    made_.set(plant_, target, change_->path, value);
    if (target.field == "share") shares_[key_of(target)] = value;
  }

  // 10 places times 1.1 are 11, not 11.000000000000002.
  double shifted(double old) const {
    const double value = change_->how == How::kScale ? old * change_->value : old + change_->value;
    return std::abs(value - std::round(value)) < 1e-12 * value ? std::round(value) : value;
  }

  double checked(const Range& range, std::string_view field, double value) const {
    return located([&] { return shown(change_->path); },
                   [&] { return range.checked(field, value); });
  }

  // A path may stand for several numbers, each of which is scaled or added to.
  void shift(const Target& target) {
    const std::string& field = target.field;
    if (target.record == "link") follow_conveyor(plant_.arcs[target.position]);
    if (target.record == "stop" &&
        !std::ranges::count(plant_.nodes[target.position].stops, target.part, &Stop::name))
      return;  // another change has taken the breakdown away
    if (target.record == "line" && field == "buffer") {
      for (int k = 0; k < std::ssize(plant_.arcs); ++k) {
        if (plant_.arcs[k].carriers == 0) shift({"link", field, k});
      }
      for (int i = 0; plant_.is_shop() && i < std::ssize(plant_.nodes); ++i)
        shift({"station", field, i});
    } else if (target.record == "steps") {
      shift_steps(target.position, field);
    } else if (target.record == "campaign") {
      const Range& range = *find_field<Campaign>(field)->range;
      for (Campaign& own : plant_.sequence) {
        if (plant_.products[own.product] != target.part) continue;
        own.jobs = std::int64_t(checked(range, field, shifted(double(own.jobs))));
      }
    } else if (target.record != "station" || !shift_times(target)) {
      const auto share = shares_.find(key_of(target));
      const Number old = share == shares_.end() ? number_at(plant_, target) : share->second;
      if (!old)
        throw invalid("a number for " + field + " can only be set, since there is no present one");
      const double value = shifted(*old);
      const bool is_rounded = field == "lot_size" && change_->how == How::kScale && value > 0;
      set(target, is_rounded ? std::max(std::floor(value + 0.5), 1.0) : value);
    }
  }

  // A time that a step lacks stays away.
  void shift_steps(int node, const std::string& field) {
    if (field == "mean") {
      for (Time* time : run_times_at(plant_, node))
        set_mean(*time, checked(range::kTime, field, shifted(time->mean)));
      return;
    }
    const Field<Step>& own = *find_field<Step>(field);
    for (Step* step : steps_at(plant_, node)) {
      if (const Number old = own.get(*step))
        own.set(*step, checked(*own.range, field, shifted(*old)));
    }
    if (field == "setup" && number_of(plant_.nodes[node], "changeover"))
      shift({"station", "changeover", node});
  }

  // Those of a station, which keep their shapes. Returns false for any other field.
  bool shift_times(const Target& target) {
    Node& node = plant_.nodes[target.position];
    const std::string& field = target.field;
    if (field == "mean" || field == "service" || field == "rate") {
      const double pieces = pieces_of(node);
      for (Time& time : node.service) {
        const double mean =
            field == "rate" ? pieces / shifted(pieces / time.mean) : shifted(time.mean);
        set_mean(time, checked(range::kTime, "mean", mean));
      }
      return true;
    }
    if (field == "changeover" && !node.changeovers.empty()) {
      for (Changeover& pair : node.changeovers) {
        const double mean = checked(range::kTimeOrZero, field, shifted(pair.time.mean));
        mean > 0 ? set_mean(pair.time, mean) : void(pair.time.mean = 0);
      }
      std::erase_if(node.changeovers, [](const Changeover& pair) { return pair.time.mean == 0; });
      return true;
    }
    const auto stop = std::ranges::find(node.stops, kBreakdown, &Stop::name);
    if ((field != "mtbf" && field != "mttr") || stop == node.stops.end()) return false;
    Time& time = field == "mtbf" ? stop->every : stop->lasts;
    const double mean = shifted(time.mean);
    range::kTime.holds(mean) ? set_mean(time, mean) : set(target, mean);
    return true;
  }

  Plant& plant_;
  const FieldChange* change_ = nullptr;
  FieldChanges made_;
  std::map<decltype(key_of({})), double> shares_;  // which reach the plant only at the finish
};

// A part's field overrides the line's, and a rate needs the lot size that is set with it. A
// conveyor's buffer is counted from its new measures, and its transit time from both.
auto turn_of(const FieldChange& change) {
  const std::string_view record = change.target.record, field = change.target.field;
  const int rank = record == "line"       ? (change.how == How::kSet ? 0 : 2)
                   : record == "conveyor" ? 1
                   : field == "transit"   ? 4
                                          : 3;
  const bool is_lot = field == "batch" || field == "pack" || field == "yields";
  const bool is_early = field == "lot_size" || (is_lot && change.how == How::kSet);
  return std::tuple(rank, !is_early, change.how);
}

}  // namespace

bool exclude_each_other(const Option& one, const Option& other) {
  for (const FieldChange& first : one.changes) {
    for (const FieldChange& second : other.changes) {
      if (first.how == How::kSet && second.how == How::kSet && first.value != second.value &&
          key_of(first.target) == key_of(second.target))
        return true;
    }
  }
  return !one.group.empty() && one.group == other.group;
}

Plant with_options(Plant plant, std::span<const Option> options, const Plan& plan) {
  std::multimap<decltype(turn_of({})), FieldChange> changes;
  for (std::size_t i = 0; i < options.size(); ++i) {
    if (plan[i] == 0) continue;
    for (FieldChange change : options[i].changes) {
      if (change.how == How::kScale) change.value = std::pow(change.value, plan[i]);
      if (change.how == How::kAdd) change.value *= plan[i];
      changes.emplace(turn_of(change), change);
    }
  }
  Changer changer(plant);
  for (const auto& entry : changes) changer.make(entry.second);
  changer.finish();
  return plant;
}

}  // namespace tandemq::planning::investment
