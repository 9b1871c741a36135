<?php

declare(strict_types=1);

namespace Berth;

/** A sandbox or a host. */
final class Machine
{
    public readonly string $id;
    /** As of the last call that changed its state. */
    public MachineInfo $info;
    public readonly Files $files;
    private readonly string $route;

    /**
     * @internal
     * @param array<string, mixed> $json
     */
    public function __construct(private readonly Transport $transport, array $json)
    {
        $this->info = MachineInfo::fromJson($json);
        $this->id = $this->info->id;
        $this->route = Transport::route('machines', $this->id);
        $this->files = new Files($transport, "$this->route/files");
    }

    public function refresh(): MachineInfo
    {
        return $this->info = MachineInfo::fromJson($this->transport->json('GET', $this->route));
    }

    public function stop(): MachineInfo
    {
        return $this->change('stop');
    }

    public function start(): MachineInfo
    {
        return $this->change('start');
    }

    public function pause(): MachineInfo
    {
        return $this->change('pause');
    }

    public function resume(): MachineInfo
    {
        return $this->change('resume');
    }

    /** A new sandbox with this one's files and settings. Takes the named arguments of {@see ForkMachine}. */
    public function fork(mixed ...$options): self
    {
        return new self($this->transport, $this->post('fork', new ForkMachine(...$options)));
    }

    public function delete(): void
    {
        $this->transport->json('DELETE', $this->route);
    }

    /**
     * Runs a command to its end. Takes the named arguments of {@see ExecRequest}.
     *
     * @param list<string> $command
     */
    public function exec(array $command, mixed ...$options): ExecResult
    {
        $request = new ExecRequest($command, ...$options);
        return ExecResult::fromJson($this->transport->json('POST', "$this->route/exec", $request, waits: true));
    }

    /**
     * Like `exec`, with input and output streamed.
     *
     * @param list<string> $command
     */
    public function stream(array $command, mixed ...$options): Command
    {
        $request = new ExecRequest($command, ...$options);
        return new Command($this->transport->socket("$this->route/exec/stream"), $request);
    }

    /** Takes the named arguments of {@see CreateTerminal}. */
    public function openTerminal(mixed ...$options): Terminal
    {
        return $this->terminal($this->post('terminals', new CreateTerminal(...$options)));
    }

    /** @return \Generator<int, Terminal> */
    public function terminals(): \Generator
    {
        return $this->transport->list("$this->route/terminals", [], $this->terminal(...));
    }

    /** Shares all of its terminals. Takes the named arguments of {@see CreateShare}. */
    public function share(mixed ...$options): Share
    {
        return Share::fromJson($this->post('shares', new CreateShare(...$options)));
    }

    public function snapshot(?string $name = null): Snapshot
    {
        return Snapshot::fromJson($this->post('snapshots', ['name' => $name]));
    }

    /** @return \Generator<int, Snapshot> */
    public function snapshots(): \Generator
    {
        return $this->transport->list('/snapshots', ['machine_id' => $this->id], Snapshot::fromJson(...));
    }

    /** Puts back the files of the snapshot with this id or name, and kills the machine's processes. */
    public function restore(string $snapshot): MachineInfo
    {
        return $this->change('restore', ['snapshot' => $snapshot]);
    }

    /** @param array<string, mixed> $json */
    private function terminal(array $json): Terminal
    {
        return new Terminal($this->transport, $json);
    }

    private function change(string $action, mixed $body = null): MachineInfo
    {
        return $this->info = MachineInfo::fromJson($this->post($action, $body));
    }

    /** @return array<string, mixed> */
    private function post(string $action, mixed $body): array
    {
        return $this->transport->json('POST', "$this->route/$action", $body);
    }
}
