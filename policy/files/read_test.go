package files

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/weirproject/weir/policy"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// write writes a file in place, and makes its directory.
func write(t *testing.T, dir, name, text string) {
	t.Helper()
	path := filepath.Join(dir, name)
	must(t, os.MkdirAll(filepath.Dir(path), 0o750))
	must(t, os.WriteFile(path, []byte(text), 0o600))
}

// repoint makes or replaces a link in one step.
func repoint(t *testing.T, link, target string) {
	t.Helper()
	must(t, os.Symlink(target, link+"_tmp"))
	must(t, os.Rename(link+"_tmp", link))
}

// publish updates a ConfigMap volume in the order that the kubelet does. Each
// file holds the version.
func publish(t *testing.T, dir, version string, names ...string) {
	t.Helper()
	for _, name := range names {
		write(t, filepath.Join(dir, ".."+version), name, version)
	}
	old, _ := os.Readlink(filepath.Join(dir, "..data"))
	repoint(t, filepath.Join(dir, "..data"), ".."+version)
	for _, name := range names {
		top, _, _ := strings.Cut(name, "/")
		if err := os.Symlink(filepath.Join("..data", top), filepath.Join(dir, top)); !os.IsExist(err) {
			must(t, err)
		}
	}
	if old != "" {
		must(t, os.RemoveAll(filepath.Join(dir, old)))
	}
}

// summary returns "name=content ..." or the error, with names relative to dir.
func summary(dir string, files []policy.File, err error) string {
	text := ""
	for _, f := range files {
		text += fmt.Sprintf("%s=%s ", f.Name, f.Data)
	}
	if err != nil {
		text += err.Error()
	}
	return strings.TrimSpace(strings.ReplaceAll(text, dir+"/", ""))
}

func TestRead(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{
		"p/b.YML", "p/a.yaml", "p/sub/c.json", "p/z.yaml", "p/notes.txt", "p/.hidden.yaml", "p/.git/x.yaml",
		"p/a.yaml~", "p/.a.yaml.swp", "p/#a.yaml#", "elsewhere/real", "elsewhere/other.yaml", "none/README.md",
	} {
		write(t, dir, name, "x")
	}
	repoint(t, dir+"/p/linked.yaml", "../elsewhere/real")
	repoint(t, dir+"/p/loop", "..")
	repoint(t, dir+"/p/.#a.yaml", "editor@host.1")
	must(t, os.Mkdir(dir+"/broken", 0o750))
	repoint(t, dir+"/broken/a.yaml", "gone")
	write(t, dir, "huge.yaml", "")
	must(t, os.Truncate(dir+"/huge.yaml", maxFileBytes+1))
	publish(t, dir+"/volume", "v1", "a.yaml", "dropped.yaml", "sub/b.yaml")
	publish(t, dir+"/volume", "v2", "a.yaml", "sub/b.yaml") // The link to dropped.yaml still dangles.

	for paths, want := range map[string]string{
		"p":                      "p/a.yaml=x p/b.YML=x p/linked.yaml=x p/sub/c.json=x p/z.yaml=x",
		"p/z.yaml p/notes.txt":   "p/z.yaml=x p/notes.txt=x",
		"p/sub/c.json p/sub":     "p/sub/c.json=x",
		"p/sub p/sub":            "p/sub/c.json=x",
		"volume":                 "volume/a.yaml=v2 volume/sub/b.yaml=v2",
		"volume/a.yaml":          "volume/a.yaml=v2",
		"p missing also/missing": "missing: no such file or directory\nalso/missing: no such file or directory",
		"none":                   "none: the directory has no .yaml, .yml or .json file",
		"broken":                 "broken/a.yaml: no such file or directory",
		"huge.yaml":              "huge.yaml: the file is larger than 32 MiB",
		"":                       "no policy file or directory was given",
	} {
		var full []string
		for path := range strings.FieldsSeq(paths) {
			full = append(full, filepath.Join(dir, path))
		}
		files, err := Read(full...)
		if got := summary(dir, files, err); got != want {
			t.Errorf("Read(%s)\n got %s\nwant %s", paths, got, want)
		}
	}
}

func TestAPipeIsNamedAsOne(t *testing.T) {
	r, w, err := os.Pipe()
	must(t, err)
	defer r.Close()
	defer w.Close()
	if _, err := Read(fmt.Sprint("/dev/fd/", r.Fd())); err == nil || !strings.Contains(err.Error(), "pipe") {
		t.Errorf("got %v, want an error that names the pipe", err)
	}
}

func TestReadNeverMixesVersions(t *testing.T) {
	dir := t.TempDir()
	names := []string{"a.yaml", "b.yaml", "sub/c.yaml"}
	publish(t, dir, "v0", names...)

	// One swap races with each pair of reads.
	for i := range 100 {
		done := make(chan struct{})
		go func() {
			defer close(done)
			for _, paths := range [][]string{{dir}, {dir + "/a.yaml", dir + "/b.yaml", dir + "/sub"}} {
				files, err := Read(paths...)
				if len(files) != 3 || string(files[0].Data) != string(files[1].Data) || string(files[1].Data) != string(files[2].Data) {
					t.Errorf("Read(%v) = %s", paths, summary(dir, files, err))
				}
			}
		}()
		publish(t, dir, fmt.Sprint("v", i+1), names...)
		<-done
	}
}
