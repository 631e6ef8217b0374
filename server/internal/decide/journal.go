package decide

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/time/rate"

	"github.com/weirproject/weir/limiter"
)

// Each kind of event is logged at most once in logInterval for one limit, and at
// most linesPerSecond times a second for all limits together.
const (
	logInterval    = 10 * time.Second
	linesPerSecond = 10
)

// A journal counts every event, logs a few and shows all to its watchers.
type journal struct {
	log     *slog.Logger
	counts  *prometheus.CounterVec
	opened  time.Time
	budgets [eventKinds]*rate.Limiter

	watchers atomic.Pointer[[]*func(Event)]

	mu      sync.Mutex // also orders changes to watchers
	tallies map[tallyID]*tally
	served  map[limitID]struct{}
}

// A limitID is the labels of a limit. Limits that compete share theirs.
type limitID struct{ domain, limit string }

type tallyID struct {
	limitID
	kind   EventKind
	shadow bool
}

func (id tallyID) labels() []string {
	event := id.kind.String()
	if id.shadow {
		event = "shadow_" + event
	}
	return []string{id.domain, id.limit, event}
}

// A tally is the record of one kind of event at one limit. It is made at the first
// such event, since most limits never see most kinds.
type tally struct {
	count    prometheus.Counter
	nextLine atomic.Int64 // as a time since the journal was opened
	leftOut  atomic.Int64
}

// An eventSource is what the journal knows of one limit of one policy.
type eventSource struct {
	limitID
	quota, shadow bool
	status        int
	tallies       [eventKinds]atomic.Pointer[tally]
}

func newJournal(log *slog.Logger, counts *prometheus.CounterVec) *journal {
	j := &journal{log: log, counts: counts, opened: time.Now(), tallies: map[tallyID]*tally{}}
	for kind := range j.budgets {
		j.budgets[kind] = rate.NewLimiter(linesPerSecond, linesPerSecond)
	}
	j.watchers.Store(new([]*func(Event)))
	return j
}

// record notes each event that a hit's result shows.
func (j *journal) record(ctx context.Context, at time.Time, source *eventSource, hit *limiter.Hit) {
	r := &hit.Result
	e := Event{
		Time: at, Domain: source.domain, Limit: source.limit, Shadow: source.shadow, Bucket: Fingerprint(hit.Key.ID[:]),
		Capacity: r.Capacity, Used: r.Used, RetryAfter: r.RetryAfter, Held: r.Delay,
	}
	if r.Refused {
		e.Status = refusalStatus(source.status, hit)
	}
	for e.Kind = range eventKinds {
		if !e.Kind.happened(r, source.quota) {
			continue
		}
		if t := j.tallyOf(source, e.Kind); t != nil {
			t.count.Inc()
			j.logIfDue(ctx, t, &e)
		}
		for _, watch := range *j.watchers.Load() {
			(*watch)(e)
		}
	}
}

func (j *journal) logIfDue(ctx context.Context, t *tally, e *Event) {
	now, due := e.Time.Sub(j.opened), t.nextLine.Load()
	if int64(now) < due || !t.nextLine.CompareAndSwap(due, int64(now+logInterval)) || !j.budgets[e.Kind].AllowN(e.Time, 1) {
		t.leftOut.Add(1)
		return
	}
	kind := &eventDescriptions[e.Kind]
	j.log.LogAttrs(ctx, kind.level, kind.message, append(e.logAttrs(), slog.Int64("left_out", t.leftOut.Swap(0)))...)
}

// tallyOf returns nil for a limit that a reload has removed meanwhile, whose series
// nothing would ever drop.
func (j *journal) tallyOf(source *eventSource, kind EventKind) *tally {
	if t := source.tallies[kind].Load(); t != nil {
		return t
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	if _, served := j.served[source.limitID]; !served {
		return nil
	}
	id := tallyID{limitID: source.limitID, kind: kind, shadow: source.shadow}
	t := j.tallies[id]
	if t == nil {
		t = &tally{count: j.counts.WithLabelValues(id.labels()...)}
		j.tallies[id] = t
	}
	source.tallies[kind].Store(t)
	return t
}

// keepOnly forgets all other limits.
func (j *journal) keepOnly(served map[limitID]struct{}) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.served = served
	for id := range j.tallies {
		if _, kept := served[id.limitID]; !kept {
			delete(j.tallies, id)
			j.counts.DeleteLabelValues(id.labels()...)
		}
	}
}

// Watch calls f with every event until stop is called. Requests wait for f, and call
// it concurrently, so it must not block.
func (d *Decider) Watch(f func(Event)) (stop func()) {
	j := d.journal
	j.editWatchers(func(all []*func(Event)) []*func(Event) { return append(all, &f) })
	return func() {
		j.editWatchers(func(all []*func(Event)) []*func(Event) {
			return slices.DeleteFunc(all, func(other *func(Event)) bool { return other == &f })
		})
	}
}

// editWatchers works on a copy, so that requests read the list without a lock.
func (j *journal) editWatchers(edit func([]*func(Event)) []*func(Event)) {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.watchers.Store(new(edit(slices.Clone(*j.watchers.Load()))))
}
