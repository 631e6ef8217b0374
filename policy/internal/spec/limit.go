package spec

import (
	"cmp"
	"math"
	"time"

	"github.com/weirproject/weir/limiter"
	"github.com/weirproject/weir/policy/diag"
	"github.com/weirproject/weir/policy/internal/match"
	"github.com/weirproject/weir/policy/internal/yamldoc"
	"github.com/weirproject/weir/policy/internal/zone"
)

// DefaultMeter is the meter of limits and requests that name none.
const DefaultMeter = "requests"

// Kind is the field that gives a limit its allowance.
type Kind string

// The kinds of limit.
const (
	Rate  Kind = "rate"
	Quota Kind = "quota"
)

// OnMissing says what happens when a request lacks an attribute of Per.
type OnMissing uint8

// The values of on_missing.
const (
	Skip OnMissing = iota
	Share
	Refuse
)

// A Limit is one item of a list of limits.
type Limit struct {
	At diag.Position
	// Name is empty if the limit goes by its kind.
	Name string
	// Broken marks a limit with a mistake, whose other fields may be incomplete.
	Broken bool

	Match, Unless []Condition
	APIs          []Name
	Selector      *match.Selector
	Endpoint      *match.Endpoint
	Meter         string

	// Per is nil if it was left to its default.
	Per       []Name
	OnMissing OnMissing

	Kind      Kind
	Allowance Allowance
	// Counter is how the limiter counts the allowance. It has no ID yet.
	Counter  limiter.Limit
	Disabled bool
	Status   int
	Message  string
}

var limitFields = yamldoc.Fields[Limit]{
	{Name: "name", Read: func(l *Limit, v value) { l.Name = readName(v).Text }},
	{Name: "rate", Read: func(l *Limit, v value) { l.readAllowance(Rate, v) }},
	{Name: "quota", Read: func(l *Limit, v value) { l.readAllowance(Quota, v) }},
	{Name: "match", Read: func(l *Limit, v value) { l.Match = readConditions(v) }},
	{Name: "unless", Read: (*Limit).readUnless},
	{Name: "apis", Read: func(l *Limit, v value) { l.APIs = each(v.List(), readName) }},
	{Name: "api_selector", Read: func(l *Limit, v value) { l.Selector = readSelector(v) }},
	{Name: "endpoint", Read: func(l *Limit, v value) { l.Endpoint = readEndpoint(v) }},
	{Name: "meter", Read: func(l *Limit, v value) { l.Meter = readName(v).Text }},
	{Name: "per", Read: func(l *Limit, v value) { l.Per = each(v.List(), readAttributeName) }},
	{Name: "on_missing", Read: func(l *Limit, v value) { l.OnMissing = yamldoc.Enum(v, onMissings) }},
	{Name: "burst", Read: func(l *Limit, v value) { l.Counter.Burst = v.Int(1, limiter.MaxCount) }},
	{Name: "algorithm", Read: func(l *Limit, v value) {
		l.Counter.Algorithm = yamldoc.Enum(v, algorithms, "sliding_window", "sliding_log")
	}},
	{Name: "starts", Read: func(l *Limit, v value) { l.Counter.Window = yamldoc.Enum(v, starts) }},
	{Name: "timezone", Read: func(l *Limit, v value) { l.Counter.Location = parsed(v, zone.Load) }},
	{Name: "sharing", Read: func(l *Limit, v value) { l.Counter.Sharing = yamldoc.Enum(v, sharings, "split", "local") }},
	{Name: "shadow", Read: func(l *Limit, v value) { l.Counter.Shadow = v.Bool() }},
	{Name: "enabled", Read: func(l *Limit, v value) { l.Disabled = !v.Bool() }},
	{Name: "status", Read: func(l *Limit, v value) { l.Status = int(v.Int(400, 599)) }},
	{Name: "message", Read: func(l *Limit, v value) { l.Message, _ = v.Scalar() }},
	{Name: "when"},
	{Name: "concurrency"},
	{Name: "lease_ttl"},
	{Name: "count_refused"},
	{Name: "block_for"},
	{Name: "block_on"},
	{Name: "smoothing"},
	{Name: "max_delay"},
	{Name: "retry_every"},
	{Name: "postpaid"},
	{Name: "split_above"},
	{Name: "on_failure"},
	{Name: "max_keys"},
	{Name: "idle_ttl"},
}

var (
	onMissings = map[string]OnMissing{"skip": Skip, "share": Share, "refuse": Refuse}
	algorithms = map[string]limiter.Algorithm{"token_bucket": limiter.TokenBucket, "fixed_window": limiter.FixedWindow}
	starts     = map[string]limiter.Window{"clock": limiter.FromEpoch, "first_use": limiter.FromFirstUse}
	sharings   = map[string]limiter.Sharing{"auto": limiter.Auto, "exact": limiter.Exact}
	calendars  = map[time.Duration]limiter.Window{
		time.Hour: limiter.CalendarHour, day: limiter.CalendarDay, week: limiter.CalendarWeek,
		month: limiter.CalendarMonth, year: limiter.CalendarYear,
	}
)

// AlgorithmName returns the word that policies use for an algorithm.
func AlgorithmName(algorithm limiter.Algorithm) string {
	for name, a := range algorithms {
		if a == algorithm {
			return name
		}
	}
	return ""
}

func readLimits(list value, required ...string) []*Limit {
	return each(list.Items("a limit"), func(v value) *Limit {
		l := &Limit{At: v.Position(), Meter: DefaultMeter}
		l.Broken = !v.Check(func() { l.read(v, required) })
		return l
	})
}

func (l *Limit) read(v value, required []string) {
	var given yamldoc.Given
	fieldsOK := v.Check(func() { given = limitFields.Read(l, v) })
	given.Require(required...)
	if given.Has("apis") && len(l.APIs) == 0 && l.Selector == nil {
		given.Value("apis").Errorf("apis is empty, so the limit would never apply")
	}
	switch {
	case given.Has("rate") && given.Has("quota"):
		v.Errorf("a limit takes a rate or a quota, not both; write two limits")
	case !fieldsOK: // What follows would only echo those mistakes.
	case l.Kind == "":
		v.Errorf("a limit needs a rate or a quota")
	case !l.Allowance.Unlimited:
		l.completeCounter(given)
	}
}

func (l *Limit) readUnless(v value) {
	if v.Check(func() { l.Unless = readConditions(v) }) && len(l.Unless) == 0 {
		v.Errorf("unless is empty, so the limit would never apply")
	}
}

func (l *Limit) readAllowance(kind Kind, v value) {
	l.Kind = kind
	text, ok := v.Text()
	if !ok {
		return
	}
	a, err := parseAllowance(text)
	switch l.Allowance = a; {
	case err != nil:
		v.Errorf("%s %q: %v", kind, text, err)
	case kind == Rate && !a.Unlimited && a.Period == 0:
		v.Errorf("rate %q needs a period, as in %q", text, a.Text+"/s")
	case kind == Quota && a.Amount != math.Trunc(a.Amount):
		v.Errorf("quota %q: the amount must be a whole number", text)
	}
}

// completeCounter fills in the defaults, and refuses fields that would have no effect.
func (l *Limit) completeCounter(given yamldoc.Given) {
	refuse := func(field, why string) {
		if given.Has(field) {
			given.Value(field).Errorf("%s %s", field, why)
		}
	}
	a, c := l.Allowance, &l.Counter
	c.Amount, c.Period = a.wholeAmount, a.wholePeriod
	if l.Kind == Quota {
		if c.Algorithm != limiter.FixedWindow {
			refuse("algorithm", "must be fixed_window for a quota")
		}
		c.Algorithm, c.Sharing = limiter.FixedWindow, limiter.Exact
	}
	if c.Algorithm == limiter.TokenBucket {
		refuse("starts", "needs algorithm: fixed_window")
		c.Burst = cmp.Or(c.Burst, max(int64(a.Amount), 1))
	} else {
		refuse("burst", "is only for a rate with a token bucket")
		c.Window = l.window(given.Has("starts"))
	}
	if c.Window == limiter.Forever {
		refuse("starts", "has no meaning for a quota that never renews")
	}
	if c.Window < limiter.CalendarHour {
		refuse("timezone", "is only for windows that follow the calendar, such as quota: 100/day")
	}
}

func (l *Limit) window(startsGiven bool) limiter.Window {
	a := l.Allowance
	calendar, onCalendar := calendars[a.unit]
	switch {
	case a.Period == 0:
		return limiter.Forever
	case l.Counter.Window == limiter.FromFirstUse, l.Kind == Quota && a.counted && !startsGiven:
		return limiter.FromFirstUse
	case onCalendar && a.wholePeriod == a.unit:
		return calendar
	}
	return limiter.FromEpoch
}
