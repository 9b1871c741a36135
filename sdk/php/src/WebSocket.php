<?php

declare(strict_types=1);

namespace Berth;

/**
 * The client's side of a WebSocket (RFC 6455).
 *
 * @internal
 */
final class WebSocket
{
    public const TEXT = 1;
    public const BINARY = 2;
    private const CLOSE = 8;
    private const PING = 9;
    private const PONG = 10;
    private const FINAL_BIT = 0x80;
    private const MASK_BIT = 0x80;
    private const NORMAL_CLOSE = "\x03\xe8";
    private const ACCEPT_SUFFIX = '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
    private const MAX_HEAD_BYTES = 1 << 16;
    private const MAX_MESSAGE_BYTES = 16 << 20;
    private const CLOSE_TIMEOUT = 1;

    private readonly Link $link;

    public function __construct(string $url, #[\SensitiveParameter] string $authorization, float $timeout)
    {
        ['scheme' => $scheme, 'host' => $host, 'path' => $path] = parse_url($url);
        $host .= ':' . (parse_url($url, PHP_URL_PORT) ?? ($scheme === 'https' ? 443 : 80));
        $key = base64_encode(random_bytes(16));
        $this->link = new Link($scheme === 'https' ? "tls://$host" : "tcp://$host", $timeout);
        $this->link->write(
            "GET $path HTTP/1.1\r\nHost: $host\r\n$authorization\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
            . "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: $key\r\n\r\n",
        );
        $head = '';
        while (!str_ends_with($head, "\r\n\r\n") && strlen($head) < self::MAX_HEAD_BYTES) {
            $head .= $this->link->read(1);
        }
        $status = (int) substr($head, strlen('HTTP/1.1 '), 3);
        if ($status !== 101 || !str_contains($head, base64_encode(sha1($key . self::ACCEPT_SUFFIX, true)))) {
            $problem = $this->link->read(min(Transport::number($head, 'Content-Length') ?? 0, self::MAX_HEAD_BYTES));
            throw BerthException::from($problem, $status, Transport::number($head, 'Retry-After'));
        }
    }

    public function write(int $opcode, string $payload): void
    {
        $size = strlen($payload);
        $length = match (true) {
            $size < 126 => chr(self::MASK_BIT | $size),
            $size < 1 << 16 => pack('Cn', self::MASK_BIT | 126, $size),
            default => pack('CJ', self::MASK_BIT | 127, $size),
        };
        $mask = random_bytes(4);
        $masked = $payload ^ str_pad('', $size, $mask);
        $this->link->write(chr(self::FINAL_BIT | $opcode) . $length . $mask . $masked);
    }

    /** @return array{int, string}|null The next message's opcode and payload, or null after a normal close. */
    public function read(): ?array
    {
        [$opcode, $message] = [null, ''];
        while (true) {
            [$head, $payload] = $this->readFrame(self::MAX_MESSAGE_BYTES - strlen($message));
            $kind = $head & 0x0f;
            if ($kind === self::CLOSE) {
                return $payload === '' || str_starts_with($payload, self::NORMAL_CLOSE)
                    ? null
                    : throw new ConnectionException('connection', 'The server closed. ' . substr($payload, 2));
            } elseif ($kind === self::PING) {
                $this->writeIfOpen(self::PONG, $payload);
            } elseif ($kind !== self::PONG) {
                $opcode ??= $kind;
                $message .= $payload;
                if ($head & self::FINAL_BIT) {
                    return [$opcode, $message];
                }
            }
        }
    }

    public function close(): void
    {
        $this->link->timeout = self::CLOSE_TIMEOUT;
        $this->writeIfOpen(self::CLOSE, self::NORMAL_CLOSE);
        $this->link->close();
    }

    private function writeIfOpen(int $opcode, string $payload): void
    {
        try {
            $this->write($opcode, $payload);
        } catch (BerthException) {
            // What the server sent before it hung up can still be read.
        }
    }

    /** @return array{int, string} */
    private function readFrame(int $room): array
    {
        [1 => $head, 2 => $size] = unpack('C2', $this->link->read(2));
        $size = match ($size) {
            126 => unpack('n', $this->link->read(2))[1],
            127 => unpack('J', $this->link->read(8))[1],
            default => $size,
        };
        if ($size < 0 || $size > $room) {
            throw new ConnectionException('connection', 'A message is over 16 MiB.');
        }
        return [$head, $this->link->read($size)];
    }
}
