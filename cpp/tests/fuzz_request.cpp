// For libFuzzer. Any text gets an answer or an `Error`, and then the host gets valid JSON.
#include <chrono>
#include <cstdlib>
#include <nlohmann/json.hpp>

#include "api/calls.hpp"
#include "api/engine.hpp"
#include "tandemq/error.hpp"

struct LongEnough {};

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using namespace tandemq;
  using Clock = std::chrono::steady_clock;
  const Poll poll = [end = Clock::now() + std::chrono::milliseconds(3)] {
    if (Clock::now() > end) throw LongEnough{};
  };
  const std::string text(bytes, bytes + size);
  bool solving = false;
  try {
    const host::Json request = host::read_object(text.c_str(), "the request");
    solving = true;
    if (!host::Json::accept(host::written(host::answer(request, {.poll = poll})))) std::abort();
  } catch (const LongEnough&) {
  } catch (const Error& error) {
    if (!*error.what()) std::abort();
    if (solving) return 0;  // tq_call has no poll, and could take long to get as far
    char* reply = nullptr;
    const int code = tq_own_engine()->call(text.c_str(), nullptr, nullptr, &reply);
    if (code != TQ_INPUT || !host::Json::parse(reply).contains("error")) std::abort();
    std::free(reply);
  }
  return 0;
}
