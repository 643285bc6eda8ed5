// A test is a function that throws if a check fails. main.cpp runs them all.
#pragma once

#include <cmath>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace check {

inline std::vector<std::pair<const char*, void (*)()>> tests;

inline void that(bool holds, const std::string& what, int line) {
  if (!holds) throw std::logic_error("line " + std::to_string(line) + ": " + what);
}

inline void close(double value, double expected, double tolerance, int line) {
  that(std::abs(value - expected) <= tolerance * std::abs(expected),
       std::to_string(value) + " is not close to " + std::to_string(expected), line);
}

inline void contains(const std::string& text, const std::string& part, int line) {
  that(text.find(part) != text.npos, text.substr(0, 400) + " lacks " + part, line);
}

}  // namespace check

#define TEST(name)                                                                          \
  static void name();                                                                       \
  [[maybe_unused]] static const auto name##_entry = check::tests.emplace_back(#name, name); \
  static void name()

#define CHECK(...) check::that(bool(__VA_ARGS__), #__VA_ARGS__, __LINE__)
#define CHECK_CLOSE(...) check::close(__VA_ARGS__, __LINE__)  // the tolerance is relative
#define CHECK_CONTAINS(...) check::contains(__VA_ARGS__, __LINE__)
