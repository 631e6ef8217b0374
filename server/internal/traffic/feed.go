package traffic

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
)

const (
	maxSubscriptions = 32
	backlog          = 512
)

// A Feed hands events to subscribers, and never waits for one. The zero value is ready.
type Feed struct {
	mu            sync.Mutex // orders changes
	subscriptions atomic.Pointer[[]*Subscription]
}

// A Subscription is one reader's backlog.
type Subscription struct {
	domain  string
	kinds   []string
	events  chan Delivery
	dropped atomic.Int64
}

// A Delivery is an event, and how many were left out before it.
type Delivery struct {
	Event
	Dropped int64
}

// Subscribe starts to collect the events of a domain and of some kinds. Either may
// be empty, for all.
func (f *Feed) Subscribe(domain string, kinds []string) (*Subscription, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if len(f.all()) >= maxSubscriptions {
		return nil, fmt.Errorf("%d event streams are open already", maxSubscriptions)
	}
	s := &Subscription{domain: domain, kinds: kinds, events: make(chan Delivery, backlog)}
	f.subscriptions.Store(new(append(slices.Clone(f.all()), s)))
	return s, nil
}

// Unsubscribe ends a subscription.
func (f *Feed) Unsubscribe(s *Subscription) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.subscriptions.Store(new(slices.DeleteFunc(slices.Clone(f.all()), func(other *Subscription) bool { return other == s })))
}

func (f *Feed) all() []*Subscription {
	if all := f.subscriptions.Load(); all != nil {
		return *all
	}
	return nil
}

// Watched reports whether anybody subscribes.
func (f *Feed) Watched() bool { return len(f.all()) > 0 }

// Publish offers an event to each subscription that asks for it.
func (f *Feed) Publish(e *Event) {
	for _, s := range f.all() {
		if (s.domain == "" || s.domain == e.Domain) && (len(s.kinds) == 0 || slices.Contains(s.kinds, e.Kind)) {
			s.offer(e)
		}
	}
}

func (s *Subscription) offer(e *Event) {
	dropped := s.dropped.Swap(0)
	select {
	case s.events <- Delivery{*e, dropped}:
	default:
		s.dropped.Add(dropped + 1)
	}
}

// Events is never closed.
func (s *Subscription) Events() <-chan Delivery { return s.events }
