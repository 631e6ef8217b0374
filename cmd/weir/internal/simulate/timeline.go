package simulate

import "time"

const (
	maxSteps        = 120
	microsPerSecond = int64(time.Second / time.Microsecond)
)

// stepSizes are in seconds. Each divides the next, so steps merge exactly.
var stepSizes = []int64{1, 5, 10, 30, 60, 300, 600, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600, 24 * 3600}

// A timeline counts verdicts in steps, which widen as the log goes on.
type timeline struct {
	start, step int64 // in seconds
	totals      []Totals
}

// reach extends the timeline to a time, which must not be before an earlier one.
func (t *timeline) reach(micros int64) {
	second := micros / microsPerSecond
	if t.step == 0 {
		t.start, t.step = second, stepSizes[0]
	}
	for second >= t.start+maxSteps*t.step {
		t.widen()
	}
	for second >= t.start+int64(len(t.totals))*t.step {
		t.totals = append(t.totals, Totals{})
	}
}

func (t *timeline) at(micros int64) *Totals {
	return &t.totals[(micros/microsPerSecond-t.start)/t.step]
}

func (t *timeline) widen() {
	wider := timeline{step: 2 * t.step}
	for _, size := range stepSizes {
		if size > t.step {
			wider.step = size
			break
		}
	}
	wider.start = t.start - t.start%wider.step
	for i, totals := range t.totals {
		micros := (t.start + int64(i)*t.step) * microsPerSecond
		wider.reach(micros)
		wider.at(micros).add(totals)
	}
	*t = wider
}

func (t *timeline) steps() []Step {
	steps := make([]Step, len(t.totals))
	for i, totals := range t.totals {
		steps[i] = Step{Start: time.Unix(t.start+int64(i)*t.step, 0).UTC(), Totals: totals}
	}
	return steps
}
