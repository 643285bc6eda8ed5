// The C interface as the tests use it.
#pragma once

#include <string>

#include "check.hpp"
#include "tandemq/tandemq.h"

struct Reply {
  int code = TQ_OK;
  std::string text;
};

// Calls a function of the interface, whose last argument is left out.
template <class Function, class... Arguments>
Reply ask(Function function, Arguments... arguments) {
  char* text;
  const int code = function(arguments..., &text);
  const Reply reply{code, text ? text : ""};
  tq_free(text);
  return reply;
}

inline std::string succeeded(const Reply& reply) {
  if (reply.code != TQ_OK) throw std::logic_error(reply.text);
  return reply.text;
}

inline std::string document(const std::string& members, int version = 1) {
  return R"({"format": "tandemq.line", "version": )" + std::to_string(version) + ", " + members +
         "}";
}

// Equal stations named S0, S1 and so on.
inline std::string even_line(int stations, const std::string& scv, int buffer) {
  std::string list;
  for (int i = 0; i < stations; ++i) {
    list.append(i ? ", " : "").append(R"({"name": "S)").append(std::to_string(i));
    list.append(R"(", "mean": 1, "scv": )").append(scv);
    if (i) list.append(R"(, "buffer": )").append(std::to_string(buffer));
    list += '}';
  }
  return document(R"("stations": [)" + list + "]");
}

inline std::string request(const std::string& call, const std::string& line,
                           const std::string& options = "{}") {
  return R"({"call": ")" + call + R"(", "line": )" + line + R"(, "options": )" + options + "}";
}

class Handle {
 public:
  explicit Handle(const std::string& text) { succeeded(ask(tq_line_new, text.c_str(), &line_)); }
  Handle(const Handle&) = delete;
  ~Handle() { tq_line_free(line_); }

  tq_line* get() const { return line_; }

  const Handle& run(const char* call, const char* options = nullptr) const {
    succeeded(ask(tq_line_run, line_, call, options));
    return *this;
  }

  double operator[](const std::string& name) const {
    double value = 0;
    succeeded(ask(tq_line_get, line_, name.c_str(), &value, 1));
    return value;
  }

 private:
  tq_line* line_ = nullptr;
};
