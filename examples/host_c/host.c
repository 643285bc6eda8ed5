/* Evaluates a line, and then tries buffer sizes on it. docs/embedding.md shows how to build it. */
#include <stdio.h>
#include <stdlib.h>
#include <tandemq/tandemq.h>

#define LINE                                                       \
  "{\"format\": \"tandemq.line\", \"version\": 1, \"stations\": [" \
  "{\"name\": \"Saw\", \"mean\": 1, \"scv\": 1},"                  \
  "{\"name\": \"Weld\", \"mean\": 1, \"scv\": 1, \"buffer\": 2}]}"

static char* reply;

static void check(int code) {
  if (code == TQ_OK) return;
  fprintf(stderr, "%s\n", reply ? reply : "out of memory");
  exit(code);
}

int main(void) {
  check(
      tq_call("{\"call\": \"simulate\", \"line\": " LINE ", \"options\": {\"seed\": 7}}", &reply));
  puts(reply);
  tq_free(reply);

  tq_line* line;
  check(tq_line_new(LINE, &line, &reply));
  for (int places = 0; places < 4; ++places) {
    double throughput;
    check(tq_line_set(line, "Weld.buffer", places, &reply));
    check(tq_line_run(line, "evaluate", NULL, &reply));
    check(tq_line_get(line, "throughput", &throughput, 1, &reply));
    printf("%d places: %.4f\n", places, throughput);
  }
  tq_line_free(line);
  return 0;
}
