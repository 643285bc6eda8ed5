// Documents as they cross the binding. A `const tandemq::Plant&` argument takes a `kernels.Plant`.
#pragma once

#include <pybind11/pybind11.h>

#include <nlohmann/json_fwd.hpp>
#include <string_view>

#include "tandemq/plant.hpp"

namespace tandemq::bindings {

// For the kernels that take nothing else. It refuses any other plant by its features.
Line series_of(const Plant& plant);

// From dicts, lists, tuples, texts, numbers and None.
nlohmann::json to_json(pybind11::handle value);

// A name may hold lone surrogates, which cross in both directions as three bytes each.
pybind11::str to_text(std::string_view bytes);

}  // namespace tandemq::bindings
