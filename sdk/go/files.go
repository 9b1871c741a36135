package berth

import (
	"context"
	"net/url"
)

// ReadFile reads a whole file. Paths are absolute, under "~", or relative to the machine's starting folder.
func (m *Machine) ReadFile(ctx context.Context, path string) ([]byte, error) {
	return call[[]byte](ctx, m.client, "GET", m.file("/content", path), nil)
}

// WriteFile writes a file, which appears whole or not at all.
func (m *Machine) WriteFile(ctx context.Context, path string, content []byte) error {
	return m.client.Request(ctx, "PUT", m.file("/content", path), content, nil)
}

// ReadDir lists a folder by name.
func (m *Machine) ReadDir(path string) *Pager[FileEntry] {
	return &Pager[FileEntry]{client: m.client, path: m.path("/files"), query: url.Values{"path": {path}}}
}

// MkdirAll makes a folder, and those above it.
func (m *Machine) MkdirAll(ctx context.Context, path string) error {
	return m.client.Request(ctx, "POST", m.file("/folder", path), nil, nil)
}

// Remove deletes a file or an empty folder.
func (m *Machine) Remove(ctx context.Context, path string) error {
	return m.client.Request(ctx, "DELETE", m.file("", path), nil, nil)
}

// RemoveAll deletes a file, or a folder with all that it holds.
func (m *Machine) RemoveAll(ctx context.Context, path string) error {
	return m.client.Request(ctx, "DELETE", m.file("", path)+"&recursive=true", nil, nil)
}

func (m *Machine) file(action, path string) string {
	return m.path("/files" + action + "?path=" + url.QueryEscape(path))
}
