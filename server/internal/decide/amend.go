package decide

import (
	"context"

	"github.com/weirproject/weir/limiter"
)

// An Amender corrects charges that were made earlier, maybe by another policy. Its work
// shares the places in flight as one more domain would.
type Amender struct {
	decider *Decider
	own     occupancy
}

// NewAmender returns an amender of the decider's store.
func (d *Decider) NewAmender() *Amender { return &Amender{decider: d} }

// Amend runs work in one place, so that it is never shed halfway. An error is
// [ErrBusy], [ErrStore] or ctx's.
func (a *Amender) Amend(ctx context.Context, work func(limiter.Store) error) error {
	admission := a.decider.admission
	if !admission.prompt.enter(&a.own.prompt) {
		return ErrBusy
	}
	defer admission.prompt.leave(&a.own.prompt)
	return a.decider.noteOutcome(ctx, Domain{}, nil, work(admission.store))
}
