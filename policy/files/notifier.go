package files

import (
	"context"
	"time"

	"github.com/fsnotify/fsnotify"
)

// A notifier cuts a wait short when a directory changes. It only makes reloads
// prompt, so its failures are not errors: the zero notifier just waits.
type notifier struct {
	watcher *fsnotify.Watcher
	events  <-chan fsnotify.Event
	errors  <-chan error
	// listed holds the files whose content matters.
	listed map[string]bool
}

func newNotifier() *notifier {
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		return &notifier{}
	}
	return &notifier{watcher: watcher, events: watcher.Events, errors: watcher.Errors}
}

func (n *notifier) close() {
	if n.watcher != nil {
		_ = n.watcher.Close()
	}
}

// watch watches what a listing depends on, and reports whether that takes a new directory.
func (n *notifier) watch(l *listing) (added bool) {
	if n.watcher == nil {
		return false
	}
	n.listed = l.seen
	watched := map[string]bool{}
	for _, dir := range n.watcher.WatchList() {
		watched[dir] = true
		if !l.dirs[dir] {
			_ = n.watcher.Remove(dir)
		}
	}
	for dir := range l.dirs {
		if !watched[dir] && n.watcher.Add(dir) == nil {
			added = true
		}
	}
	return added
}

// wait returns true shortly after a change or when the time is up, and false when ctx ends.
func (n *notifier) wait(ctx context.Context, limit time.Duration) bool {
	timer := time.NewTimer(max(limit, gatherTime))
	defer timer.Stop()
	for stirred := false; ; {
		select {
		case <-ctx.Done():
			return false
		case <-timer.C:
			return true
		case <-n.errors: // It may stand for lost events.
		case event := <-n.events:
			if event.Op == fsnotify.Write && !n.listed[event.Name] {
				continue // A log beside the policy, say.
			}
		}
		if !stirred {
			stirred = true
			timer.Reset(gatherTime)
		}
	}
}
