using System;
using System.IO;
using System.Linq;
using System.Net.Http;
using System.Net.WebSockets;
using System.Text.RegularExpressions;
using System.Threading;
using System.Threading.Tasks;

namespace Berth
{
    /// <summary>Requests with their retries.</summary>
    sealed class Transport
    {
        const double FirstPauseSeconds = 0.25, LongestPauseSeconds = 60;
        /// <summary>The server waits up to five minutes for a machine that is starting.</summary>
        static readonly TimeSpan DefaultTimeout = TimeSpan.FromMinutes(6);
        static readonly int?[] PassingStatuses = { 429, 502, 503, 504 };
        static readonly string[] KeyedMethods = { "POST", "PATCH", "DELETE" };
        static readonly HttpClient Http =
            new HttpClient(new HttpClientHandler { AllowAutoRedirect = false, UseCookies = false })
            {
                Timeout = Timeout.InfiniteTimeSpan,
            };

        readonly string root, authorization;
        readonly TimeSpan? timeout;
        readonly int retries;

        public Transport(string url, string token, TimeSpan? timeout, int retries)
        {
            if (!Regex.IsMatch(url ?? "", "^https?://[^/]"))
                throw new ArgumentException("Give the server's address, or set BERTH_URL.", nameof(url));
            if (!Regex.IsMatch(token ?? "", @"^[!-~]+\z"))
                throw new ArgumentException("Give a token, or set BERTH_TOKEN.", nameof(token));
            root = url.TrimEnd('/') + "/api/v1";
            authorization = "Bearer " + token;
            this.timeout = timeout;
            this.retries = retries;
        }

        /// <summary>The path of one object. No escape keeps a proxy from reading dots as steps.</summary>
        public static string Route(string collection, string name)
        {
            if (name != "" && name != "." && name != "..") return $"/{collection}/{Uri.EscapeDataString(name)}";
            var problem = new Message { Code = "not_found", Detail = $"Nothing is named \"{name}\"." };
            throw BerthException.From(Json.Write(problem), 404);
        }

        /// <summary>A call that <paramref name="waits"/> has no timeout by default.</summary>
        public async Task<T> Call<T>(
            string method, string path, object body, CancellationToken cancel, bool waits = false)
        {
            return Json.Read<T>(await Send(method, path, body, cancel, waits).ConfigureAwait(false));
        }

        /// <summary>The body is bytes, or becomes JSON.</summary>
        public Task<byte[]> Send(string method, string path, object body, CancellationToken cancel, bool waits = false)
        {
            var content = body as byte[] ?? Json.Write(body);
            var key = Guid.NewGuid().ToString();
            return Retrying(limited => Try(method, path, content, key, limited), cancel, waits);
        }

        /// <summary>Deletes an object, also if it is already gone.</summary>
        public async Task Discard(string route)
        {
            try
            {
                await Send("DELETE", route, null, CancellationToken.None).ConfigureAwait(false);
            }
            catch (NotFoundException)
            {
                // That is the aim.
            }
        }

        public Task<ClientWebSocket> Connect(string route, string action, CancellationToken cancel) =>
            Retrying(limited => TryConnect(route, action, limited), cancel, false);

        async Task<byte[]> Try(string method, string path, byte[] content, string key, CancellationToken cancel)
        {
            var request = new HttpRequestMessage(new HttpMethod(method), root + path);
            request.Headers.Add("Authorization", authorization);
            if (KeyedMethods.Contains(method)) request.Headers.Add("Idempotency-Key", key);
            if (method != "GET") request.Content = new ByteArrayContent(content);
            using (var reply = await Http.SendAsync(request, cancel).ConfigureAwait(false))
            {
                var body = await reply.Content.ReadAsByteArrayAsync().ConfigureAwait(false);
                if (reply.IsSuccessStatusCode) return body;
                throw BerthException.From(body, (int)reply.StatusCode, reply.Headers.RetryAfter?.Delta);
            }
        }

        async Task<ClientWebSocket> TryConnect(string route, string action, CancellationToken cancel)
        {
            var socket = new ClientWebSocket();
            socket.Options.SetRequestHeader("Authorization", authorization);
            try
            {
                var address = new Uri("ws" + root.Substring("http".Length) + route + action);
                await socket.ConnectAsync(address, cancel).ConfigureAwait(false);
                return socket;
            }
            catch (WebSocketException refused)
            {
                socket.Dispose();
                // The socket keeps the refusal to itself. Reading its object meets the common ones again.
                await Try("GET", route, null, null, cancel).ConfigureAwait(false);
                throw new ConnectionException(refused);
            }
        }

        async Task<T> Retrying<T>(Func<CancellationToken, Task<T>> attempt, CancellationToken cancel, bool waits)
        {
            var limit = timeout ?? (waits ? Timeout.InfiniteTimeSpan : DefaultTimeout);
            for (var tries = 0; ; tries++)
            {
                var pause = Math.Min(FirstPauseSeconds * Math.Pow(2, tries), LongestPauseSeconds);
                var jitter = pause * Guid.NewGuid().ToByteArray()[0] / 512;
                try
                {
                    return await Within(limit, attempt, cancel).ConfigureAwait(false);
                }
                catch (BerthException fault)
                {
                    pause = fault.RetryAfter?.TotalSeconds ?? pause;
                    var isPassing = fault is ConnectionException || PassingStatuses.Contains(fault.Status);
                    if (!isPassing || tries >= retries || pause > LongestPauseSeconds) throw;
                }
                await Task.Delay(TimeSpan.FromSeconds(pause + jitter), cancel).ConfigureAwait(false);
            }
        }

        static async Task<T> Within<T>(
            TimeSpan limit, Func<CancellationToken, Task<T>> attempt, CancellationToken cancel)
        {
            using (var limited = CancellationTokenSource.CreateLinkedTokenSource(cancel))
            {
                limited.CancelAfter(limit);
                try
                {
                    return await attempt(limited.Token).ConfigureAwait(false);
                }
                catch (Exception cause) when (IsOfNetwork(cause))
                {
                    cancel.ThrowIfCancellationRequested();
                    if (limited.IsCancellationRequested) throw new BerthTimeoutException();
                    throw new ConnectionException(cause);
                }
            }
        }

        public static bool IsOfNetwork(Exception cause) =>
            cause is HttpRequestException || cause is IOException || cause is System.Net.WebException
            || cause is WebSocketException || cause is OperationCanceledException || cause is ObjectDisposedException;
    }
}
