// The scenario that every SDK runs against a real server.
package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"reflect"
	"strings"
	"time"

	"berth"
)

var ctx = context.Background()

func main() {
	// Without kept connections, net/http repeats nothing by itself.
	client := must(berth.New(berth.Config{Transport: &http.Transport{DisableKeepAlives: true}}))
	func() {
		options := berth.CreateMachine{Name: "sdk-go", Memory: "512Mi", Labels: map[string]string{"sdk": "go"}}
		box := must(client.Sandbox(ctx, options))
		defer box.Close()
		for _, step := range []struct {
			name string
			run  func(*berth.Client, *berth.Sandbox)
		}{
			{"sandbox", sandbox}, {"exec", exec}, {"stream", stream}, {"files", files}, {"terminal", terminal},
			{"attach", attach}, {"share", share}, {"snapshot", snapshot}, {"paging", paging}, {"errors", refusals},
			{"timeout", timeout}, {"retry", retry},
		} {
			step.run(client, box)
			fmt.Println("ok", step.name)
		}
	}()
	func() {
		defer func() { equal(recover(), any("on purpose")) }()
		short, cancel := context.WithCancel(ctx)
		defer must(client.Sandbox(short, berth.CreateMachine{Name: "sdk-go-failing"})).Close()
		cancel()
		panic("on purpose")
	}()
	fails(berth.ErrNotFound)(client.Machine(ctx, "sdk-go"))
	fails(berth.ErrNotFound)(client.Machine(ctx, "sdk-go-failing"))
	fmt.Println("ok cleanup")
}

func sandbox(client *berth.Client, box *berth.Sandbox) {
	found := must(client.Machine(ctx, "sdk-go"))
	equal([]any{found.ID, found.Labels["sdk"], found.Memory}, []any{box.ID, "go", float64(512 << 20)})
	equal(found.CreatedAt.IsZero(), false)
}

func exec(_ *berth.Client, box *berth.Sandbox) {
	request := sh("cat; echo err >&2; exit 3")
	request.Stdin = "héllo"
	equal(must(box.Exec(ctx, request)), berth.ExecResult{ExitCode: 3, Stdout: "héllo", Stderr: "err\n"})
	equal(must(box.Exec(ctx, berth.ExecRequest{Command: []string{"sleep", "30"}, TimeoutSeconds: 1})).TimedOut, true)
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

func stream(_ *berth.Client, box *berth.Sandbox) {
	command := must(box.Stream(ctx, sh("echo one; read x; echo $x >&2; exit 4")))
	var output bytes.Buffer
	answer := writerFunc(func(data []byte) (int, error) {
		equal(string(data), "one\n")
		return io.WriteString(command, "two\n")
	})
	equal(must(command.Wait(answer, &output)).Code, 4)
	equal(output.String(), "two\n")

	cat, input := must(box.Stream(ctx, sh("cat"))), everyByte(20_000)
	go func() {
		must(cat.Write(input))
		check(cat.CloseStdin())
	}()
	output.Reset()
	equal(must(cat.Wait(&output, nil)).Code, 0)
	equal(bytes.Equal(output.Bytes(), input), true)

	sleeper := must(box.Stream(ctx, sh("exec sleep 30")))
	check(sleeper.Signal(9))
	equal(must(sleeper.Wait(nil, nil)).Code, 137)
	fails(berth.ErrInvalid)(box.Stream(ctx, berth.ExecRequest{Command: []string{}}))
}

func files(_ *berth.Client, box *berth.Sandbox) {
	check(box.WriteFile(ctx, "/tmp/a b+&é.bin", everyByte(1024)))
	equal(bytes.Equal(must(box.ReadFile(ctx, "/tmp/a b+&é.bin")), everyByte(1024)), true)
	equal(must(box.Exec(ctx, sh("wc -c < '/tmp/a b+&é.bin'"))).Stdout, "262144\n")
	check(box.MkdirAll(ctx, "/tmp/outer/inner"))
	entries := must(box.ReadDir("/tmp/outer").All(ctx))
	equal([]any{len(entries), entries[0].Name, entries[0].Type}, []any{1, "inner", berth.FileKindFolder})
	fails(berth.ErrConflict)(nil, box.Remove(ctx, "/tmp/outer"))
	check(box.RemoveAll(ctx, "/tmp/outer"))
	fails(berth.ErrNotFound)(box.ReadDir("/tmp/outer").All(ctx))
}

func terminal(client *berth.Client, box *berth.Sandbox) {
	shell := openShell(box)
	check(must(client.Terminal(ctx, shell.ID)).Resize(ctx, 90, 20))
	check(shell.Input(ctx, "echo $((6*7))"))
	check(shell.Keys(ctx, "enter"))
	equal(must(shell.Wait(ctx, berth.WaitRequest{Pattern: "42$"})).Reason, berth.WaitReasonPattern)
	screen := must(must(box.Terminals().All(ctx))[0].Screen(ctx))
	equal([]any{screen.Cols, strings.Contains(strings.Join(screen.Lines, "\n"), "42\n")}, []any{int64(90), true})
	check(shell.Close(ctx))
	fails(berth.ErrNotFound)(shell.Attach(ctx))
}

func attach(_ *berth.Client, box *berth.Sandbox) {
	live := must(openShell(box).Attach(ctx))
	defer live.Close()
	lines := bufio.NewReader(live)
	converse := func(input, expected string) {
		must(io.WriteString(live, input))
		for !strings.HasSuffix(must(lines.ReadString('\n')), expected+"\r\n") {
		}
	}
	converse("echo $((7*8))\r", "56")
	check(live.Resize(100, 30))
	converse("stty size\r", "30 100")
	must(io.WriteString(live, "exit 5\r"))
	must(io.ReadAll(lines))
	equal(live.Exit().Code, 5)
}

func share(client *berth.Client, box *berth.Sandbox) {
	share := must(openShell(box).Share(ctx, berth.CreateShare{Role: berth.ShareRoleViewer}))
	equal(share.Code != "" && strings.HasPrefix(share.URL, "http"), true)
	check(client.EndShare(ctx, share.ID))
	check(client.Request(ctx, "GET", "/shares/"+share.ID, nil, &share))
	equal(share.EndedAt != nil, true)
}

func snapshot(client *berth.Client, box *berth.Sandbox) {
	check(box.WriteFile(ctx, "note", []byte("old")))
	snapshot := must(box.Snapshot(ctx, ""))
	check(box.WriteFile(ctx, "note", []byte("new")))
	check(box.Restore(ctx, snapshot.ID))
	equal(string(must(box.ReadFile(ctx, "note"))), "old")
	equal(must(box.Snapshots().All(ctx))[0].ID, snapshot.ID)
	check(client.DeleteSnapshot(ctx, snapshot.ID))
	equal(len(must(box.Snapshots().All(ctx))), 0)
}

func paging(client *berth.Client, box *berth.Sandbox) {
	first, second := must(box.Fork(ctx, berth.ForkMachine{})), must(box.Fork(ctx, berth.ForkMachine{}))
	listed := must(client.Machines(berth.MachineFilter{Label: "sdk=go", PageSize: 1}).All(ctx))
	equal([]any{len(listed), listed[0].ID, listed[1].ID, listed[2].ID}, []any{3, second.ID, first.ID, box.ID})
	var states []berth.MachineState
	for _, change := range []func(context.Context) error{first.Pause, first.Resume, first.Stop, first.Start} {
		check(change(ctx))
		states = append(states, first.State)
	}
	equal(states, []berth.MachineState{"paused", "running", "stopped", "running"})
	check(listed[0].Delete(ctx))
	check(listed[1].Delete(ctx))
}

func refusals(client *berth.Client, _ *berth.Sandbox) {
	for _, name := range []string{"missing", "../tokens", "..", ""} {
		fails(berth.ErrNotFound)(client.Machine(ctx, name))
	}
	fails(berth.ErrUnauthorized)(must(berth.New(berth.Config{Token: "wrong"})).Machine(ctx, "sdk-go"))
	fault := fails(berth.ErrConflict)(client.CreateMachine(ctx, berth.CreateMachine{Name: "sdk-go"}))
	equal([]any{fault.Status, fault.Code, fault.Detail != ""}, []any{409, "name_taken", true})
}

func timeout(_ *berth.Client, box *berth.Sandbox) {
	short, cancel := context.WithTimeout(ctx, 300*time.Millisecond)
	defer cancel()
	fails(berth.ErrTimeout)(box.Exec(short, sh("sleep 30")))
}

func retry(_ *berth.Client, box *berth.Sandbox) {
	must(box.Exec(ctx, sh("echo lose-my-reply >> /tmp/count")))
	equal(bytes.Count(must(box.ReadFile(ctx, "/tmp/count")), []byte("\n")), 1)
}

func sh(script string) berth.ExecRequest {
	return berth.ExecRequest{Command: []string{"sh", "-c", script}}
}

func openShell(box *berth.Sandbox) *berth.Terminal {
	return must(box.OpenTerminal(ctx, berth.CreateTerminal{Command: []string{"sh"}}))
}

func everyByte(times int) []byte {
	data := make([]byte, 256*times)
	for i := range data {
		data[i] = byte(i)
	}
	return data
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func equal[T any](actual, expected T) {
	if !reflect.DeepEqual(actual, expected) {
		panic(fmt.Sprintf("got %#v, expected %#v", actual, expected))
	}
}

func fails(kind error) func(any, error) *berth.Error {
	return func(_ any, err error) (fault *berth.Error) {
		if !errors.Is(err, kind) || !errors.As(err, &fault) {
			panic(fmt.Sprintf("got %v, expected %v", err, kind))
		}
		return fault
	}
}
