package berth

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"
)

const maxProblemBytes = 1 << 20

// The kinds of an *Error, for errors.Is.
var (
	ErrInvalid      = errors.New("berth: invalid request")
	ErrUnauthorized = errors.New("berth: unauthorized")
	ErrForbidden    = errors.New("berth: forbidden")
	ErrQuota        = errors.New("berth: quota exceeded")
	ErrNotFound     = errors.New("berth: not found")
	ErrConflict     = errors.New("berth: conflict")
	ErrRateLimit    = errors.New("berth: rate limited")
	ErrTimeout      = errors.New("berth: timeout")
	ErrConnection   = errors.New("berth: connection failed")
)

var kindsByStatus = map[int]error{
	400: ErrInvalid, 401: ErrUnauthorized, 403: ErrForbidden, 404: ErrNotFound, 409: ErrConflict, 422: ErrInvalid,
	429: ErrRateLimit,
}

// An error on a socket has a code and no status.
var kindsByCode = map[string]error{
	"invalid_request": ErrInvalid, "cannot_start": ErrInvalid, "unauthorized": ErrUnauthorized,
	"forbidden": ErrForbidden, "quota_exceeded": ErrQuota, "not_found": ErrNotFound,
	"machine_not_running": ErrConflict, "timeout": ErrTimeout, "connection": ErrConnection,
}

// Error is a refusal by the server, or a failure to reach it.
type Error struct {
	// Status is the HTTP status, or zero if there was none.
	Status int `json:"-"`
	// Code is stable, such as "name_taken".
	Code string `json:"code"`
	// Detail is for people.
	Detail string `json:"detail"`
	// RetryAfter is how long the server asked to wait, or zero.
	RetryAfter time.Duration `json:"-"`

	cause error
}

func (e *Error) Error() string { return "berth: " + e.Detail + " (" + e.Code + ")" }

func (e *Error) Unwrap() error { return e.cause }

func (e *Error) Is(kind error) bool {
	return kind == kindsByCode[e.Code] || kind == kindsByStatus[e.Status]
}

func (e *Error) isPassing() bool {
	return e.Code == "connection" || e.Status == 429 || e.Status >= 502 && e.Status <= 504
}

func refusal(response *http.Response) *Error {
	defer response.Body.Close()
	seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 32)
	fault := &Error{Status: response.StatusCode, Code: "http_error", Detail: response.Status}
	fault.RetryAfter = time.Duration(seconds) * time.Second
	// A proxy's page is no JSON, and leaves the defaults.
	_ = json.NewDecoder(io.LimitReader(response.Body, maxProblemBytes)).Decode(fault)
	return fault
}

func broken(ctx context.Context, cause error) *Error {
	code := "connection"
	switch ctx.Err() {
	case context.DeadlineExceeded:
		code, cause = "timeout", ctx.Err()
	case context.Canceled:
		code, cause = "canceled", ctx.Err()
	}
	return &Error{Code: code, Detail: cause.Error(), cause: cause}
}
