package replica

import (
	"context"
	"errors"
	"time"

	"github.com/weirproject/weir/limiter"
)

const (
	catchUpEvery = 25 * time.Millisecond
	// catchUpHits is the most debts in one request, so that decisions get their turn.
	catchUpHits = 128
	// outageOver is how long a store must work before an outage's buckets are dropped.
	outageOver = 10 * time.Second
	// closeTimeout bounds the last attempt to catch up.
	closeTimeout = 2 * time.Second
)

func (f *fallback) startCatchingUpLocked() {
	if f.stopCatchingUp != nil || f.closed {
		return
	}
	ctx, stop := context.WithCancel(context.Background())
	f.stopCatchingUp = stop
	f.catchingUp.Go(func() {
		defer stop()
		for sleep(ctx, catchUpEvery) == nil {
			if f.catchUp(ctx) && f.endOutage() {
				return
			}
		}
	})
}

// catchUp charges the store with the debts, and reports whether none is left.
func (f *fallback) catchUp(ctx context.Context) bool {
	for ctx.Err() == nil {
		f.mu.Lock()
		debtors, charges := f.standIns.debts(catchUpHits, f.replicas(), f.now().UnixMicro())
		f.mu.Unlock()
		if len(charges) == 0 {
			return true
		}
		err := f.charge(ctx, charges)
		if len(charges) == 1 || !errors.Is(err, limiter.ErrUncharged) {
			f.settle(debtors, charges, err)
		} else {
			// The store may be away only in part, as a cluster is that has lost one primary.
			for i := range charges {
				f.settle(debtors[i:i+1], charges[i:i+1], f.charge(ctx, charges[i:i+1]))
			}
		}
		if err != nil {
			break
		}
	}
	return false
}

// charge sends nothing once ctx has ended. It finishes a request under way, so that
// its fate is known.
func (f *fallback) charge(ctx context.Context, charges []limiter.Hit) error {
	if ctx.Err() != nil {
		return limiter.ErrUncharged
	}
	_, err := f.shared.Decide(context.WithoutCancel(ctx), limiter.Request{Hits: charges})
	return err
}

// settle keeps the debts whose charges surely did not run.
func (f *fallback) settle(debtors []*standIn, charges []limiter.Hit, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	now, sent := f.now().UnixMicro(), !errors.Is(err, limiter.ErrUncharged)
	f.standIns.settle(debtors, charges, sent, f.replicas(), now)
	if !sent {
		for _, s := range debtors {
			f.noteFailureLocked(s, now)
		}
	}
}

func (f *fallback) endOutage() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if time.Since(f.failedAt) < outageOver || len(f.standIns.owing) > 0 {
		return false
	}
	f.standIns, f.stopCatchingUp = standIns{}, nil
	f.waryUntil.Store(0)
	return true
}

func (f *fallback) close() {
	f.mu.Lock()
	if f.closed = true; f.stopCatchingUp != nil {
		f.stopCatchingUp()
	}
	f.mu.Unlock()
	f.catchingUp.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	f.catchUp(ctx)
}
