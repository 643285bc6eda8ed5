// Changes one number of a plant by its path, as docs/model.md lists them:
//   wip_limit, entry_buffer, arrivals, buffer   the line's; `buffer` sets every link for jobs
//   Weld.mean, Weld.servers, Weld.mttr          a station's
//   Weld.buffer, Weld.transit                   of its only link in
//   Weld.rate                                   the pieces that one server handles per time
//   Weld.A.mean, Weld.A.scv                     its time for one product
//   Weld.Jam.every, Weld.Jam.lasts              a stop's
//   Weld->Paint.buffer, Test->Repair.share      a link's; the other shares make up the difference
//   Fitters.size, A.share, A.jobs               a crew's, and a product's in the mix or sequence
#pragma once

#include <string_view>

#include "tandemq/plant.hpp"

namespace tandemq {

// A time is stretched and keeps its shape; infinity stands for unlimited. An unknown path or a
// value out of range throws an `Error` and changes nothing. Some changes are valid only together,
// so call `validate` after the last. Setting one of `mtbf` and `mttr` at a station that has neither
// leaves the plant invalid until the other is set.
void set_field(Plant& plant, std::string_view path, double value);

}  // namespace tandemq
