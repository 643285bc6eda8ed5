// The promises of tandemq.h, through the shared library.
#include <cfenv>
#include <chrono>
#include <cstdlib>
#include <future>

#include "host.hpp"

namespace {

const std::string kPair = even_line(2, "1", 2);

Reply call(const std::string& text) { return ask(tq_call, text.c_str()); }

void check_refused(const Reply& reply, const char* words) {
  CHECK_CONTAINS(reply.text, R"({"error":{"kind":"input","message":")");
  CHECK_CONTAINS(reply.text, words);
  CHECK(reply.code == TQ_INPUT && reply.text.size() < 600);
}

}  // namespace

TEST(the_version_names_the_instruction_set) {
  const char* forced = std::getenv("TANDEMQ_EXPECTED_ISA");
  CHECK_CONTAINS(succeeded(call(R"({"call": "version"})")),
                 std::string(R"("instruction_set":")") + (forced ? forced : ""));
}

TEST(every_cut_of_a_request_is_refused) {
  const std::string whole = request("evaluate", kPair);
  succeeded(call(whole));
  for (std::size_t size = 0; size < whole.size(); ++size) {
    check_refused(call(whole.substr(0, size)), "is not valid JSON");
  }
}

TEST(broken_huge_and_deep_requests_are_refused) {
  check_refused(call("[]"), "give a JSON object");
  check_refused(call("{\"call\": \"\xff\"}"), "UTF-8");
  check_refused(call(R"({"call": 1e999})"), "overflow");
  check_refused(call(R"({"call": "version", "call": "version"})"), "twice");
  check_refused(call(std::string(1'000'000, '[')), "nests deeper");
  check_refused(call(std::string(64'000'001, ' ')), "larger than");
  check_refused(call(request(std::string(100'000, 'x'), kPair)), "one of evaluate");
}

TEST(null_pointers_are_refused) {
  const Handle line(kPair);
  tq_line* none = line.get();
  check_refused(ask(tq_call, nullptr), "NULL");
  check_refused(ask(tq_line_new, nullptr, &none), "NULL");
  CHECK(none == nullptr);
  check_refused(ask(tq_line_new, kPair.c_str(), nullptr), "NULL");
  check_refused(ask(tq_line_run, none, "evaluate", nullptr), "NULL");
  check_refused(ask(tq_line_run, line.get(), nullptr, nullptr), "NULL");
  check_refused(ask(tq_line_set, line.get(), nullptr, 1), "NULL");
  check_refused(ask(tq_line_get, line.run("evaluate").get(), "wip", nullptr, 1), "NULL");
  CHECK(tq_call("{", nullptr) == TQ_INPUT);
  tq_free(nullptr), tq_line_free(none), tq_line_cancel(none), tq_line_resume(none);
}

TEST(a_handle_answers_as_a_request_does) {
  const Handle line(even_line(2, "1", 0));
  succeeded(ask(tq_line_set, line.get(), "S1.buffer", 2));
  line.run("simulate", R"({"seed": 3})");
  CHECK(ask(tq_line_reply, line.get()).text ==
        succeeded(call(request("simulate", kPair, R"({"seed": 3})"))));
}

TEST(a_handle_gives_numbers_and_lists) {
  const Handle line(kPair);
  double busy[2];
  check_refused(ask(tq_line_get, line.get(), "busy", busy, 2), "no answer yet");
  succeeded(ask(tq_line_get, line.run("solve_exact").get(), "busy", busy, 2));
  CHECK_CLOSE(busy[1], 0.8, 1e-9);
  CHECK(line["busy/0"] == busy[0] && line["converged"] == 1);
  check_refused(ask(tq_line_get, line.get(), "busy", busy, 1), "give 2");
  check_refused(ask(tq_line_get, line.get(), "method", busy, 1), "not a number");
  for (const char* name : {"speed", "busy/2", "busy/-", "wip/0", "~", ""}) {
    check_refused(ask(tq_line_get, line.get(), name, busy, 1), "a part of the answer");
  }
  succeeded(ask(tq_line_set, line.get(), "S1.buffer", INFINITY));
  check_refused(ask(tq_line_reply, line.get()), "no answer yet");
  succeeded(ask(tq_line_set, line.get(), "S1.mean", 2));
  CHECK(line.run("evaluate")["wip"] == INFINITY);
  CHECK_CLOSE(line["throughput"], 0.5, 0.01);
}

TEST(a_refused_value_leaves_the_line_as_it_was) {
  const Handle line(kPair);
  for (const double value : {-1.0, 0.5, 1e300, double(NAN)}) {
    check_refused(ask(tq_line_set, line.get(), "S1.buffer", value), "buffer");
  }
  check_refused(ask(tq_line_set, line.get(), "S1.mean", 0), "mean");
  check_refused(ask(tq_line_set, line.get(), "S9.mean", 1), "S9");
  check_refused(ask(tq_line_set, line.get(), "S1.colour", 1), "colour");
  CHECK_CLOSE(line.run("solve_exact")["throughput"], 0.8, 1e-9);
}

TEST(another_thread_cancels_a_run) {
  const Handle line(even_line(4, "2", 3));
  for (const char* options : {R"({"jobs": 1e14})", R"({"jobs": 1e14, "threads": 3})"}) {
    auto endless = std::async(std::launch::async,
                              [&] { return ask(tq_line_run, line.get(), "simulate", options); });
    CHECK(endless.wait_for(std::chrono::milliseconds(200)) == std::future_status::timeout);
    tq_line_cancel(line.get());
    CHECK(endless.get().code == TQ_CANCELLED);
    CHECK_CONTAINS(ask(tq_line_run, line.get(), "evaluate", nullptr).text, R"("kind":"cancelled")");
    tq_line_resume(line.get());
  }
  line.run("evaluate");
}

TEST(many_threads_get_the_replies_of_one) {
  const Handle shared(kPair);
  const auto work = [&] {
    std::string replies = call("{").text;
    replies += succeeded(call(request("solve_exact", even_line(3, "0.5", 1))));
    replies += succeeded(call(request("evaluate", even_line(8, "2", 3), R"({"tolerance": 0.03})")));
    replies += succeeded(call(request("simulate", kPair, R"({"jobs": 20000, "threads": 2})")));
    succeeded(ask(tq_line_set, shared.get(), "S0.mean", 1));
    shared.run("evaluate");
    return replies;
  };
  std::vector<std::future<std::string>> others;
  for (int i = 0; i < 4; ++i) others.push_back(std::async(std::launch::async, work));
  const std::string expected = work();
  for (auto& other : others) CHECK(other.get() == expected);
}

TEST(the_hosts_rounding_changes_nothing_and_is_kept) {
  const std::string text = request("simulate", even_line(3, "0.3", 1), R"({"jobs": 20000})");
  const std::string expected = succeeded(call(text));
  std::fesetround(FE_UPWARD);
  std::feclearexcept(FE_ALL_EXCEPT);
  const Reply reply = call(text);
  const int raised = std::fetestexcept(FE_ALL_EXCEPT), rounding = std::fegetround();
  volatile double one = 1, tiny = 1e-30, sum = one + tiny;
  std::fesetround(FE_TONEAREST);
  CHECK(reply.text == expected);
  CHECK(rounding == FE_UPWARD && sum > 1);
  CHECK(raised == 0);
}
