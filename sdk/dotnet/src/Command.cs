using System.IO;
using System.Linq;
using System.Net.WebSockets;
using System.Text;
using System.Threading;
using System.Threading.Tasks;

namespace Berth
{
    /// <summary>A running command. What is written to it is its standard input.</summary>
    public sealed class Command : LiveStream
    {
        const byte StderrChannel = 2;

        internal Command(ClientWebSocket socket) : base(socket) { }

        public bool TimedOut => Exit != null && Exit.TimedOut;

        /// <summary>The next output, or null once the command has exited.</summary>
        public async Task<Output> ReadAsync(CancellationToken cancel = default)
        {
            var bytes = await Next(cancel).ConfigureAwait(false);
            if (bytes == null) return null;
            return new Output { IsStderr = bytes[0] == StderrChannel, Bytes = bytes.Skip(1).ToArray() };
        }

        /// <summary>Copies the output as it comes, and gives the exit code.</summary>
        public async Task<int> WaitAsync(Stream stdout, Stream stderr, CancellationToken cancel = default)
        {
            for (byte[] bytes; (bytes = await Next(cancel).ConfigureAwait(false)) != null;)
            {
                var target = bytes[0] == StderrChannel ? stderr : stdout;
                await target.WriteAsync(bytes, 1, bytes.Length - 1, cancel).ConfigureAwait(false);
            }
            return ExitCode.Value;
        }

        public Task CloseStdinAsync(CancellationToken cancel = default) =>
            Control(new Message { Type = "eof" }, cancel);

        /// <summary>Sends a Linux signal to the command's process group.</summary>
        public Task SignalAsync(int number, CancellationToken cancel = default) =>
            Control(new Message { Type = "signal", Number = number }, cancel);
    }

    /// <summary>A piece of a command's output. It may end inside a character.</summary>
    public sealed class Output
    {
        public bool IsStderr { get; internal set; }
        public byte[] Bytes { get; internal set; }
        public string Text => Encoding.UTF8.GetString(Bytes);
    }
}
