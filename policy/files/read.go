// Package files reads policy files from disk and follows their changes.
package files

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/weirproject/weir/policy"
)

// The bounds of one [Read]. They turn a wrong path into a quick error.
const (
	maxFileBytes  = 32 << 20
	maxTotalBytes = 128 << 20
	maxEntries    = 100_000
)

// maxAttempts bounds the reads of files whose links keep being repointed.
const maxAttempts = 10

// Read returns the policy files at the given paths, in that order. A path is a
// file of any name, or a directory, whose .yaml, .yml and .json files are read
// recursively in name order. Hidden entries and editors' leftovers are skipped.
// Links in a directory are followed to files, but not to directories. A file
// that is reached twice is read once.
//
// Files behind a link that is swapped meanwhile, as in a Kubernetes ConfigMap
// volume, all come from one version. A missing path is an error, and so is a
// directory with no policy file.
func Read(paths ...string) ([]policy.File, error) {
	return Source{Paths: paths}.Read()
}

// A Source is some paths, and how their directories are searched. The defaults are
// those of [Read].
type Source struct {
	Paths []string
	// AnyExtension reads files whatever their names end in.
	AnyExtension bool
	// DotFiles reads hidden files and directories too, except editors' and Kubernetes's.
	DotFiles bool
	// MayBeEmpty makes a directory with no policy file an empty policy.
	MayBeEmpty bool
}

// Read is like the function [Read].
func (s Source) Read() ([]policy.File, error) {
	now := s.read()
	return now.files, now.err
}

// A snapshot is the outcome of reading the paths once.
type snapshot struct {
	files []policy.File
	err   error
	// listing says where a change can alter the outcome.
	listing *listing
}

func (s Source) read() snapshot {
	before := list(s)
	for range maxAttempts {
		files, err := before.load()
		after := list(s)
		if before.equal(after) {
			return snapshot{files: files, err: err, listing: after}
		}
		before = after
	}
	return snapshot{err: fmt.Errorf("%s: the files keep changing while they are read", strings.Join(s.Paths, ", ")), listing: before}
}

// load reads the listed files.
func (l *listing) load() ([]policy.File, error) {
	if l.err != nil {
		return nil, l.err
	}
	files, total := make([]policy.File, len(l.sources)), 0
	for i, s := range l.sources {
		data, err := readFile(s.resolved)
		if err != nil {
			return nil, describe(s.name, err)
		}
		if total += len(data); total > maxTotalBytes {
			return nil, fmt.Errorf("%s: the policy files are larger than %d MiB together", s.name, maxTotalBytes>>20)
		}
		files[i] = policy.File{Name: s.name, Data: data}
	}
	return files, nil
}

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path) //nolint:gosec // Reading what the operator names is the job.
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()

	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if len(data) > maxFileBytes {
		return nil, fmt.Errorf("the file is larger than %d MiB", maxFileBytes>>20)
	}
	return data, err
}

// describe puts the name that the user knows in place of the resolved one.
func describe(name string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}
