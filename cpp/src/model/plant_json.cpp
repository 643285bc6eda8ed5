#include "model/plant_json.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <nlohmann/json.hpp>

#include "model/conveyors.hpp"
#include "model/json_values.hpp"
#include "model/routes_json.hpp"

namespace tandemq {
namespace {

using namespace json_values;

class Reader : RecordReader {
 public:
  Plant read(const Json& document) {
    read_header(document);
    if (document.contains("uncertainty")) {  // which only Python's planning calls allow for
      require_version(3, "uncertainty");
      Json figures = document;
      figures.erase("uncertainty");
      read_fields("the line", figures, plant_);
    } else {
      read_fields("the line", document, plant_);
    }
    if (const Json& unit = entry(document, "time_unit"); !unit.is_null()) {
      plant_.time_unit = unit.get<Text>();
    }
    read_crews(entry(document, "crews"));
    const Json& routes = entry(document, "routes");
    is_shop_ = !routes.is_null();
    plant_.rule = read_rule(entry(document, "rule"));
    if (!is_shop_) read_products(entry(document, "sequence"), entry(document, "mix"));
    const Json& links = entry(document, "links");
    plant_.has_links = !links.is_null();
    const auto& stations = list("stations", entry(document, "stations"), 1, kMaxStations);
    for (const Json& station : stations) note_products(station);
    line_calendar_ = read_calendar(entry(document, "calendar"));
    plant_.nodes.reserve(stations.size());  // `stations_` refers to their names
    if (is_shop_) note_families(routes, *this);
    for (const Json& station : stations) read_station(station);
    if (plant_.has_links || is_shop_) name_stations();
    if (is_shop_) read_routes(document, *this, plant_);
    if (plant_.has_links) read_links(links);
    for (auto& [calendar, index] : calendars_)
      plant_.calendars[index] = {calendar.first, calendar.second};
    return std::move(plant_);
  }

 private:
  void read_header(const Json& document) {
    object("the line", document);
    if (const Json& format = entry(document, "format");
        !format.is_null() && format != "tandemq.line") {
      throw wrong("format", format, "'tandemq.line'");
    }
    const Json& given = entry(document, "version");
    if (given.is_null()) return;
    version_ = int(number("version", given, {1, 1e6, "a whole number from 1", true}));
    if (version_ > kFormatVersion) {
      throw invalid("version is " + std::to_string(version_) + ", and this tandemq reads " +
                    std::to_string(kFormatVersion) + "; upgrade it");
    }
  }

  void read_crews(const Json& crews) {
    if (crews.is_null()) return;
    for (const auto& [name, size] : object("crews", crews)) {
      crews_.add(name);
      plant_.crews.push_back(
          {name, int(number("crew " + shown(name), size, range_of<Crew>("size")))});
    }
  }

  void read_products(const Json& sequence, const Json& mix) {
    if (!sequence.is_null() && !mix.is_null()) {
      throw invalid("both sequence and mix are given; give one");
    }
    if (!sequence.is_null()) {
      for (const Json& campaign : list("sequence", sequence, 1, kMaxCampaigns)) {
        const auto& pair = list("an entry of sequence", campaign, 2, 2);
        const double jobs = number("a count of sequence", pair[1], range_of<Campaign>("jobs"));
        plant_.sequence.push_back(
            {products_.add(text("a product of sequence", pair[0])), std::int64_t(jobs)});
      }
    }
    if (!mix.is_null()) {
      for (const auto& [name, given] : object("mix", mix)) {
        const double share = number("mix " + shown(name), given, range::kProbability);
        if (share == 0) continue;
        products_.add(name);
        plant_.mix.push_back(share);
      }
      if (plant_.mix.empty()) throw invalid("mix sums to 0; give shares that sum to 1");
    }
    plant_.products.assign(products_.all().begin(), products_.all().end());
    if (plant_.products.size() > kMaxProducts) {
      throw refusal("the number of products", grouped(double(plant_.products.size())),
                    "at most " + grouped(kMaxProducts));
    }
    if (mix.is_null()) return;
    for (const auto& [name, share] : object("mix", mix)) products_.add(name);
  }

  // A station may have times for products that the line does not make at present. They get
  // positions past those of the plant's products.
  void note_products(const Json& station) {
    const Json& times = entry(entry(station, "service"), "products");
    if (!times.is_object()) return;
    for (const auto& [name, time] : object("products", times)) products_.add(name);
  }

  int read_calendar(const Json& value) {
    if (value.is_null()) return kNoIndex;
    Calendar calendar;
    located(
        [] { return "calendar"; },
        [&] {
          read_fields("the calendar", value, calendar);
          double from = 1, to = 1;
          if (const Json& unit = entry(value, "time_unit"); !unit.is_null()) {
            if (plant_.time_unit.empty()) {
              throw invalid("it is in clock times, but the line's time_unit is missing; give it");
            }
            from = seconds_in(unit.get<Text>());
            to = seconds_in(plant_.time_unit);
          }
          const auto converted = [&](double time) { return from == to ? time : time * from / to; };
          calendar.period = converted(calendar.period);
          std::vector<std::pair<double, double>> open;
          for (const Json& times : list("open", entry(value, "open"), 1, kMaxOpenTimes)) {
            const auto& pair = list("an open time", times, 2, 2);
            open.emplace_back(converted(number("a start", pair[0], range::kTimeOrZero)),
                              converted(number("an end", pair[1], range::kTime)));
          }
          std::ranges::sort(open);
          for (const auto& [start, end] : open) {
            if (!calendar.open.empty() && calendar.open.back().second == start && start < end) {
              calendar.open.back().second = end;
            } else {
              calendar.open.emplace_back(start, end);
            }
          }
        });
    const int next = int(calendars_.size());
    const int index = calendars_.emplace(std::pair(calendar.period, std::move(calendar.open)), next)
                          .first->second;
    plant_.calendars.resize(calendars_.size());
    return index;
  }

  void read_station(const Json& station) {
    const std::size_t position = plant_.nodes.size();
    Node& node = plant_.nodes.emplace_back();
    const Json& name = entry(station, "name");
    node.name =
        name.is_null() ? "Station " + std::to_string(position + 1) : text("a station's name", name);
    located([&] { return place_of(node); },
            [&] {
              read_fields("the station", station, node);
              if (!is_shop_) read_service(station, node);
              node.rule = read_rule(entry(station, "rule"));
              read_stops(station, node);
              read_changeover(entry(station, "changeover"), node);
              const Json& calendar = entry(station, "calendar");
              node.calendar = calendar.is_null() ? line_calendar_ : read_calendar(calendar);
              is_shop_ ? read_work_centre(station, node) : read_buffer(station, int(position));
            });
  }

  void read_service(const Json& station, Node& node) const {
    const Json &mean = entry(station, "mean"), &service = entry(station, "service");
    if (!mean.is_null() && !service.is_null()) {
      throw invalid("both mean and service are given; give one");
    }
    const Json &scv = entry(station, "scv"), &by_product = entry(service, "products");
    bool used_scv = false;
    const auto read_time = [&](const Text& field, const Json& value) {
      if (value.is_object()) return distribution(field, value);
      const double time = number(field, value, range::kTime);
      if (scv.is_null()) {
        throw invalid("scv is missing; give 0 for constant times or 1 for exponential ones");
      }
      used_scv = true;
      return Time{time, number("scv", scv, range::kScv)};
    };
    if (by_product.is_null()) {
      node.service.push_back(service.is_null() ? read_time("mean", mean)
                                               : read_time("service", service));
    } else {
      require_version(2, "a service time per product");
      if (service.size() > 1) throw invalid("service has other keys beside products; drop them");
      if (plant_.products.empty()) {
        throw invalid("service is given per product; give the line a sequence or a mix");
      }
      for (const Text& product : plant_.products) {
        if (!object("products", by_product).contains(product)) {
          throw invalid("service has no time for the product " + shown(product) + "; give one");
        }
      }
      node.service.resize(plant_.products.size());
      for (const auto& [product, value] : object("products", by_product)) {
        Time time = read_time("service of " + shown(product), value);
        const auto index = std::size_t(products_.find("a product", product));
        if (index < node.service.size()) node.service[index] = std::move(time);
      }
    }
    if (!scv.is_null() && !used_scv) {
      throw invalid("scv is given, but a distribution has its own; drop one");
    }
  }

  void read_stops(const Json& station, Node& node) const {
    const Json &mtbf = entry(station, "mtbf"), &mttr = entry(station, "mttr");
    if (!mtbf.is_null() || !mttr.is_null()) {
      const auto up = time_of("mtbf", mtbf, range_of<Node>("mtbf"), 1);
      const auto repair = time_of("mttr", mttr, range_of<Node>("mttr"), 1);
      if ((up && mttr.is_null()) || (repair && mtbf.is_null())) {
        throw invalid(Text(up ? "mttr" : "mtbf") +
                      " is missing; give both mtbf and mttr, or neither");
      }
      const Basis basis = entry(station, "failures") == "clock" ? Basis::kClock : Basis::kOperating;
      if (up && repair) node.stops.push_back({Text(kBreakdown), *up, *repair, basis});
    }
    const Json& stops = entry(station, "stops");
    if (stops.is_null()) return;
    for (const Json& value : list("stops", stops, 0, kMaxStops)) {
      Stop& stop = node.stops.emplace_back();
      object("a stop", value);
      stop.name = text("a stop's name", entry(value, "name"));
      located([&] { return "stop " + shown(stop.name); },
              [&] { read_fields("the stop", value, stop); });
      if (stop.basis == Basis::kCycles && !entry(value, "every").is_object()) stop.every.scv = 0;
    }
  }

  void read_changeover(const Json& value, Node& node) const {
    if (value.is_array()) {
      throw wrong("changeover", value, R"(a time, or times by pair as {"from": {"A": {"B": 60}}})");
    }
    if (!value.contains("from")) {
      node.changeover = time_of("changeover", value, range::kTimeOrZero, 0);
      return;
    }
    if (value.size() > 1) throw invalid("changeover has other keys beside from; drop them");
    const Text field = "changeover", product = "a product of changeover";
    for (const auto& [old_name, row] : object("from", entry(value, "from"))) {
      for (const auto& [new_name, given] : object("from " + shown(old_name), row)) {
        if (given.is_null()) throw wrong(field, given, range::kTimeOrZero.advice);
        auto time = time_of(field, given, range::kTimeOrZero, 0);
        if (!time) continue;
        if (is_shop_) {
          // A table may hold families that no step has at present.
          if (!families_.has(old_name) || !families_.has(new_name)) continue;
          node.changeovers.push_back(
              {families_.find(field, old_name), families_.find(field, new_name), std::move(*time)});
          continue;
        }
        if (plant_.products.empty()) {
          throw invalid("changeover is given by pair; give the line a sequence or a mix");
        }
        const int from = products_.find(product, old_name), to = products_.find(product, new_name);
        if (std::max(from, to) < int(plant_.products.size())) {
          node.changeovers.push_back({from, to, std::move(*time)});
        }
      }
    }
    node.changeovers.shrink_to_fit();
    const Json& rows = entry(value, "from");
    const auto is_known = [&](const auto& row) { return families_.has(row.first); };
    if (is_shop_ && !rows.empty() && std::ranges::none_of(object("from", rows), is_known)) {
      families_.find("a family of changeover", rows.begin().key());
    }
  }

  void read_buffer(const Json& station, int position) {
    const bool has_own = position > 0 && !plant_.has_links;
    Arc arc{position - 1, position};
    for (const char* name : {"buffer", "transit"}) {
      const Json& given = entry(station, name);
      if (given.is_null()) continue;
      const Field<Arc>& field = *find_field<Arc>(name);
      const double value = number(name, given, *field.range);
      field.set(arc, value);
      if (value == 0 || has_own) continue;
      throw invalid(name + (" is " + shown(value)) +
                    (plant_.has_links
                         ? ", but in a line with links it belongs to a link; give it there"
                         : ", but the first station has no buffer in front of it; leave it out"));
    }
    if (!has_own) return;
    if (entry(station, "buffer").is_null()) throw missing_buffer();
    plant_.arcs.push_back(arc);
  }

  static Error missing_buffer() {
    return invalid("buffer is missing; give the number of waiting places, 0 for none");
  }

  void name_stations() {
    for (const Node& node : plant_.nodes) {
      if (stations_.has(node.name)) {
        throw invalid("the station " + shown(node.name) +
                      " stands twice, and links and steps go by name; give each a name of its own");
      }
      stations_.add(node.name);
    }
  }

  void read_links(const Json& links) {
    for (const Json& link : list("links", links, 0, kMaxLinks)) {
      object("a link", link);
      const Text& source = text("a link's source", entry(link, "source"));
      const Text& target = text("a link's target", entry(link, "target"));
      located([&] { return "link " + shown(source) + " to " + shown(target); },
              [&] {
                Arc& arc = plant_.arcs.emplace_back();
                read_fields("the link", link, arc);
                if (!entry(link, "conveyor").is_null()) return read_conveyor(link, arc);
                if (!entry(link, "buffer").is_null()) return;
                if (arc.carriers == 0) throw missing_buffer();
                arc.places = arc.carriers;
              });
    }
  }

  void read_conveyor(const Json& link, Arc& arc) const {
    for (const Text field : {"buffer", "transit"}) {
      if (entry(link, field).is_null()) continue;
      throw invalid("both conveyor and " + field + " are given; leave out " + field +
                    ", which follows from the conveyor");
    }
    const Json& given = entry(link, "conveyor");
    read_fields("the conveyor", given, arc.conveyor.emplace());
    if (const Json& accumulates = entry(given, "accumulates"); !accumulates.is_null()) {
      if (!accumulates.is_boolean()) throw wrong("accumulates", accumulates, "true or false");
      arc.conveyor->accumulates = accumulates.get<bool>();
    }
    follow_conveyor(arc);
  }

  Plant plant_;
  bool is_shop_ = false;
  int line_calendar_ = kNoIndex;
  Names products_{"a product's name"};
  std::map<std::pair<double, std::vector<std::pair<double, double>>>, int> calendars_;
};

}  // namespace

double seconds_in(std::string_view unit) {
  return unit == "s" ? 1 : unit == "min" ? 60 : unit == "h" ? 3600 : 86400;
}

Plant plant_from_json(const Json& document) {
  Plant plant = Reader().read(document);
  validate(plant);
  return plant;
}

}  // namespace tandemq
