#include "api/document.hpp"

#include <algorithm>
#include <charconv>
#include <cstring>
#include <nlohmann/json.hpp>
#include <vector>

#include "model/wording.hpp"

namespace tandemq::host {
namespace {

// Builds a document from the parser's events. The library's own builder has no limits, and lets the
// last of two equal keys win.
class Builder {
 public:
  Builder(Json& document, const std::string& what) : what_(what), next_(&document) {}

  bool null() { return add(nullptr); }
  bool boolean(bool value) { return add(value); }
  bool number_integer(std::int64_t value) { return add(value); }
  bool number_unsigned(std::uint64_t value) { return add(value); }
  bool string(std::string& value) { return count_part(), add(std::move(value)); }
  bool binary(Json::binary_t&) { return false; }

  bool number_float(double value, [[maybe_unused]] std::string digits) {
#ifdef __cpp_lib_to_chars
    // The library's value comes from strtod, and is wrong in a locale with a two-byte decimal mark.
    const std::size_t mark = digits.find_first_not_of("0123456789+-eE");
    if (mark != digits.npos) digits[mark] = '.';
    std::from_chars(digits.data(), digits.data() + digits.size(), value);
#endif
    return add(value);
  }

  bool key(std::string& name) {
    count_part();
    const auto [member, is_new] = open_.back()->emplace(name, nullptr);
    if (!is_new) refuse("has the key " + shown(name) + " twice in one object; give it once");
    next_ = &*member;
    return true;
  }

  bool start_array(std::size_t) { return open(Json::array()); }
  bool start_object(std::size_t) { return open(Json::object()); }
  bool end_array() { return open_.pop_back(), true; }
  bool end_object() { return open_.pop_back(), true; }

  bool parse_error(std::size_t position, const std::string&, const Json::exception& error) {
    // The library's text starts with its own code, and may quote megabytes of the input.
    std::string_view reason = error.what();
    const std::size_t dash = reason.find(" - ");
    reason.remove_prefix(dash != reason.npos ? dash + 3 : reason.find(' ') + 1);
    reason = reason.substr(0, std::min<std::size_t>(reason.find("; last read"), 120));
    refuse("is not valid JSON at byte " + grouped(double(position)) + ": " + std::string(reason));
  }

 private:
  [[noreturn]] void refuse(const std::string& problem) const {
    throw Error(Error::Kind::kInput, what_ + " " + problem);
  }

  void count(std::size_t& seen, std::size_t most, const char* things) const {
    if (++seen > most)
      refuse("has more than " + grouped(double(most)) + things + "; give one line");
  }

  // These take several times the memory of a number.
  void count_part() { count(parts_, kMaxParts, " lists, objects and texts"); }

  bool add(Json value) {
    count(values_, kMaxValues, " values");
    if (!open_.empty() && open_.back()->is_array()) next_ = &open_.back()->emplace_back();
    *next_ = std::move(value);
    return true;
  }

  bool open(Json empty) {
    if (open_.size() == kMaxDepth) {
      refuse("nests deeper than " + grouped(kMaxDepth) +
             " levels; give a line as tq.save writes it");
    }
    count_part();
    add(std::move(empty));
    open_.push_back(next_);
    return true;
  }

  const std::string& what_;
  Json* next_;
  std::vector<Json*> open_;
  std::size_t values_ = 0, parts_ = 0;
};

}  // namespace

Json read_object(const char* text, const std::string& what) {
  if (!text) throw refusal(what, "NULL", "a JSON object as text");
  const std::size_t size = strnlen(text, kMaxBytes + 1);
  if (size > kMaxBytes) {
    throw refusal(what, "larger than " + grouped(kMaxBytes) + " bytes", "one line");
  }
  Json document;
  Builder builder(document, what);
  Json::sax_parse(text, text + size, &builder);
  if (!document.is_object()) throw refusal(what, described(document), "a JSON object");
  return document;
}

std::string written(const Answer& answer) {
  return answer.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string described(const Json& value) {
  if (value.is_string()) return shown(value.get_ref<const std::string&>());
  return value.is_array() ? "a list" : value.is_object() ? "an object" : value.dump();
}

}  // namespace tandemq::host
