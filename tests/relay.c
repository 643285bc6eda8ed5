/* Sends standard input to tq_call in the locale of the environment, and prints the reply. */
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <tandemq/tandemq.h>

int main(void) {
  const size_t room = 100000000;
  char *request = calloc(room + 1, 1), *reply;
  if (!request || !setlocale(LC_ALL, "")) return 99;
  if (fread(request, 1, room, stdin) == room) return 99;
  const int code = tq_call(request, &reply);
  puts(reply);
  tq_free(reply);
  free(request);
  return code;
}
