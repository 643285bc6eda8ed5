// Parts that no result shows clearly, each against the standard library or another method.
#include <atomic>
#include <cstring>
#include <deque>
#include <nlohmann/json.hpp>
#include <random>

#include "api/document.hpp"
#include "check.hpp"
#include "math/dense/parallel.hpp"
#include "math/random/elementary.hpp"
#include "model/plant_json.hpp"
#include "model/wording.hpp"
#include "sim/setup/fifo.hpp"
#include "sim/setup/timers.hpp"
#include "tandemq/evaluate.hpp"
#include "tandemq/screening.hpp"

TEST(a_fifo_is_a_deque) {
  std::mt19937 random(1);
  tandemq::Fifo<int> fifo;
  std::deque<int> deque;
  for (int i = 0; i < 10'000; ++i) {
    if (deque.empty() || random() % 5 < 3) {
      fifo.push(i), deque.push_back(i);
    } else {
      CHECK(fifo.pop() == deque.front());
      deque.pop_front();
    }
    CHECK(fifo.size() == deque.size());
  }
}

TEST(the_timers_give_the_first_of_the_earliest) {
  std::mt19937 random(1);
  std::vector<double> times(13, tandemq::sim::kNever);
  tandemq::sim::Timers timers(times.size());
  for (int i = 0; i < 10'000; ++i) {
    const std::size_t timer = random() % times.size();
    timers.set(timer, times[timer] = random() % 8);
    const auto earliest = std::min_element(times.begin(), times.end());
    CHECK(timers.due(timers.next()) == *earliest);
    CHECK(timers.next() == std::size_t(earliest - times.begin()));
  }
}

TEST(vector_functions_are_right_to_single_precision) {
  using tandemq::floats;
  for (float x = 1e-9f; x < 80; x *= 1.01f) {
    CHECK_CLOSE(tandemq::log(floats(x))[1], std::log(double(x)), 5e-7);
    CHECK_CLOSE(tandemq::exp(floats(-x))[1], std::exp(-double(x)), 5e-7);
    if (x < 1.57f) CHECK_CLOSE(tandemq::sin(floats(x))[1], std::sin(double(x)), 5e-7);
  }
}

TEST(parallel_for_does_each_index_once) {
  std::vector<std::atomic<int>> visits(1000);
  tandemq::parallel_for(1000, 4, tandemq::never_stop, [&](auto index, auto&) { ++visits[index]; });
  for (const auto& count : visits) CHECK(count == 1);
}

TEST(parallel_for_stops_its_threads_when_the_poll_throws) {
  struct Stopped {};
  bool stopped = false;
  try {
    const auto endless = [](auto, auto& poll) {
      for (;;) poll();
    };
    tandemq::parallel_for(3, 3, [] { throw Stopped{}; }, endless);
  } catch (const Stopped&) {
    stopped = true;
  }
  CHECK(stopped);
}

TEST(a_request_is_read_as_the_library_reads_it) {
  const char* text = R"({"b": [[], {}, [1, [-2, {"a": null}], 0.1], 1e-400, -0.0, 5e-324],
      "a": {"\u00e4\ud83e\ude9a": true, "": 18446744073709551615}, "c": 1.7976931348623157e308})";
  CHECK(tandemq::host::read_object(text, "it") == nlohmann::json::parse(text));
}

TEST(every_double_survives_a_reply_and_a_request) {
  std::mt19937_64 random(1);
  for (int i = 0; i < 5'000; ++i) {
    const double value = std::bit_cast<double>(random());
    if (!std::isfinite(value)) continue;
    const std::string text = tandemq::host::written({{"x", value}});
    CHECK(tandemq::host::read_object(text.c_str(), "it")["x"] == value);
  }
}

TEST(messages_group_digits_and_cut_names_between_characters) {
  CHECK(tandemq::grouped(-1234567) == "-1,234,567" && tandemq::figure(12.3) == "12.30");
  const std::string start(57, 'x');
  CHECK(tandemq::shown(start + "\xc3\xa4") == "'" + start + "...'");
}

// With b places, two exponential stations have a cycle of 1 + 1 / (b + 2).
TEST(screening_gives_the_cycle_and_its_slope) {
  const tandemq::Line line{{{{1}, tandemq::kUnlimited}, {{1}}, {{1e-9}}}};
  const tandemq::simulation::Screening screening(line, {.warmup = 1000, .jobs = 200'000});
  for (const std::int64_t b : {0, 1, 4}) {
    const std::vector<std::int64_t> plan{b, 0};
    const double room = double(b + 2);
    CHECK(screening.measure(plan, 2) == screening.measure(plan));
    CHECK_CLOSE(screening.measure(plan)[0], 1 + 1 / room, 0.005);
    CHECK_CLOSE(screening.criticality(plan)[0], 1 / (room * room), 0.04);
    CHECK(screening.criticality(plan)[1] < 1e-5);
  }
}

TEST(screening_agrees_with_evaluate) {
  for (const char* fields : {"", R"(, "blocking": "before")", R"(, "wip_limit": 5)"}) {
    for (const char* second :
         {"", R"(, "servers": 2)", R"(, "mtbf": 30, "mttr": 4)", R"(, "transit": 2)"}) {
      if (std::strstr(fields, "before") && std::strstr(second, "servers")) continue;
      const tandemq::Plant plant = tandemq::plant_from_json(nlohmann::json::parse(
          std::string(
              R"({"stations": [{"mean": 1, "scv": 1}, {"mean": 1.2, "scv": 1, "buffer": 3)") +
          second + R"(}, {"mean": 0.9, "scv": 1, "buffer": 1}])" + fields + "}"));
      const tandemq::simulation::Screening screening(*as_series(plant),
                                                     {.warmup = 3000, .jobs = 40'000});
      const std::vector<double> found = screening.measure(std::vector<std::int64_t>{3, 1});
      const tandemq::Result truth = evaluate(plant, {.tolerance = 0.002});
      CHECK_CLOSE(1 / found[0], truth.throughput, 0.007);
      CHECK_CLOSE(found[1], truth.sojourn, 0.03);
    }
  }
}
