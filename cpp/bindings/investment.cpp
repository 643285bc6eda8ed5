// What to buy, and what a purchase earns.
#include "api/investment.hpp"

#include "calls.hpp"
#include "records.hpp"

namespace tandemq::bindings {
namespace {

namespace buying = planning::investment;

// `plant_of` is None, or gives each plan's plant; None for one that is not valid.
py::dict run_invest(const Plant& plant, const py::dict& given, const py::object& plant_of,
                    const py::tuple& limits) {
  auto asked = read_options(host::read_invest, given, plant_of.is_none() ? &plant : nullptr);
  if (!plant_of.is_none()) {
    asked.plant_of = [&](const buying::Plan& plan) {
      std::optional<Plant> made;
      with_gil([&] {
        const py::object own = call_back(plant_of, py::make_tuple(plain(plan)));
        if (!own.is_none()) made = own.cast<const Plant&>();
      });
      if (!made) throw invalid("its changes take a field out of its range");
      return std::move(*made);
    };
  }
  return plain(run_call(limits, [&](const Control& own) { return invest(plant, asked, own); }));
}

}  // namespace

void bind_investment(py::module_& module) {
  module.attr("MAX_OPTIONS") = buying::kMostOptions;
  module.def("invest", run_invest);
  module.def("earnings", [](const Plant& plant, const py::dict& terms, double before, double gain,
                            double error, double more_wip, double cost, double yearly_cost) {
    const buying::Accounts accounts(plant, read_options(host::read_terms, terms).value());
    const auto earned = accounts.of(before, {gain, error}, {more_wip, 0}, cost, yearly_cost);
    return py::make_tuple(earned.profit, earned.error, earned.payback);
  });
}

}  // namespace tandemq::bindings
