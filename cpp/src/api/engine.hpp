// The C interface as the binary of one instruction set implements it.
#pragma once

#ifdef _WIN32
#define TQ_API __declspec(dllexport)
#else
#define TQ_API __attribute__((visibility("default")))
#endif

#include "tandemq/tandemq.h"

struct tq_engine {
  const char* version;  // stays first, so that a binary of another release can be told by it
  decltype(&tq_call_followed) call;
  decltype(&tq_line_new) line_new;
  decltype(&tq_line_free) line_free;
  decltype(&tq_line_set) line_set;
  decltype(&tq_line_run) line_run;
  decltype(&tq_line_get) line_get;
  decltype(&tq_line_reply) line_reply;
  void (*line_cancel)(tq_line* line, bool cancelled);
  decltype(&tq_line_give) line_give;
  decltype(&tq_line_count) line_count;
  decltype(&tq_line_text) line_text;
  decltype(&tq_line_dates) line_dates;
  decltype(&tq_line_follow) line_follow;
};

extern "C" TQ_API const tq_engine* tq_own_engine();
