package files

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A listing says which files there are, and where each name leads.
type listing struct {
	rules   Source
	sources []source
	err     error
	// dirs holds the directories whose entries the listing depends on.
	dirs map[string]bool
	// seen holds the resolved files and directories that are listed already.
	seen    map[string]bool
	entries int
}

// A source is a file's name as the user knows it, and its path free of links.
type source struct{ name, resolved string }

func list(s Source) *listing {
	l := &listing{rules: s, dirs: map[string]bool{}, seen: map[string]bool{}}
	var errs []error
	if len(s.Paths) == 0 {
		errs = append(errs, errors.New("no policy file or directory was given"))
	}
	for _, path := range s.Paths {
		errs = append(errs, l.addPath(path))
	}
	l.err = errors.Join(errs...)
	return l
}

func (l *listing) equal(other *listing) bool {
	return slices.Equal(l.sources, other.sources) && maps.Equal(l.seen, other.seen) && sameError(l.err, other.err)
}

func sameError(a, b error) bool {
	return a == nil && b == nil || a != nil && b != nil && a.Error() == b.Error()
}

// addPath lists a path that the user gave.
func (l *listing) addPath(path string) error {
	if path == "" {
		return errors.New("the policy path is empty")
	}
	l.noteParents(path)
	if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 { // Its link leads to no path.
		return fmt.Errorf("%s: not a regular file; save what the pipe gives to one", path)
	}
	resolved, info, err := resolve(path)
	if err != nil {
		return describe(path, err)
	}
	if !info.IsDir() {
		return l.addFile(path, resolved, info)
	}
	found, err := l.addDir(path, resolved)
	if err == nil && !found && !l.rules.MayBeEmpty {
		return fmt.Errorf("%s: the directory has no .yaml, .yml or .json file", path)
	}
	return err
}

// noteParents notes the directories in which the path can appear or be swapped:
// the nearest that exists, and each that holds a link on the way to it.
func (l *listing) noteParents(path string) {
	path, err := filepath.Abs(path)
	if err != nil {
		return
	}
	nearest := true
	for parent := filepath.Dir(path); parent != path; path, parent = parent, filepath.Dir(parent) {
		if info, err := os.Lstat(path); !nearest && (err != nil || info.Mode()&fs.ModeSymlink == 0) {
			continue
		}
		if resolved, err := filepath.EvalSymlinks(parent); err == nil {
			l.dirs[resolved], nearest = true, false
		}
	}
}

// addDir lists a directory, and reports whether it holds a policy file.
func (l *listing) addDir(name, resolved string) (found bool, err error) {
	if l.seen[resolved] {
		prefix := resolved + string(filepath.Separator)
		return slices.ContainsFunc(l.sources, func(s source) bool { return strings.HasPrefix(s.resolved, prefix) }), nil
	}
	l.seen[resolved], l.dirs[resolved] = true, true

	// Kubernetes repoints ..data first and mends the visible links afterwards,
	// so only ..data itself is always one whole version.
	if version, info, err := resolve(filepath.Join(resolved, "..data")); err == nil && info.IsDir() {
		if found, err = l.addDir(name, version); err != nil {
			return found, err
		}
	}

	entries, err := os.ReadDir(resolved)
	if err != nil {
		return found, describe(name, err)
	}
	if l.entries += len(entries); l.entries > maxEntries {
		return found, fmt.Errorf("%s: more than %d files and directories to search", name, maxEntries)
	}
	for _, entry := range entries {
		more, err := l.addEntry(filepath.Join(name, entry.Name()), filepath.Join(resolved, entry.Name()), entry)
		if err != nil {
			return found, err
		}
		found = found || more
	}
	return found, nil
}

// addEntry lists one entry of a directory, and reports whether it is or holds a policy file.
func (l *listing) addEntry(name, path string, entry fs.DirEntry) (found bool, err error) {
	switch {
	case l.ignores(entry.Name()) || leadsIntoVolume(path, entry):
		return false, nil
	case entry.IsDir():
		return l.addDir(name, path)
	case !l.rules.AnyExtension && !hasPolicyExtension(entry.Name()):
		return false, nil
	}
	resolved, info, err := resolve(path)
	if err != nil {
		return false, describe(name, err)
	}
	if info.IsDir() && !hasPolicyExtension(entry.Name()) {
		return false, nil // A link to a directory, which is not entered.
	}
	return true, l.addFile(name, resolved, info)
}

func (l *listing) addFile(name, resolved string, info fs.FileInfo) error {
	switch {
	case !info.Mode().IsRegular(): // Opening a pipe could block for ever.
		return fmt.Errorf("%s: not a regular file", name)
	case !l.seen[resolved]:
		l.seen[resolved], l.dirs[filepath.Dir(resolved)] = true, true
		l.sources = append(l.sources, source{name, resolved})
	}
	return nil
}

func hasPolicyExtension(name string) bool {
	extension := strings.ToLower(filepath.Ext(name))
	return extension == ".yaml" || extension == ".yml" || extension == ".json"
}

// ignores reports whether a name is hidden, or was left by an editor or a file system.
func (l *listing) ignores(name string) bool {
	if strings.HasPrefix(name, ".") && (!l.rules.DotFiles || hiddenByTool(name)) {
		return true
	}
	return strings.HasPrefix(name, "#") || strings.HasPrefix(name, "~") || strings.HasSuffix(name, "~") || name == "lost+found"
}

// hiddenByTool reports whether a hidden name is Kubernetes's, an editor's, Git's or macOS's.
func hiddenByTool(name string) bool {
	return slices.ContainsFunc([]string{"..", ".#", "._", ".git", ".DS_Store"}, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) ||
		strings.HasPrefix(filepath.Ext(name), ".sw")
}

// leadsIntoVolume reports whether an entry is one of the links by which
// Kubernetes makes the content of ..data visible.
func leadsIntoVolume(path string, entry fs.DirEntry) bool {
	if entry.Type()&fs.ModeSymlink == 0 {
		return false
	}
	target, err := os.Readlink(path)
	return err == nil && target == filepath.Join("..data", entry.Name())
}

// resolve returns an absolute path without links, and what is there.
func resolve(path string) (string, fs.FileInfo, error) {
	path, err := filepath.Abs(path)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err != nil {
		return "", nil, err
	}
	info, err := os.Stat(path)
	return path, info, err
}
