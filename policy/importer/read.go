package importer

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/weirproject/weir/policy"
	"github.com/weirproject/weir/policy/files"
)

// Read returns the files at some paths. A directory stands for the files below it that are
// not hidden and have one of the product's extensions.
func Read(product string, paths ...string) ([]policy.File, error) {
	r, err := readerFor(product)
	if err != nil {
		return nil, err
	}
	var named []string
	for _, path := range paths {
		found := []string{path}
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			if found, err = r.search(path); err != nil {
				return nil, err
			}
		}
		named = append(named, found...)
	}
	return files.Read(named...)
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
