package main

import (
	"runtime"
	"runtime/metrics"
	"testing"
	"time"
)

func TestGCPercent(t *testing.T) {
	for _, c := range []struct {
		live, roots uint64
		want        int
	}{
		{0, 0, 3200},
		{1 << 20, 0, 3200},
		{8 << 20, 4 << 20, 1000},
		{32 << 20, 0, 300},
		{64 << 20, 0, 100},
		{1 << 30, 0, 100},
	} {
		if got := gcPercent(c.live, c.roots); got != c.want {
			t.Errorf("gcPercent(%d, %d) = %d, want %d", c.live, c.roots, got, c.want)
		}
	}
}

func TestHeapFloorFollowsTheLiveHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "")
	done := make(chan struct{})
	go func() {
		keepHeapFloor(t.Context())
		close(done)
	}()
	t.Cleanup(func() { <-done })
	awaitPercent := func(raised bool) {
		t.Helper()
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for range 3000 {
			runtime.GC()
			if metrics.Read(sample); sample[0].Value.Uint64() > defaultGCPercent == raised {
				return
			}
			time.Sleep(5 * time.Millisecond)
		}
		t.Fatalf("the percentage stays at %d", sample[0].Value.Uint64())
	}
	awaitPercent(true)
	live := make([]byte, heapFloor)
	awaitPercent(false)
	runtime.KeepAlive(live)
}

func TestHeapFloorYieldsToTheOperator(t *testing.T) {
	for name, value := range map[string]string{"GOGC": "50", "GOMEMLIMIT": "64MiB"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, value)
			done := make(chan struct{})
			go func() {
				keepHeapFloor(t.Context())
				close(done)
			}()
			select {
			case <-done:
			case <-time.After(time.Minute):
				t.Error("it is still tuning the collector")
			}
		})
	}
}
