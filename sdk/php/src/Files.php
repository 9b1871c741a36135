<?php

declare(strict_types=1);

namespace Berth;

/** A machine's files. Paths are absolute, under `~`, or relative to its starting folder. */
final class Files
{
    /** @internal */
    public function __construct(private readonly Transport $transport, private readonly string $route)
    {
    }

    public function read(string $path): string
    {
        return $this->transport->send('GET', $this->at('/content', $path));
    }

    /** The file appears whole or not at all. */
    public function write(string $path, string $content): void
    {
        $this->transport->send('PUT', $this->at('/content', $path), $content);
    }

    /** @return \Generator<int, FileEntry> */
    public function list(string $path): \Generator
    {
        return $this->transport->list($this->route, ['path' => $path], FileEntry::fromJson(...));
    }

    /** Also makes the folders above it. */
    public function mkdir(string $path): void
    {
        $this->transport->json('POST', $this->at('/folder', $path));
    }

    public function remove(string $path, bool $recursive = false): void
    {
        $this->transport->json('DELETE', $this->at('', $path) . ($recursive ? '&recursive=true' : ''));
    }

    private function at(string $action, string $path): string
    {
        return "$this->route$action?path=" . rawurlencode($path);
    }
}
