package berth

import (
	"bufio"
	"context"
	"crypto/sha1"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync"
	"time"
)

const (
	opContinuation, opText, opBinary, opClose, opPing, opPong = 0, 1, 2, 8, 9, 10

	finalBit, maskBit = 0x80, 0x80
	normalClose       = "\x03\xe8"
	acceptSuffix      = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
	maxMessageBytes   = 16 << 20
	closeTimeout      = time.Second
)

// socket is the client's side of a WebSocket (RFC 6455).
type socket struct {
	ctx     context.Context
	cancel  context.CancelFunc
	link    io.ReadWriteCloser
	reader  *bufio.Reader
	writing sync.Mutex
	// pings holds the latest unanswered one. A reader that answered by itself could wait behind a blocked writer.
	pings chan []byte
}

func (c *Client) dial(ctx context.Context, path string) (*socket, error) {
	key := base64.StdEncoding.EncodeToString(random(16))
	digest := sha1.Sum([]byte(key + acceptSuffix))
	header := http.Header{
		"Connection": {"Upgrade"}, "Upgrade": {"websocket"}, "Sec-Websocket-Version": {"13"}, "Sec-Websocket-Key": {key},
	}
	s := &socket{pings: make(chan []byte, 1)}
	err := c.send(ctx, defaultTimeout, "GET", path, header, nil, func(response *http.Response) error {
		link, isUpgraded := response.Body.(io.ReadWriteCloser)
		if !isUpgraded || response.Header.Get("Sec-Websocket-Accept") != base64.StdEncoding.EncodeToString(digest[:]) {
			response.Body.Close()
			return errors.New("the reply is no WebSocket")
		}
		s.link, s.reader = link, bufio.NewReader(link)
		return nil
	})
	if err != nil {
		return nil, err
	}
	s.ctx, s.cancel = context.WithCancel(ctx)
	go func() {
		<-s.ctx.Done()
		s.link.Close()
	}()
	go s.answerPings()
	return s, nil
}

func (s *socket) answerPings() {
	for {
		select {
		case payload := <-s.pings:
			_ = s.send(opPong, payload) // The reader meets the same fault.
		case <-s.ctx.Done():
			return
		}
	}
}

func (s *socket) send(op byte, payload []byte) error {
	frame := []byte{finalBit | op}
	switch size := len(payload); {
	case size < 126:
		frame = append(frame, maskBit|byte(size))
	case size < 1<<16:
		frame = binary.BigEndian.AppendUint16(append(frame, maskBit|126), uint16(size))
	default:
		frame = binary.BigEndian.AppendUint64(append(frame, maskBit|127), uint64(size))
	}
	mask := random(4)
	frame = append(frame, mask...)
	for i, b := range payload {
		frame = append(frame, b^mask[i%4])
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	if _, err := s.link.Write(frame); err != nil {
		return broken(s.ctx, err)
	}
	return nil
}

// receive gives the next text or binary message, or io.EOF after a normal close.
func (s *socket) receive() (op byte, message []byte, err error) {
	for {
		head, payload, err := s.readFrame(maxMessageBytes - len(message))
		if err != nil {
			// Not wrapped, since a cut link must not pass for io.EOF.
			return 0, nil, broken(s.ctx, fmt.Errorf("the socket broke: %v", err))
		}
		switch head & 0x0f {
		case opClose:
			if len(payload) < 2 || string(payload[:2]) == normalClose {
				return 0, nil, io.EOF
			}
			return 0, nil, broken(s.ctx, fmt.Errorf("the server closed the socket: %s", payload[2:]))
		case opPing:
			select {
			case <-s.pings:
			default:
			}
			s.pings <- payload
		case opText, opBinary, opContinuation:
			op, message = or(op, head&0x0f), append(message, payload...)
			if head&finalBit != 0 {
				return op, message, nil
			}
		}
	}
}

func (s *socket) readFrame(room int) (head byte, payload []byte, err error) {
	var start [2]byte
	if _, err = io.ReadFull(s.reader, start[:]); err != nil {
		return 0, nil, err
	}
	size := uint64(start[1] &^ maskBit)
	if size == 126 {
		var short uint16
		err = binary.Read(s.reader, binary.BigEndian, &short)
		size = uint64(short)
	} else if size == 127 {
		err = binary.Read(s.reader, binary.BigEndian, &size)
	}
	if err != nil {
		return 0, nil, err
	}
	if size > uint64(room) {
		return 0, nil, errors.New("a message is over 16 MiB")
	}
	payload = make([]byte, size)
	_, err = io.ReadFull(s.reader, payload)
	return start[0], payload, err
}

func (s *socket) close() error {
	defer s.cancel()
	defer time.AfterFunc(closeTimeout, s.cancel).Stop()
	_ = s.send(opClose, []byte(normalClose)) // The server may have hung up first.
	return nil
}
