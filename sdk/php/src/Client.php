<?php

declare(strict_types=1);

namespace Berth;

/** A client of one server. */
final class Client
{
    private readonly Transport $transport;

    /**
     * @param ?string $url BERTH_URL by default.
     * @param ?string $token BERTH_TOKEN by default.
     * @param ?float $timeout Seconds for each try: by default six minutes, and no limit for `exec` and `wait`.
     */
    public function __construct(
        ?string $url = null,
        #[\SensitiveParameter] ?string $token = null,
        ?float $timeout = null,
        int $retries = 3,
    ) {
        $url ??= (string) getenv('BERTH_URL');
        $this->transport = new Transport($url, $token ?? (string) getenv('BERTH_TOKEN'), $timeout, $retries);
    }

    /**
     * Lends a new sandbox to `$use`, and deletes it when that returns or throws. The options are `createMachine`'s.
     *
     * @template T
     * @param callable(Machine): T $use
     * @return T
     */
    public function sandbox(callable $use, mixed ...$options): mixed
    {
        $machine = $this->createMachine(...$options);
        try {
            return $use($machine);
        } finally {
            try {
                $machine->delete();
            } catch (NotFoundException) {
                // The callback deleted it, or its lifetime ended.
            }
        }
    }

    /** A sandbox that stays until it is deleted. Takes the named arguments of {@see CreateMachine}. */
    public function createMachine(mixed ...$options): Machine
    {
        return $this->handle($this->request('POST', '/machines', new CreateMachine(...$options)));
    }

    /** Finds one by id or name. */
    public function machine(string $name): Machine
    {
        return $this->handle($this->request('GET', Transport::route('machines', $name)));
    }

    /**
     * Newest first. A label is `name=value`.
     *
     * @return \Generator<int, Machine>
     */
    public function machines(?string $label = null, ?int $pageSize = null): \Generator
    {
        return $this->transport->list('/machines', ['label' => $label, 'limit' => $pageSize], $this->handle(...));
    }

    public function terminal(string $id): Terminal
    {
        return new Terminal($this->transport, $this->request('GET', Transport::route('terminals', $id)));
    }

    public function deleteSnapshot(string $name): void
    {
        $this->request('DELETE', Transport::route('snapshots', $name));
    }

    public function endShare(string $id): void
    {
        $this->request('DELETE', Transport::route('shares', $id));
    }

    /** Calls any JSON route under /api/v1, such as `/volumes?limit=5`. */
    public function request(string $method, string $path, mixed $body = null): mixed
    {
        return $this->transport->json(strtoupper($method), $path, $body);
    }

    /** @param array<string, mixed> $json */
    private function handle(array $json): Machine
    {
        return new Machine($this->transport, $json);
    }
}
