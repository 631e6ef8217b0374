package importer

import (
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/files"
)

// maxPipeBytes is as much as a file may hold.
const maxPipeBytes = 32 << 20

// Read returns the files at some paths. A directory stands for the files below it that are
// not hidden and have one of the product's extensions, and "-" for stdin.
func Read(product string, stdin io.Reader, paths ...string) ([]policy.File, error) {
	r, err := readerFor(product)
	if err != nil {
		return nil, err
	}
	var all []policy.File
	seen := map[string]bool{}
	for _, path := range paths {
		read, err := r.readPath(path, stdin)
		if err != nil {
			return nil, err
		}
		for _, f := range read {
			if name := filepath.Clean(f.Name); !seen[name] {
				all, seen[name] = append(all, f), true
			}
		}
	}
	return all, nil
}

func (r reader) readPath(path string, stdin io.Reader) ([]policy.File, error) {
	switch info, err := os.Stat(path); {
	case path == "-":
		return readPipe("stdin", stdin)
	case err == nil && info.Mode()&fs.ModeNamedPipe != 0:
		pipe, err := os.Open(path) //nolint:gosec // Reading what the user names is the job.
		if err != nil {
			return nil, err
		}
		defer func() { _ = pipe.Close() }()
		return readPipe(path, pipe)
	case err == nil && info.IsDir():
		found, err := r.search(path)
		if err != nil {
			return nil, err
		}
		return files.Read(found...)
	}
	return files.Read(path)
}

func readPipe(name string, pipe io.Reader) ([]policy.File, error) {
	data, err := io.ReadAll(io.LimitReader(pipe, maxPipeBytes+1))
	switch {
	case err != nil:
		return nil, fmt.Errorf("%s: %w", name, err)
	case len(data) > maxPipeBytes:
		return nil, fmt.Errorf("%s: the input is larger than %d MiB", name, maxPipeBytes>>20)
	}
	return []policy.File{{Name: name, Data: data}}, nil
}

func (r reader) search(dir string) (found []string, err error) {
	err = fs.WalkDir(os.DirFS(dir), ".", func(path string, entry fs.DirEntry, err error) error {
		switch hidden := path != "." && strings.HasPrefix(filepath.Base(path), "."); {
		case err != nil:
			return fmt.Errorf("%s: %w", dir, err)
		case hidden && entry.IsDir():
			return fs.SkipDir
		case !hidden && !entry.IsDir() && slices.Contains(r.extensions, strings.ToLower(filepath.Ext(path))):
			found = append(found, filepath.Join(dir, path))
		}
		return nil
	})
	if err == nil && found == nil {
		err = fmt.Errorf("%s: no file here ends in %s", dir, strings.Join(r.extensions, ", "))
	}
	return found, err
}
