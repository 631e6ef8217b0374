package files

import (
	"context"
	"os"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/weirproject/weir/policy"
)

// following follows dir/path until the test ends, and returns the summaries of its reports.
func following(t *testing.T, dir, path string, run func(context.Context, Source, []policy.File, func([]policy.File, error))) <-chan string {
	t.Helper()
	paths := []string{dir + "/" + path}
	loaded, err := Read(paths...)
	must(t, err)

	reports := make(chan string, 100)
	var wg sync.WaitGroup
	wg.Go(func() {
		run(t.Context(), Source{Paths: paths}, loaded, func(files []policy.File, err error) { reports <- summary(dir, files, err) })
	})
	t.Cleanup(wg.Wait)
	return reports
}

func watched(ctx context.Context, s Source, loaded []policy.File, changed func([]policy.File, error)) {
	s.Watch(ctx, loaded, changed)
}

// notified is Watch with no poll, so that a missed notification fails a test.
func notified(ctx context.Context, s Source, loaded []policy.File, changed func([]policy.File, error)) {
	n := newNotifier()
	defer n.close()
	follow(ctx, s, n, time.Hour, loaded, changed)
}

func await(t *testing.T, reports <-chan string, want string) {
	t.Helper()
	for got := ""; got != want; {
		select {
		case got = <-reports:
		case <-time.After(30 * time.Second):
			t.Fatalf("last report was %q, want %q", got, want)
		}
	}
}

func TestWatchDirectory(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir, "p/a.yaml", "1")
	reports := following(t, dir, "p", notified)

	write(t, dir, "p/a.yaml", "2")
	await(t, reports, "p/a.yaml=2")
	write(t, dir, "next", "3")
	must(t, os.Rename(dir+"/next", dir+"/p/a.yaml"))
	await(t, reports, "p/a.yaml=3")
	write(t, dir, "p/new/deep/b.yaml", "4")
	await(t, reports, "p/a.yaml=3 p/new/deep/b.yaml=4")
	write(t, dir, "p/new/deep/b.yaml", "5")
	await(t, reports, "p/a.yaml=3 p/new/deep/b.yaml=5")
	must(t, os.Remove(dir+"/p/a.yaml"))
	await(t, reports, "p/new/deep/b.yaml=5")
}

func TestWatchRecreatedDirectory(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir, "p/a.yaml", "1")
	reports := following(t, dir, "p", notified)

	must(t, os.RemoveAll(dir+"/p"))
	await(t, reports, "p: no such file or directory")
	write(t, dir, "p/a.yaml", "1")
	await(t, reports, "p/a.yaml=1")
	write(t, dir, "p/a.yaml", "2")
	await(t, reports, "p/a.yaml=2")
}

func TestWatchConfigMap(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	publish(t, dir+"/p", "v1", "a.yaml")
	whole, single := following(t, dir, "p", notified), following(t, dir, "p/a.yaml", notified)

	for _, version := range []string{"v2", "v3"} {
		publish(t, dir+"/p", version, "a.yaml", "b.yaml")
		await(t, whole, "p/a.yaml="+version+" p/b.yaml="+version)
		await(t, single, "p/a.yaml="+version)
	}
}

func TestWatchSwappedRoot(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir, "releases/1/app/config/a.yaml", "1")
	repoint(t, dir+"/current", "releases/1")
	reports := following(t, dir, "current/app/config", notified)

	for _, release := range []string{"2", "3"} {
		write(t, dir, "releases/"+release+"/app/config/a.yaml", release)
		repoint(t, dir+"/current", "releases/"+release)
		await(t, reports, "current/app/config/a.yaml="+release)
	}
}

func TestWatchLinkedFile(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir, "elsewhere/real", "1")
	repoint(t, dir+"/a.yaml", "elsewhere/real")
	reports := following(t, dir, "a.yaml", watched)

	for _, text := range []string{"2", "3"} {
		write(t, dir, "elsewhere/real", text)
		await(t, reports, "a.yaml="+text)
	}
}

func TestWatchReportsSettledChangesOnce(t *testing.T) {
	dir := t.TempDir()
	synctest.Test(t, func(t *testing.T) {
		write(t, dir, "a.yaml", "first")
		reports := following(t, dir, "a.yaml", func(ctx context.Context, s Source, loaded []policy.File, changed func([]policy.File, error)) {
			follow(ctx, s, &notifier{}, gatherTime, loaded, changed)
		})
		after := func(d time.Duration, want ...string) {
			t.Helper()
			time.Sleep(d)
			synctest.Wait()
			var got []string
			for len(reports) > 0 {
				got = append(got, <-reports)
			}
			if !slices.Equal(got, want) {
				t.Fatalf("got reports %q, want %q", got, want)
			}
		}

		write(t, dir, "a.yaml", "first")
		after(3 * time.Second)

		write(t, dir, "a.yaml", "")
		after(suspectTime / 2)
		write(t, dir, "a.yaml", "fir")
		after(suspectTime * 3 / 4)
		write(t, dir, "a.yaml", "first and")
		after(settleTime / 2)
		write(t, dir, "a.yaml", "first and second")
		after(3*time.Second, "a.yaml=first and second")

		must(t, os.Remove(dir+"/a.yaml"))
		after(5*time.Second, "a.yaml: no such file or directory")
		write(t, dir, "a.yaml", "first and second")
		after(3*time.Second, "a.yaml=first and second")
	})
}
