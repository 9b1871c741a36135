using System.Net.WebSockets;
using System.Threading;
using System.Threading.Tasks;

namespace Berth
{
    /// <summary>A live connection to a terminal. The server drops one whose output is not read for a minute.</summary>
    public sealed class Attachment : LiveStream
    {
        internal Attachment(ClientWebSocket socket) : base(socket) { }

        /// <summary>The next output, or null once the program has exited or the terminal is deleted.</summary>
        public Task<byte[]> ReadAsync(CancellationToken cancel = default) => Next(cancel);

        /// <summary>Reports the size of this viewer's window.</summary>
        public Task ResizeAsync(int cols, int rows, CancellationToken cancel = default) =>
            Control(new Message { Type = "resize", Cols = cols, Rows = rows }, cancel);
    }
}
