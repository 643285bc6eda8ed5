#include "model/result_json.hpp"

#include "model/record_json.hpp"

namespace tandemq {

nlohmann::ordered_json to_json(const Result& result) { return record_json(result); }

}  // namespace tandemq
