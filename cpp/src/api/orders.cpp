#include "api/orders.hpp"

#include <cmath>

namespace tandemq::host {
namespace {

using Order = planning::ForecastOptions::Order;

const Range kIndex{0, 1e9, "a name, or a position from 0", true};
const Range kNumber{0, 1e9, "a whole number from 0 on", true};
const Range kPriority{-1e15, 1e15, "a number; the higher goes first"};

// The cells of a table's rows by the names of their columns.
class Rows {
 public:
  Rows(const Json& given, const std::string& what, std::vector<const char*> keys, std::size_t most)
      : given_(given), what_(what), keys_(std::move(keys)), cells_(keys_.size()) {
    if (given.is_array()) {
      size_ = given.size();
    } else if (given.is_object()) {
      Members members(given, what_.c_str());
      for (const char* key : keys_) add_column(key, members.find(key));
      members.refuse_others();
    } else {
      throw refusal(what, described(given),
                    "a list of objects, or an object of lists, with the keys " + listed(keys_));
    }
    if (size_ > most)
      throw refusal(what, "a list of " + grouped(double(size_)),
                    "at most " + grouped(double(most)) + " entries");
  }

  template <class Read>
  auto read_all(Read read) {
    std::vector<decltype(read())> rows;
    rows.reserve(size_);
    while (rows.size() < size_) {
      located([&] { return what_ + "[" + std::to_string(rows.size()) + "]"; },
              [&] {
                enter(rows.size());
                rows.push_back(read());
              });
    }
    return rows;
  }

  void enter(std::size_t row) {
    if (given_.is_array()) {
      Members members(given_[row], "the entry");
      for (std::size_t k = 0; k < keys_.size(); ++k) cells_[k] = members.find(keys_[k]);
      return members.refuse_others();
    }
    // An array of numbers has no null, and so has NaN for a cell that is left out.
    for (std::size_t k = 0; k < keys_.size(); ++k) {
      const Json* const cell = columns_[k] ? &(*columns_[k])[row] : nullptr;
      const bool is_empty =
          !cell || cell->is_null() || (cell->is_number_float() && std::isnan(cell->get<double>()));
      cells_[k] = is_empty ? nullptr : cell;
    }
  }

  const Json* cell(int column) const { return cells_[column]; }

  std::optional<double> number(int column, const Range& range) const {
    if (!cells_[column]) return {};
    return number_in(range, keys_[column], *cells_[column]);
  }

  std::optional<planning::Place> place(int column) const {
    if (!cells_[column]) return {};
    if (cells_[column]->is_string()) return name_in(keys_[column], *cells_[column]);
    return int(*number(column, kIndex));
  }

  // Of a cell that has a name or a position.
  int position(int column, std::size_t count, const Names* names) const {
    const std::optional<planning::Place> given = place(column);
    if (!given) throw refusal(keys_[column], "missing", kIndex.advice);
    if (const std::string* name = std::get_if<0>(&*given)) return names->find(keys_[column], *name);
    if (std::size_t(get<1>(*given)) < count) return get<1>(*given);
    throw refusal(keys_[column], grouped(get<1>(*given)),
                  "a name, or a position below " + grouped(double(count)));
  }

 private:
  void add_column(const char* key, const Json* column) {
    columns_.push_back(column);
    if (!column) return;
    const bool is_first = std::ranges::count(columns_, nullptr) + 1 == std::ssize(columns_);
    if (!column->is_array()) throw refusal(what_ + ": " + key, described(*column), "a list");
    if (is_first) size_ = column->size();
    if (column->size() == size_) return;
    throw refusal(what_ + ": " + key, "a list of " + grouped(double(column->size())),
                  grouped(double(size_)) + " entries, as in the other columns");
  }

  const Json& given_;
  std::string what_;
  std::vector<const char*> keys_;
  std::vector<const Json*> columns_, cells_;
  std::size_t size_ = 0;
};

Rows order_rows(const Json& given) {
  return {
      given,
      "orders",
      {"product", "quantity", "due", "name", "release", "priority", "step", "remaining", "station"},
      planning::kMaxOrders};
}

Order order_in(const Rows& row, const Plant& plant) {
  enum { kProduct, kPieces, kDue, kName, kRelease, kRank, kStep, kRemaining, kStation };
  const auto name = [&](int column, const char* field, std::size_t count,
                        auto name_at) -> std::string {
    if (!row.cell(column)) return {};
    if (!row.cell(column)->is_number() || count == 0) return name_in(field, *row.cell(column));
    return name_at(row.position(column, count, nullptr));
  };
  const auto product_at = [&](int k) {
    return plant.is_shop() ? plant.routes[k].name : plant.products[k];
  };
  const std::optional<double> quantity = row.number(kPieces, kQuantity);
  if (!quantity) throw refusal("quantity", "missing", kQuantity.advice);
  return {
      .product = name(kProduct, "product", plant.routes.size() + plant.products.size(), product_at),
      .quantity = std::int64_t(*quantity),
      .due = row.number(kDue, kMoment),
      .name = row.cell(kName) ? name_in("name", *row.cell(kName)) : "",
      .release = row.number(kRelease, kMoment),
      .priority = row.number(kRank, kPriority),
      .step = row.place(kStep),
      .remaining = row.number(kRemaining, range::kTimeOrZero),
      .station = name(kStation, "station", plant.nodes.size(),
                      [&](int i) { return plant.nodes[i].name; })};
}

}  // namespace

Order read_order(const Json& given, const Plant& plant) {
  const Json list = Json::array({given});
  Rows rows = order_rows(list);
  return located([] { return "order"; }, [&] { return rows.enter(0), order_in(rows, plant); });
}

std::vector<Order> read_orders(const Json& given, const Plant& plant) {
  Rows rows = order_rows(given);
  return rows.read_all([&] { return order_in(rows, plant); });
}

std::vector<planning::ForecastOptions::Planned> read_schedule(const Json& given, const Plant& plant,
                                                              std::span<const Order> orders) {
  if (!plant.is_shop()) {
    throw Error(
        Error::Kind::kUnsupported,
        "a schedule needs a shop with routes; on a line, give the orders in their sequence");
  }
  enum { kOrder, kStep, kStation, kServer, kStart, kEnd, kBatch };
  Rows rows(given, "schedule", {"order", "step", "station", "server", "start", "end", "batch"},
            planning::kMaxOperations);
  std::vector<std::string> called;
  for (const Order& order : orders) called.push_back(order.name_at(called.size()));
  Names names("the name of an order"), stations("a station's name");
  for (const std::string& name : called) names.add(name);
  for (const Node& node : plant.nodes) stations.add(node.name);
  const auto whole_number = [&](int column) -> std::optional<int> {
    const std::optional<double> value = rows.number(column, kNumber);
    return value ? std::optional(int(*value)) : std::nullopt;
  };
  return rows.read_all([&] {
    return planning::ForecastOptions::Planned{
        rows.position(kOrder, orders.size(), &names),
        rows.place(kStep),
        rows.position(kStation, plant.nodes.size(), &stations),
        whole_number(kServer),
        rows.number(kStart, kMoment),
        rows.number(kEnd, kMoment),
        whole_number(kBatch)};
  });
}

}  // namespace tandemq::host
