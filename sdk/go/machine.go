package berth

import (
	"context"
	"errors"
	"net/url"
	"strconv"
)

// Machine is a sandbox or a host. Its fields are as of the last call that changed its state.
type Machine struct {
	MachineInfo
	client *Client
}

// Sandbox is a Machine that Close deletes.
type Sandbox struct{ *Machine }

// MachineFilter narrows a list of machines.
type MachineFilter struct {
	// Label is "name=value".
	Label    string
	PageSize int
}

// Sandbox creates a sandbox for a deferred Close.
func (c *Client) Sandbox(ctx context.Context, options CreateMachine) (*Sandbox, error) {
	machine, err := c.CreateMachine(ctx, options)
	if err != nil {
		return nil, err
	}
	return &Sandbox{machine}, nil
}

// Close deletes the sandbox, also if the context that made it has ended or it is already gone.
func (s *Sandbox) Close() error {
	if err := s.Delete(context.Background()); !errors.Is(err, ErrNotFound) {
		return err
	}
	return nil
}

// CreateMachine creates a sandbox that stays until it is deleted.
func (c *Client) CreateMachine(ctx context.Context, options CreateMachine) (*Machine, error) {
	return c.create(ctx, "/machines", options)
}

// Machine finds a machine by id or name.
func (c *Client) Machine(ctx context.Context, name string) (*Machine, error) {
	machine := &Machine{client: c}
	if err := c.callOn(ctx, "GET", "machines", name, machine); err != nil {
		return nil, err
	}
	return machine, nil
}

// Machines lists machines, newest first.
func (c *Client) Machines(filter MachineFilter) *Pager[*Machine] {
	query := url.Values{}
	if filter.Label != "" {
		query.Set("label", filter.Label)
	}
	if filter.PageSize != 0 {
		query.Set("limit", strconv.Itoa(filter.PageSize))
	}
	return &Pager[*Machine]{client: c, path: "/machines", query: query, adopt: func(m *Machine) { m.client = c }}
}

// DeleteSnapshot deletes a snapshot by id or name.
func (c *Client) DeleteSnapshot(ctx context.Context, name string) error {
	return c.callOn(ctx, "DELETE", "snapshots", name, nil)
}

// EndShare ends a share, and disconnects those who came through it.
func (c *Client) EndShare(ctx context.Context, id string) error {
	return c.callOn(ctx, "DELETE", "shares", id, nil)
}

func (c *Client) create(ctx context.Context, path string, body any) (*Machine, error) {
	info, err := call[MachineInfo](ctx, c, "POST", path, body)
	if err != nil {
		return nil, err
	}
	return &Machine{info, c}, nil
}

// Refresh reads the machine's fields anew.
func (m *Machine) Refresh(ctx context.Context) error { return m.update(ctx, "GET", "", nil) }

// Stop ends the machine's processes and keeps its files.
func (m *Machine) Stop(ctx context.Context) error { return m.update(ctx, "POST", "/stop", nil) }

// Start undoes Stop.
func (m *Machine) Start(ctx context.Context) error { return m.update(ctx, "POST", "/start", nil) }

// Pause freezes the machine's processes.
func (m *Machine) Pause(ctx context.Context) error { return m.update(ctx, "POST", "/pause", nil) }

// Resume undoes Pause.
func (m *Machine) Resume(ctx context.Context) error { return m.update(ctx, "POST", "/resume", nil) }

// Fork makes a new sandbox with this one's files and settings.
func (m *Machine) Fork(ctx context.Context, options ForkMachine) (*Machine, error) {
	return m.client.create(ctx, m.path("/fork"), options)
}

// Delete deletes the machine and its files.
func (m *Machine) Delete(ctx context.Context) error {
	return m.client.Request(ctx, "DELETE", m.path(""), nil, nil)
}

// Exec runs a command to its end. An exit code other than zero is no error.
func (m *Machine) Exec(ctx context.Context, request ExecRequest) (result ExecResult, err error) {
	err = m.client.requestWithin(ctx, 0, "POST", m.path("/exec"), request, &result)
	return result, err
}

// Share shares all of the machine's terminals.
func (m *Machine) Share(ctx context.Context, options CreateShare) (Share, error) {
	return call[Share](ctx, m.client, "POST", m.path("/shares"), options)
}

// Snapshot keeps the machine's files as they are now. An empty name is made up.
func (m *Machine) Snapshot(ctx context.Context, name string) (Snapshot, error) {
	body := map[string]string{}
	if name != "" {
		body["name"] = name
	}
	return call[Snapshot](ctx, m.client, "POST", m.path("/snapshots"), body)
}

// Snapshots lists those taken of this machine, newest first.
func (m *Machine) Snapshots() *Pager[Snapshot] {
	return &Pager[Snapshot]{client: m.client, path: "/snapshots", query: url.Values{"machine_id": {m.ID}}}
}

// Restore puts back a snapshot's files, and kills the machine's processes.
func (m *Machine) Restore(ctx context.Context, snapshot string) error {
	return m.update(ctx, "POST", "/restore", map[string]string{"snapshot": snapshot})
}

func (m *Machine) update(ctx context.Context, method, action string, body any) error {
	info, err := call[MachineInfo](ctx, m.client, method, m.path(action), body)
	if err == nil {
		m.MachineInfo = info
	}
	return err
}

func (m *Machine) path(rest string) string { return "/machines/" + url.PathEscape(m.ID) + rest }
