#include <pybind11/stl.h>

#include "calls.hpp"
#include "evaluate/decompose.hpp"
#include "plant.hpp"
#include "records.hpp"

namespace tandemq::bindings {
namespace {

using decomposition::Iteration;

// `given` is what `tandemq.methods.fixed_point.Settings.for_core` returns.
decomposition::Settings settings_of(const py::tuple& given) {
  using namespace decomposition;
  const auto [choice, solver, phases, phases_two_stations, max_residual, max_sweeps] =
      given.cast<std::tuple<int, int, int, int, double, int>>();
  Settings settings{decomposition::Choice(choice), max_sweeps};
  Options& options = settings.options;
  if (settings.choice == decomposition::Choice::kPublished) options.variant = Variant::kPublished;
  options.solver = Solver(solver);
  options.max_phases = phases;
  options.max_phases_two_stations = phases_two_stations;
  options.max_residual = max_residual;
  return settings;
}

py::dict decompose_line(const Plant& plant, const py::tuple& given, py::handle iterate,
                        py::handle observe, const py::tuple& limits) {
  auto settings = settings_of(given);
  if (!observe.is_none()) {
    settings.options.observe = [observe](double throughput, double residual) {
      with_gil([&] { observe(throughput, residual); });
    };
  }
  const auto in_python = [&](Iteration& iteration) {
    with_gil([&] { call_back(iterate, py::make_tuple(&iteration)); });
  };
  return answer(limits, [&](const Control& control) {
    settings.options.poll = control.poll;
    return decompose(plant, settings, Watch(control), in_python);
  });
}

// Each station has its mean, SCV, the buffer before it, its MTBF or 0, and its MTTR.
Plant series_of(std::span<const double> stations) {
  Plant plant;
  for (int i = 0; 5 * i < std::ssize(stations); ++i) {
    const double* own = &stations[5 * i];
    Node& node = plant.nodes.emplace_back(Node{"", {{own[0], own[1]}}});
    if (i > 0) plant.arcs.push_back({i - 1, i, std::int64_t(own[2])});
    if (own[3] > 0) node.stops.push_back({"", {own[3]}, {own[4]}});
  }
  return plant;
}

// Fills the arrays of a `tandemq.methods.decomposition.Rows`, and returns each row's warnings. A
// row that is refused is left out. The caller asks for it alone, to get the usual message.
py::list decompose_rows(py::handle rows, const py::tuple& given, const py::tuple& limits) {
  const auto first = field<const std::int64_t>(rows, "first");
  const auto stations = field<const double>(rows, "stations");
  const auto figures = field<double>(rows, "figures"), shares = field<double>(rows, "shares");
  auto settings = settings_of(given);
  std::vector<std::vector<std::string>> warnings(first.size() - 1);
  run_call(limits, [&](const Control& control) {
    settings.options.poll = control.poll;
    for (std::size_t k = 0; k < warnings.size(); ++k) {
      control.poll();
      try {
        const Plant plant =
            series_of(stations.subspan(5 * first[k], 5 * (first[k + 1] - first[k])));
        Result found = decomposition::decompose(plant, settings, Watch(control));
        const auto own = {found.throughput, found.sojourn, found.wip, double(found.converged)};
        std::ranges::copy(own, &figures[own.size() * k]);
        for (std::size_t i = 0; i < plant.nodes.size(); ++i) {
          const auto of_station = {found.busy[i], found.blocked[i], found.starved[i], found.down[i],
                                   i > 0 ? found.buffer_level[i - 1] : 0};
          std::ranges::copy(of_station, &shares[of_station.size() * (first[k] + i)]);
        }
        warnings[k] = std::move(found.warnings);
      } catch (const Error&) {
      } catch (const std::invalid_argument&) {
      }
    }
    return 0;
  });
  py::list texts;
  for (const auto& own : warnings) texts.append(plain(own));
  return texts;
}

template <auto step>
auto released(Iteration& iteration) {
  return without_gil([&] { return (iteration.*step)(); });
}

}  // namespace

void bind_decomposition(py::module_& module) {
  using namespace decomposition;
  module.attr("MAX_PHASES") =
      py::make_tuple(Options{}.max_phases, Options{}.max_phases_two_stations);
  py::class_<Attempt>(module, "Attempt", py::module_local())
      .def_readonly("sweeps", &Attempt::sweeps)
      .def("is_eased", &Attempt::is_eased)
      .def("goal", &Attempt::goal);
  py::class_<Iteration>(module, "Iteration", py::module_local())
      .def("guess",
           [](Iteration& self, const Attempt& way) { without_gil([&] { self.guess(way); }); })
      .def("sweep", released<&Iteration::sweep>)
      .def("correct_arrivals", released<&Iteration::correct_arrivals>)
      .def("take_best", released<&Iteration::take_best>)
      .def("unknowns", [](Iteration& self) { return to_array(self.unknowns()); })
      .def("start_from", [](Iteration& self, const Array<double>& given) {
        const bool fits = given.size() == std::ssize(self.unknowns());
        if (fits) std::copy_n(given.data(), given.size(), self.unknowns().begin());
        return fits;
      });
  module.def("attempts", attempts);
  module.def("decompose", decompose_line);
  module.def("decompose_rows", decompose_rows);
}

}  // namespace tandemq::bindings
