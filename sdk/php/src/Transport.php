<?php

declare(strict_types=1);

namespace Berth;

/**
 * Requests with their retries.
 *
 * @internal
 */
final class Transport
{
    /** The server waits up to five minutes for a machine that is starting. */
    private const DEFAULT_TIMEOUT = 360;
    private const FIRST_PAUSE = 0.25;
    private const LONGEST_PAUSE = 60;

    private readonly string $base;
    /** The header that has the token, wrapped so that no dump shows it. */
    private readonly \SensitiveParameterValue $authorization;

    public function __construct(
        string $url,
        #[\SensitiveParameter] string $token,
        private readonly ?float $timeout,
        private readonly int $retries,
    ) {
        if (!preg_match('#^https?://[^/\s]\S*$#D', $url)) {
            throw new \InvalidArgumentException("Set url or BERTH_URL to the server's address.");
        }
        if (!preg_match('/^[!-~]+$/D', $token)) {
            throw new \InvalidArgumentException('Set token or BERTH_TOKEN to a token.');
        }
        $this->base = rtrim($url, '/') . '/api/v1';
        $this->authorization = new \SensitiveParameterValue("Authorization: Bearer $token");
    }

    /** The path of one object. No escape keeps a proxy from reading dots as steps. */
    public static function route(string $collection, string $name): string
    {
        if (in_array($name, ['', '.', '..'], true)) {
            throw new NotFoundException('not_found', "Nothing is named \"$name\".", 404);
        }
        return "/$collection/" . rawurlencode($name);
    }

    /** A call that `$waits` has no timeout by default. */
    public function json(string $method, string $path, mixed $body = null, bool $waits = false): mixed
    {
        $content = $body === null ? '' : json_encode($body, JSON_THROW_ON_ERROR);
        $reply = $this->send($method, $path, $content, 'application/json', $waits);
        return $reply === '' ? null : json_decode($reply, true, flags: JSON_THROW_ON_ERROR);
    }

    public function send(
        string $method,
        string $path,
        string $content = '',
        string $type = 'application/octet-stream',
        bool $waits = false,
    ): string {
        $headers = [$this->authorization->getValue(), "Content-Type: $type", 'Expect:'];
        if (in_array($method, ['POST', 'PATCH', 'DELETE'], true)) {
            $headers[] = 'Idempotency-Key: ' . bin2hex(random_bytes(16));
        }
        $options = [
            CURLOPT_URL => $this->base . $path,
            CURLOPT_CUSTOMREQUEST => $method,
            CURLOPT_HTTPHEADER => $headers,
            CURLOPT_TIMEOUT_MS => (int) ceil(1000 * ($this->timeout ?? ($waits ? 0 : self::DEFAULT_TIMEOUT))),
        ] + ($method === 'GET' ? [] : [CURLOPT_POSTFIELDS => $content]);
        return $this->retrying(fn (): string => self::perform($options));
    }

    /**
     * The items of a list. A page is fetched when it is needed.
     *
     * @template T
     * @param array<string, string|int|null> $query
     * @param callable(array<string, mixed>): T $make
     * @return \Generator<int, T>
     */
    public function list(string $path, array $query, callable $make): \Generator
    {
        do {
            $page = $this->json('GET', "$path?" . http_build_query($query, arg_separator: '&'));
            foreach ($page['items'] as $item) {
                yield $make($item);
            }
        } while ($query['cursor'] = $page['next_cursor'] ?? null);
    }

    public function socket(string $path): WebSocket
    {
        return $this->retrying(fn (): WebSocket => new WebSocket(
            $this->base . $path,
            $this->authorization->getValue(),
            $this->timeout ?? self::DEFAULT_TIMEOUT,
        ));
    }

    /** @param array<int, mixed> $options */
    private static function perform(#[\SensitiveParameter] array $options): string
    {
        $curl = curl_init();
        curl_setopt_array($curl, $options + [CURLOPT_RETURNTRANSFER => true, CURLOPT_HEADER => true]);
        $reply = curl_exec($curl);
        if (!is_string($reply)) {
            throw curl_errno($curl) === CURLE_OPERATION_TIMEDOUT
                ? new TimeoutException('timeout', curl_error($curl))
                : new ConnectionException('connection', curl_error($curl));
        }
        ['http_code' => $status, 'header_size' => $headSize] = curl_getinfo($curl);
        $body = substr($reply, $headSize);
        if ($status >= 300) {
            throw BerthException::from($body, $status, self::number(substr($reply, 0, $headSize), 'Retry-After'));
        }
        return $body;
    }

    /** The value of a numeric header in a reply's head. */
    public static function number(string $head, string $name): ?int
    {
        return preg_match("/^$name: *(\\d+)\r$/mi", $head, $found) ? (int) $found[1] : null;
    }

    /**
     * @template T
     * @param callable(): T $attempt
     * @return T
     */
    private function retrying(callable $attempt): mixed
    {
        for ($try = 0; true; $try++) {
            try {
                return $attempt();
            } catch (BerthException $fault) {
                $isPassing = $fault instanceof ConnectionException || in_array($fault->status, [429, 502, 503, 504]);
                if (!$isPassing || $try >= $this->retries || (int) $fault->retryAfter > self::LONGEST_PAUSE) {
                    throw $fault;
                }
                $pause = min(self::FIRST_PAUSE * 2 ** $try, self::LONGEST_PAUSE);
                usleep((int) (1e6 * (($fault->retryAfter ?? $pause) + $pause * random_int(0, 50) / 100)));
            }
        }
    }
}
