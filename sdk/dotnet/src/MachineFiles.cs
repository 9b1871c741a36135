using System;
using System.Text;
using System.Threading;
using System.Threading.Tasks;

namespace Berth
{
    /// <summary>A machine's files. Paths are absolute, under <c>~</c>, or relative to its starting folder.</summary>
    public sealed class MachineFiles
    {
        readonly Transport transport;
        readonly string route;

        internal MachineFiles(Transport transport, string route)
        {
            this.transport = transport;
            this.route = route;
        }

        public Task<byte[]> ReadAsync(string path, CancellationToken cancel = default) =>
            transport.Send("GET", At("/content", path), null, cancel);

        public async Task<string> ReadTextAsync(string path, CancellationToken cancel = default) =>
            Encoding.UTF8.GetString(await ReadAsync(path, cancel).ConfigureAwait(false));

        /// <summary>The file appears whole or not at all.</summary>
        public Task WriteAsync(string path, byte[] content, CancellationToken cancel = default)
        {
            if (content == null) throw new ArgumentNullException(nameof(content));
            return transport.Send("PUT", At("/content", path), content, cancel);
        }

        public Task WriteTextAsync(string path, string content, CancellationToken cancel = default) =>
            WriteAsync(path, Encoding.UTF8.GetBytes(content), cancel);

        public Pages<FileEntry> List(string path) =>
            Pages<FileEntry>.Of<FileEntry>(transport, At("", path), entry => entry);

        /// <summary>Also makes the folders above it.</summary>
        public Task CreateDirectoryAsync(string path, CancellationToken cancel = default) =>
            transport.Send("POST", At("/folder", path), null, cancel);

        public Task DeleteAsync(string path, bool recursive = false, CancellationToken cancel = default) =>
            transport.Send("DELETE", At("", path) + (recursive ? "&recursive=true" : ""), null, cancel);

        string At(string action, string path) => $"{route}{action}?path={Uri.EscapeDataString(path)}";
    }
}
