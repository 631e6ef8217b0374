package release

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
)

// An image is a Dockerfile's final stage, laid out in a folder.
type image struct {
	root, user                       string
	entrypoint, command, healthcheck []string
}

// buildImage follows the Dockerfile without a container engine. The host stands in for
// the build stage's base image, and a folder for its /src.
func buildImage(t *testing.T, clone string) image {
	src, img := buildContext(t, clone), image{root: t.TempDir()}
	must(t, os.Chmod(img.root, 0o755))
	mounts := regexp.MustCompile(`--mount=\S+`)
	for line := range strings.Lines(strings.ReplaceAll(read(t, clone, "Dockerfile"), "\\\n", "")) {
		switch instruction, rest, _ := strings.Cut(strings.TrimSpace(line), " "); instruction {
		case "RUN":
			cmd := command(src, "sh", "-c", mounts.ReplaceAllString(rest, ""))
			cmd.Env = append(os.Environ(), "TARGETOS="+runtime.GOOS, "TARGETARCH="+runtime.GOARCH, "VERSION="+tag)
			output(t, cmd)
		case "COPY":
			if paths, ok := strings.CutPrefix(rest, "--from=build "); ok {
				from, to, _ := strings.Cut(strings.Replace(paths, "/src", src, 1), " ")
				if strings.HasSuffix(from, "/") {
					from += "."
				}
				must(t, os.MkdirAll(img.root+to, 0o755))
				run(t, src, "cp", "-RP", from, img.root+to)
			}
		case "USER":
			img.user = rest
		case "ENTRYPOINT":
			must(t, json.Unmarshal([]byte(rest), &img.entrypoint))
		case "CMD":
			must(t, json.Unmarshal([]byte(rest), &img.command))
		case "HEALTHCHECK":
			must(t, json.Unmarshal([]byte(strings.TrimPrefix(rest, "CMD ")), &img.healthcheck))
		case "", "#", "FROM", "ARG", "WORKDIR", "LABEL", "EXPOSE":
		default:
			t.Fatalf("this test cannot follow the instruction %s", instruction)
		}
	}
	return img
}

// buildContext copies what .dockerignore, which starts by ignoring everything, lets in.
func buildContext(t *testing.T, clone string) string {
	dir := t.TempDir()
	for line := range strings.Lines(read(t, clone, ".dockerignore")) {
		if name, ok := strings.CutPrefix(strings.TrimSpace(line), "!"); ok {
			run(t, clone, "cp", "-R", "--parents", name, dir)
		}
	}
	return dir
}

// exec returns a command as a container would have it. For root it runs as the image's user and
// sees only the image's files. Others cannot chroot, and so paths in args must be relative.
func (img image) exec(args ...string) *exec.Cmd {
	if os.Geteuid() == 0 {
		return command(img.root, "chroot", append([]string{"--userspec=" + img.user, img.root}, args...)...)
	}
	return command(img.root, filepath.Join(img.root, args[0]), args[1:]...)
}
