<?php

declare(strict_types=1);

namespace Berth;

/** A refusal by the server, or a failure to reach it. Match on `errorCode`, and show `detail`. */
class BerthException extends \RuntimeException
{
    final public function __construct(
        public readonly string $errorCode,
        public readonly string $detail,
        public readonly ?int $status = null,
        public readonly ?int $retryAfter = null,
    ) {
        parent::__construct($detail, $status ?? 0);
    }

    /** The exception for a problem in JSON, or for a proxy's page. One that came over a socket has no status. */
    public static function from(string $text, ?int $status = null, ?int $retryAfter = null): self
    {
        $problem = json_decode($text, true);
        $code = is_string($problem['code'] ?? null) ? $problem['code'] : 'http_error';
        $detail = is_string($problem['detail'] ?? null) ? $problem['detail'] : "HTTP status $status";
        $kind = match ($status === null || $code === 'quota_exceeded' ? $code : $status) {
            400, 422, 'invalid_request', 'cannot_start' => InvalidRequestException::class,
            401, 'unauthorized' => UnauthorizedException::class,
            403, 'forbidden' => ForbiddenException::class,
            'quota_exceeded' => QuotaException::class,
            404, 'not_found' => NotFoundException::class,
            409, 'machine_not_running' => ConflictException::class,
            429 => RateLimitException::class,
            default => self::class,
        };
        return new $kind($code, $detail, $status, $retryAfter);
    }
}

class InvalidRequestException extends BerthException
{
}

class UnauthorizedException extends BerthException
{
}

class ForbiddenException extends BerthException
{
}

class QuotaException extends ForbiddenException
{
}

class NotFoundException extends BerthException
{
}

class ConflictException extends BerthException
{
}

class RateLimitException extends BerthException
{
}

class TimeoutException extends BerthException
{
}

class ConnectionException extends BerthException
{
}
