using System;

namespace Berth
{
    /// <summary>A refusal by the server, or a failure to reach it.</summary>
    public class BerthException : Exception
    {
        internal BerthException(string code, string detail, Exception cause = null) : base(detail, cause)
        {
            Code = code;
        }

        /// <summary>A stable word, such as <c>name_taken</c>.</summary>
        public string Code { get; }

        public string Detail => Message;

        /// <summary>The HTTP status, if there was one.</summary>
        public int? Status { get; private set; }

        public TimeSpan? RetryAfter { get; private set; }

        /// <summary>The exception for a problem in JSON, or for a proxy's page.</summary>
        internal static BerthException From(byte[] text, int? status = null, TimeSpan? retryAfter = null)
        {
            Message problem = null;
            try
            {
                problem = Json.Read<Message>(text);
            }
            catch (BerthException)
            {
                // The status says all that is known.
            }
            var code = problem?.Code as string ?? "http_error";
            var fault = Create(code, problem?.Detail ?? $"HTTP status {status}", status);
            fault.Status = status;
            fault.RetryAfter = retryAfter;
            return fault;
        }

        static BerthException Create(string code, string detail, int? status)
        {
            switch (status == null || code == "quota_exceeded" ? code : status.ToString())
            {
                case "400": case "422": case "invalid_request": case "cannot_start":
                    return new InvalidRequestException(code, detail);
                case "401": case "unauthorized": return new UnauthorizedException(code, detail);
                case "403": case "forbidden": return new ForbiddenException(code, detail);
                case "quota_exceeded": return new QuotaException(code, detail);
                case "404": case "not_found": return new NotFoundException(code, detail);
                case "409": case "machine_not_running": return new ConflictException(code, detail);
                case "429": return new RateLimitException(code, detail);
                default: return new BerthException(code, detail);
            }
        }
    }

    public class InvalidRequestException : BerthException
    {
        internal InvalidRequestException(string code, string detail) : base(code, detail) { }
    }

    public class UnauthorizedException : BerthException
    {
        internal UnauthorizedException(string code, string detail) : base(code, detail) { }
    }

    public class ForbiddenException : BerthException
    {
        internal ForbiddenException(string code, string detail) : base(code, detail) { }
    }

    public class QuotaException : ForbiddenException
    {
        internal QuotaException(string code, string detail) : base(code, detail) { }
    }

    public class NotFoundException : BerthException
    {
        internal NotFoundException(string code, string detail) : base(code, detail) { }
    }

    public class ConflictException : BerthException
    {
        internal ConflictException(string code, string detail) : base(code, detail) { }
    }

    public class RateLimitException : BerthException
    {
        internal RateLimitException(string code, string detail) : base(code, detail) { }
    }

    public class BerthTimeoutException : BerthException
    {
        internal BerthTimeoutException() : base("timeout", "The server did not answer in time.") { }
    }

    public class ConnectionException : BerthException
    {
        internal ConnectionException(Exception cause) : base("connection", cause.Message, cause) { }
    }
}
