// Package berth is a client of Berth, a server of sandboxes and terminals.
package berth

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strings"
	"time"
)

const (
	// The server waits up to five minutes for a machine that is starting.
	defaultTimeout = 6 * time.Minute
	defaultRetries = 3
	firstPause     = 250 * time.Millisecond
	longestPause   = time.Minute
)

var validToken = regexp.MustCompile(`^[!-~]+$`)

// Config sets up a Client. Every field has a default.
type Config struct {
	// URL is the server's address, with any path prefix. The default is $BERTH_URL.
	URL string
	// Token defaults to $BERTH_TOKEN.
	Token string
	// Timeout bounds each call with its retries. By default that is six minutes, and only the context bounds Exec
	// and Wait.
	Timeout time.Duration
	// Retries is how often a call is repeated after a passing fault: 3 by default, and never if negative.
	Retries int
	// Transport defaults to http.DefaultTransport.
	Transport http.RoundTripper
}

// Client is safe for concurrent use.
type Client struct {
	config Config
	http   http.Client
}

// New checks the configuration. It does not call the server.
func New(config Config) (*Client, error) {
	config.URL = strings.TrimRight(or(config.URL, os.Getenv("BERTH_URL")), "/")
	config.Token = or(config.Token, os.Getenv("BERTH_TOKEN"))
	config.Retries = or(config.Retries, defaultRetries)
	base, err := url.Parse(config.URL)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("berth: set URL or BERTH_URL to the server's http or https address")
	}
	if !validToken.MatchString(config.Token) {
		return nil, errors.New("berth: set Token or BERTH_TOKEN to a token")
	}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Client{config, http.Client{Transport: config.Transport, CheckRedirect: stay}}, nil
}

// Request calls any route under /api/v1, such as "/volumes?limit=5". The body and the reply are JSON, or raw if they
// are a []byte and a *[]byte. Either may be nil.
func (c *Client) Request(ctx context.Context, method, path string, body, reply any) error {
	return c.requestWithin(ctx, defaultTimeout, method, path, body, reply)
}

// requestWithin takes the timeout that applies if none is configured; zero is none.
func (c *Client) requestWithin(ctx context.Context, timeout time.Duration, method, path string, body, reply any) error {
	header := http.Header{"Content-Type": {"application/octet-stream"}}
	content, isRaw := body.([]byte)
	if !isRaw && body != nil {
		var err error
		if content, err = json.Marshal(body); err != nil {
			return err
		}
		header.Set("Content-Type", "application/json")
	}
	if method == "POST" || method == "PATCH" || method == "DELETE" {
		header.Set("Idempotency-Key", hex.EncodeToString(random(16)))
	}
	var answer []byte
	err := c.send(ctx, timeout, method, path, header, content, func(response *http.Response) (err error) {
		defer response.Body.Close()
		answer, err = io.ReadAll(response.Body)
		return err
	})
	if raw, isRaw := reply.(*[]byte); isRaw {
		*raw = answer
	} else if err == nil && reply != nil && len(answer) > 0 {
		return json.Unmarshal(answer, reply)
	}
	return err
}

// send repeats a request until accept has taken a good response.
func (c *Client) send(
	ctx context.Context, timeout time.Duration, method, path string, header http.Header, content []byte,
	accept func(*http.Response) error,
) error {
	if timeout = or(c.config.Timeout, timeout); timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	header.Set("Authorization", "Bearer "+c.config.Token)
	for try, pause := 0, firstPause; ; try++ {
		request, err := http.NewRequestWithContext(ctx, method, c.config.URL+"/api/v1"+path, bytes.NewReader(content))
		if err != nil {
			return err
		}
		request.Header = header
		fault := c.try(request, accept)
		if fault == nil {
			return nil
		}
		if try >= c.config.Retries || !fault.isPassing() || fault.RetryAfter > longestPause {
			return fault
		}
		select {
		case <-time.After(or(fault.RetryAfter, pause) + pause*time.Duration(random(1)[0])/512):
		case <-ctx.Done():
			return broken(ctx, ctx.Err())
		}
		if pause < longestPause/2 {
			pause *= 2
		}
	}
}

func (c *Client) try(request *http.Request, accept func(*http.Response) error) *Error {
	response, err := c.http.Do(request)
	if err == nil && response.StatusCode >= 300 {
		return refusal(response)
	}
	if err == nil {
		err = accept(response)
	}
	if err != nil {
		return broken(request.Context(), err)
	}
	return nil
}

func call[T any](ctx context.Context, c *Client, method, path string, body any) (T, error) {
	var reply T
	err := c.Request(ctx, method, path, body, &reply)
	return reply, err
}

// callOn calls the route of one object. No escape keeps a proxy from reading dots as steps.
func (c *Client) callOn(ctx context.Context, method, collection, name string, reply any) error {
	if name == "" || name == "." || name == ".." {
		return &Error{Status: 404, Code: "not_found", Detail: fmt.Sprintf("Nothing is named %q.", name)}
	}
	return c.Request(ctx, method, "/"+collection+"/"+url.PathEscape(name), nil, reply)
}

// Ptr is for the optional fields whose zero has a meaning.
func Ptr[T any](value T) *T { return &value }

func or[T comparable](value, fallback T) T {
	var zero T
	if value == zero {
		return fallback
	}
	return value
}

func random(count int) []byte {
	data := make([]byte, count)
	if _, err := rand.Read(data); err != nil {
		panic(err)
	}
	return data
}
