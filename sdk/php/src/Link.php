<?php

declare(strict_types=1);

namespace Berth;

/**
 * A TCP or TLS connection that reads while it writes, so that one thread cannot deadlock with its peer.
 *
 * @internal
 */
final class Link
{
    private const CHUNK_BYTES = 1 << 16;
    private const MAX_UNREAD_BYTES = 32 << 20;

    /** @var resource */
    private $stream;
    private string $received = '';
    private int $taken = 0;

    /** `$timeout` is the longest silence of the peer. */
    public function __construct(string $address, public float $timeout)
    {
        $context = stream_context_create(['socket' => ['tcp_nodelay' => true]]);
        $this->stream = @stream_socket_client($address, $number, $reason, $timeout, context: $context)
            ?: throw new ConnectionException('connection', "Cannot connect to $address. $reason");
        stream_set_blocking($this->stream, false);
        stream_set_read_buffer($this->stream, 0);
    }

    public function write(string $bytes): void
    {
        while ($bytes !== '') {
            $sent = is_resource($this->stream) ? @fwrite($this->stream, $bytes) : false;
            if ($sent === false) {
                throw self::broken();
            }
            $bytes = substr($bytes, $sent);
            if ($sent === 0) {
                $this->receive(orUntilWritable: true);
            }
        }
    }

    public function read(int $count): string
    {
        while (strlen($this->received) - $this->taken < $count) {
            [$this->received, $this->taken] = [substr($this->received, $this->taken), 0];
            $this->receive(orUntilWritable: false);
        }
        $this->taken += $count;
        return substr($this->received, $this->taken - $count, $count);
    }

    public function close(): void
    {
        if (is_resource($this->stream)) {
            fclose($this->stream);
        }
    }

    private function receive(bool $orUntilWritable): void
    {
        if (strlen($this->received) - $this->taken > self::MAX_UNREAD_BYTES) {
            throw new ConnectionException('connection', 'Over 32 MiB of output wait. Read between writes.');
        }
        $bytes = is_resource($this->stream) ? @fread($this->stream, self::CHUNK_BYTES) : false;
        if ($bytes === false || ($bytes === '' && feof($this->stream))) {
            throw self::broken();
        }
        $this->received .= $bytes;
        [$read, $write, $except] = [[$this->stream], $orUntilWritable ? [$this->stream] : [], []];
        if ($bytes === '' && @stream_select($read, $write, $except, 0, (int) (1e6 * $this->timeout)) === 0) {
            throw new TimeoutException('timeout', 'The server is silent.');
        }
    }

    private static function broken(): ConnectionException
    {
        return new ConnectionException('connection', 'The connection has ended.');
    }
}
