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
#include "statistics/watch.hpp"

struct tq_line {
  tandemq::Plant plant;
  bool is_uncertain = false;
  bool validated = true;  // not after each change, as some are valid only together
  tandemq::FieldChanges changes = {};
  tandemq::host::Answer answer = {};  // null until a run has succeeded
  tandemq::host::Json arrays = {};    // options of the next run
  tq_progress progress = nullptr;
  void* context = nullptr;
  std::mutex mutex = {};
  std::atomic<bool> cancelled = false;
};

namespace tandemq::host {
namespace {

struct Cancelled {
  const char* message;
};

// Tells the host how far a call is, also during work that only polls.
class Follower {
 public:
  Follower(tq_progress progress, void* context) : progress_(progress), context_(context) {}

  Control control(const Poll& poll) {
    if (!progress_) return {.poll = poll};
    tell();
    return {.progress = [this](const std::string& stage,
                               double done) { stage_ = stage, done_ = done, tell(); },
            .poll = [this, poll] { poll(), tell(); }};
  }

 private:
  void tell() {
    constexpr double kSecondsBetween = 0.1;
    if (!is_stopped_ && Watch::now() >= next_) {
      is_stopped_ = progress_(stage_.c_str(), done_, context_) != 0;
      next_ = Watch::now() + kSecondsBetween;
    }
    if (is_stopped_) throw Cancelled{"the call is cancelled"};
  }

  tq_progress progress_;
  void* context_;
  std::string stage_ = "starting";
  double done_ = 0, next_ = -INFINITY;
  bool is_stopped_ = false;
};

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
  } catch (const Cancelled& cancelled) {
    return fail(TQ_CANCELLED, cancelled.message, reply);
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
  throw Error(Error::Kind::kInput, shown(name) + " holds " + described(value) +
                                       ", not a number; use tq_line_text or tq_line_reply");
}

// `use` receives the part or the column of that name.
template <class Use>
int with_part(tq_line* line, const char* name, char** error, Use use) {
  return with_line(line, error, [&] {
    require(name, "name", "a part of the answer, such as 'throughput'");
    const Answer column = column_of(last_answer(*line), name);
    use(column.is_null() ? part(line->answer, name) : column);
  });
}

std::size_t count_of(const Answer& found) { return found.is_array() ? found.size() : 1; }

void copy_numbers(const Answer& found, const char* name, double* values, std::size_t count) {
  if (count != count_of(found)) {
    throw refusal("count", grouped(double(count)),
                  grouped(double(count_of(found))) + " for " + shown(name));
  }
  if (count) require(values, "values", "room for the numbers");
  for (std::size_t i = 0; i < count; ++i) {
    values[i] = number(found.is_array() ? found[i] : found, name);
  }
}

int call(const char* request, tq_progress progress, void* context, char** reply) {
  return guarded(reply, [&] {
    Follower follower(progress, context);
    send(answer(read_object(request, "the request"), follower.control(never_stop)), reply);
  });
}

int line_new(const char* document, tq_line** line, char** error) {
  return guarded(error, [&] {
    require(line, "line", "the place for the new handle");
    const Json given = read_object(document, "the line");
    *line = new tq_line{plant_from_json(given), has_uncertainty(given)};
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
    if (slash == path.npos && count != 1)
      throw refusal("count", grouped(double(count)),
                    "1 for " + shown(path) +
                        ", or name a column, such as 'minimum/values' or 'orders/quantity'");
    if (count > kMaxValues)
      throw refusal("count", grouped(double(count)), "at most " + grouped(kMaxValues));
    if (count) require(values, "values", "the numbers");
    Json& option = line->arrays[path.substr(0, slash)];
    if (slash == path.npos) {
      option = *values;
      return;
    }
    if (!option.is_object()) option = Json::object();
    option[path.substr(slash + 1)] = Json::array_t(values, values + count);
  });
}

// The arrays that were given become columns of the options.
Json options_with(Json arrays, const char* text) {
  Json options = text ? read_object(text, "options") : Json::object();
  for (auto& option : arrays.items()) {
    Json& own = options[option.key()];
    if (option.value().is_number()) {
      if (!own.is_null())
        throw invalid(shown(option.key()) +
                      " is given as a number and in the options; give it once");
      own = option.value();
      continue;
    }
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
      if (line->cancelled)
        throw Cancelled{"the line is cancelled; tq_line_resume lets it run again"};
    };
    poll();
    if (line->is_uncertain) refuse_uncertain(name);
    if (!line->validated) line->changes.finish(line->plant);
    line->validated = true;
    Follower follower(line->progress, line->context);
    line->answer =
        answer(name, line->plant, options_with(std::move(arrays), options), follower.control(poll));
  });
}

int line_get(tq_line* line, const char* name, double* values, std::size_t count, char** error) {
  return with_part(line, name, error,
                   [&](const Answer& found) { copy_numbers(found, name, values, count); });
}

int line_count(tq_line* line, const char* name, std::size_t* count, char** error) {
  return with_part(line, name, error, [&](const Answer& found) {
    require(count, "count", "the place for the length");
    *count = count_of(found);
  });
}

int line_text(tq_line* line, const char* name, char** text, char** error) {
  return with_part(line, name, error, [&](const Answer& found) {
    require(text, "text", "the place for the text");
    if (!found.is_string())
      throw refusal("name", shown(name), "that of one text, such as 'stations/0'");
    if (!hand_over(found.get_ref<const std::string&>(), text)) throw std::bad_alloc();
  });
}

int line_dates(tq_line* line, const char* name, double start, double* dates, std::size_t count,
               char** error) {
  return with_part(line, name, error, [&](const Answer& found) {
    if (!std::isfinite(start)) throw refusal("start", "not finite", "a date in seconds");
    if (line->plant.time_unit.empty())
      throw refusal("time_unit", "missing", "the line one, so that it has dates");
    const double seconds = seconds_in(line->plant.time_unit);
    copy_numbers(found, name, dates, count);
    for (std::size_t i = 0; i < count; ++i) dates[i] = start + seconds * dates[i];
  });
}

int line_follow(tq_line* line, tq_progress progress, void* context, char** error) {
  return with_line(line, error, [&] { line->progress = progress, line->context = context; });
}

int line_reply(tq_line* line, char** reply) {
  return with_line(line, reply, [&] { send(last_answer(*line), reply); });
}

void line_cancel(tq_line* line, bool cancelled) {
  if (line) line->cancelled = cancelled;
}

constexpr tq_engine kEngine = {TANDEMQ_VERSION, call,      line_new,   line_free,   line_set,
                               line_run,        line_get,  line_reply, line_cancel, line_give,
                               line_count,      line_text, line_dates, line_follow};

}  // namespace
}  // namespace tandemq::host

const tq_engine* tq_own_engine() { return &tandemq::host::kEngine; }
