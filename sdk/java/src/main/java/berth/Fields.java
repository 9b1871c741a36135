package berth;

import java.util.Collections;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/** A JSON object of the API. */
public abstract class Fields {
    private final Map<String, Object> fields;

    Fields(Object json) {
        fields = Json.mapOf(value -> value).apply(json);
    }

    /** All fields by their names in the API, also those that this version does not know. */
    public Map<String, Object> toMap() {
        return Collections.unmodifiableMap(fields);
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof Fields that && getClass() == that.getClass() && fields.equals(that.fields);
    }

    @Override
    public int hashCode() {
        return fields.hashCode();
    }

    @Override
    public String toString() {
        return getClass().getSimpleName() + fields;
    }

    <T> Optional<T> get(String name, Function<Object, T> decode) {
        return Optional.ofNullable(fields.get(name)).map(decode);
    }

    void set(String name, Object value) {
        fields.put(name, value);
    }
}
