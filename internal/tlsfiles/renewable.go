package tlsfiles

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync"
)

// A renewable is a value parsed from files, which keeps its last good version. It
// compares contents, because a renewal may keep a file's size and time, and reading
// costs little beside a handshake.
type renewable[T any] struct {
	paths []string
	parse func(contents [][]byte) (*T, error)
	log   *slog.Logger

	mu       sync.Mutex
	contents [][]byte
	value    *T
	reported string // the error last logged
}

func newRenewable[T any](log *slog.Logger, parse func([][]byte) (*T, error), paths ...string) (*renewable[T], error) {
	r := &renewable[T]{paths: paths, parse: parse, log: log}
	return r, r.refresh()
}

func (r *renewable[T]) current() *T {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch err := r.refresh(); {
	case err == nil:
		r.reported = ""
	case err.Error() != r.reported:
		r.reported = err.Error()
		r.log.Warn("TLS files not reloaded; the old ones stay in use", "error", err)
	}
	return r.value
}

func (r *renewable[T]) refresh() error {
	contents := make([][]byte, len(r.paths))
	for i, path := range r.paths {
		data, err := os.ReadFile(path) //nolint:gosec // Reading what the operator names is the job.
		if err != nil {
			return err
		}
		contents[i] = bytes.TrimPrefix(data, []byte("\uFEFF"))
	}
	if slices.EqualFunc(contents, r.contents, bytes.Equal) {
		return nil
	}
	value, err := r.parse(contents)
	if err != nil {
		return fmt.Errorf("%s: %w", strings.Join(r.paths, ", "), err)
	}
	r.contents, r.value = contents, value
	return nil
}
