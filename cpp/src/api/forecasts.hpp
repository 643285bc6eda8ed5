// The calls about a book of orders, as a host makes them.
#pragma once

#include "api/members.hpp"
#include "tandemq/evaluate.hpp"

namespace tandemq::host {

Answer run_forecast(const Plant& plant, Members& given, const Control& control);
Answer run_quote(const Plant& plant, Members& given, const Control& control);
Answer run_compare_books(const Plant& base, Members& given, const Control& control);

}  // namespace tandemq::host
