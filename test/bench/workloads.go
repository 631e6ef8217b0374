package main

import (
	"fmt"
	"slices"
	"strings"
)

// A workload is traffic for the files in policies/, and what Weir aims for on it.
type workload struct {
	name, title string
	keys        uint64
	// dropIn has Weir run on the peer's own file and variables.
	dropIn bool
	zipf   bool
	// client, if set, drives Weir in place of Envoy's call. The peer has no other call.
	client  driver
	targets []target
}

func allWorkloads() []workload {
	return []workload{
		{name: "spread", title: "100,000 keys", keys: 100_000, targets: []target{timesPeer(2)}},
		{name: "hot", title: "One hot key", keys: 1, targets: []target{timesPeer(3), redisCommandsUnder(0.02)}},
		{name: "dropin", title: "100,000 keys, the peer's file", keys: 100_000, dropIn: true, targets: []target{timesPeer(2)}},
		{name: "stream", title: "Go client's stream, Zipf over 100,000 keys", keys: 100_000, zipf: true, client: driveStream, targets: []target{timesPeer(10)}},
		{name: "leases", title: "Go client's leases, one hot key", keys: 1, client: driveLeases, targets: []target{timesPeer(100)}},
	}
}

func workloadNames() string {
	var names []string
	for _, w := range allWorkloads() {
		names = append(names, w.name)
	}
	return strings.Join(names, ",")
}

func chooseWorkloads(names string) ([]workload, error) {
	all := allWorkloads()
	var chosen []workload
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(all, func(w workload) bool { return w.name == name })
		if i < 0 {
			return nil, fmt.Errorf("unknown workload %q; choose from %s", name, workloadNames())
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}

// A target is a goal, and a way to judge a comparison by it.
type target struct {
	goal      string
	needsPeer bool
	judge     func(comparison) (measured string, met bool)
}

func timesPeer(least float64) target {
	return target{
		goal:      fmt.Sprintf("%gx the peer's decisions per second", least),
		needsPeer: true,
		judge: func(c comparison) (string, bool) {
			ratio := c[weir].perSecond / c[peer].perSecond
			return fmt.Sprintf("%.2fx", ratio), ratio >= least
		},
	}
}

func redisCommandsUnder(most float64) target {
	return target{
		goal: fmt.Sprintf("under %g Redis commands per decision", most),
		judge: func(c comparison) (string, bool) {
			return fmt.Sprintf("%.4f", c[weir].redisCommands), c[weir].redisCommands < most
		},
	}
}
