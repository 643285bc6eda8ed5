/* tandemq for a program in any language that can call C. See docs/embedding.md.
 *
 * All text is UTF-8 and ends with a zero byte. Every function may be called from any thread. None
 * prints, throws or ends the process, and none depends on the locale or the floating-point mode.
 *
 * A function that returns an int returns TQ_OK or one of the errors below. Its last argument then
 * receives {"error": {"kind": ..., "message": ...}}. Pass NULL there if the code is enough, and
 * give whatever you receive to tq_free. It is NULL if there is nothing to say, or no memory for it.
 */
#ifndef TANDEMQ_TANDEMQ_H
#define TANDEMQ_TANDEMQ_H

#include <stddef.h>

#ifndef TQ_API
#define TQ_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The comments start with the error's "kind". */
enum {
  TQ_OK = 0,
  TQ_INPUT = 1,       /* "input": the request, a value or an option is not valid */
  TQ_UNSUPPORTED = 2, /* "unsupported": the line is valid, but the method cannot take it */
  TQ_DEADLOCK = 3,    /* "deadlock": stations wait for one another for ever */
  TQ_CONVERGENCE = 4, /* "convergence": an iteration or a time limit left nothing usable */
  TQ_CANCELLED = 5,   /* "cancelled": by tq_line_cancel or a tq_progress */
  TQ_RESOURCES = 6,   /* "resources": the system gave no more memory or threads */
  TQ_SETUP = 7,       /* "setup": no kernels for this CPU, or a wrong TANDEMQ_ISA */
  TQ_INTERNAL = 8     /* "internal": a fault in tandemq */
};

/* Answers {"call": "evaluate", "line": {...}, "options": {...}} with a JSON object. */
TQ_API int tq_call(const char* request, char** reply);

/* Hears from a call as it starts, and then up to ten times a second, on the caller's thread. `done`
 * is the finished share of `stage`, as far as it is known. Return 0 to go on, or else the call ends
 * with TQ_CANCELLED. Of the running handle's functions it may call only tq_line_cancel. */
typedef int (*tq_progress)(const char* stage, double done, void* context);

/* As tq_call, and `progress` receives `context`. */
TQ_API int tq_call_followed(const char* request, tq_progress progress, void* context, char** reply);

TQ_API void tq_free(char* reply);

/* A line that is read once and asked many times. It keeps the answer of its last run. Calls on one
 * handle wait for each other, so give each thread its own. */
typedef struct tq_line tq_line;

/* `document` is the "line" of a request. After an error, `*line` is NULL. */
TQ_API int tq_line_new(const char* document, tq_line** line, char** error);

/* No other call on the handle may still be running. */
TQ_API void tq_line_free(tq_line* line);

/* Sets a field such as "Weld.buffer" or "wip_limit", and drops the last answer. INFINITY stands for
 * "unlimited". After an error the line is as it was. The next run checks that the fields fit
 * together, so they may be set in any order. */
TQ_API int tq_line_set(tq_line* line, const char* field, double value, char** error);

/* Gives the next run a column of an option, such as "orders/quantity" or "schedule/start", without
 * any text. The numbers are copied. NAN stands for a cell that is left out. A name without a
 * slash, such as "tolerance" or "margin", is an option of one number. */
TQ_API int tq_line_give(tq_line* line, const char* name, const double* values, size_t count,
                        char** error);

/* `call` and `options` are those of a request. `options` may be NULL. */
TQ_API int tq_line_run(tq_line* line, const char* call, const char* options, char** error);

/* Reads `count` numbers of the last answer: one such as "throughput", "busy/2" or
 * "products/0/sojourn", or a whole list such as "busy". A star in place of a position gives that
 * part of each entry. True and false are 1 and 0. A null, which is an unbounded figure or an error
 * that the method does not state, is INFINITY. */
TQ_API int tq_line_get(tq_line* line, const char* name, double* values, size_t count, char** error);

/* The `count` that tq_line_get needs for this name: a list's length, or 1. */
TQ_API int tq_line_count(tq_line* line, const char* name, size_t* count, char** error);

/* Reads a text of the last answer, such as "stations/0" or "warnings/0". `*text` is for tq_free,
 * and NULL after an error. */
TQ_API int tq_line_text(tq_line* line, const char* name, char** text, char** error);

/* As tq_line_get for times of a forecast or a quote, but gives dates in seconds, like a time_t.
 * `start` is the date at which the forecast starts. The line needs a time_unit. */
TQ_API int tq_line_dates(tq_line* line, const char* name, double start, double* dates, size_t count,
                         char** error);

/* All later runs report to `progress`. NULL ends that. */
TQ_API int tq_line_follow(tq_line* line, tq_progress progress, void* context, char** error);

/* The last answer, as tq_call would give it. */
TQ_API int tq_line_reply(tq_line* line, char** reply);

/* Returns at once. The run in progress, and every later one until tq_line_resume, ends with
 * TQ_CANCELLED. So it does not matter whether another thread has started its run yet. */
TQ_API void tq_line_cancel(tq_line* line);

TQ_API void tq_line_resume(tq_line* line);

#ifdef __cplusplus
}
#endif

#endif
