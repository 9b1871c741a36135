using System;
using System.Net.Http;
using System.Text;
using System.Threading;
using System.Threading.Tasks;

namespace Berth
{
    /// <summary>A client of one server. Threads may share it.</summary>
    public sealed class BerthClient
    {
        readonly Transport transport;

        /// <param name="url">BERTH_URL by default.</param>
        /// <param name="token">BERTH_TOKEN by default.</param>
        /// <param name="timeout">For each try: by default six minutes, and none for exec and wait.</param>
        /// <param name="retries">How often a call is repeated after a passing fault.</param>
        public BerthClient(string url = null, string token = null, TimeSpan? timeout = null, int retries = 3)
        {
            url = url ?? Environment.GetEnvironmentVariable("BERTH_URL");
            token = token ?? Environment.GetEnvironmentVariable("BERTH_TOKEN");
            transport = new Transport(url, token, timeout, retries);
        }

        /// <summary>A sandbox for <c>await using</c>.</summary>
        public async Task<Sandbox> SandboxAsync(CreateMachine options = null, CancellationToken cancel = default)
        {
            var machine = await CreateMachineAsync(options, cancel).ConfigureAwait(false);
            return new Sandbox(transport, machine.Info);
        }

        /// <summary>A sandbox that stays until it is deleted.</summary>
        public Task<Machine> CreateMachineAsync(CreateMachine options = null, CancellationToken cancel = default) =>
            Handle("POST", "/machines", options, cancel);

        /// <summary>Finds one by id or name.</summary>
        public Task<Machine> GetMachineAsync(string name, CancellationToken cancel = default) =>
            Handle("GET", Transport.Route("machines", name), null, cancel);

        /// <summary>Newest first. A label is "name=value".</summary>
        public Pages<Machine> ListMachines(string label = null, int pageSize = 100)
        {
            var path = $"/machines?limit={pageSize}" + (label == null ? "" : "&label=" + Uri.EscapeDataString(label));
            return Pages<Machine>.Of<MachineInfo>(transport, path, info => new Machine(transport, info));
        }

        public async Task<Terminal> GetTerminalAsync(string id, CancellationToken cancel = default)
        {
            var info = transport.Call<TerminalInfo>("GET", Transport.Route("terminals", id), null, cancel);
            return new Terminal(transport, await info.ConfigureAwait(false));
        }

        public Task DeleteSnapshotAsync(string name, CancellationToken cancel = default) =>
            transport.Send("DELETE", Transport.Route("snapshots", name), null, cancel);

        public Task EndShareAsync(string id, CancellationToken cancel = default) =>
            transport.Send("DELETE", Transport.Route("shares", id), null, cancel);

        /// <summary>Calls any route under /api/v1, such as "/volumes". Body and reply are JSON text.</summary>
        public async Task<string> RequestAsync(
            HttpMethod method, string path, string json = null, CancellationToken cancel = default)
        {
            var body = Encoding.UTF8.GetBytes(json ?? "");
            var reply = await transport.Send(method.Method, path, body, cancel).ConfigureAwait(false);
            return Encoding.UTF8.GetString(reply);
        }

        async Task<Machine> Handle(string method, string path, object body, CancellationToken cancel) =>
            new Machine(transport, await transport.Call<MachineInfo>(method, path, body, cancel).ConfigureAwait(false));
    }
}
