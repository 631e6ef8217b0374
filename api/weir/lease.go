package weir

import (
	"fmt"
	"sync"
	"time"

	"github.com/weirproject/weir/api/weirv1"
)

const (
	// A grant is meant to last for leaseHorizon.
	leaseHorizon = 150 * time.Millisecond
	// maxGrowth keeps a short burst from prepaying far more than will be used.
	maxGrowth = 16
	maxGrant  = 1 << 40
	// leasePause is how long attributes that got no grant go without asking again.
	leasePause = time.Second
)

type attribute struct{ name, value string }

// A lease admits the requests that have one set of attributes from a series of grants.
type lease struct {
	hash       uint64
	attributes []attribute
	low        chan struct{} // Signals that the grant is running out.

	mu    sync.Mutex
	grant grant
	// calls and demand count the requests and their cost since the last Prepay,
	// whether or not the grant covered them.
	calls, demand int64
}

// A grant is what one Prepay paid for. The zero value admits nothing.
type grant struct {
	reservation string
	paid, spent int64
	sent        time.Time
	valid       time.Duration
	limits      []Limit
	signalled   bool
}

func (l *lease) covers(attributes Attributes) bool {
	for _, a := range l.attributes {
		if value, ok := attributes[a.name]; !ok || value != a.value {
			return false
		}
	}
	return len(attributes) == len(l.attributes)
}

func (l *lease) spend(cost int64) ([]Limit, bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.calls++
	l.demand += cost
	g := &l.grant
	left := g.paid - g.spent - cost
	if left < g.paid/4 && !g.signalled {
		g.signalled = true
		select {
		case l.low <- struct{}{}:
		default:
		}
	}
	if left < 0 || time.Since(g.sent) >= g.valid {
		return nil, false
	}
	g.spent += cost
	return g.limits, true
}

// replace installs a grant, and returns the old one, of which no more can be spent.
func (l *lease) replace(next grant) (old grant) {
	l.mu.Lock()
	defer l.mu.Unlock()
	select {
	case <-l.low:
	default:
	}
	old, l.grant = l.grant, next
	return old
}

func (l *lease) takeDemand() (calls, demand int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	calls, demand, l.calls, l.demand = l.calls, l.demand, 0, 0
	return calls, demand
}

// keep renews a lease ahead of need, until it cools, gets no grant or the client closes.
func (c *Client) keep(l *lease, want int64) {
	defer func() { c.handBack(l.replace(grant{})) }()
	attributes := make(map[string]string, len(l.attributes))
	for _, a := range l.attributes {
		attributes[mend(a.name)] = mend(a.value)
	}
	var current grant
	for {
		next := c.prepay(attributes, want)
		if next.paid <= 0 {
			c.pause(current.valid-time.Since(current.sent), nil)
			c.handBack(l.replace(grant{}))
			c.pause(leasePause, nil)
			return
		}
		current = next
		c.handBack(l.replace(current))
		if !c.pause(current.valid*2/3-time.Since(current.sent), l.low) {
			return
		}
		calls, demand := l.takeDemand()
		elapsed := float64(time.Since(current.sent) + 1)
		// Half the rate that opens a lease keeps it, so that it does not flap.
		if float64(calls)*float64(hotWindow)/elapsed < hotCalls/2 {
			return
		}
		expected := float64(demand) * float64(leaseHorizon) / elapsed
		want = int64(min(expected, float64(demand)*maxGrowth, maxGrant)) + 1
	}
}

// pause waits for a time or a signal, and reports false if the client is closing.
func (c *Client) pause(d time.Duration, signal <-chan struct{}) bool {
	select {
	case <-time.After(d):
	case <-signal:
	case <-c.chores.closing:
	}
	return !isClosed(c.chores.closing)
}

func (c *Client) prepay(attributes map[string]string, cost int64) grant {
	ctx, cancel := c.choreContext()
	defer cancel()
	sent := time.Now()
	reply, err := c.service.Prepay(ctx, &weirv1.PrepayRequest{Domain: c.options.Domain, Attributes: attributes, Cost: cost})
	if err != nil {
		c.report(fmt.Errorf("weir: prepaying: %w", err))
		return grant{}
	}
	return grant{
		reservation: reply.GetReservation(),
		paid:        reply.GetGranted(),
		sent:        sent,
		valid:       time.Duration(reply.GetValidMs()) * time.Millisecond,
		limits:      limitsOf(reply.GetLimits()),
	}
}

// handBack settles a grant that is no longer installed, even one that was spent in
// full: that is how Weir's metrics learn of its requests.
func (c *Client) handBack(g grant) {
	if g.reservation == "" {
		return
	}
	c.chores.do(func() {
		ctx, cancel := c.choreContext()
		defer cancel()
		if err := c.settle(ctx, g.reservation, g.spent); err != nil {
			c.report(err)
		}
	})
}
