package kube

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

func TestAVerdictIsStatedOnceAndRepairedLater(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var writes atomic.Int32
		r := newReporter(func(context.Context, *report) error {
			if writes.Add(1) == 1 {
				return errors.New("away")
			}
			return nil
		}, slog.New(slog.DiscardHandler))
		go r.run(t.Context())
		ours, theirs := status{ObservedGeneration: 2, ServingGeneration: 2}, status{ObservedGeneration: 2}
		for i, step := range []struct {
			have, want status
			wait       time.Duration
			writes     int32
		}{
			{status{}, ours, 0, 1},
			{status{}, ours, retryTime, 2},
			{ours, ours, 2 * repairTime, 2},
			{theirs, ours, repairTime - retryTime, 2},
			{theirs, ours, 2 * retryTime, 3},
			{ours, theirs, 0, 4},
		} {
			r.offer([]report{{object: new(unstructured.Unstructured), have: step.have, want: step.want}})
			time.Sleep(step.wait)
			synctest.Wait()
			if got := writes.Load(); got != step.writes {
				t.Fatalf("after step %d there were %d writes, want %d", i, got, step.writes)
			}
		}
	})
}
