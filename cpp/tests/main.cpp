// Runs every test, or those whose name contains the argument.
#include <cstdio>
#include <cstring>

#include "check.hpp"

int main(int count, char** arguments) {
  int passed = 0, failed = 0;
  for (const auto& [name, test] : check::tests) {
    if (count > 1 && !std::strstr(name, arguments[1])) continue;
    try {
      test();
      ++passed;
    } catch (const std::exception& error) {
      std::printf("FAILED %s: %s\n", name, error.what());
      ++failed;
    }
    std::fflush(stdout);
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed || !passed;
}
