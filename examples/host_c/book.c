/* Replays a plan for three orders. The book, the plan and the answer all pass as arrays. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <tandemq/tandemq.h>

#define STEP(at, mean) "{\"station\": \"" at "\", \"service\": " #mean ", \"scv\": 0.2}"
#define SHAFT "{\"name\": \"Shaft\", \"steps\": [" STEP("Saw", 1) ", " STEP("Mill", 2) "]}"
#define PLATE "{\"name\": \"Plate\", \"steps\": [" STEP("Mill", 1) ", " STEP("Saw", 3) "]}"
#define STATIONS "[{\"name\": \"Saw\"}, {\"name\": \"Mill\"}]"
#define SHOP "{\"stations\": " STATIONS ", \"routes\": [" SHAFT ", " PLATE "]}"

enum { ORDERS = 3, OPERATIONS = 6, RUNS = 1000 };

static char* error;

static void check(int code) {
  if (code == TQ_OK) return;
  fprintf(stderr, "%s\n", error ? error : "out of memory");
  exit(code);
}

static void print(const char* label, const double* values, int count) {
  printf("%s:", label);
  for (int k = 0; k < count; ++k) printf(" %.10g", values[k]);
  putchar('\n');
}

int main(void) {
  /* Routes, stations and orders go by their positions. NAN leaves a cell out. */
  const double product[] = {0, 1, 0}, quantity[] = {10, 8, 5}, due[] = {40, 45, 60};
  const double release[] = {NAN, NAN, 5};
  const double order[] = {0, 0, 1, 1, 2, 2}, station[] = {0, 1, 1, 0, 0, 1};
  const double start[] = {0, 10, 0, 15, 10, 30};

  tq_line* shop;
  check(tq_line_new(SHOP, &shop, &error));
  check(tq_line_give(shop, "orders/product", product, ORDERS, &error));
  check(tq_line_give(shop, "orders/quantity", quantity, ORDERS, &error));
  check(tq_line_give(shop, "orders/due", due, ORDERS, &error));
  check(tq_line_give(shop, "orders/release", release, ORDERS, &error));
  check(tq_line_give(shop, "schedule/order", order, OPERATIONS, &error));
  check(tq_line_give(shop, "schedule/station", station, OPERATIONS, &error));
  check(tq_line_give(shop, "schedule/start", start, OPERATIONS, &error));
  check(tq_line_run(shop, "forecast", "{\"runs\": 1000, \"times\": true}", &error));

  static double times[RUNS * ORDERS]; /* run after run */
  double chance[ORDERS], criticality[OPERATIONS];
  check(tq_line_get(shop, "times", times, RUNS * ORDERS, &error));
  check(tq_line_get(shop, "orders/*/chance", chance, ORDERS, &error));
  check(tq_line_get(shop, "criticality", criticality, OPERATIONS, &error));
  print("on time", chance, ORDERS);
  print("critical", criticality, OPERATIONS);
  print("last run", times + (RUNS - 1) * ORDERS, ORDERS);
  tq_line_free(shop);
  return 0;
}
