using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Net.Http;
using System.Text;
using System.Text.RegularExpressions;
using System.Threading;
using System.Threading.Tasks;
using Berth;

/// <summary>The scenario that every SDK runs against a real server.</summary>
static class Scenario
{
    static readonly BerthClient berth = new BerthClient();
    static Sandbox box;

    static void Main() => Run().GetAwaiter().GetResult();

    static async Task Run()
    {
        var labels = new Dictionary<string, string> { ["sdk"] = "dotnet" };
        var options = new CreateMachine { Name = "sdk-dotnet", Memory = "512Mi", Cpu = 1.5, Labels = labels };
        using (box = await berth.SandboxAsync(options))
        {
            Func<Task>[] steps =
            {
                Sandbox, Exec, Stream, Files, Terminal, Attach, Share, Snapshot, Paging, Errors, Timeout, Retry,
            };
            foreach (var step in steps)
            {
                await step();
                Console.WriteLine("ok " + step.Method.Name.ToLowerInvariant());
            }
        }
        await Fails<OperationCanceledException>(async () =>
        {
            using (var failing = await berth.SandboxAsync(new CreateMachine { Name = "sdk-dotnet-failing" }))
                await failing.ExecAsync(Sh("sleep 30"), new CancellationTokenSource(300).Token);
        });
        await Fails<NotFoundException>(() => berth.GetMachineAsync("sdk-dotnet"));
        await Fails<NotFoundException>(() => berth.GetMachineAsync("sdk-dotnet-failing"));
        Console.WriteLine("ok cleanup");
    }

    static async Task Sandbox()
    {
        var found = (await berth.GetMachineAsync("sdk-dotnet")).Info;
        Equal($"{found.Id} {found.Labels["sdk"]} {found.Memory}", $"{box.Id} dotnet {512 << 20}");
        Equal(Convert.ToDouble(found.Cpu), 1.5);
        Equal(found.CreatedAt > DateTimeOffset.Now.AddHours(-1), true);
    }

    static async Task Exec()
    {
        var request = Sh("cat; echo err >&2; exit 3");
        request.Stdin = "héllo";
        var result = await box.ExecAsync(request);
        Equal($"{result.ExitCode} {result.Stdout} {result.Stderr}", "3 héllo err\n");
        request.Stdin = " \"\\/\b\f\n\r\t\0\u001b<&> 🦀 ";
        Equal((await box.ExecAsync(request)).Stdout, request.Stdin);
        request = Sh("sleep 30");
        request.TimeoutSeconds = 1;
        Equal((await box.ExecAsync(request)).TimedOut, true);
    }

    static async Task Stream()
    {
        MemoryStream stdout = new MemoryStream(), stderr = new MemoryStream();
        using (var command = await box.StreamAsync(Sh("echo one; read x; echo $x >&2; exit 4")))
        {
            Equal((await command.ReadAsync()).Text, "one\n");
            await command.WriteAsync("two\n");
            Equal(await command.WaitAsync(stdout, stderr), 4);
            Equal(Encoding.UTF8.GetString(stderr.ToArray()), "two\n");
        }
        using (var cat = await box.StreamAsync("cat"))
        {
            var exit = cat.WaitAsync(stdout, stderr);
            await cat.WriteAsync(EveryByte(20000));
            await cat.CloseStdinAsync();
            Equal(await exit, 0);
            Equal(stdout.ToArray().SequenceEqual(EveryByte(20000)), true);
        }
        using (var sleeper = await box.StreamAsync("sleep", "30"))
        {
            await sleeper.SignalAsync(9);
            Equal(await sleeper.WaitAsync(stdout, stderr), 137);
        }
        await Fails<InvalidRequestException>(() => box.StreamAsync());
    }

    static async Task Files()
    {
        await box.Files.WriteAsync("/tmp/a b+&é.bin", EveryByte(1024));
        Equal((await box.Files.ReadAsync("/tmp/a b+&é.bin")).SequenceEqual(EveryByte(1024)), true);
        Equal((await box.ExecAsync(Sh("wc -c < '/tmp/a b+&é.bin'"))).Stdout, "262144\n");
        await box.Files.CreateDirectoryAsync("/tmp/outer/inner");
        var entry = (await box.Files.List("/tmp/outer").ToListAsync()).Single();
        Equal($"{entry.Name} {entry.Type}", "inner folder");
        await Fails<ConflictException>(() => box.Files.DeleteAsync("/tmp/outer"));
        await box.Files.DeleteAsync("/tmp/outer", recursive: true);
        await Fails<NotFoundException>(() => box.Files.List("/tmp/outer").ToListAsync());
    }

    static async Task Terminal()
    {
        var shell = await OpenShell();
        await (await berth.GetTerminalAsync(shell.Id)).ResizeAsync(90, 20);
        await shell.InputAsync("echo $((6*7))");
        await shell.KeyAsync("enter");
        Equal((await shell.WaitAsync(new WaitRequest { Pattern = "42$" })).Reason, WaitReason.Pattern);
        var screen = await (await box.ListTerminals().ToListAsync()).Single().GetScreenAsync();
        Equal(screen.Cols == 90 && screen.Lines.Any(line => line.EndsWith("42")), true);
        await shell.CloseAsync();
        await Fails<NotFoundException>(() => shell.AttachAsync());
    }

    static async Task Attach()
    {
        using (var live = await (await OpenShell()).AttachAsync())
        {
            await Converse(live, "echo $((7*8))\r", "56");
            await live.ResizeAsync(100, 30);
            await Converse(live, "stty size\r", "30 100");
            await live.WriteAsync("exit 5\r");
            while (await live.ReadAsync() != null) { }
            Equal(live.ExitCode, 5);
        }
    }

    static async Task Share()
    {
        var share = await (await OpenShell()).ShareAsync(new CreateShare { Role = ShareRole.Viewer });
        Equal(share.Code.Length > 0 && share.Url.StartsWith("http"), true);
        await berth.EndShareAsync(share.Id);
        var ended = await berth.RequestAsync(HttpMethod.Get, "/shares/" + share.Id);
        Equal(Regex.IsMatch(ended, "\"ended_at\": *\""), true);
    }

    static async Task Snapshot()
    {
        await box.Files.WriteTextAsync("note", "old");
        var snapshot = await box.SnapshotAsync();
        await box.Files.WriteTextAsync("note", "new");
        await box.RestoreAsync(snapshot.Id);
        Equal(await box.Files.ReadTextAsync("note"), "old");
        Equal((await box.ListSnapshots().ToListAsync()).Single().Id, snapshot.Id);
        await berth.DeleteSnapshotAsync(snapshot.Id);
        Equal((await box.ListSnapshots().ToListAsync()).Count, 0);
    }

    static async Task Paging()
    {
        Sandbox first = await box.ForkAsync(), second = await box.ForkAsync();
        var listed = await berth.ListMachines("sdk=dotnet", pageSize: 1).ToListAsync();
        Equal(string.Join(" ", listed.Select(machine => machine.Id)), $"{second.Id} {first.Id} {box.Id}");
        Equal((await first.PauseAsync()).State, MachineState.Paused);
        Equal((await first.ResumeAsync()).State, MachineState.Running);
        Equal((await first.StopAsync()).State, MachineState.Stopped);
        Equal((await first.StartAsync()).State, MachineState.Running);
        await first.DeleteAsync();
        await second.DisposeAsync();
    }

    static async Task Errors()
    {
        foreach (var name in new[] { "missing", "../tokens", "..", "" })
            await Fails<NotFoundException>(() => berth.GetMachineAsync(name));
        await Fails<UnauthorizedException>(() => new BerthClient(token: "wrong").GetMachineAsync("sdk-dotnet"));
        var taken = new CreateMachine { Name = "sdk-dotnet" };
        var fault = await Fails<ConflictException>(() => berth.CreateMachineAsync(taken));
        Equal($"{fault.Status} {fault.Code} {fault.Detail.Length > 0}", "409 name_taken True");
    }

    static async Task Timeout()
    {
        var hasty = await new BerthClient(timeout: TimeSpan.FromSeconds(2)).GetMachineAsync(box.Id);
        await Fails<BerthTimeoutException>(() => hasty.ExecAsync("sleep", "30"));
    }

    static async Task Retry()
    {
        await box.ExecAsync(Sh("echo lose-my-reply >> /tmp/count"));
        Equal((await box.Files.ReadTextAsync("/tmp/count")).Count(letter => letter == '\n'), 1);
    }

    static ExecRequest Sh(string script) => new ExecRequest { Command = new[] { "sh", "-c", script } };

    static Task<Terminal> OpenShell() => box.OpenTerminalAsync(new CreateTerminal { Command = new[] { "sh" } });

    static byte[] EveryByte(int times) => Enumerable.Range(0, 256 * times).Select(number => (byte)number).ToArray();

    static async Task Converse(Attachment live, string input, string expected)
    {
        await live.WriteAsync(input);
        for (var seen = ""; !seen.Contains(expected + "\r\n");) seen += Encoding.UTF8.GetString(await live.ReadAsync());
    }

    static void Equal<T>(T actual, T expected)
    {
        if (!Equals(actual, expected)) throw new Exception($"got {actual}, expected {expected}");
    }

    static async Task<T> Fails<T>(Func<Task> action) where T : Exception
    {
        try
        {
            await action();
        }
        catch (T fault)
        {
            return fault;
        }
        throw new Exception($"expected {typeof(T)}");
    }
}
