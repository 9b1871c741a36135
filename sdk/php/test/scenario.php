<?php

// The scenario that every SDK runs against a real server.

declare(strict_types=1);

namespace Berth;

require 'vendor/autoload.php';

set_error_handler(function ($level, $message, $file, $line) {
    return error_reporting() & $level ? throw new \ErrorException($message, 0, $level, $file, $line) : false;
});

function equal($actual, $expected)
{
    if ($actual !== $expected) {
        throw new \AssertionError(substr(var_export(compact('actual', 'expected'), true), 0, 500));
    }
}

function fails($kind, $action)
{
    try {
        $action();
    } catch (\Exception $fault) {
        return $fault instanceof $kind ? $fault : throw $fault;
    }
    throw new \AssertionError("expected $kind");
}

function converse($live, $input, $expected)
{
    $live->write($input);
    for ($seen = ''; !str_contains($seen, "$expected\r\n");) {
        $seen .= $live->read() ?? throw new \AssertionError("no $expected in $seen");
    }
}

$berth = new Client();
$berth->sandbox(function (Machine $box) use ($berth) {
    $everyByte = pack('C*', ...range(0, 255));
    $found = $berth->machine('sdk-php')->info;
    equal([$found->id, $found->labels, $found->memory], [$box->id, ['sdk' => 'php'], 512 << 20]);
    equal($found->createdAt > new \DateTimeImmutable('-1 hour'), true);
    echo "ok sandbox\n";

    $result = $box->exec(['sh', '-c', 'cat; echo err >&2; exit 3'], stdin: 'héllo', env: []);
    equal([$result->exitCode, $result->stdout, $result->stderr], [3, 'héllo', "err\n"]);
    equal($box->exec(['sleep', '30'], timeoutSeconds: 1)->timedOut, true);
    echo "ok exec\n";

    $command = $box->stream(['sh', '-c', 'echo one; read x; echo $x >&2; exit 4']);
    $seen = [];
    foreach ($command as $stream => $bytes) {
        $seen[] = [$stream, $bytes];
        if ($stream === 'stdout') {
            $command->write("two\n");
        }
    }
    equal([$seen, $command->exitCode()], [[['stdout', "one\n"], ['stderr', "two\n"]], 4]);
    $cat = $box->stream(['cat']);
    $cat->write(str_repeat($everyByte, 20_000));
    $cat->closeStdin();
    equal(implode(iterator_to_array($cat, false)), str_repeat($everyByte, 20_000));
    $sleeper = $box->stream(['sleep', '30']);
    $sleeper->signal(9);
    equal($sleeper->wait(), 137);
    fails(InvalidRequestException::class, fn () => $box->stream([]));
    echo "ok stream\n";

    $box->files->write('/tmp/a b+&é.bin', str_repeat($everyByte, 1024));
    equal($box->files->read('/tmp/a b+&é.bin'), str_repeat($everyByte, 1024));
    equal($box->exec(['sh', '-c', "wc -c < '/tmp/a b+&é.bin'"])->stdout, "262144\n");
    $box->files->mkdir('/tmp/outer/inner');
    equal(array_column([...$box->files->list('/tmp/outer')], 'type', 'name'), ['inner' => 'folder']);
    fails(ConflictException::class, fn () => $box->files->remove('/tmp/outer'));
    $box->files->remove('/tmp/outer', recursive: true);
    fails(NotFoundException::class, fn () => [...$box->files->list('/tmp/outer')]);
    echo "ok files\n";

    $shell = $box->openTerminal(command: ['sh']);
    $berth->terminal($shell->id)->resize(90, 20);
    $shell->input('echo $((6*7))');
    $shell->keys('enter');
    equal($shell->wait(pattern: '42$')->reason, 'pattern');
    $screen = $box->terminals()->current()->screen();
    equal([$screen->cols, count(preg_grep('/42$/', $screen->lines))], [90, 1]);
    $shell->close();
    equal(fails(NotFoundException::class, $shell->attach(...))->errorCode, 'not_found');
    echo "ok terminal\n";

    $live = $box->openTerminal(command: ['sh'])->attach();
    converse($live, "echo $((7*8))\r", '56');
    $live->resize(100, 30);
    converse($live, "stty size\r", '30 100');
    $live->write("exit 5\r");
    iterator_count($live);
    equal($live->exitCode(), 5);
    echo "ok attach\n";

    $share = $box->openTerminal(command: ['sh'])->share(role: 'viewer');
    equal([empty($share->code), substr($share->url, 0, 4)], [false, 'http']);
    $berth->endShare($share->id);
    equal(isset($berth->request('GET', "/shares/$share->id")['ended_at']), true);
    echo "ok share\n";

    $box->files->write('note', 'old');
    $snapshot = $box->snapshot();
    $box->files->write('note', 'new');
    $box->restore($snapshot->id);
    equal($box->files->read('note'), 'old');
    equal(array_column([...$box->snapshots()], 'id'), [$snapshot->id]);
    $berth->deleteSnapshot($snapshot->id);
    equal([...$box->snapshots()], []);
    echo "ok snapshot\n";

    [$first, $second] = [$box->fork(), $box->fork()];
    equal(array_column([...$berth->machines('sdk=php', pageSize: 1)], 'id'), [$second->id, $first->id, $box->id]);
    $states = array_column([$first->pause(), $first->resume(), $first->stop(), $first->start()], 'state');
    equal($states, ['paused', 'running', 'stopped', 'running']);
    $first->delete();
    $second->delete();
    echo "ok paging\n";

    foreach (['missing', '../tokens', '..', ''] as $name) {
        fails(NotFoundException::class, fn () => $berth->machine($name));
    }
    fails(UnauthorizedException::class, fn () => (new Client(token: 'wrong'))->machine('sdk-php'));
    $fault = fails(ConflictException::class, fn () => $berth->createMachine(name: 'sdk-php'));
    equal([$fault->status, $fault->errorCode, empty($fault->detail)], [409, 'name_taken', false]);
    echo "ok errors\n";

    $hasty = (new Client(timeout: 2))->machine($box->id);
    fails(TimeoutException::class, fn () => $hasty->exec(['sleep', '30']));
    echo "ok timeout\n";

    $box->exec(['sh', '-c', 'echo lose-my-reply >> /tmp/count']);
    equal(substr_count($box->files->read('/tmp/count'), "\n"), 1);
    echo "ok retry\n";
}, name: 'sdk-php', memory: '512Mi', labels: ['sdk' => 'php']);

fails(\DomainException::class, fn () => $berth->sandbox(fn () => throw new \DomainException(), name: 'sdk-php-fails'));
fails(NotFoundException::class, fn () => $berth->machine('sdk-php'));
fails(NotFoundException::class, fn () => $berth->machine('sdk-php-fails'));
echo "ok cleanup\n";
