// Evaluates a line, and then tries buffer sizes on it:
//   dotnet run -- /path/to/libtandemq.so
// A program that has the library's files beside it needs neither that path nor the resolver.
using System;
using System.Runtime.InteropServices;

static class Host
{
    const string Line = """
        {"format": "tandemq.line", "version": 1, "stations": [
          {"name": "Saw", "mean": 1, "scv": 1},
          {"name": "Weld", "mean": 1, "scv": 1, "buffer": 2}]}
        """;

    const UnmanagedType Utf8 = UnmanagedType.LPUTF8Str;

    [DllImport("tandemq")]
    static extern int tq_call([MarshalAs(Utf8)] string request, out IntPtr reply);
    [DllImport("tandemq")]
    static extern void tq_free(IntPtr reply);
    [DllImport("tandemq")]
    static extern int tq_line_new([MarshalAs(Utf8)] string document, out IntPtr line, out IntPtr error);
    [DllImport("tandemq")]
    static extern int tq_line_set(IntPtr line, [MarshalAs(Utf8)] string field, double value, out IntPtr error);
    [DllImport("tandemq")]
    static extern int tq_line_run(IntPtr line, [MarshalAs(Utf8)] string call, [MarshalAs(Utf8)] string options, out IntPtr error);
    [DllImport("tandemq")]
    static extern int tq_line_get(IntPtr line, [MarshalAs(Utf8)] string name, out double value, nuint count, out IntPtr error);
    [DllImport("tandemq")]
    static extern void tq_line_free(IntPtr line);

    // The reply of a call, if it has one. An error code becomes an exception.
    static string Check(int code, IntPtr reply)
    {
        string text = Marshal.PtrToStringUTF8(reply);
        tq_free(reply);
        return code == 0 ? text : throw new InvalidOperationException($"tandemq error {code}: {text}");
    }

    static void Main(string[] arguments)
    {
        NativeLibrary.SetDllImportResolver(typeof(Host).Assembly, (_, _, _) => NativeLibrary.Load(arguments[0]));

        string request = $$"""{"call": "simulate", "line": {{Line}}, "options": {"seed": 7} }""";
        Console.WriteLine(Check(tq_call(request, out IntPtr reply), reply));

        Check(tq_line_new(Line, out IntPtr line, out reply), reply);
        for (int places = 0; places < 4; places++)
        {
            Check(tq_line_set(line, "Weld.buffer", places, out reply), reply);
            Check(tq_line_run(line, "evaluate", null, out reply), reply);
            Check(tq_line_get(line, "throughput", out double throughput, 1, out reply), reply);
            Console.WriteLine(FormattableString.Invariant($"{places} places: {throughput:F4}"));
        }
        tq_line_free(line);
    }
}
