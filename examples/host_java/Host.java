// Evaluates a line, and then tries buffer sizes on it. It needs Java 22 or later:
//   java --enable-native-access=ALL-UNNAMED Host.java /path/to/libtandemq.so

import static java.lang.foreign.ValueLayout.*;

import java.lang.foreign.*;
import java.nio.file.Path;
import java.util.Locale;

public class Host {
  static final String LINE = """
      {"format": "tandemq.line", "version": 1, "stations": [
        {"name": "Saw", "mean": 1, "scv": 1},
        {"name": "Weld", "mean": 1, "scv": 1, "buffer": 2}]}""";

  static SymbolLookup library;

  static java.lang.invoke.MethodHandle function(String name, FunctionDescriptor type) {
    return Linker.nativeLinker().downcallHandle(library.find(name).orElseThrow(), type);
  }

  static FunctionDescriptor takes(MemoryLayout... arguments) {
    return FunctionDescriptor.of(JAVA_INT, arguments);
  }

  /** The reply of a call, if it has one. An error code becomes an exception. */
  static String check(Object code, MemorySegment reply) throws Throwable {
    MemorySegment pointer = reply.get(ADDRESS, 0);
    if (pointer.address() == 0 && code.equals(0)) return null;
    String text = pointer.address() == 0 ? "" : pointer.reinterpret(Long.MAX_VALUE).getString(0);
    function("tq_free", FunctionDescriptor.ofVoid(ADDRESS)).invoke(pointer);
    if (!code.equals(0)) throw new RuntimeException("tandemq error " + code + ": " + text);
    return text;
  }

  public static void main(String[] arguments) throws Throwable {
    library = SymbolLookup.libraryLookup(Path.of(arguments[0]), Arena.global());
    var call = function("tq_call", takes(ADDRESS, ADDRESS));
    var create = function("tq_line_new", takes(ADDRESS, ADDRESS, ADDRESS));
    var set = function("tq_line_set", takes(ADDRESS, ADDRESS, JAVA_DOUBLE, ADDRESS));
    var run = function("tq_line_run", takes(ADDRESS, ADDRESS, ADDRESS, ADDRESS));
    var get = function("tq_line_get", takes(ADDRESS, ADDRESS, ADDRESS, JAVA_LONG, ADDRESS));
    var free = function("tq_line_free", FunctionDescriptor.ofVoid(ADDRESS));

    try (Arena arena = Arena.ofConfined()) {
      MemorySegment reply = arena.allocate(ADDRESS), handle = arena.allocate(ADDRESS);
      String request = "{\"call\": \"simulate\", \"line\": " + LINE + ", \"options\": {\"seed\": 7}}";
      System.out.println(check(call.invoke(arena.allocateFrom(request), reply), reply));

      check(create.invoke(arena.allocateFrom(LINE), handle, reply), reply);
      MemorySegment line = handle.get(ADDRESS, 0), number = arena.allocate(JAVA_DOUBLE);
      for (int places = 0; places < 4; places++) {
        check(set.invoke(line, arena.allocateFrom("Weld.buffer"), (double) places, reply), reply);
        check(run.invoke(line, arena.allocateFrom("evaluate"), MemorySegment.NULL, reply), reply);
        check(get.invoke(line, arena.allocateFrom("throughput"), number, 1L, reply), reply);
        System.out.printf(Locale.ROOT, "%d places: %.4f%n", places, number.get(JAVA_DOUBLE, 0));
      }
      free.invoke(line);
    }
  }
}
