// Values that are known without tandemq, through the shared library. Every platform must give them.
#include "host.hpp"

namespace {

// The runs aim at 1%, as a 95% half-width, so a right result is within twice that.
constexpr const char* kOptions = R"({"tolerance": 0.01})";
constexpr double kSimulated = 0.02, kExact = 1e-8;

double simulated(const std::string& members, const char* name = "throughput") {
  return Handle(document(members, 2)).run("simulate", kOptions)[name];
}

}  // namespace

TEST(two_exponential_stations) {
  const Handle line(even_line(2, "1", 2));  // (b + 2) / (b + 3)
  CHECK_CLOSE(line.run("solve_exact")["throughput"], 0.8, kExact);
  CHECK_CLOSE(line.run("evaluate")["throughput"], 0.8, kExact);
  CHECK_CLOSE(line.run("simulate", kOptions)["throughput"], 0.8, kSimulated);
}

TEST(three_exponential_stations_without_buffers) {
  const Handle line(even_line(3, "1", 0));  // its chain has 8 states
  CHECK_CLOSE(line.run("solve_exact")["throughput"], 22. / 39, kExact);
  CHECK_CLOSE(line.run("simulate", kOptions)["throughput"], 22. / 39, kSimulated);
}

TEST(eight_variable_stations) {
  const Handle line(even_line(8, "2", 3));  // the long simulation of bench/reference/grid800.json
  CHECK_CLOSE(line.run("evaluate")["throughput"], 0.58271, 0.01);
  CHECK_CLOSE(line.run("evaluate", R"({"deterministic": true, "tolerance": 0.02})")["throughput"],
              0.58271, 0.02);
}

TEST(poisson_arrivals_give_the_pollaczek_khinchine_sojourn) {
  for (const std::string kind : {"Gamma", "Lognormal", "Weibull"}) {
    CHECK_CLOSE(simulated(R"("arrivals": {"distribution": "Exponential", "mean": 2}, "stations": [
        {"service": {"mean": 1, "scv": 0.5, "distribution": ")" +
                              kind + R"("}}])",
                          "sojourn"),
                1.75, kSimulated);
  }
}

TEST(servers_without_a_queue_lose_erlangs_share) {
  const Handle line(document(R"("arrivals": {"distribution": "Exponential", "mean": 1},
      "entry_buffer": 0, "stations": [{"mean": 2, "scv": 0.25, "servers": 2}])"));
  CHECK_CLOSE(line.run("evaluate", kOptions)["loss_probability"], 0.4, kSimulated);
}

TEST(breakdowns_and_scrap_take_their_shares) {
  CHECK_CLOSE(simulated(R"("stations": [
      {"mean": 1, "scv": 0.5, "mtbf": 40, "mttr": 10, "failures": "clock", "scrap": 0.25},
      {"mean": 0.01, "scv": 0, "buffer": 5}])"),
              0.8 * 0.75, kSimulated);
}

TEST(a_loop_of_pallets_is_a_closed_queueing_network) {
  CHECK_CLOSE(simulated(R"("stations": [{"name": "A", "mean": 1, "scv": 1},
      {"name": "B", "mean": 1, "scv": 1}, {"name": "C", "mean": 1, "scv": 1}], "links": [
      {"source": "A", "target": "B", "buffer": 4}, {"source": "B", "target": "C", "buffer": 4},
      {"source": "C", "target": "A", "carriers": 4}])"),
              4. / (4 + 2), kSimulated);
}

TEST(an_assembly_waits_for_the_slower_of_two_parts) {
  CHECK_CLOSE(simulated(R"("stations": [{"name": "A", "mean": 1, "scv": 1},
      {"name": "B", "mean": 1, "scv": 1}, {"name": "C", "mean": 1e-6, "scv": 0, "join": "all"}],
      "links": [{"source": "A", "target": "C", "buffer": 0},
      {"source": "B", "target": "C", "buffer": 0}])"),
              1 / 1.5, kSimulated);
}

TEST(rework_takes_its_share_of_the_capacity) {
  CHECK_CLOSE(simulated(R"("stations": [{"name": "A", "mean": 1, "scv": 1, "join": "any"}],
      "links": [{"source": "A", "target": "A", "buffer": 2, "share": 0.25}])"),
              0.75, kSimulated);
}

TEST(one_operator_does_the_work_of_two_stations) {
  CHECK_CLOSE(simulated(R"("crews": {"Cell": 1}, "stations": [
      {"name": "A", "mean": 1, "scv": 1, "operator": "Cell"},
      {"name": "B", "mean": 3, "scv": 0.5, "operator": "Cell", "buffer": 2}])"),
              0.25, kSimulated);
}

TEST(changeovers_and_closed_hours_take_their_time) {
  CHECK_CLOSE(simulated(R"("sequence": [["X", 3], ["Y", 1]],
      "calendar": {"period": 40, "open": [[0, 30]]}, "stations": [
      {"service": {"products": {"X": 1, "Y": 3}}, "scv": 0.5, "changeover": 2}])"),
              0.75 * 4 / (3 + 3 + 2 * 2), kSimulated);
}

TEST(a_place_more_gains_what_the_formula_says) {
  const Handle line(even_line(2, "1", 2));
  const double gain = 5. / 6 - 4. / 5;
  CHECK_CLOSE(line.run("bottlenecks")["buffer/0/gain"], gain, 1e-6);
  const std::string variants = R"({"variants": [)" + even_line(2, "1", 3) + "]";
  CHECK_CLOSE(line.run("compare", (variants + "}").c_str())["differences/0/throughput"], gain,
              1e-6);
  line.run("compare", (variants + R"(, "jobs": 200000, "threads": 2})").c_str());
  CHECK_CLOSE(line["differences/0/throughput"], gain, 0.05);
}

TEST(two_equal_stations_share_the_derivative) {
  const Handle line(even_line(2, "1", 2));  // longer times at both divide the throughput of 0.8
  CHECK_CLOSE(line.run("gradient")["mean/0"], -0.4, 1e-3);
  CHECK_CLOSE(line.run("gradient", R"({"jobs": 200000, "threads": 2})")["mean/1"], -0.4, 0.05);
}

TEST(an_order_on_one_exponential_station_takes_an_erlang_time) {
  const Handle line(even_line(1, "1", 0));
  line.run("forecast", R"({"jobs": 4, "due": 4, "runs": 20000, "threads": 2})");
  CHECK_CLOSE(line["mean"], 4, kSimulated);
  CHECK_CLOSE(line["chance"], 1 - std::exp(-4) * (1 + 4 + 16. / 2 + 64. / 6), kSimulated);
}

TEST(many_lines_are_answered_in_their_order) {
  const std::string lines = even_line(2, "0", 0) + ", {}, " + even_line(1, "0", 0);
  const std::string many = R"({"call": "evaluate_many", "options": {"threads": 3}, "lines": [)";
  CHECK_CONTAINS(succeeded(ask(tq_call, (many + lines + "]}").c_str())),
                 R"("sojourn":[2.0,null,1.0])");
}

TEST(a_ring_of_full_buffers_is_a_deadlock) {
  const Reply reply = ask(tq_call, request("simulate", document(R"("stations": [
      {"name": "In", "mean": 0.1, "scv": 1}, {"name": "Test", "mean": 1, "scv": 1, "join": "any"},
      {"name": "Mend", "mean": 1, "scv": 1}, {"name": "Out", "mean": 1, "scv": 1}], "links": [
      {"source": "In", "target": "Test", "buffer": 1},
      {"source": "Test", "target": "Mend", "buffer": 0, "share": 0.5},
      {"source": "Test", "target": "Out", "buffer": 0, "share": 0.5},
      {"source": "Mend", "target": "Test", "buffer": 0}])",
                                                                2))
                                       .c_str());
  CHECK_CONTAINS(reply.text, R"("kind":"deadlock")");
  CHECK(reply.code == TQ_DEADLOCK);
}
