<?php

declare(strict_types=1);

namespace Berth;

/** One PTY with its screen. */
final class Terminal
{
    private const KEYS = [
        'enter' => "\r", 'tab' => "\t", 'space' => ' ', 'escape' => "\e", 'backspace' => "\x7f", 'delete' => "\e[3~",
        'up' => "\e[A", 'down' => "\e[B", 'right' => "\e[C", 'left' => "\e[D",
        'home' => "\e[H", 'end' => "\e[F", 'pageup' => "\e[5~", 'pagedown' => "\e[6~",
    ];

    public readonly string $id;
    /** As of when it was opened or listed. */
    public readonly TerminalInfo $info;
    private readonly string $route;

    /**
     * @internal
     * @param array<string, mixed> $json
     */
    public function __construct(private readonly Transport $transport, array $json)
    {
        $this->info = TerminalInfo::fromJson($json);
        $this->id = $this->info->id;
        $this->route = Transport::route('terminals', $this->id);
    }

    /** Enter is "\r". */
    public function input(string $text): void
    {
        $this->transport->json('POST', "$this->route/input", ['text' => $text]);
    }

    /** Presses keys by name, such as `enter`, `escape`, `up` or `ctrl-c`. */
    public function keys(string ...$names): void
    {
        $this->input(implode(array_map(self::key(...), $names)));
    }

    public function screen(): Screen
    {
        return Screen::fromJson($this->transport->json('GET', "$this->route/screen"));
    }

    /** Takes the named arguments of {@see WaitRequest}. The result's `reason` says what ended the wait. */
    public function wait(mixed ...$options): WaitResult
    {
        $request = new WaitRequest(...$options);
        return WaitResult::fromJson($this->transport->json('POST', "$this->route/wait", $request, waits: true));
    }

    public function resize(int $cols, int $rows): void
    {
        $this->transport->json('POST', "$this->route/resize", ['cols' => $cols, 'rows' => $rows]);
    }

    /** The output begins with the history and the screen. */
    public function attach(): Attachment
    {
        return new Attachment($this->transport->socket("$this->route/attach"));
    }

    /** Takes the named arguments of {@see CreateShare}. */
    public function share(mixed ...$options): Share
    {
        return Share::fromJson($this->transport->json('POST', "$this->route/shares", new CreateShare(...$options)));
    }

    /** Hangs up on the program and deletes the terminal. */
    public function close(): void
    {
        $this->transport->json('DELETE', $this->route);
    }

    private static function key(string $name): string
    {
        return preg_match('/^ctrl-[@-_]$/Di', $name)
            ? chr(ord($name[-1]) & 0x1f)
            : self::KEYS[strtolower($name)] ?? throw new \InvalidArgumentException("No key is named \"$name\".");
    }
}
