package berth;

import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.NoSuchElementException;
import java.util.function.Function;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;

/** A list on the server. Each walk fetches a page when it needs it. */
public final class Pages<T> implements Iterable<T> {
    private final Function<String, Map<?, ?>> fetch;
    private final Function<Object, T> decode;

    Pages(Function<String, Map<?, ?>> fetch, Function<Object, T> decode) {
        this.fetch = fetch;
        this.decode = decode;
    }

    public Stream<T> stream() {
        return StreamSupport.stream(spliterator(), false);
    }

    @Override
    public Iterator<T> iterator() {
        return new Iterator<>() {
            private Iterator<?> items = Collections.emptyIterator();
            /** Null after the last page. */
            private String query = "";

            @Override
            public boolean hasNext() {
                while (!items.hasNext() && query != null) {
                    Map<?, ?> page = fetch.apply(query);
                    items = ((List<?>) page.get("items")).iterator();
                    query = page.get("next_cursor") instanceof String next ? "&cursor=" + Transport.escape(next) : null;
                }
                return items.hasNext();
            }

            @Override
            public T next() {
                if (!hasNext()) {
                    throw new NoSuchElementException();
                }
                return decode.apply(items.next());
            }
        };
    }
}
