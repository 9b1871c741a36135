using System;
using System.Collections.Generic;
using System.Text.RegularExpressions;
using System.Threading;
using System.Threading.Tasks;

namespace Berth
{
    /// <summary>One PTY with its screen.</summary>
    public sealed class Terminal
    {
        static readonly Dictionary<string, string> Keys = new Dictionary<string, string>
        {
            ["enter"] = "\r", ["tab"] = "\t", ["space"] = " ", ["escape"] = "\u001b", ["backspace"] = "\u007f",
            ["up"] = "\u001b[A", ["down"] = "\u001b[B", ["right"] = "\u001b[C", ["left"] = "\u001b[D",
            ["home"] = "\u001b[H", ["end"] = "\u001b[F", ["pageup"] = "\u001b[5~", ["pagedown"] = "\u001b[6~",
            ["delete"] = "\u001b[3~",
        };

        readonly Transport transport;
        readonly string route;

        internal Terminal(Transport transport, TerminalInfo info)
        {
            this.transport = transport;
            route = Transport.Route("terminals", info.Id);
            Info = info;
        }

        public string Id => Info.Id;

        /// <summary>As of when it was opened or listed.</summary>
        public TerminalInfo Info { get; }

        /// <summary>Enter is <c>\r</c>.</summary>
        public Task InputAsync(string text, CancellationToken cancel = default) =>
            transport.Send("POST", route + "/input", new Message { Text = text }, cancel);

        /// <summary>Presses a key by name, such as "enter", "escape", "up" or "ctrl-c".</summary>
        public Task KeyAsync(string key, CancellationToken cancel = default)
        {
            key = key.ToLowerInvariant();
            if (Regex.IsMatch(key, @"^ctrl-[@-_a-z]\z"))
                return InputAsync(char.ConvertFromUtf32(key[key.Length - 1] & 0x1f), cancel);
            if (!Keys.ContainsKey(key)) throw new ArgumentException($"No key is named \"{key}\".", nameof(key));
            return InputAsync(Keys[key], cancel);
        }

        public Task<Screen> GetScreenAsync(CancellationToken cancel = default) =>
            transport.Call<Screen>("GET", route + "/screen", null, cancel);

        /// <summary>Waits for a pattern, for quiet or for a command's end. The result says which.</summary>
        public Task<WaitResult> WaitAsync(WaitRequest request, CancellationToken cancel = default) =>
            transport.Call<WaitResult>("POST", route + "/wait", request, cancel, waits: true);

        public Task ResizeAsync(int cols, int rows, CancellationToken cancel = default) =>
            transport.Send("POST", route + "/resize", new Message { Cols = cols, Rows = rows }, cancel);

        /// <summary>The output begins with the history and the screen.</summary>
        public async Task<Attachment> AttachAsync(CancellationToken cancel = default) =>
            new Attachment(await transport.Connect(route, "/attach", cancel).ConfigureAwait(false));

        public Task<Share> ShareAsync(CreateShare options = null, CancellationToken cancel = default) =>
            transport.Call<Share>("POST", route + "/shares", options, cancel);

        /// <summary>Hangs up on the program and deletes the terminal.</summary>
        public Task CloseAsync(CancellationToken cancel = default) => transport.Send("DELETE", route, null, cancel);
    }
}
