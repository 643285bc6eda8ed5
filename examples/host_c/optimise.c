/* An optimiser's inner loop: it passes and reads numbers and names, and no JSON. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <tandemq/tandemq.h>
#include <time.h>

#define SAW "{\"name\": \"Saw\", \"mean\": 50, \"scv\": 1}"
#define WELD "{\"name\": \"Weld\", \"mean\": 50, \"scv\": 1, \"buffer\": 2}"
#define LINE "{\"stations\": [" SAW ", " WELD "], \"time_unit\": \"s\"}"

enum { DESIGNS = 12 };

static char* error;

static void check(int code) {
  if (code == TQ_OK) return;
  fprintf(stderr, "%s\n", error ? error : "out of memory");
  exit(code);
}

static void give(tq_line* line, const char* option, double value) {
  check(tq_line_give(line, option, &value, 1, &error));
}

static double get(tq_line* line, const char* name) {
  double value;
  check(tq_line_get(line, name, &value, 1, &error));
  return value;
}

/* A real host would draw a bar, and return 1 when its user gives up. */
static int on_progress(const char* stage, double done, void* reports) {
  (void)stage, (void)done;
  ++*(int*)reports;
  return 0;
}

static void print_stations(tq_line* line) {
  size_t stations;
  check(tq_line_run(line, "decompose", NULL, &error));
  check(tq_line_count(line, "stations", &stations, &error));
  for (size_t k = 0; k < stations; ++k) {
    char path[40], *name;
    snprintf(path, sizeof path, "stations/%u", (unsigned)k);
    check(tq_line_text(line, path, &name, &error));
    snprintf(path, sizeof path, "busy/%u", (unsigned)k);
    printf("%s is busy %.3f\n", name, get(line, path));
    tq_free(name);
  }
}

/* Each column has an entry for each option, and NAN where that leaves the field alone. */
static void print_purchase(tq_line* line, double budget) {
  const double cost[] = {10, 45}, most[] = {8, 1}, places[] = {1, NAN}, speed[] = {NAN, 0.8};
  double counts[2];
  check(tq_line_give(line, "options/cost", cost, 2, &error));
  check(tq_line_give(line, "options/most", most, 2, &error));
  check(tq_line_give(line, "options/add/Weld.buffer", places, 2, &error));
  check(tq_line_give(line, "options/scale/Saw.mean", speed, 2, &error));
  give(line, "budget", budget);
  check(tq_line_run(line, "invest", NULL, &error));
  check(tq_line_get(line, "counts", counts, 2, &error));
  printf("budget %g: %g more places and %g faster saws for %.1f jobs an hour\n", budget, counts[0],
         counts[1], 3600 * get(line, "throughput"));
}

static void print_promise(tq_line* line, double start) {
  double chance = 0.9, date;
  give(line, "jobs", 500);
  check(tq_line_give(line, "quantiles/values", &chance, 1, &error));
  check(tq_line_run(line, "forecast", NULL, &error));
  check(tq_line_dates(line, "quantiles/0/value", start, &date, 1, &error));
  const time_t moment = (time_t)date;
  char text[40];
  strftime(text, sizeof text, "%Y-%m-%d %H:%M", gmtime(&moment));
  printf("500 jobs take up to %.0f s, until %s\n", get(line, "quantiles/0/value"), text);
}

/* A list, such as the cost of a place, has an entry for each buffer. */
static void print_buffers(tq_line* line, double margin) {
  double cost[] = {0.001}, places[1];
  check(tq_line_give(line, "cost/values", cost, 1, &error));
  give(line, "margin", margin);
  check(tq_line_run(line, "allocate_buffers", NULL, &error));
  check(tq_line_get(line, "buffer", places, 1, &error));
  printf("margin %g: %g places earn %.2f an hour\n", margin, places[0], 3600 * get(line, "profit"));
}

int main(void) {
  tq_line* line;
  int reports = 0;
  check(tq_line_new(LINE, &line, &error));
  check(tq_line_follow(line, on_progress, &reports, &error));
  print_stations(line);

  double places[DESIGNS], costs[DESIGNS], rates[DESIGNS];
  for (int k = 0; k < DESIGNS; ++k) places[k] = k, costs[k] = 0.001 * k;
  check(tq_line_give(line, "changes/Weld.buffer", places, DESIGNS, &error));
  check(tq_line_run(line, "evaluate_many", NULL, &error));
  check(tq_line_get(line, "throughput", rates, DESIGNS, &error));
  printf("%.1f to %.1f jobs an hour\n", 3600 * rates[0], 3600 * rates[DESIGNS - 1]);

  for (double margin = 1; margin <= 4; margin *= 2) {
    check(tq_line_give(line, "changes/Weld.buffer", places, DESIGNS, &error));
    check(tq_line_give(line, "cost/values", costs, DESIGNS, &error));
    give(line, "margin", margin);
    give(line, "tolerance", 1e-4);
    check(tq_line_run(line, "select_best", NULL, &error));
    printf("margin %g: %g places\n", margin, places[(int)get(line, "index")]);
  }

  print_promise(line, 1799042400); /* 2027-01-04 06:00 UTC */
  for (double budget = 40; budget <= 80; budget *= 2) print_purchase(line, budget);
  for (double margin = 1; margin <= 4; margin *= 2) print_buffers(line, margin);
  printf("%d reports of progress\n", reports);
  tq_line_free(line);
  return 0;
}
