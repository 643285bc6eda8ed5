// The border between C and C++: handles, and exceptions turned into codes.
#include "api/engine.hpp"

#include <atomic>
#include <cmath>
#include <mutex>
#include <nlohmann/json.hpp>
#include <system_error>

#include "api/arithmetic.hpp"
#include "api/calls.hpp"
#include "api/reply.hpp"
#include "model/plant_json.hpp"
#include "model/set_field.hpp"
#include "model/wording.hpp"

struct tq_line {
  tandemq::Plant plant;
  bool validated = true;  // not after each change, as some are valid only together
  tandemq::FieldChanges changes = {};
  tandemq::host::Answer answer = {};  // null until a run has succeeded
  tandemq::host::Json arrays = {};    // options of the next run
  std::mutex mutex = {};
  std::atomic<bool> cancelled = false;
};

namespace tandemq::host {
namespace {

struct Cancelled {};

int code_of(Error::Kind kind) {
  switch (kind) {
    case Error::Kind::kInput:
      return TQ_INPUT;
    case Error::Kind::kUnsupported:
      return TQ_UNSUPPORTED;
    case Error::Kind::kDeadlock:
      return TQ_DEADLOCK;
    case Error::Kind::kConvergence:
      return TQ_CONVERGENCE;
  }
  return TQ_INTERNAL;
}

int fail(int code, const char* message, char** reply) noexcept {
  constexpr const char* kKinds[] = {"",          "input",       "unsupported",
                                    "deadlock",  "convergence", "cancelled",
                                    "resources", "setup",       "internal"};
  try {
    hand_over(written({{"error", {{"kind", kKinds[code]}, {"message", message}}}}), reply);
  } catch (const std::bad_alloc&) {  // the code has to do
  }
  return code;
}

template <class Work>
int guarded(char** reply, Work work) noexcept {
  const DefaultArithmetic arithmetic;
  try {
    work();
    return TQ_OK;
  } catch (const Error& error) {
    return fail(code_of(error.kind()), error.what(), reply);
  } catch (const Cancelled&) {
    return fail(TQ_CANCELLED, "the line is cancelled; tq_line_resume lets it run again", reply);
  } catch (const std::bad_alloc&) {
    return fail(TQ_RESOURCES, "there is not enough memory for this call", reply);
  } catch (const std::system_error&) {
    return fail(TQ_RESOURCES, "a thread could not be started; give fewer threads", reply);
  } catch (const std::exception& error) {
    return fail(TQ_INTERNAL, error.what(), reply);
  } catch (...) {
    return fail(TQ_INTERNAL, "an unknown exception", reply);
  }
}

void require(const void* argument, const char* name, const char* advice) {
  if (!argument) throw refusal(name, "NULL", advice);
}

template <class Work>
int with_line(tq_line* line, char** reply, Work work) noexcept {
  return guarded(reply, [&] {
    require(line, "line", "a handle from tq_line_new");
    const std::lock_guard lock(line->mutex);
    work();
  });
}

void send(const Answer& answer, char** reply) {
  if (!hand_over(written(answer), reply)) throw std::bad_alloc();
}

const Answer& last_answer(const tq_line& line) {
  if (line.answer.is_null()) {
    throw Error(Error::Kind::kInput, "the line has no answer yet; call tq_line_run first");
  }
  return line.answer;
}

const Answer& part(const Answer& answer, const std::string& name) {
  try {
    return answer.at(Answer::json_pointer("/" + name));
  } catch (const Answer::exception&) {
    throw refusal("name", shown(name), "a part of the answer, such as 'throughput' or 'busy/0'");
  }
}

// For a name such as "orders/*/mean", that part of each entry of a list. Null for any other name.
Answer column_of(const Answer& answer, const std::string& name) {
  const std::size_t star = name.find("/*/");
  if (star == name.npos) return nullptr;
  Answer column = Answer::array();
  for (const Answer& entry : part(answer, name.substr(0, star)))
    column.push_back(part(entry, name.substr(star + 3)));
  return column;
}

double number(const Answer& value, const char* name) {
  if (value.is_null()) return INFINITY;
  if (value.is_boolean()) return value.get<bool>();
  if (value.is_number()) return value.get<double>();
  throw Error(Error::Kind::kInput,
              shown(name) + " holds " + described(value) + ", not a number; use tq_line_reply");
}

int call(const char* request, char** reply) {
  return guarded(reply, [&] { send(answer(read_object(request, "the request")), reply); });
}

int line_new(const char* document, tq_line** line, char** error) {
  return guarded(error, [&] {
    require(line, "line", "the place for the new handle");
    *line = new tq_line{plant_from_json(read_object(document, "the line"))};
  });
}

void line_free(tq_line* line) { delete line; }

int line_set(tq_line* line, const char* field, double value, char** error) {
  return with_line(line, error, [&] {
    require(field, "field", "a name such as 'Weld.buffer'");
    line->changes.set(line->plant, field, value);
    line->validated = false;
    line->answer = nullptr;
  });
}

int line_give(tq_line* line, const char* name, const double* values, std::size_t count,
              char** error) {
  return with_line(line, error, [&] {
    require(name, "name", "an option and its column, such as 'orders/quantity'");
    const std::string_view path = name;
    const std::size_t slash = path.find('/');
    if (slash == path.npos)
      throw refusal("name", shown(path), "an option and its column, such as 'orders/quantity'");
    if (count > kMaxValues)
      throw refusal("count", grouped(double(count)), "at most " + grouped(kMaxValues));
    if (count) require(values, "values", "the numbers");
    line->arrays[path.substr(0, slash)][path.substr(slash + 1)] =
        Json::array_t(values, values + count);
  });
}

// The arrays that were given become columns of the options.
Json options_with(Json arrays, const char* text) {
  Json options = text ? read_object(text, "options") : Json::object();
  for (auto& option : arrays.items()) {
    Json& own = options[option.key()];
    for (auto& column : option.value().items()) {
      if (!(own.is_null() || own.is_object()) || own.contains(column.key()))
        throw invalid(shown(option.key() + "/" + column.key()) +
                      " is given as an array and in the options; give it once");
      own[column.key()] = std::move(column.value());
    }
  }
  return options;
}

int line_run(tq_line* line, const char* name, const char* options, char** error) {
  return with_line(line, error, [&] {
    line->answer = nullptr;
    Json arrays = std::exchange(line->arrays, nullptr);
    require(name, "call", "a name such as 'evaluate'");
    const Poll poll = [line] {
      if (line->cancelled) throw Cancelled{};
    };
    poll();
    if (!line->validated) line->changes.finish(line->plant);
    line->validated = true;
    line->answer = answer(name, line->plant, options_with(std::move(arrays), options), poll);
  });
}

int line_get(tq_line* line, const char* name, double* values, std::size_t count, char** error) {
  return with_line(line, error, [&] {
    require(name, "name", "a part of the answer, such as 'throughput'");
    const Answer column = column_of(last_answer(*line), name);
    const Answer& found = column.is_null() ? part(line->answer, name) : column;
    const std::size_t size = found.is_array() ? found.size() : 1;
    if (count != size) {
      throw refusal("count", grouped(double(count)), grouped(double(size)) + " for " + shown(name));
    }
    if (count) require(values, "values", "room for the numbers");
    for (std::size_t i = 0; i < count; ++i) {
      values[i] = number(found.is_array() ? found[i] : found, name);
    }
  });
}

int line_reply(tq_line* line, char** reply) {
  return with_line(line, reply, [&] { send(last_answer(*line), reply); });
}

void line_cancel(tq_line* line, bool cancelled) {
  if (line) line->cancelled = cancelled;
}

constexpr tq_engine kEngine = {TANDEMQ_VERSION, call,     line_new,   line_free,   line_set,
                               line_run,        line_get, line_reply, line_cancel, line_give};

}  // namespace
}  // namespace tandemq::host

const tq_engine* tq_own_engine() { return &tandemq::host::kEngine; }
