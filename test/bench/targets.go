package main

import "fmt"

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

func percentOfFloor(least float64) target {
	return target{
		goal: fmt.Sprintf("%g%% of the floor's decisions per second", least),
		judge: func(c comparison) (string, bool) {
			percent := 100 * c[weir].perSecond / c[floor].perSecond
			return fmt.Sprintf("%.0f%%", percent), percent >= least
		},
	}
}

func thirdOfPeer(what string, of func(figures) float64) target {
	return target{
		goal:      "a third of the peer's " + what,
		needsPeer: true,
		judge: func(c comparison) (string, bool) {
			share := of(c[weir]) / of(c[peer])
			return fmt.Sprintf("%.2f", share), share <= 1.0/3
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
