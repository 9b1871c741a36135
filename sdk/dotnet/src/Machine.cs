using System;
using System.Threading;
using System.Threading.Tasks;

namespace Berth
{
    /// <summary>A sandbox or a host.</summary>
    public class Machine
    {
        internal readonly Transport Transport;
        internal readonly string Route;

        internal Machine(Transport transport, MachineInfo info)
        {
            Transport = transport;
            Route = Transport.Route("machines", info.Id);
            Info = info;
            Files = new MachineFiles(transport, Route + "/files");
        }

        public string Id => Info.Id;

        /// <summary>As of the last call that changed its state.</summary>
        public MachineInfo Info { get; private set; }

        public MachineFiles Files { get; }

        public Task<MachineInfo> RefreshAsync(CancellationToken cancel = default) =>
            Update("GET", "", null, cancel);

        public Task<MachineInfo> StopAsync(CancellationToken cancel = default) =>
            Update("POST", "/stop", null, cancel);

        public Task<MachineInfo> StartAsync(CancellationToken cancel = default) =>
            Update("POST", "/start", null, cancel);

        public Task<MachineInfo> PauseAsync(CancellationToken cancel = default) =>
            Update("POST", "/pause", null, cancel);

        public Task<MachineInfo> ResumeAsync(CancellationToken cancel = default) =>
            Update("POST", "/resume", null, cancel);

        /// <summary>A new sandbox with this one's files and settings.</summary>
        public async Task<Sandbox> ForkAsync(ForkMachine options = null, CancellationToken cancel = default) =>
            new Sandbox(Transport, await Post<MachineInfo>("/fork", options, cancel).ConfigureAwait(false));

        public Task DeleteAsync(CancellationToken cancel = default) => Transport.Send("DELETE", Route, null, cancel);

        /// <summary>Runs a command to its end. No shell reads the words, and no exit code counts as an error.</summary>
        public Task<ExecResult> ExecAsync(ExecRequest request, CancellationToken cancel = default) =>
            Transport.Call<ExecResult>("POST", Route + "/exec", request, cancel, waits: true);

        public Task<ExecResult> ExecAsync(params string[] command) => ExecAsync(new ExecRequest { Command = command });

        /// <summary>Starts a command whose input and output are streamed.</summary>
        public async Task<Command> StreamAsync(ExecRequest request, CancellationToken cancel = default)
        {
            var command = new Command(await Transport.Connect(Route, "/exec/stream", cancel).ConfigureAwait(false));
            try
            {
                await command.Control(request, cancel).ConfigureAwait(false);
                await command.Receive(cancel).ConfigureAwait(false); // The first message says whether it has started.
                return command;
            }
            catch
            {
                command.Dispose();
                throw;
            }
        }

        public Task<Command> StreamAsync(params string[] command) => StreamAsync(new ExecRequest { Command = command });

        public async Task<Terminal> OpenTerminalAsync(
            CreateTerminal options = null, CancellationToken cancel = default) =>
            new Terminal(Transport, await Post<TerminalInfo>("/terminals", options, cancel).ConfigureAwait(false));

        public Pages<Terminal> ListTerminals() =>
            Pages<Terminal>.Of<TerminalInfo>(Transport, Route + "/terminals?", info => new Terminal(Transport, info));

        /// <summary>Shares all of its terminals.</summary>
        public Task<Share> ShareAsync(CreateShare options = null, CancellationToken cancel = default) =>
            Post<Share>("/shares", options, cancel);

        public Task<Snapshot> SnapshotAsync(string name = null, CancellationToken cancel = default) =>
            Post<Snapshot>("/snapshots", new Message { Name = name }, cancel);

        public Pages<Snapshot> ListSnapshots() =>
            Pages<Snapshot>.Of<Snapshot>(Transport, "/snapshots?machine_id=" + Uri.EscapeDataString(Id), each => each);

        /// <summary>Puts back the files of the snapshot with this id or name, and kills the processes.</summary>
        public Task<MachineInfo> RestoreAsync(string snapshot, CancellationToken cancel = default) =>
            Update("POST", "/restore", new Message { Snapshot = snapshot }, cancel);

        Task<T> Post<T>(string action, object body, CancellationToken cancel) =>
            Transport.Call<T>("POST", Route + action, body, cancel);

        async Task<MachineInfo> Update(string method, string action, object body, CancellationToken cancel) =>
            Info = await Transport.Call<MachineInfo>(method, Route + action, body, cancel).ConfigureAwait(false);
    }

    /// <summary>A machine that <c>await using</c> or <c>using</c> deletes.</summary>
    public sealed class Sandbox : Machine, IAsyncDisposable, IDisposable
    {
        internal Sandbox(Transport transport, MachineInfo info) : base(transport, info) { }

        public ValueTask DisposeAsync() => new ValueTask(Transport.Discard(Route));

        public void Dispose() => Transport.Discard(Route).GetAwaiter().GetResult();
    }
}
