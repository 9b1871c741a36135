<?php

declare(strict_types=1);

namespace Berth;

/** What commands and terminals share: bytes both ways, then an exit. */
abstract class Stream
{
    private const INPUT_CHUNK_BYTES = 1 << 16;

    /** @var array{code?: int, timed_out?: bool}|null */
    protected ?array $exit = null;

    /** @internal */
    public function __construct(private readonly WebSocket $socket)
    {
    }

    public function __destruct()
    {
        $this->close();
    }

    public function write(string $input): void
    {
        for ($offset = 0; $offset < strlen($input); $offset += self::INPUT_CHUNK_BYTES) {
            $this->socket->write(WebSocket::BINARY, substr($input, $offset, self::INPUT_CHUNK_BYTES));
        }
    }

    /** Null until the program's exit has been read. */
    public function exitCode(): ?int
    {
        return $this->exit['code'] ?? null;
    }

    /** Disconnects. The program runs on. */
    public function close(): void
    {
        $this->socket->close();
    }

    protected function control(mixed $message): void
    {
        $this->socket->write(WebSocket::TEXT, json_encode($message, JSON_THROW_ON_ERROR));
    }

    /** The next output, or null after the last. */
    protected function next(): ?string
    {
        $output = null;
        while ($output === null && $this->exit === null) {
            $output = $this->receive();
        }
        return $output;
    }

    /** Takes one message, and gives its bytes if it is output. */
    protected function receive(): ?string
    {
        [$opcode, $payload] = $this->socket->read() ?? [null, null];
        if ($opcode === WebSocket::BINARY) {
            return $payload;
        }
        $message = $payload === null ? ['type' => 'exit'] : json_decode($payload, true, flags: JSON_THROW_ON_ERROR);
        if ($message['type'] === 'error') {
            throw BerthException::from($payload);
        }
        if ($message['type'] === 'exit') {
            $this->exit = $message;
        }
        return null;
    }
}
