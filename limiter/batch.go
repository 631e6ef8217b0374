package limiter

import "context"

// A Decision is a request with what [Store.Decide] would return for it.
type Decision struct {
	Request
	Allowed bool
	Err     error
}

// A BatchStore decides many requests for less than a goroutine each would cost.
type BatchStore interface {
	Store
	// DecideAll decides each request on its own, as if all came at once.
	DecideAll(ctx context.Context, decisions []Decision)
}

// DecideAll decides requests together if the store can, and else one after another.
func DecideAll(ctx context.Context, store Store, decisions []Decision) {
	if batches, ok := store.(BatchStore); ok {
		batches.DecideAll(ctx, decisions)
		return
	}
	for i := range decisions {
		d := &decisions[i]
		d.Allowed, d.Err = store.Decide(ctx, d.Request)
	}
}
