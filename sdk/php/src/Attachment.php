<?php

declare(strict_types=1);

namespace Berth;

/**
 * A live connection to a terminal. The server drops one that is not read for a minute.
 *
 * @implements \IteratorAggregate<int, string>
 */
final class Attachment extends Stream implements \IteratorAggregate
{
    /** The next output, or null once the program has exited or the terminal is deleted. */
    public function read(): ?string
    {
        return $this->next();
    }

    public function getIterator(): \Generator
    {
        while (($output = $this->next()) !== null) {
            yield $output;
        }
    }

    public function resize(int $cols, int $rows): void
    {
        $this->control(['type' => 'resize', 'cols' => $cols, 'rows' => $rows]);
    }
}
