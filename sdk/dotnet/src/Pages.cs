using System;
using System.Collections.Generic;
using System.Linq;
using System.Runtime.Serialization;
using System.Threading;
using System.Threading.Tasks;

namespace Berth
{
    /// <summary>A list on the server, for <c>await foreach</c>. A page is fetched when it is needed.</summary>
    public sealed class Pages<T> : IAsyncEnumerable<T>
    {
        readonly Func<string, CancellationToken, Task<Page<T>>> fetch;

        Pages(Func<string, CancellationToken, Task<Page<T>>> fetch)
        {
            this.fetch = fetch;
        }

        /// <summary>The path ends in its query, or in "?".</summary>
        internal static Pages<T> Of<TItem>(Transport transport, string path, Func<TItem, T> wrap) =>
            new Pages<T>(async (query, cancel) =>
            {
                var page = await transport.Call<Page<TItem>>("GET", path + query, null, cancel).ConfigureAwait(false);
                return new Page<T> { Items = page.Items.Select(wrap).ToArray(), NextCursor = page.NextCursor };
            });

        public IAsyncEnumerator<T> GetAsyncEnumerator(CancellationToken cancel = default) =>
            new Walk { Fetch = query => fetch(query, cancel) };

        public async Task<List<T>> ToListAsync(CancellationToken cancel = default)
        {
            var items = new List<T>();
            for (var walk = GetAsyncEnumerator(cancel); await walk.MoveNextAsync().ConfigureAwait(false);)
                items.Add(walk.Current);
            return items;
        }

        sealed class Walk : IAsyncEnumerator<T>
        {
            public Func<string, Task<Page<T>>> Fetch;
            Queue<T> items = new Queue<T>();
            /// <summary>Null after the last page.</summary>
            string query = "";

            public T Current { get; private set; }

            public ValueTask<bool> MoveNextAsync() => new ValueTask<bool>(Advance());

            public ValueTask DisposeAsync() => default(ValueTask);

            async Task<bool> Advance()
            {
                while (items.Count == 0)
                {
                    if (query == null) return false;
                    var page = await Fetch(query).ConfigureAwait(false);
                    items = new Queue<T>(page.Items);
                    query = page.NextCursor == null ? null : "&cursor=" + Uri.EscapeDataString(page.NextCursor);
                }
                Current = items.Dequeue();
                return true;
            }
        }
    }

    [DataContract]
    sealed class Page<T>
    {
        [DataMember(Name = "items")] public T[] Items { get; set; }
        [DataMember(Name = "next_cursor")] public string NextCursor { get; set; }
    }
}
