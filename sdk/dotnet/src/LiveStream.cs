using System;
using System.IO;
using System.Net.WebSockets;
using System.Runtime.Serialization;
using System.Text;
using System.Threading;
using System.Threading.Tasks;

namespace Berth
{
    /// <summary>Bytes to and from a program, then its exit. One task may write while another reads.</summary>
    public abstract class LiveStream : IDisposable
    {
        const int ChunkBytes = 1 << 16, MaxMessageBytes = 16 << 20, CloseTimeoutMs = 1000;

        readonly ClientWebSocket socket;
        readonly SemaphoreSlim sending = new SemaphoreSlim(1);
        readonly byte[] buffer = new byte[ChunkBytes];
        internal Message Exit;

        internal LiveStream(ClientWebSocket socket)
        {
            this.socket = socket;
        }

        /// <summary>Null until the program's exit has been read.</summary>
        public int? ExitCode => Exit?.Code as int?;

        public async Task WriteAsync(byte[] input, CancellationToken cancel = default)
        {
            for (var offset = 0; offset < input.Length; offset += ChunkBytes)
            {
                var chunk = new ArraySegment<byte>(input, offset, Math.Min(ChunkBytes, input.Length - offset));
                await Send(chunk, WebSocketMessageType.Binary, cancel).ConfigureAwait(false);
            }
        }

        public Task WriteAsync(string input, CancellationToken cancel = default) =>
            WriteAsync(Encoding.UTF8.GetBytes(input), cancel);

        /// <summary>Disconnects. The program runs on.</summary>
        public void Dispose()
        {
            try
            {
                socket.CloseOutputAsync(WebSocketCloseStatus.NormalClosure, "", CancellationToken.None)
                    .Wait(CloseTimeoutMs);
            }
            catch (Exception cause) when (cause is AggregateException || Transport.IsOfNetwork(cause))
            {
                // The server hung up first.
            }
            socket.Dispose();
        }

        internal Task Control(object message, CancellationToken cancel) =>
            Send(new ArraySegment<byte>(Json.Write(message)), WebSocketMessageType.Text, cancel);

        /// <summary>The next output, or null after the last.</summary>
        internal async Task<byte[]> Next(CancellationToken cancel)
        {
            byte[] output = null;
            while (output == null && Exit == null) output = await Receive(cancel).ConfigureAwait(false);
            return output;
        }

        /// <summary>Takes one message, and gives its bytes if it is output.</summary>
        internal async Task<byte[]> Receive(CancellationToken cancel)
        {
            var payload = new MemoryStream();
            WebSocketReceiveResult part;
            try
            {
                do
                {
                    part = await socket.ReceiveAsync(new ArraySegment<byte>(buffer), cancel).ConfigureAwait(false);
                    payload.Write(buffer, 0, part.Count);
                    if (payload.Length > MaxMessageBytes) throw new IOException("A message is over 16 MiB.");
                }
                while (!part.EndOfMessage);
                if (part.CloseStatus != null && part.CloseStatus != WebSocketCloseStatus.NormalClosure)
                    throw new IOException($"The server closed the socket. {part.CloseStatusDescription}");
            }
            catch (Exception cause) when (Transport.IsOfNetwork(cause))
            {
                cancel.ThrowIfCancellationRequested();
                throw new ConnectionException(cause);
            }
            if (part.MessageType == WebSocketMessageType.Binary) return payload.ToArray();
            if (part.MessageType == WebSocketMessageType.Close) Exit = new Message();
            else Heed(payload.ToArray());
            return null;
        }

        void Heed(byte[] message)
        {
            var type = Json.Read<Tag>(message).Type;
            if (type == "error") throw BerthException.From(message);
            if (type == "exit") Exit = Json.Read<Message>(message);
        }

        async Task Send(ArraySegment<byte> payload, WebSocketMessageType type, CancellationToken cancel)
        {
            await sending.WaitAsync(cancel).ConfigureAwait(false);
            try
            {
                await socket.SendAsync(payload, type, true, cancel).ConfigureAwait(false);
            }
            catch (Exception cause) when (Transport.IsOfNetwork(cause))
            {
                cancel.ThrowIfCancellationRequested();
                throw new ConnectionException(cause);
            }
            finally
            {
                sending.Release();
            }
        }

        /// <summary>Read first, since the other fields of an unknown message may have any shape.</summary>
        [DataContract]
        sealed class Tag
        {
            [DataMember(Name = "type")] public string Type { get; set; }
        }
    }
}
