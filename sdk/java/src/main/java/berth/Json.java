package berth;

import java.util.ArrayList;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** JSON as maps, lists, strings, Long, Double, Boolean and null, since the JDK has no parser. */
final class Json {
    private static final int MAX_DEPTH = 100;
    private static final Pattern WORD = Pattern.compile("true|false|null|-?\\d+(\\.\\d+)?([eE][-+]?\\d+)?");
    private static final Pattern LONG = Pattern.compile("-?\\d{1,18}");

    private final String text;
    private int at;

    private Json(String text) {
        this.text = text;
    }

    static Object parse(String text) {
        try {
            var parser = new Json(text);
            Object value = parser.value(0);
            parser.require(text.substring(parser.at).isBlank());
            return value;
        } catch (IndexOutOfBoundsException | IllegalArgumentException cause) {
            throw new BerthException("bad_reply", "The reply is not JSON.", cause);
        }
    }

    static String write(Object value) {
        if (value instanceof Fields fields) {
            return write(fields.toMap());
        } else if (value instanceof Map<?, ?> map) {
            return map.entrySet().stream()
                    .map(entry -> quote(entry.getKey().toString()) + ":" + write(entry.getValue()))
                    .collect(Collectors.joining(",", "{", "}"));
        } else if (value instanceof Collection<?> items) {
            return items.stream().map(Json::write).collect(Collectors.joining(",", "[", "]"));
        } else if (value == null || value instanceof Number || value instanceof Boolean) {
            return String.valueOf(value);
        } else if (value instanceof CharSequence) {
            return quote(value.toString());
        }
        throw new IllegalArgumentException("JSON cannot hold a " + value.getClass().getName() + ".");
    }

    static <T> Function<Object, List<T>> listOf(Function<Object, T> decode) {
        return json -> ((List<?>) json).stream().map(decode).toList();
    }

    static <T> Function<Object, Map<String, T>> mapOf(Function<Object, T> decode) {
        return json -> {
            var map = new LinkedHashMap<String, T>();
            ((Map<?, ?>) json).forEach((key, value) -> map.put((String) key, decode.apply(value)));
            return map;
        };
    }

    private static String quote(String text) {
        var quoted = new StringBuilder("\"");
        for (char c : text.toCharArray()) {
            if (c < ' ' || c == '"' || c == '\\') {
                quoted.append(String.format("\\u%04x", (int) c));
            } else {
                quoted.append(c);
            }
        }
        return quoted.append('"').toString();
    }

    private Object value(int depth) {
        require(depth < MAX_DEPTH);
        if (take('{')) {
            var map = new LinkedHashMap<String, Object>();
            while (!take('}')) {
                require((map.isEmpty() || take(',')) && take('"'));
                String key = string();
                require(take(':'));
                map.put(key, value(depth + 1));
            }
            return map;
        } else if (take('[')) {
            var list = new ArrayList<Object>();
            while (!take(']')) {
                require(list.isEmpty() || take(','));
                list.add(value(depth + 1));
            }
            return list;
        }
        return take('"') ? string() : word();
    }

    private Object word() {
        Matcher word = WORD.matcher(text).region(at, text.length());
        require(word.lookingAt());
        at = word.end();
        return switch (word.group()) {
            case "null" -> null;
            case "true", "false" -> Boolean.valueOf(word.group());
            default -> LONG.matcher(word.group()).matches()
                    ? (Object) Long.valueOf(word.group())
                    : (Object) Double.valueOf(word.group());
        };
    }

    private String string() {
        var string = new StringBuilder();
        for (char c = text.charAt(at++); c != '"'; c = text.charAt(at++)) {
            string.append(c == '\\' ? escaped() : c);
        }
        return string.toString();
    }

    private char escaped() {
        char letter = text.charAt(at++);
        if (letter != 'u') {
            return "\"\\/\b\f\n\r\t".charAt("\"\\/bfnrt".indexOf(letter));
        }
        at += 4;
        return (char) Integer.parseInt(text, at - 4, at, 16);
    }

    private boolean take(char wanted) {
        while (Character.isWhitespace(text.charAt(at))) {
            at++;
        }
        boolean isThere = text.charAt(at) == wanted;
        at += isThere ? 1 : 0;
        return isThere;
    }

    private void require(boolean holds) {
        if (!holds) {
            throw new IllegalArgumentException("Unexpected text at " + at + ".");
        }
    }
}
