package berth

import (
	"context"
	"fmt"
	"net/url"
	"strings"
)

var keys = map[string]string{
	"enter": "\r", "tab": "\t", "space": " ", "escape": "\x1b", "backspace": "\x7f", "delete": "\x1b[3~",
	"up": "\x1b[A", "down": "\x1b[B", "right": "\x1b[C", "left": "\x1b[D",
	"home": "\x1b[H", "end": "\x1b[F", "pageup": "\x1b[5~", "pagedown": "\x1b[6~",
}

func init() {
	for letter := '@'; letter <= '_'; letter++ {
		keys["ctrl-"+strings.ToLower(string(letter))] = string(letter & 0x1f)
	}
}

// Terminal is one PTY with its screen. Its fields are as of when it was opened or found.
type Terminal struct {
	TerminalInfo
	client *Client
}

// OpenTerminal starts a program, by default the user's shell, in a new terminal.
func (m *Machine) OpenTerminal(ctx context.Context, options CreateTerminal) (*Terminal, error) {
	info, err := call[TerminalInfo](ctx, m.client, "POST", m.path("/terminals"), options)
	if err != nil {
		return nil, err
	}
	return &Terminal{info, m.client}, nil
}

// Terminal finds a terminal by id.
func (c *Client) Terminal(ctx context.Context, id string) (*Terminal, error) {
	terminal := &Terminal{client: c}
	if err := c.callOn(ctx, "GET", "terminals", id, terminal); err != nil {
		return nil, err
	}
	return terminal, nil
}

// Terminals lists the machine's terminals.
func (m *Machine) Terminals() *Pager[*Terminal] {
	adopt := func(t *Terminal) { t.client = m.client }
	return &Pager[*Terminal]{client: m.client, path: m.path("/terminals"), query: url.Values{}, adopt: adopt}
}

// Input types text. Enter is "\r".
func (t *Terminal) Input(ctx context.Context, text string) error {
	return t.client.Request(ctx, "POST", t.path("/input"), map[string]string{"text": text}, nil)
}

// Keys presses keys by name, such as "enter", "escape", "up" or "ctrl-c".
func (t *Terminal) Keys(ctx context.Context, names ...string) error {
	text := ""
	for _, name := range names {
		key, isKnown := keys[strings.ToLower(name)]
		if !isKnown {
			return fmt.Errorf("berth: no key is named %q", name)
		}
		text += key
	}
	return t.Input(ctx, text)
}

// Screen is what the terminal shows now.
func (t *Terminal) Screen(ctx context.Context) (Screen, error) {
	return call[Screen](ctx, t.client, "GET", t.path("/screen"), nil)
}

// Wait waits for a pattern, for quiet or for a command's end. The result's Reason says what ended the wait.
func (t *Terminal) Wait(ctx context.Context, request WaitRequest) (result WaitResult, err error) {
	err = t.client.requestWithin(ctx, 0, "POST", t.path("/wait"), request, &result)
	return result, err
}

// Resize sets the terminal's size.
func (t *Terminal) Resize(ctx context.Context, cols, rows int) error {
	return t.client.Request(ctx, "POST", t.path("/resize"), map[string]int{"cols": cols, "rows": rows}, nil)
}

// Share makes a code and a link through which others watch or type.
func (t *Terminal) Share(ctx context.Context, options CreateShare) (Share, error) {
	return call[Share](ctx, t.client, "POST", t.path("/shares"), options)
}

// Close hangs up on the program and deletes the terminal.
func (t *Terminal) Close(ctx context.Context) error {
	return t.client.Request(ctx, "DELETE", t.path(""), nil, nil)
}

func (t *Terminal) path(rest string) string { return "/terminals/" + url.PathEscape(t.ID) + rest }
