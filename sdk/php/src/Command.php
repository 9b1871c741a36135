<?php

declare(strict_types=1);

namespace Berth;

/**
 * A running command. What is written to it is its standard input.
 *
 * @implements \IteratorAggregate<'stdout'|'stderr', string>
 */
final class Command extends Stream implements \IteratorAggregate
{
    private const STDERR_CHANNEL = "\x02";

    /** @internal */
    public function __construct(WebSocket $socket, ExecRequest $request)
    {
        parent::__construct($socket);
        $this->control($request);
        $this->receive(); // The first message says whether it has started.
    }

    /** Yields output as it comes, under the key `stdout` or `stderr`, until the command exits. */
    public function getIterator(): \Generator
    {
        while (($output = $this->next()) !== null) {
            yield ($output[0] === self::STDERR_CHANNEL ? 'stderr' : 'stdout') => substr($output, 1);
        }
    }

    /** Discards the remaining output, and gives the exit code. */
    public function wait(): ?int
    {
        iterator_count($this);
        return $this->exitCode();
    }

    public function closeStdin(): void
    {
        $this->control(['type' => 'eof']);
    }

    public function signal(int $number): void
    {
        $this->control(['type' => 'signal', 'number' => $number]);
    }

    public function timedOut(): bool
    {
        return $this->exit['timed_out'] ?? false;
    }
}
