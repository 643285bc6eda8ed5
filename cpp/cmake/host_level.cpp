// Prints the highest instruction set of the machine that builds, for TANDEMQ_LEVELS=host.
#include <cstdio>

#include "../src/api/levels.hpp"

int main() { std::fputs(tandemq::kLevels[tandemq::highest_level()], stdout); }
