// The functions that the shared library exports. They pass each call on to the engine for the best
// instruction set. The baseline engine is part of this library. The others are libraries beside it,
// because merely loading one may execute instructions that the CPU lacks.
#include <algorithm>
#include <filesystem>
#include <string>

#include "api/engine.hpp"
#include "api/levels.hpp"
#include "api/reply.hpp"

#ifdef _WIN32
#define NOMINMAX 1
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace tandemq::host {
namespace {

using Path = std::filesystem::path;

#ifdef _WIN32
Path own_file() {
  HMODULE self = nullptr;
  GetModuleHandleExW(
      GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT,
      reinterpret_cast<LPCWSTR>(&own_file), &self);
  std::wstring name(32'768, 0);
  name.resize(GetModuleFileNameW(self, name.data(), DWORD(name.size())));
  return name;
}

void* entry_point(const Path& file) {
  const HMODULE library = LoadLibraryExW(file.c_str(), nullptr, LOAD_WITH_ALTERED_SEARCH_PATH);
  return library ? reinterpret_cast<void*>(GetProcAddress(library, "tq_own_engine")) : nullptr;
}
#else
Path own_file() {
  Dl_info info;
  return dladdr(reinterpret_cast<void*>(&own_file), &info) ? info.dli_fname : "";
}

void* entry_point(const Path& file) {
  void* library = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL);
  return library ? dlsym(library, "tq_own_engine") : nullptr;
}
#endif

// Found on loading, as the path may be relative to a working directory that the host then leaves.
// Like `choice`, it is never destroyed, since the host's threads may call while the process exits.
const Path& kFolder = *new Path([] {
  std::error_code unknown;
  return std::filesystem::canonical(own_file(), unknown).parent_path();
}());

const tq_engine* load(const std::string& level) {
#ifdef TANDEMQ_HAS_BASELINE
  if (level == kLevels[0]) return tq_own_engine();
#endif
  if (kFolder.empty()) return nullptr;
  void* entry = entry_point(kFolder / (TANDEMQ_ENGINE_PREFIX + level + TANDEMQ_ENGINE_SUFFIX));
  const tq_engine* engine = entry ? reinterpret_cast<decltype(&tq_own_engine)>(entry)() : nullptr;
  return engine && engine->version == std::string_view(TANDEMQ_VERSION) ? engine : nullptr;
}

struct LoadedEngine {
  const tq_engine* engine = nullptr;
  std::string problem = {};
};

LoadedEngine choose() {
  const char* variable = std::getenv("TANDEMQ_ISA");
  std::string wanted = std::string(variable ? variable : "").substr(0, 40), usable;
  for (char& letter : wanted) {  // in lower case, and safe inside a JSON string
    if ('A' <= letter && letter <= 'Z') letter += 'a' - 'A';
    if (letter < ' ' || letter > '~' || letter == '"' || letter == '\\') letter = '?';
  }
  for (int index = highest_level(); index >= 0; --index) {
    const std::string level = kLevels[index];
    const tq_engine* engine = load(level);
    if (!engine) continue;
    if (wanted.empty() || wanted == level) return {engine};
    usable = usable.empty() ? level : std::string(level).append(", ").append(usable);
  }
  if (usable.empty()) {
    return {nullptr, "this build of tandemq has no kernels that this CPU runs; reinstall it"};
  }
  return {nullptr, "TANDEMQ_ISA is '" + wanted + "'; this machine can run " + usable};
}

template <class Call>
int with_engine(char** reply, Call call) noexcept {
  if (reply) *reply = nullptr;
  try {
    static const LoadedEngine& choice = *new LoadedEngine(choose());
    if (choice.engine) return call(*choice.engine);
    hand_over(R"({"error":{"kind":"setup","message":")" + choice.problem + "\"}}", reply);
    return TQ_SETUP;
  } catch (const std::bad_alloc&) {
    return TQ_RESOURCES;
  }
}

}  // namespace
}  // namespace tandemq::host

using tandemq::host::with_engine;

int tq_call(const char* request, char** reply) {
  return tq_call_followed(request, nullptr, nullptr, reply);
}

int tq_call_followed(const char* request, tq_progress progress, void* context, char** reply) {
  return with_engine(reply,
                     [&](auto& engine) { return engine.call(request, progress, context, reply); });
}

void tq_free(char* reply) { std::free(reply); }

int tq_line_new(const char* document, tq_line** line, char** error) {
  if (line) *line = nullptr;
  return with_engine(error, [&](auto& engine) { return engine.line_new(document, line, error); });
}

void tq_line_free(tq_line* line) {
  with_engine(nullptr, [&](auto& engine) { return engine.line_free(line), TQ_OK; });
}

int tq_line_set(tq_line* line, const char* field, double value, char** error) {
  return with_engine(error,
                     [&](auto& engine) { return engine.line_set(line, field, value, error); });
}

int tq_line_give(tq_line* line, const char* name, const double* values, size_t count,
                 char** error) {
  return with_engine(
      error, [&](auto& engine) { return engine.line_give(line, name, values, count, error); });
}

int tq_line_run(tq_line* line, const char* call, const char* options, char** error) {
  return with_engine(error,
                     [&](auto& engine) { return engine.line_run(line, call, options, error); });
}

int tq_line_get(tq_line* line, const char* name, double* values, size_t count, char** error) {
  return with_engine(
      error, [&](auto& engine) { return engine.line_get(line, name, values, count, error); });
}

int tq_line_count(tq_line* line, const char* name, size_t* count, char** error) {
  return with_engine(error,
                     [&](auto& engine) { return engine.line_count(line, name, count, error); });
}

int tq_line_text(tq_line* line, const char* name, char** text, char** error) {
  if (text) *text = nullptr;
  return with_engine(error,
                     [&](auto& engine) { return engine.line_text(line, name, text, error); });
}

int tq_line_dates(tq_line* line, const char* name, double start, double* dates, size_t count,
                  char** error) {
  return with_engine(error, [&](auto& engine) {
    return engine.line_dates(line, name, start, dates, count, error);
  });
}

int tq_line_follow(tq_line* line, tq_progress progress, void* context, char** error) {
  return with_engine(
      error, [&](auto& engine) { return engine.line_follow(line, progress, context, error); });
}

int tq_line_reply(tq_line* line, char** reply) {
  return with_engine(reply, [&](auto& engine) { return engine.line_reply(line, reply); });
}

void tq_line_cancel(tq_line* line) {
  with_engine(nullptr, [&](auto& engine) { return engine.line_cancel(line, true), TQ_OK; });
}

void tq_line_resume(tq_line* line) {
  with_engine(nullptr, [&](auto& engine) { return engine.line_cancel(line, false), TQ_OK; });
}
