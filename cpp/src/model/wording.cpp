#include "model/wording.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace tandemq {
namespace {

template <class... Format>
std::string written(double value, Format... format) {
  char text[400];
  return {text, std::to_chars(text, text + sizeof text, value, format...).ptr};
}

std::string with_commas(double value, int decimals) {
  std::string text = written(value, std::chars_format::fixed, decimals);
  const int sign = text[0] == '-';
  for (int at = int(std::min(text.find('.'), text.size())) - 3; at > sign; at -= 3) {
    text.insert(at, ",");
  }
  return text;
}

bool continues_a_character(char byte) { return (byte & 0xc0) == 0x80; }

}  // namespace

std::string general(double value, int digits) {
  return written(value, std::chars_format::general, digits);
}

std::string grouped(double value) { return with_commas(value, 0); }

std::string figure(double value, int digits) {
  if (std::isinf(value)) return "unbounded";
  const double size = std::abs(value);
  if (!(1e-5 <= size && size < 1e12)) return general(value, digits);
  return with_commas(value, std::max(0, digits - 1 - int(std::floor(std::log10(size)))));
}

std::string shown(double value) {
  const bool plain = value == 0 || (1e-4 <= std::abs(value) && std::abs(value) < 1e16);
  return plain ? written(value, std::chars_format::fixed) : written(value);
}

std::string shown(std::string_view name) {
  constexpr std::size_t kLongest = 58;
  std::size_t end = std::min(name.size(), kLongest);
  while (end > 0 && end < name.size() && continues_a_character(name[end])) --end;
  const char quote = name.find('\'') != name.npos && name.find('"') == name.npos ? '"' : '\'';
  std::string text(1, quote);
  for (const unsigned char byte : name.substr(0, end)) {
    if (byte >= 0x20 && byte != 0x7f) {
      text += char(byte);
    } else if (byte == '\n') {
      text += "\\n";
    } else {
      text += {'\\', 'x', "0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
    }
  }
  return text + (end < name.size() ? "..." : "") + quote;
}

Error refusal(const std::string& field, const std::string& value, const std::string& advice) {
  return {Error::Kind::kInput, field + " is " + value + "; give " + advice};
}

Error overloaded(double supply, double capacity, std::string_view station,
                 std::string_view time_unit) {
  const double factor = time_unit == "s" ? 3600 : time_unit == "min" ? 60 : 1;
  const std::string per = time_unit.empty() ? "time unit" : time_unit == "d" ? "day" : "hour";
  const std::string place = station.empty() ? "" : " at station " + shown(station);
  return {Error::Kind::kInput, "the line is overloaded: " + figure(factor * supply) + " jobs per " +
                                   per + " arrive" + place + " and the capacity is " +
                                   figure(factor * capacity) + ", a load of " +
                                   general(supply / capacity, 4) + "; give a load clearly below 1"};
}

}  // namespace tandemq
