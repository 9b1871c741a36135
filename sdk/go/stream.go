package berth

import (
	"context"
	"encoding/json"
	"io"
)

const (
	inputChunkBytes = 64 << 10
	stderrChannel   = 2
)

// Exit is how a program ended.
type Exit struct {
	Code     int  `json:"code"`
	TimedOut bool `json:"timed_out"`
}

// stream is what commands and terminals share: bytes both ways, then an exit.
type stream struct {
	socket *socket
	exit   *Exit
}

// Write sends input. One goroutine may write while another reads.
func (s *stream) Write(input []byte) (sent int, err error) {
	for sent < len(input) {
		chunk := input[sent:]
		if len(chunk) > inputChunkBytes {
			chunk = chunk[:inputChunkBytes]
		}
		if err := s.socket.send(opBinary, chunk); err != nil {
			return sent, err
		}
		sent += len(chunk)
	}
	return sent, nil
}

// Close disconnects. The program runs on.
func (s *stream) Close() error { return s.socket.close() }

func (s *stream) sendJSON(message any) error {
	text, err := json.Marshal(message)
	if err != nil {
		return err
	}
	return s.socket.send(opText, text)
}

// next takes one message. That gives no bytes if it is a control message, and io.EOF after the last output.
func (s *stream) next() ([]byte, error) {
	if s.exit != nil {
		return nil, io.EOF
	}
	op, payload, err := s.socket.receive()
	if err != nil || op == opBinary {
		return payload, err
	}
	var message struct{ Type string }
	if err := json.Unmarshal(payload, &message); err != nil {
		return nil, err
	}
	switch message.Type {
	case "exit":
		return nil, json.Unmarshal(payload, &s.exit)
	case "error":
		fault := &Error{}
		if err := json.Unmarshal(payload, fault); err != nil {
			return nil, err
		}
		return nil, fault
	}
	return nil, nil
}

// Command is a running command. What is written to it is its standard input.
type Command struct{ stream }

// Stream starts a command whose input and output are streamed, for as long as the context lasts.
func (m *Machine) Stream(ctx context.Context, request ExecRequest) (*Command, error) {
	socket, err := m.client.dial(ctx, m.path("/exec/stream"))
	if err != nil {
		return nil, err
	}
	command := &Command{stream{socket: socket}}
	if err = command.sendJSON(request); err == nil {
		_, err = command.next() // The first message says whether it has started.
	}
	if err != nil {
		command.Close()
		return nil, err
	}
	return command, nil
}

// CloseStdin ends the command's input.
func (c *Command) CloseStdin() error { return c.sendJSON(map[string]any{"type": "eof"}) }

// Signal sends a Linux signal to the command's process group.
func (c *Command) Signal(number int) error {
	return c.sendJSON(map[string]any{"type": "signal", "number": number})
}

// Wait copies the output as it comes until the command exits, and then disconnects. A nil writer discards.
func (c *Command) Wait(stdout, stderr io.Writer) (Exit, error) {
	defer c.Close()
	for c.exit == nil {
		output, err := c.next()
		if err == nil && len(output) > 0 {
			target := stdout
			if output[0] == stderrChannel {
				target = stderr
			}
			if target != nil {
				_, err = target.Write(output[1:])
			}
		}
		if err != nil {
			return Exit{}, err
		}
	}
	return *c.exit, nil
}

// Attachment is a live connection to a terminal, and an io.ReadWriteCloser. The server drops one that is not read for
// a minute.
type Attachment struct {
	stream
	unread []byte
}

// Attach connects for as long as the context lasts. The output begins with the history and the screen.
func (t *Terminal) Attach(ctx context.Context) (*Attachment, error) {
	socket, err := t.client.dial(ctx, t.path("/attach"))
	if err != nil {
		return nil, err
	}
	return &Attachment{stream: stream{socket: socket}}, nil
}

// Read gives output, and io.EOF once the program has exited or the terminal is deleted.
func (a *Attachment) Read(buffer []byte) (count int, err error) {
	for len(a.unread) == 0 {
		if a.unread, err = a.next(); err != nil {
			return 0, err
		}
	}
	count = copy(buffer, a.unread)
	a.unread = a.unread[count:]
	return count, nil
}

// Resize reports the size of this viewer's window.
func (a *Attachment) Resize(cols, rows int) error {
	return a.sendJSON(map[string]any{"type": "resize", "cols": cols, "rows": rows})
}

// Exit is nil until Read has seen the program exit.
func (a *Attachment) Exit() *Exit { return a.exit }
