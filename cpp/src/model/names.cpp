#include "model/names.hpp"

#include <algorithm>
#include <numeric>

#include "model/fields.hpp"
#include "model/wording.hpp"

namespace tandemq {
namespace {

// Levenshtein's distance of the starts of two names, whatever their letter case.
int distance(std::string_view one, std::string_view other) {
  constexpr std::size_t kCompared = 60;
  one = one.substr(0, kCompared);
  other = other.substr(0, kCompared);
  const auto lower = [](char c) { return 'A' <= c && c <= 'Z' ? c - 'A' + 'a' : c; };
  std::vector<int> row(other.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : one) {
    int diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const int changed = diagonal + (lower(letter) != lower(other[j - 1]));
      diagonal = row[j];
      row[j] = std::min({changed, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

Error unknown_name(const std::string& field, std::string_view name, const std::string& what,
                   const std::vector<std::string_view>& known) {
  if (known.empty()) return refusal(field, shown(name), what + ", of which there is none yet");
  std::vector<int> distances;
  for (const std::string_view other : known) distances.push_back(distance(name, other));
  const auto nearest = std::size_t(std::ranges::min_element(distances) - distances.begin());
  return refusal(field, shown(name), what + ", such as " + shown(known[nearest]));
}

void check_name(const std::string& field, std::string_view name) {
  const auto length = std::ranges::count_if(name, [](char byte) { return (byte & 0xc0) != 0x80; });
  if (name.find_first_not_of(" \t\n\v\f\r") == name.npos || std::size_t(length) > kMaxNameLength) {
    throw refusal(field, shown(name), "a text of 1 to 1,000 characters");
  }
}

int Names::add(std::string_view name) {
  const auto [entry, added] = positions_.emplace(name, int(names_.size()));
  if (added) names_.push_back(name);
  return entry->second;
}

int Names::find(const std::string& field, std::string_view name) const {
  const auto entry = positions_.find(name);
  if (entry == positions_.end()) throw unknown_name(field, name, what_, names_);
  return entry->second;
}

}  // namespace tandemq
